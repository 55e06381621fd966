"""A lab's figures in place of the metered ones."""

from flowcomp.metering import gravity, ticket
from flowcomp.metering.recipe import BASE_F
from flowcomp.mpms import liquids, units

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def revise(
    record: "dict[str, Any]",
    atmosphere_kpa: float,
    base_density: float,
    observed: float,
    temperature: float,
    water: float,
    hydrometer: bool = False,
) -> None:
    """Changes a ticket's figures, and calculates it again. NaN leaves a figure as it is."""
    given = [x == x for x in (base_density, observed, temperature, water)]
    if not any(given) or given[1] != given[2] or given[0] and given[1]:
        raise ValueError("give a base density, or an observed density with its temperature, or S&W")
    if hydrometer and not given[1]:
        raise ValueError("give the hydrometer's reading and its temperature")
    if given[0] or given[1]:
        record["hydrometer"] = hydrometer
        _take_density(record, base_density, observed, temperature)
        ticket.take_vapor_pressure(record, atmosphere_kpa)
    if given[3]:
        if not 0.0 <= water <= 100.0:
            raise ValueError("sediment and water is from 0 to 100 percent")
        record["average"]["sediment_and_water_percent"] = water
    cpl = record["result"]["cpl"]
    ticket.complete(record, cpl if cpl == cpl else 1.0)


def _take_density(record: "dict[str, Any]", base_density: float, observed: float, temperature: float) -> None:
    liquid, average = ticket.liquid_of(record), record["average"]
    base_f, places = BASE_F[record["base_temperature"]], record["places"]["density"]
    candidates = record["density_unit"], "kg/m3", "api", "rd"
    if observed == observed:
        t = units.c_to_f(temperature) if record["units"] == "metric" else temperature
        unit = (gravity.written_in(observed, observed, candidates, places) or ("kg/m3", 0))[0]
        true = liquids.hydrometer(observed, t, base_f if unit == "kg/m3" else 60.0)
        rho60 = liquid.rho60_at(true if record["hydrometer"] else observed, t)
        base_density = rho60 * liquids.base_ctl(liquid, rho60, base_f)
        found: tuple[str, int] | None = unit, gravity.usual_places(unit, places)
    else:
        rho60 = liquids.rho60_from_base(liquid, base_density, base_f)
        liquid.ctl(rho60, 60.0)  # only for its refusal
        found = gravity.written_in(base_density, rho60, candidates, places)
    record["density_unit"], record["gravity_places"] = found or ("kg/m3", places)
    average["base_density"] = base_density
    average["observed_density"], average["observed_temperature"] = observed, temperature
