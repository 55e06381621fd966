"""Pulses that a total paces.

How many are due follows from the total and a mark alone. The total is checkpointed at every cycle, so the
remainder survives a power cut with it. A mark is [which total, its count then, the pulses due then with
their fraction, the counts to a pulse].
"""

from flowcomp.metering.totals import TOTALS
from flowcomp.runtime.ticks import MASK

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, TypeAlias

    from flowcomp.metering.totals import Totals

    Mark: TypeAlias = list[Any]

_HAIR = 0.01  # of a count: the noise of summing must not hold back a pulse that is exactly due


def _earned(mark: "Mark", totals: "Totals", more: float) -> float:
    return float(mark[2] + (totals.count(mark[0]) - mark[1] + more) / mark[3])


def due(mark: "Mark", totals: "Totals") -> int:
    return int(_earned(mark, totals, _HAIR))


def marked(old: "Mark | None", totals: "Totals", total: int, amount: float) -> "Mark":
    """For a pulse at each `amount` from now on. The share of a pulse that has passed is carried over."""
    size = amount * TOTALS[total][1]
    if old and (old[0], old[3]) == (total, size):
        return old
    return [total, totals.count(total), _earned(old, totals, 0.0) if old else 0.0, size]


class Pulser:
    """Sends every pulse that falls due, and never faster than `on_ms` and `off_ms` allow."""

    def __init__(self, mark: "Mark", totals: "Totals") -> None:
        self.mark, self._totals = mark, totals
        self.due = due(mark, totals)
        self.owed = 0  # due, and not yet begun
        self.late = 0  # those of them that a whole cycle has not been enough for
        self.on_ms = self.off_ms = 0
        self._on, self._since, self._wait = False, 0, 0

    def cycle(self) -> None:
        self.late, more = self.owed, due(self.mark, self._totals) - self.due
        if more > 0:
            self.due += more
            self.owed += more

    def level(self, now: int, free: bool) -> bool:
        """While the output is not `free`, the pulses wait, and a whole pause follows."""
        if free and self._wait and (now - self._since) & MASK < self._wait:
            return self._on
        self._since = now
        if self._on or not free:
            self._on, self._wait = False, self.off_ms
        elif self.owed:
            self._on, self._wait = True, self.on_ms
            self.owed -= 1
        else:
            self._wait = 0
        return self._on
