"""Densities travel as kg/m³. These give them in the unit that a run is set up in."""

import math
from collections.abc import Mapping
from typing import Any

from flowcomp.metering.recipe import BASE_F
from flowcomp.mpms import liquids, units

# By `density_unit`: the JSON key of the figure, its name, its unit and its places.
GRAVITIES = {"api": ("api_gravity", "Gravity", "°API", 2), "rd": ("relative_density", "Rel. density", "", 5)}


def gravity(density: float, unit: str) -> float:
    """At the density's own temperature. NaN where there is no density."""
    if not 0.0 < density < math.inf:
        return math.nan
    return units.density_to_api(density) if unit == "api" else units.density_to_rd(density)


def gravity_at_60(base_density: float, unit: str, run: Mapping[str, Any]) -> float:
    """°API and relative density are at 60 °F, whatever the base.

    `run` has the `product`, `alpha60`, `edition`, `units` and `base_temperature`, as in a site file.
    """
    base_f, alpha60 = BASE_F[run["base_temperature"]], run["alpha60"]
    if base_f == 60.0 or not base_density > 0.0:
        return gravity(base_density, unit)
    if alpha60 and run["units"] == "metric":
        alpha60 = units.alpha_c_to_f(alpha60)
    try:
        liquid = liquids.named(run["product"], alpha60, None, run.get("edition") or "2004", base_f)
        return gravity(liquids.rho60_from_base(liquid, base_density, base_f), unit)
    except ValueError:
        return math.nan
