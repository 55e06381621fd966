"""One meter run's cycle: conditions -> density -> factors -> quantities -> totals and averages."""

from flowcomp.metering import quantities
from flowcomp.metering.conditions import Conditions
from flowcomp.metering.density import FixedDensity, LiveDensity
from flowcomp.metering.factors import Factors
from flowcomp.metering.recipe import WAITING, Basis, in_force, same_liquid
from flowcomp.runtime.emit import native
from flowcomp.runtime.loading import load
from flowcomp.settings import alarms
from flowcomp.settings.run import by_mass
from flowcomp.signals.meter import Meter
from flowcomp.signals.rtd import NAN

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from flowcomp.metering.recipe import Recipe
    from flowcomp.metering.totals import Totals
    from flowcomp.settings.config import Scope, Settings


class Run:
    _conditions = Conditions
    rates: "Any" = None  # a method, where they do not follow from an indicated volume
    conditions: Conditions
    density: "FixedDensity | LiveDensity"

    def __init__(self, run: "Scope", totals: "Totals", counter_bits: "Callable[[str], int]") -> None:
        self.meter = Meter(run, counter_bits)
        self.gate: Any = None  # where the meter flows both ways
        self.factors = Factors()
        self.totals = totals
        self._add: Any = quantities.add
        self.recipe: Any = None
        self.maintenance = False
        self.alarms = 0  # of the last cycle
        self.flags = 0  # the alarms that parts have raised
        self.error = ""
        self.paused = False  # its new settings are not in place yet. The counter keeps the pulses meanwhile
        self._missed = 0.0  # seconds

    def configure(
        self, settings: "Settings", wanted: "Scope", recipe: "Recipe", held: "list[Any] | None" = None
    ) -> None:
        """Take new settings between two cycles. `recipe` and `held` are the open batch's."""
        run = in_force(wanted, recipe, held)
        basis = Basis(settings, run, recipe)
        before, self.recipe = self.recipe, recipe
        self.name, self.metric = run["name"], basis.metric
        self.waiting = sum([1 << i for i, key in enumerate(WAITING) if run[key] != wanted[key]])
        self.meter.configure(run)
        self.conditions = self._conditions(run, basis, before and self.conditions)
        same = before and same_liquid(before, recipe)
        if not same:  # nothing of the last liquid may stand in for this one
            self.factors.forget()
            for prefix in ("sediment_and_water.", "equilibrium_pressure."):
                if prefix in self.conditions.channels:
                    self.conditions.channels[prefix].last_good = None
        self.factors.configure(run, basis, settings.site["places.ctpl"])
        if run["densimeter.input"] and not run["densimeter.override"]:
            cpl = getattr(self.density, "cpl", 1.0) if same else 1.0
            self.density = LiveDensity(run, basis, recipe, self.totals, cpl)
        else:
            self.density = FixedDensity(run, basis, recipe, self.totals)

    @native
    def cycle(self, raw: "dict[str, float]", seconds: float) -> None:
        """The pulses since the last cycle are corrected with these readings."""
        if self.paused:
            self._missed += seconds
            return
        if self._missed:
            seconds, self._missed = seconds + self._missed, 0.0
        meter, conditions, density, totals = self.meter, self.conditions, self.density, self.totals
        pulses = meter.count(raw, seconds)
        if self.gate:
            pulses = self.gate.admit(meter, raw, pulses)
        bits = meter.alarms | alarms.MAINTENANCE if self.maintenance else meter.alarms
        billed = pulses > 0 and not bits & alarms.NOT_BILLED
        try:
            bits |= conditions.read(raw)
            bits |= density.read(raw, conditions, billed and not meter.late)
            bits |= self.factors.update(conditions.meter, density.rho60)
        except Exception as error:  # whatever went wrong, the pulses still count
            self.error = repr(error)
            bits |= alarms.RUN_ERROR
        self.alarms = bits
        if billed:
            bits |= meter.late
            fault = bits & alarms.FAULTS
            self._add(totals, pulses, seconds, meter, self.factors, density, conditions.water, fault)
        elif pulses:
            quantities.set_apart(totals, pulses, meter, self.maintenance)
        totals.alarms |= bits

    def flag(self, alarm: int, on: object) -> None:
        """Raise or end an alarm that the cycle knows nothing of."""
        if on or self.flags:  # a big integer allocates
            self.flags = self.flags | alarm if on else self.flags & ~alarm

    def past_limit(self, alarm: int) -> "tuple[str, float]":
        """For a limit alarm that is on, "low" or "high" and the reading; for any other, "" and NaN."""
        if alarm == alarms.FLOW_LIMIT:
            return "low" if self.meter.rate < self.meter.low else "high", self.meter.rate
        for channel in list(self.conditions.channels.values()) + [self.density.channel]:
            if channel and channel.input and channel.alarm << 1 == alarm:
                return channel.past_limit()
        return "", NAN


def make(run: "Scope", totals: "Totals", counter_bits: "Callable[[str], int]") -> Run:
    kind: type[Run] = load("metering.mass").MassRun if by_mass(run) else Run
    return kind(run, totals, counter_bits)
