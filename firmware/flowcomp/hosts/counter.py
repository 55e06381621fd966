"""The running pulse outputs for remote counters, and their registers.

While a counter keeps up, what is due has been sent, and nothing more is stored. While it is behind, the
number sent is committed every second, and a power-up goes on from that.
"""

from flowcomp.hosts import outputs
from flowcomp.hosts.registers import area, block, field
from flowcomp.outputs import counter
from flowcomp.records import marks
from flowcomp.settings.config import MAX_RUNS
from flowcomp.settings.counter import TABLES

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from flowcomp.device.computer import Computer
    from flowcomp.outputs.pulses import Pulser
    from flowcomp.settings.config import Settings

check = counter.check


def _counts(c: "Computer", i: int) -> "Sequence[int]":
    found: list[int] = []
    pulsers = c.parts.running["counter"].by_run[i].pulsers
    for table in TABLES:
        pulser = pulsers.get(table)
        found += [pulser.due - pulser.owed & 0xFFFFFFFF, min(pulser.owed, 0xFFFFFFFF)] if pulser else [0, 0]
    return found


AREA = area(
    "counter",
    53700,
    20,
    MAX_RUNS,
    lambda settings: len(settings.runs),
    block(
        0,
        "I",
        _counts,
        field("pulses", doc="Pulses sent since the run was given its counter"),
        field("backlog", doc="Pulses that are due, and yet to be sent"),
        field("second_pulses", doc="Pulses sent to the second counter"),
        field("second_backlog", doc="Pulses yet to be sent to the second counter"),
    ),
)


class Counters:
    area = AREA

    def __init__(self, computer: "Computer") -> None:
        self._computer, bank = computer, outputs.of(computer)
        self.by_run = [self._start(n) for n in range(1, len(computer.runs) + 1)]
        self._each: list[tuple[int, str, Pulser]] = []
        self._stored: list[Pulser] = []  # those whose number sent is in the store
        self._saved_at = -1
        for n, made in enumerate(self.by_run, 1):
            for table, pulser in made.pulsers.items():
                bank.named[computer.settings.scopes[n][table + "output"]].pulser = pulser
                self._each.append((n, table, pulser))
                sent = marks.entry(computer.ledger, n, table)[1]
                if sent is not None:
                    pulser.owed = max(pulser.due - sent, 0)
                    self._stored.append(pulser)
        bank.cycles.append(self._cycle)

    def _start(self, n: int) -> counter.Counters:
        c = self._computer
        return counter.Counters(c.runs[n - 1], c.settings.scopes[n], lambda t: marks.entry(c.ledger, n, t)[0])

    def follow(self, settings: "Settings") -> None:
        for each, scope in zip(self.by_run, settings.runs):
            each.configure(scope)

    def _cycle(self, seconds: float) -> None:
        for each in self.by_run:
            each.cycle()

    def _behind(self, pulser: "Pulser") -> bool:
        """With more to send than the next cycle has time for."""
        return bool((pulser.owed - 1) * 2 * pulser.on_ms > self._computer.settings.site["site.cycle_ms"])

    def keep_records(self) -> bool:
        computer = self._computer
        for _, _, pulser in self._each:
            if computer.uptime != self._saved_at if pulser in self._stored else self._behind(pulser):
                self._saved_at = computer.uptime
                computer.jobs.append(computer.committing(self._save))
                return True
        return False

    def _save(self) -> None:
        ledger = self._computer.ledger
        stored = [p for _, _, p in self._each if self._behind(p) or p.late and p in self._stored]
        with ledger:
            for n, table, pulser in self._each:
                marks.entry(ledger, n, table)[1] = pulser.due - pulser.owed if pulser in stored else None
        self._stored = stored
