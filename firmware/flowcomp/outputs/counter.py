"""A pulse for each so much of a total, for a remote counter."""

from flowcomp.outputs import bank, pulses
from flowcomp.settings import alarms
from flowcomp.settings.counter import SETTINGS, TABLES, TOTALS, TOTALS_APART
from flowcomp.settings.setting import SettingError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from flowcomp.metering.run import Run
    from flowcomp.metering.totals import Totals
    from flowcomp.outputs.pulses import Mark
    from flowcomp.settings.config import Scope, Settings


def tables(run: "Scope") -> list[str]:
    return [table for table in TABLES if run.get(table + "output")]


def marked(old: "Mark | None", totals: "Totals", run: "Scope", table: str) -> "Mark":
    total = (TOTALS + TOTALS_APART).index(run[table + "total"])
    return pulses.marked(old, totals, total, run[table + "per_pulse"])


def check(settings: "Settings") -> None:
    for n, run in enumerate(settings.runs, 1):
        for table in TABLES:
            found = bank.given(n, run, SETTINGS, table, "per_pulse")
            if found and run[table + "total"] == "weight_in_air" and not run["weight_in_air"]:
                raise SettingError("run%d.%stotal: this one needs weight_in_air = true" % (n, table))


class Counters:
    """One run's. `mark` gives that of a table."""

    def __init__(self, run: "Run", scope: "Scope", mark: "Callable[[str], Mark]") -> None:
        self._run, self._mark = run, mark
        self.pulsers = {table: pulses.Pulser(mark(table), run.totals) for table in tables(scope)}
        self.configure(scope)

    def configure(self, scope: "Scope") -> None:
        self._limits = [(pulser, scope[table + "backlog"]) for table, pulser in self.pulsers.items()]
        for table, pulser in self.pulsers.items():
            pulser.mark = self._mark(table)
            pulser.on_ms = pulser.off_ms = scope[table + "pulse_ms"]

    def cycle(self) -> None:
        behind = False
        for pulser, most in self._limits:
            pulser.cycle()
            behind = behind or pulser.late > most
        self._run.flag(alarms.COUNTER_BACKLOG, behind)
