"""Turns wet oil back. It pays no heed to flow, since a valve ahead of the meter stops that."""

from flowcomp.outputs import bank
from flowcomp.settings import alarms
from flowcomp.settings.divert import SETTINGS
from flowcomp.settings.setting import SettingError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from flowcomp.metering.run import Run
    from flowcomp.settings.config import Scope, Settings

_NO_READING = alarms.SEDIMENT_AND_WATER | alarms.RUN_ERROR
_HAIR = 1e-9  # a reading that is exactly at the limit, or a time that is exactly up


def check(settings: "Settings") -> None:
    for n, run in enumerate(settings.runs, 1):
        if bank.given(n, run, SETTINGS, "divert.", "limit_percent"):
            if not run["sediment_and_water.input"]:
                raise SettingError("run%d.sediment_and_water.input: missing; a divert needs a probe" % n)
            top = max(run["sediment_and_water.range"] or (100.0,))
            if run["divert.limit_percent"] >= top:
                raise SettingError("run%d.divert.limit_percent: give less than the probe's %g" % (n, top))


class Divert:
    """The valve starts in its safe state, and a wet first reading keeps it there with no delay."""

    def __init__(self, run: "Run", scope: "Scope", diverted: bool = False, dropped: bool = False) -> None:
        self._run, self.scope = run, scope
        self.diverted = diverted
        self.dropped = dropped  # the permissive, until `reset`
        self.seconds = 0.0  # the length of this divert, or else of the last one
        self._allowed_from = 0.0  # that length at the last reset
        self._against: float | None = None  # for how long the reading has called for the other position
        self._first = True

    def cycle(self, seconds: float) -> None:
        run, scope = self._run, self.scope
        failed = run.alarms & _NO_READING
        bad = bool(failed or run.conditions.water > scope["divert.limit_percent"] + _HAIR)
        if self.diverted:
            self.seconds += seconds
            bad = bad or run.conditions.channels["sediment_and_water."].frozen  # only a reading clears it
        if bad == self.diverted:
            self._against = None
        else:
            self._against = 0.0 if self._against is None else self._against + seconds
            wait = scope["divert.delay_seconds" if bad else "divert.clear_seconds"]
            if self._against + _HAIR >= wait or bad and (failed or self._first):
                self.diverted, self._against = bad, None
                if bad:
                    self.seconds = self._allowed_from = 0.0
        self._first = False
        if self.diverted and scope["divert.permissive_output"] and not self.dropped:
            self.dropped = self.seconds - self._allowed_from + _HAIR >= scope["divert.longest_seconds"]
        run.flag(alarms.DIVERTED, self.diverted)
        run.flag(alarms.PERMISSIVE_DROPPED, self.dropped)

    def reset(self) -> None:
        """A divert that goes on has its whole time again, so that the pump can clear the probe."""
        self.dropped, self._allowed_from = False, self.seconds
