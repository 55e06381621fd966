"""The stations' registers."""

from flowcomp.hosts.registers import area, block, field
from flowcomp.metering import live, stations
from flowcomp.metering.totals import TOTALS
from flowcomp.settings.stations import MOST
from flowcomp.signals.rtd import NAN

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence
    from typing import Any

    from flowcomp.device.computer import Computer
    from flowcomp.settings.config import Settings

RATES = live.LIVE[:5]
check = stations.of


def _station(c: "Computer", k: int) -> "Any":
    return c.parts.running["stations"].found[k]


def _summed(
    rows: "Sequence[Any]", of_run: "Callable[[Computer, int], Sequence[float]]"
) -> "Callable[[Computer, int], list[float]]":
    def figures(c: "Computer", k: int) -> list[float]:
        members = _station(c, k)[1]
        sums, unlike = (
            stations.signed_sum(members, lambda i: of_run(c, i)),
            stations.without_sum(c.settings, members),
        )
        return [NAN if row[0] in unlike else x for row, x in zip(rows, sums)] if unlike else sums

    return figures


_rates = _summed(RATES, lambda c, i: live.values(c.runs[i])[: len(RATES)])
_totals = _summed(TOTALS, lambda c, i: c.runs[i].totals.amounts())
_today = _summed(TOTALS, lambda c, i: c.runs[i].totals.since(c.ledger.accounts[i].day.opening))


def _alarmed(c: "Computer", k: int) -> "Sequence[int]":
    return (sum([1 << i for i, _ in _station(c, k)[1] if c.alarm_bits(i + 1)]),)


# Spaced so that no read takes in more than one of the sums, which bounds its cost.
AREA = area(
    "station",
    57000,
    800,
    MOST,
    lambda settings: len(settings.site.get("station") or ()),
    block(0, "32t", lambda c, k: _station(c, k)[:1], field("name", doc="The station's name")),
    block(16, "H", _alarmed, field("runs_in_alarm", doc="A bit for each of its runs that has an alarm")),
    block(20, "f", _rates, *RATES),
    block(160, "f", _totals, *TOTALS, prefix="totals.", doc="only 7 digits"),
    block(320, "d", _totals, *TOTALS, prefix="totals."),
    block(500, "d", _today, *TOTALS, prefix="today.", doc="so far"),
)


class Stations:
    area = AREA

    def __init__(self, computer: "Computer") -> None:
        self._settings: Settings | None = None

    def follow(self, settings: "Settings") -> None:
        if settings is not self._settings:
            self._settings, self.found = settings, stations.of(settings)

    def figures(self, computer: "Computer") -> list[float]:
        """For Enron: the rates and the totals of GSV, NSV and mass, for each station."""
        each = [_rates(computer, k)[2:] + _totals(computer, k)[3:6] for k in range(len(self.found))]
        return [figure for figures in each for figure in figures]
