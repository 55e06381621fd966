"""A run's live values, in its units; densities are always kg/m³."""

from flowcomp.metering.totals import MICRO, MILLI

TYPE_CHECKING = False
if TYPE_CHECKING:
    from flowcomp.metering.run import Run


def values(run: "Run") -> list[float]:
    """Those named in LIVE. Rates are worked out here, as most cycles go unread."""
    meter, conditions, density, factors = run.meter, run.conditions, run.density, run.factors
    gross = meter.rate * meter.meter_factor
    gsv = gross * factors.ctpl
    found = [
        meter.rate,
        gross,
        gsv,
        gsv * (1.0 - conditions.water / 100.0),
        gross * factors.mass_per_gross * (MICRO // MILLI),
        conditions.meter.temperature.value,
        conditions.meter.pressure.value,
        density.observed,
        factors.base_density,
        factors.line_density,
        factors.ctl,
        factors.cpl,
        factors.ctpl,
        conditions.water,
        factors.vapor_pressure,
        density.temperature,
        density.pressure,
        meter.frequency.hertz,
        meter.k_factor,
        meter.meter_factor,
    ]
    if run.rates:
        found[:5] = run.rates()
    return found


def _live(name: str, doc: str) -> tuple[str, str]:
    return name, doc


# Served in this order, so it only grows at the end.
LIVE = (
    _live("iv_rate", doc="Indicated volume an hour; a mass meter's indicated mass"),
    _live("gross_volume_rate", doc="Gross volume an hour"),
    _live("gsv_rate", doc="Gross standard volume an hour"),
    _live("nsv_rate", doc="Net standard volume an hour"),
    _live("mass_rate", doc="Mass an hour"),
    _live("temperature", doc="The temperature at the meter"),
    _live("pressure", doc="The gauge pressure at the meter"),
    _live("observed_density", doc="The density at the densimeter, or the lab's, in kg/m³"),
    _live("base_density", doc="The density at the base temperature, in kg/m³"),
    _live("line_density", doc="The density at the meter, in kg/m³"),
    _live("ctl", doc="Correction for temperature, unrounded"),
    _live("cpl", doc="Correction for pressure, unrounded"),
    _live("ctpl", doc="CTL × CPL, rounded as it is applied"),
    _live("sediment_and_water_percent", doc="Sediment and water, in percent"),
    _live("equilibrium_pressure", doc="The liquid's vapour pressure, gauge; 0 if under atmospheric"),
    _live("observed_temperature", doc="The temperature at the densimeter, or the lab's"),
    _live("observed_pressure", doc="The gauge pressure at the densimeter"),
    _live("frequency", doc="Meter pulses a second"),
    _live("k_factor", doc="The K-factor in use at this flow rate"),
    _live("meter_factor", doc="The meter factor in use at this flow rate"),
)
