"""A run's third stage: CTL and CPL, and the figures that they were made from, which the averages take."""

from flowcomp.metering.conditions import accepted, refusal
from flowcomp.metering.totals import MICRO, MILLI
from flowcomp.mpms import units
from flowcomp.mpms.rounding import half_even
from flowcomp.mpms.units import in_air
from flowcomp.runtime.emit import native
from flowcomp.settings import alarms
from flowcomp.signals.rtd import NAN

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from flowcomp.metering.conditions import Point
    from flowcomp.metering.recipe import Basis
    from flowcomp.settings.config import Scope


class Factors:
    """It outlives changes of settings, so that what it holds under a fault is not lost across one."""

    def __init__(self) -> None:
        self.temperature = 0.0
        self.forget()

    def forget(self) -> None:
        """For want of a density, or for a new liquid."""
        self.ctl = self.cpl = self.ctpl = self._line_cpl = 1.0
        self.base_density = self.line_density = NAN
        self.mass_per_gross = 0.0  # the fixed unit of mass in one fixed unit of gross volume
        self.air = 0.0  # weight in air over mass
        # CPL's two pressures, in the run's unit. Where CPL is 1 they are equal, as in a boiling liquid.
        self.pressure = self.equilibrium_pressure = 0.0
        self.vapor_pressure = 0.0  # as measured, or TP-15's

    def configure(self, run: "Scope", basis: "Basis", places: int) -> None:
        self._liquid: Any = basis.liquid
        self._base_f, self._metric, self._places = basis.base_f, basis.metric, places
        self._ngl = run["product"] == "ngl"
        self._composite, self._compensated = run["meter.composite"], run["meter.temperature_compensated"]
        self._mass_unit = (1.0 if basis.metric else units.M3_PER_BBL / units.KG_PER_LB) * MILLI / MICRO
        self._atmosphere = units.kpa_to_psi(basis.atmosphere_kpa)
        margin = run["vapor_margin"]
        self._margin = units.kpa_to_psi(margin) if margin and basis.metric else margin
        self._in_air = in_air if run["weight_in_air"] else None

    @native
    def update(self, meter: "Point", rho60: float) -> int:
        """Returns the alarm bits."""
        if not rho60:
            self.forget()
            self.vapor_pressure = max(meter.equilibrium.value, 0.0) if meter.equilibrium else 0.0
            self._note(meter)
            if meter.doubt_high_pressure():  # nor may it make a ticket's CPL, by way of the average
                self.pressure = max(meter.pressure.last_good or 0.0, self.equilibrium_pressure)
            return alarms.NO_DENSITY
        try:
            return self._correct(meter, rho60)
        except ValueError as error:
            return refusal(error) | self._salvage(meter, rho60)

    @native
    def _correct(self, meter: "Point", rho60: float) -> int:
        t, p, pe = meter.state()
        if self._ngl and pe is None:
            pe = max(self._liquid.vapor_pressure(rho60, t) - self._atmosphere, 0.0)
        self.vapor_pressure = units.psi_to_kpa(pe) if pe and self._metric else pe or 0.0
        result = self._liquid.base_to_alternate(rho60, t, p, pe)
        self._apply(rho60, result.ctl, result.cpl)
        self._note(meter)
        if not pe:
            return 0
        if p < pe:
            return alarms.NEAR_VAPOR_PRESSURE | alarms.BELOW_VAPOR_PRESSURE
        margin = 0.25 * (pe + self._atmosphere) if self._margin is None else self._margin
        return alarms.NEAR_VAPOR_PRESSURE if p < pe + margin else 0

    def _salvage(self, meter: "Point", rho60: float) -> int:
        """Apply every correction that can still be had."""
        liquid, bits = self._liquid, 0
        unjudged = meter.doubt_high_pressure()
        try:
            liquid.ctl(rho60, meter.state()[0])
        except ValueError as error:  # above the critical temperature
            bits = refusal(error)
            meter.reject_temperature(lambda t: accepted(liquid.ctl, rho60, t))
        t, _, pe = meter.state()
        try:
            return bits | self._correct(meter, rho60)
        except ValueError as error:
            if getattr(error, "reason", "") == "pressure_high":
                meter.reject_pressure(lambda p: accepted(liquid.base_to_alternate, rho60, t, p, pe))
                return bits | self._correct(meter, rho60)
        self._apply(rho60, liquid.ctl(rho60, t), self._line_cpl)
        self.temperature = meter.temperature.value
        if self._line_cpl == 1.0:  # else the pressures are held with it
            kept = meter.pressure.last_good if unjudged else meter.pressure.value
            self.pressure = self.equilibrium_pressure = max(kept or 0.0, 0.0)
        return bits

    @native
    def _apply(self, rho60: float, ctl: float, cpl: float) -> None:
        self._line_cpl = cpl
        ctpl, base_density = ctl * cpl, rho60
        self.line_density = applied = rho60 * ctpl
        if self._base_f != 60.0:  # 11.1.7: divide by CTL,60 before rounding
            ctl60 = self._liquid.ctl(rho60, self._base_f)
            ctl, ctpl, base_density = ctl / ctl60, ctpl / ctl60, rho60 * ctl60
        if self._compensated or self._composite:  # 12.2.1: what the meter or its factor holds is set to 1
            ctl, cpl = 1.0 if self._compensated else ctl, 1.0 if self._composite else cpl
            ctpl = ctl * cpl
            applied = base_density * ctpl
        self.ctl, self.cpl, self.ctpl = ctl, cpl, half_even(ctpl, self._places)
        self.base_density, self.mass_per_gross = base_density, applied * self._mass_unit
        self.air = self._in_air(base_density) / base_density if self._in_air else 0.0

    @native
    def _note(self, meter: "Point") -> None:
        p, pe = meter.pressure.value, self.vapor_pressure
        if p < 0.0:  # 11.1.6.1 step 1
            p = 0.0
        self.temperature, self.pressure = meter.temperature.value, p
        self.equilibrium_pressure = p if pe and pe > p else pe
