"""A run whose meter counts mass. Its IV is indicated mass, and its volumes follow from the density."""

from flowcomp.metering import ticket as tickets
from flowcomp.metering import totals as at
from flowcomp.metering.conditions import Conditions
from flowcomp.metering.recipe import BASE_F
from flowcomp.metering.run import Run
from flowcomp.metering.ticket import rounded, scaled, shorten
from flowcomp.mpms import liquids, units
from flowcomp.mpms.units import in_air
from flowcomp.runtime.emit import native
from flowcomp.settings import config
from flowcomp.settings import mass as schema
from flowcomp.settings.setting import SettingError
from flowcomp.signals.rtd import NAN

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from flowcomp.metering.density import FixedDensity, LiveDensity
    from flowcomp.metering.factors import Factors
    from flowcomp.metering.recipe import Basis, Recipe
    from flowcomp.settings.config import Scope, Settings
    from flowcomp.signals.channel import Channel
    from flowcomp.signals.meter import Meter

_MICRO = float(at.MICRO)
_TO_MILLI = at.MILLI / at.MICRO


def check(settings: "Settings") -> None:
    for n, run in enumerate(settings.runs, 1):
        try:
            schema.check(run)
        except SettingError as error:
            raise SettingError(config.label(n, str(error)))


def density_unit(metric: bool) -> float:
    """One kg/m³ in kg per m³, or in lb per bbl."""
    return 1.0 if metric else units.M3_PER_BBL / units.KG_PER_LB


class _Conditions(Conditions):
    """Takes the pressure before a later stage can reject it, so that no density has a say in the mass."""

    def __init__(self, run: "Scope", basis: "Basis", before: "Any") -> None:
        super().__init__(run, basis, before)
        self._effect = (run["meter.pressure_effect"] or 0.0) / 100.0
        self._calibration, self._metric = run["meter.calibration_pressure"], basis.metric
        self.correction: float = before.correction if before else 1.0  # for the pressure effect

    def excess(self, pressure: "Channel") -> float:
        return schema.excess(pressure.value, self._calibration, self._metric)

    def read(self, raw: "dict[str, float]") -> int:
        bits = super().read(raw)
        self.correction = 1.0 - self._effect * self.excess(self.meter.pressure) if self._effect else 1.0
        return bits


class MassRun(Run):
    conditions: _Conditions
    _conditions = _Conditions

    def configure(
        self, settings: "Settings", wanted: "Scope", recipe: "Recipe", held: "list[Any] | None" = None
    ) -> None:
        super().configure(settings, wanted, recipe, held)
        self._add, self._unit = self._add_mass, density_unit(self.metric)
        if self.density.channel and wanted["densimeter.pressure_effect"]:
            self._correct(self.density.channel, wanted["densimeter.pressure_effect"])

    def _correct(self, channel: "Any", effect: float) -> None:
        """Take the pressure effect out of each reading, whichever kind of input it comes from."""
        plain, conditions = channel.read, self.conditions

        def read(raw: "dict[str, float]") -> int:
            bits: int = plain(raw)
            channel.value -= effect * conditions.excess(conditions.tube.pressure)
            return bits

        channel.read = read

    def rates(self) -> list[float]:
        """The first five of `live.LIVE`."""
        meter, factors = self.meter, self.factors
        mass = meter.rate * self.conditions.correction * meter.meter_factor
        gross = gsv = 0.0
        if factors.base_density > 0.0:
            gross, gsv = mass / self._unit / factors.line_density, mass / self._unit / factors.base_density
        return [meter.rate, gross, gsv, gsv * (1.0 - self.conditions.water / 100.0), mass]

    @native
    def _add_mass(
        self,
        totals: at.Totals,
        pulses: int,
        seconds: float,
        meter: "Meter",
        factors: "Factors",
        density: "FixedDensity | LiveDensity",
        water: float,
        fault: int,
    ) -> None:
        """The weight is IV × the pressure correction, so a batch's weight over its IV averages that."""
        recent, sums = totals.recent, totals.sums
        iv = pulses * _MICRO / meter.k_factor
        weight = iv * self.conditions.correction
        mass = weight * meter.meter_factor
        recent[at.PULSES] += pulses
        recent[at.IV] += iv
        recent[at.MASS] += mass * _TO_MILLI
        if fault:
            recent[at.FAULT_IV] += iv
        if factors.base_density > 0.0:
            gsv = mass / self._unit / factors.base_density
            recent[at.GROSS_VOLUME] += mass / self._unit / factors.line_density
            recent[at.GSV] += gsv
            recent[at.NSV] += gsv * (1.0 - water / 100.0)
            recent[at.WEIGHT_IN_AIR] += mass * _TO_MILLI * factors.air
            if fault:
                recent[at.FAULT_GSV] += gsv
            # By volume, as only then is the mass over the average density the sum of the volumes.
            sums[at.BASE_WEIGHT] += gsv
            sums[at.BASE_DENSITY] += gsv * factors.base_density
        sums[at.WEIGHT] += weight
        sums[at.METER_FACTOR] += mass
        sums[at.TEMPERATURE] += weight * factors.temperature
        sums[at.PRESSURE] += weight * factors.pressure
        sums[at.SEDIMENT_AND_WATER] += weight * water
        sums[at.EQUILIBRIUM_PRESSURE] += weight * factors.equilibrium_pressure
        if density.observed > 0.0:
            sums[at.OBSERVED_WEIGHT] += weight
            sums[at.OBSERVED_DENSITY] += weight * density.observed
            sums[at.OBSERVED_TEMPERATURE] += weight * density.temperature
        sums[at.FLOWING_SECONDS] += seconds


