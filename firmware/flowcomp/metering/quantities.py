"""A run's last stage: a cycle's pulses as volumes and mass, added to the totals and to the averages' sums."""

from flowcomp.metering import totals as at
from flowcomp.runtime.emit import native

TYPE_CHECKING = False
if TYPE_CHECKING:
    from flowcomp.metering.density import FixedDensity, LiveDensity
    from flowcomp.metering.factors import Factors
    from flowcomp.signals.meter import Meter

_MICRO = float(at.MICRO)


def set_apart(totals: at.Totals, pulses: int, meter: "Meter", maintenance: bool) -> None:
    """What goes on no ticket: flow in maintenance mode, under the cut-off, or the wrong way."""
    if maintenance:
        totals.recent[at.MAINTENANCE_PULSES] += pulses
        totals.recent[at.MAINTENANCE_IV] += pulses * _MICRO / meter.k_factor
    else:
        totals.recent[at.CUTOFF_PULSES] += pulses


@native
def add(
    totals: at.Totals,
    pulses: int,
    seconds: float,
    meter: "Meter",
    factors: "Factors",
    density: "FixedDensity | LiveDensity",
    water: float,
    fault: int,
) -> None:
    recent, sums = totals.recent, totals.sums
    iv = pulses * _MICRO / meter.k_factor
    gross = iv * meter.meter_factor
    gsv = gross * factors.ctpl
    mass = gross * factors.mass_per_gross
    recent[at.PULSES] += pulses
    recent[at.IV] += iv
    recent[at.GROSS_VOLUME] += gross
    recent[at.GSV] += gsv
    recent[at.NSV] += gsv * (1.0 - water / 100.0)
    recent[at.MASS] += mass
    if factors.air:
        recent[at.WEIGHT_IN_AIR] += mass * factors.air
    if fault:
        recent[at.FAULT_IV] += iv
        recent[at.FAULT_GSV] += gsv
    sums[at.WEIGHT] += iv
    sums[at.METER_FACTOR] += gross
    sums[at.TEMPERATURE] += iv * factors.temperature
    sums[at.PRESSURE] += iv * factors.pressure
    sums[at.SEDIMENT_AND_WATER] += iv * water
    if factors.equilibrium_pressure:
        sums[at.EQUILIBRIUM_PRESSURE] += iv * factors.equilibrium_pressure
    if mass:
        sums[at.BASE_WEIGHT] += iv
        sums[at.BASE_DENSITY] += iv * factors.base_density
    if density.observed > 0.0:
        sums[at.OBSERVED_WEIGHT] += iv
        sums[at.OBSERVED_DENSITY] += iv * density.observed
        sums[at.OBSERVED_TEMPERATURE] += iv * density.temperature
    sums[at.FLOWING_SECONDS] += seconds
