"""A flow-paced sampler, after MPMS 8.2: one grab for each so much of gross volume."""

from math import ceil, floor, log

from flowcomp.metering.totals import GROSS_VOLUME
from flowcomp.outputs import bank, pulses
from flowcomp.settings import alarms
from flowcomp.settings.sampler import SETTINGS
from flowcomp.settings.setting import SettingError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from flowcomp.metering.run import Run
    from flowcomp.metering.totals import Totals
    from flowcomp.outputs.pulses import Mark
    from flowcomp.settings.config import Scope, Settings

_ML_PER_GALLON = 3785.411784
_HAIR = 1e-9


def capacity(settings: "Settings", run: "Scope") -> float:
    """The grabs that the container holds, or 0 where that is not known."""
    ml = 1000.0 if settings.units(run) == "metric" else _ML_PER_GALLON
    return float((run["sampler.container_volume"] or 0.0) * ml / (run["sampler.grab_ml"] or 1.0))


def period_ms(run: "Scope") -> int:
    """From one grab to the next, at the least."""
    rate = run["sampler.grabs_per_minute"]
    return int(60000.0 / rate if rate else 2 * run["sampler.pulse_ms"])


def volume_per_grab(settings: "Settings", run: "Scope") -> float:
    """As given; or the least, in two digits, that neither overfills the container nor outruns the sampler."""
    if run["sampler.volume_per_grab"]:
        return float(run["sampler.volume_per_grab"])
    fastest = (run["sampler.highest_flow"] or 0.0) * period_ms(run) / 3.6e6
    least = max(run["sampler.parcel_volume"] / int(capacity(settings, run) + _HAIR), fastest)
    scale = 10.0 ** (1 - floor(log(least) / log(10.0)))
    return float(ceil(least * scale - _HAIR) / scale)


def marked(old: "Mark | None", totals: "Totals", settings: "Settings", run: "Scope") -> "Mark":
    return pulses.marked(old, totals, GROSS_VOLUME, volume_per_grab(settings, run))


def check(settings: "Settings") -> None:
    for n, run in enumerate(settings.runs, 1):
        if bank.given(n, run, SETTINGS, "sampler.") and (wrong := _wrong(settings, run)):
            raise SettingError("run%d.sampler.%s" % (n, wrong))


def _wrong(settings: "Settings", run: "Scope") -> str:
    parcel, container = run["sampler.parcel_volume"], run["sampler.container_volume"]
    if bool(parcel) == bool(run["sampler.volume_per_grab"]):
        return "volume_per_grab: give it or parcel_volume" + ", not both" * bool(parcel)
    if parcel and not container:
        return "container_volume: missing; parcel_volume needs it"
    if container and not run["sampler.grab_ml"]:
        return "grab_ml: missing; container_volume needs it"
    if container and capacity(settings, run) < 1.0:
        return "container_volume: it must hold at least one grab"
    if run["sampler.highest_flow"] and not parcel:
        return "highest_flow: leave it out; it serves only with parcel_volume"
    if period_ms(run) <= run["sampler.pulse_ms"]:
        return "pulse_ms: give less than the %d that grabs_per_minute leaves for a grab" % period_ms(run)
    return ""


class Sampler:
    """Grabs that were due before it was made are not taken: the liquid that they stood for has gone by."""

    def __init__(self, run: "Run", mark: "Mark") -> None:
        self._run, self.pulser = run, pulses.Pulser(mark, run.totals)

    def configure(self, settings: "Settings", run: "Scope", mark: "Mark", emptied: int) -> None:
        """`emptied` is the count of grabs at which the container was last empty."""
        pulser, self.emptied = self.pulser, emptied
        pulser.mark, pulser.on_ms = mark, run["sampler.pulse_ms"]
        pulser.off_ms = period_ms(run) - pulser.on_ms
        self.volume_per_grab = volume_per_grab(settings, run)
        self.capacity = int(capacity(settings, run) + _HAIR)

    def cycle(self) -> None:
        pulser = self.pulser
        pulser.cycle()
        self._run.flag(alarms.SAMPLER_RATE, pulser.late > 1)
        self._run.flag(alarms.SAMPLER_FULL, 0 < self.capacity <= pulser.due - self.emptied)

    def percent_full(self) -> float:
        return 100.0 * (self.pulser.due - self.emptied) / self.capacity if self.capacity else float("nan")
