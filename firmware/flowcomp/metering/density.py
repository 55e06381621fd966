"""A run's second stage: its density at 60 °F, from a densimeter, an override or the fixed value."""

from flowcomp.metering.conditions import accepted, refusal
from flowcomp.mpms import liquids
from flowcomp.runtime.emit import native
from flowcomp.settings import alarms
from flowcomp.signals.channel import Channel, limits, transmitter, trimmed
from flowcomp.signals.densimeter import densimeter
from flowcomp.signals.rtd import NAN

TYPE_CHECKING = False
if TYPE_CHECKING:
    from flowcomp.metering.conditions import Conditions
    from flowcomp.metering.recipe import Basis, Recipe
    from flowcomp.metering.totals import Totals
    from flowcomp.settings.config import Scope
    from flowcomp.signals.channel import Sensor

# With a temperature that its channel has passed, these say that only CPL is not to be had.
_NO_CPL = ("temperature_low", "temperature_high", "near_critical")
_MOST_PSI = 2200.0  # above equilibrium: no standard goes further


class FixedDensity:
    """`rho60` is 0 where there is none. The observed figures are NaN where they are not what was used."""

    channel: "Channel | None" = None
    observed = temperature = pressure = NAN

    def __init__(self, run: "Scope", basis: "Basis", recipe: "Recipe", totals: "Totals") -> None:
        self.rho60, self._alarms = recipe.rho60 or 0.0, 0
        override = run["densimeter.override"]
        if override:
            self._alarms = alarms.OVERRIDE
            try:
                rho60 = liquids.rho60_from_base(basis.liquid, override, basis.base_f)
                basis.liquid.ctl(rho60, 60.0)  # only for its refusal
                self.rho60 = rho60
            except ValueError as error:
                self._alarms |= refusal(error)
                if run["densimeter.fallback"] == "last_good":
                    self.rho60 = totals.rho60 or self.rho60
        elif recipe.observed_density:
            self.observed, self.temperature = recipe.observed_density, recipe.observed_temperature

    def read(self, raw: "dict[str, float]", conditions: "Conditions", flowing: bool) -> int:
        return self._alarms


class LiveDensity:
    """`totals` keeps the last good value, so that it outlives a power cut."""

    def __init__(
        self, run: "Scope", basis: "Basis", recipe: "Recipe", totals: "Totals", cpl: float = 1.0
    ) -> None:
        factor, (low, high) = run["densimeter.factor"], limits(run, "densimeter.")
        self._t = self._p = 0.0
        if run["densimeter.input"].startswith("period"):
            tube = densimeter(run, basis.atmosphere_kpa)

            @native
            def convert(period: float) -> float:
                rho: float = tube(period, self._t, self._p)
                return rho if factor == 1.0 else rho * factor

            sensor: Sensor = trimmed(convert, run, "densimeter."), low, high
        elif run["densimeter.input"].startswith("bus"):
            sensor = trimmed(lambda rho: rho * factor, run, "densimeter."), low, high
        else:
            start, end = map(trimmed(lambda rho: rho * factor, run, "densimeter."), run["densimeter.range"])
            sensor = transmitter(start, end, low, high)
        self.channel = Channel(run["densimeter.input"], sensor, alarms.DENSIMETER)
        self._hold = run["densimeter.fallback"] == "last_good"
        self._liquid, self._totals, self._default = basis.liquid, totals, recipe.rho60 or 0.0
        self.cpl = self._good_cpl = cpl  # the last one found at the densimeter, and the last good value's
        self.temperature = self.pressure = self.rho60 = NAN
        self._fall_back()

    @native
    def read(self, raw: "dict[str, float]", conditions: "Conditions", flowing: bool) -> int:
        """Updates `observed` and `rho60`, and returns the alarm bits."""
        tube, channel = conditions.tube, self.channel
        t, p, pe = tube.state()
        self._t, self._p = t, p
        bits = channel.read(raw)
        rho = self.observed = channel.value
        self.temperature, self.pressure = tube.temperature.value, tube.pressure.value
        if not 100.0 <= rho <= 3000.0:  # no liquid: the tube is silent, empty or fouled
            tube.doubt_high_pressure()
            self._fall_back()
            return alarms.DENSIMETER
        try:
            result = self._liquid.observed_to_base(rho, t, p, pe, self.rho60 or None)
        except ValueError as error:
            return bits | self._salvage(raw, conditions, error) | self._give_way(conditions)
        self.rho60, self.cpl = result.rho60, result.cpl
        if conditions.doubts:
            bits |= self._give_way(conditions)
        # A tube that is not flowing may be draining, or hold another liquid than the line.
        if flowing and not (bits or conditions.doubts & ~alarms.OVERRIDE):
            self._totals.rho60, self._good_cpl = result.rho60, result.cpl
        return bits if result.converged else bits | alarms.NOT_CONVERGED

    def sense(self, raw: "dict[str, float]", conditions: "Conditions") -> float:
        """The observed density that the signal stands for. It is used for nothing."""
        self._t, self._p, _ = conditions.tube.state()
        self.channel.read(raw)
        return self.channel.value

    def hold(self, conditions: "Conditions") -> None:
        """In place of `read`, while the input is frozen."""
        conditions.tube.doubt_high_pressure()
        self.observed, self.rho60 = NAN, self._totals.rho60 or self._default

    def _salvage(self, raw: "dict[str, float]", conditions: "Conditions", error: ValueError) -> int:
        """The standard has refused the reading, or only its pressure, or has no CPL for it."""
        tube, to_base, reason = conditions.tube, self._liquid.observed_to_base, getattr(error, "reason", "")
        t, line_p, pe = tube.state()
        tube.doubt_high_pressure()
        # Taken at a wild pressure, a sound reading of a light liquid seems too light to be one.
        wild = line_p - (pe or 0.0) > _MOST_PSI and reason not in _NO_CPL
        if wild and accepted(self._liquid.rho60_at, self.observed, t):
            error, reason = ValueError(), "pressure_high"  # and so no alarm that it is supercritical
        try:
            if reason == "pressure_high":
                tube.reject_pressure(lambda p: accepted(to_base, self.observed, t, p, pe))
                self._p, self.pressure = tube.state()[1], tube.pressure.value
                self.channel.read(raw)  # a tube's own equation takes the pressure too
                self.observed = self.channel.value
                self.rho60 = to_base(self.observed, t, self._p, pe).rho60
            elif reason in _NO_CPL:
                self.rho60 = self._liquid.rho60_at(self.observed / self.cpl, t)
            else:
                self._fall_back()
        except ValueError:
            self._fall_back()
        return refusal(error)

    def _give_way(self, conditions: "Conditions") -> int:
        """Where a doubtful density and the meter's temperature make no liquid, the density is to blame."""
        meter, stand_in = conditions.meter, self._stand_in()
        if conditions.doubts and stand_in and conditions.tube.temperature is not meter.temperature:
            t, ctl = meter.state()[0], self._liquid.ctl
            if not accepted(ctl, self.rho60, t) and accepted(ctl, stand_in, t):
                self._fall_back()
                return alarms.OUTSIDE_STANDARD
        return 0

    def _stand_in(self) -> float:
        return (self._hold and self._totals.rho60) or self._default

    def _fall_back(self) -> None:
        self.observed, self.rho60, self.cpl = NAN, self._stand_in(), self._good_cpl