def describe(ticket: "dict[str, Any]", sums: list[float]) -> None:
    """Make it a mass meter's. That has no CPL, and `held_cpl` is its correction for the pressure effect."""
    iv, weight = ticket["closing"]["iv"] - ticket["opening"]["iv"], sums[at.WEIGHT]
    ticket["mass_meter"] = 1
    # Up to one count is a carried fraction, which is no factor.
    ticket["held_cpl"] = tickets.settled(weight / iv) if iv and weight and abs(weight - iv) > 1.0 else 1.0


def calculate(ticket: "dict[str, Any]") -> "dict[str, Any]":
    """A ticket's results. Without a density it has its mass, and no volumes."""
    places, average = ticket["places"], ticket["average"]
    result = tickets.conditions(ticket)
    for name in ("ctl", "cpl", "ctpl", "api_gravity", "gsv", "nsv", "sediment_and_water_volume"):
        result[name] = NAN
    flowed, digits, volume = average["meter_factor"] > 0.0, places["mass"], places["volume"]
    iv = shorten(ticket["closing"]["iv"], 6, digits) - shorten(ticket["opening"]["iv"], 6, digits)
    factor = scaled(average["meter_factor"] if flowed else 1.0, places["meter_factor"])
    correction = scaled(ticket["held_cpl"], places["ctpl"])
    ccf = shorten(factor * correction, places["meter_factor"] + places["ctpl"], places["ccf"])
    mass = shorten(iv * ccf, digits + places["ccf"], digits) / 10**digits
    water = scaled(average["sediment_and_water_percent"], 9) if flowed else 0
    csw = shorten(10**11 - water, 11, places["csw"])
    result["iv"], result["mass"], result["weight_in_air"] = iv / 10**digits, mass, NAN
    for name, count in (("meter_factor", factor), ("ccf", ccf), ("csw", csw)):
        result[name] = count / 10 ** places[name]

    density = _density(ticket, result)
    if density > 0.0 or not mass:
        gsv = scaled(mass / density_unit(ticket["units"] == "metric") / density, volume) if mass else 0
        nsv = shorten(gsv * csw, volume + places["csw"], volume)
        for name, count in (("gsv", gsv), ("nsv", nsv), ("sediment_and_water_volume", gsv - nsv)):
            result[name] = count / 10**volume
    if density > 0.0 and ticket["in_air"]:
        result["weight_in_air"] = rounded(mass * in_air(density) / density, digits)
    return result


def _density(ticket: "dict[str, Any]", result: dict[str, float]) -> float:
    """At the base temperature, from the figure as printed in the ticket's own unit; NaN for none."""
    density, unit = result["base_density"], ticket["density_unit"]
    try:
        rho60 = tickets.density_at_60(ticket)
        result["api_gravity"] = tickets.api_gravity(ticket, rho60)
        if unit != "kg/m3":
            liquid = tickets.liquid_of(ticket)
            density = rho60 * liquids.base_ctl(liquid, rho60, BASE_F[ticket["base_temperature"]])
            result["base_density"] = rounded(density, ticket["places"]["density"])
    except ValueError:
        pass
    return density
