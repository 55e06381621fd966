"""What is in the pipe and how it is corrected. One recipe holds for a whole batch."""

from collections import namedtuple

from flowcomp.metering.gravity import to_density
from flowcomp.mpms import liquids, units
from flowcomp.settings.setting import SettingError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from flowcomp.settings.config import Scope, Settings

BASE_F = {"60F": 60.0, "15C": 59.0, "20C": 68.0}

# alpha60 is per °F. rho60 and the next two are None where not given: the fixed density at 60 °F, and the
# lab reading that it came from.
Recipe = namedtuple(
    "Recipe",
    (
        "product",
        "alpha60",
        "composite",
        "compensated",
        "rho60",
        "observed_density",
        "observed_temperature",
        "edition",
    ),
)


# A change to one of the first four, or of the edition, waits for the next batch. The rest describe that
# batch's liquid or its factor, and then wait too. They are stored and served in this order, so it only grows
# at the end.
WAITING = (
    "product",
    "alpha60",
    "meter.composite",
    "meter.temperature_compensated",
    "meter.k_factor",
    "meter.k_factor_curve",
    "meter.meter_factor",
    "meter.meter_factor_curve",
    "density_unit",
    "base_density",
    "observed_density",
    "observed_temperature",
    "densimeter.low",
    "densimeter.high",
    "densimeter.fallback",
    "densimeter.override",
    "densimeter.factor",
    "sediment_and_water_percent",
    "sediment_and_water.fallback",
    "sediment_and_water.default",
    "sediment_and_water.override",
    "sediment_and_water.fixed",
    "equilibrium_pressure.fallback",
    "equilibrium_pressure.default",
    "equilibrium_pressure.override",
    "equilibrium_pressure.fixed",
    "vapor_margin",
    "edition",
    "hydrometer",
)


class Basis:
    """What the stages of a run share."""

    def __init__(self, settings: "Settings", run: "Scope", recipe: Recipe) -> None:
        self.metric = settings.units(run) == "metric"
        self.base_f = BASE_F[settings.base(run)]
        self.atmosphere_kpa: float = settings.site["site.atmosphere_kpa"]
        psia = units.kpa_to_psi(self.atmosphere_kpa)
        self.liquid = liquids.named(recipe.product, recipe.alpha60, psia, recipe.edition, self.base_f)


def in_force(run: "Scope", recipe: Recipe, held: "list[Any] | None") -> "Scope":
    """A run's settings as its open batch has them. `held` has the values of WAITING while a change waits."""
    kind = {
        "product": recipe.product,
        "edition": recipe.edition,
        "meter.composite": recipe.composite,
        "meter.temperature_compensated": recipe.compensated,
    }
    if held or any(run[key] != kind[key] for key in kind):  # a store of 0.1.0 has only the recipe
        run = dict(run)
        run.update(zip(WAITING, held or ()))
        run.update(kind)
    return run


def is_reverse(run: "Scope") -> bool:
    return run.get("meter.direction") == "reverse"


def same_liquid(one: Recipe, other: Recipe) -> bool:
    return one[:2] == other[:2] and one.edition == other.edition


def same_product(one: Recipe, other: Recipe) -> bool:
    """Whether one ticket can cover both."""
    return one[:4] == other[:4] and one.edition == other.edition


def recipe(settings: "Settings", run: "Scope") -> Recipe:
    """Raises ValueError where the product's standard does not cover the fixed density."""
    metric = settings.units(run) == "metric"
    alpha60 = run["alpha60"] if run["product"] == "special" else None
    if alpha60 and metric:
        alpha60 = units.alpha_c_to_f(alpha60)
    unit, base_f = run["density_unit"], BASE_F[settings.base(run)]
    liquid: Any = liquids.named(run["product"], alpha60, None, run["edition"], base_f)
    if unit != "kg/m3":  # API gravity and relative density are at 60 °F, and so are their hydrometers
        base_f = 60.0
    rho60 = observed = t = None
    if run["observed_density"] is not None:
        observed, t = to_density(run["observed_density"], unit), run["observed_temperature"]
        t_f = units.c_to_f(t) if metric else t
        rho60 = liquid.rho60_at(
            liquids.hydrometer(observed, t_f, base_f) if run["hydrometer"] else observed, t_f
        )
    elif run["base_density"] is not None:
        rho60 = liquids.rho60_from_base(liquid, to_density(run["base_density"], unit), base_f)
        liquid.ctl(rho60, 60.0)  # only for its refusal
    elif run["product"] == "water":
        rho60 = liquid.pure
    flags = run["meter.composite"], run["meter.temperature_compensated"]
    return Recipe(run["product"], alpha60, flags[0], flags[1], rho60, observed, t, run["edition"])


def check(settings: "Settings") -> None:
    """Raises SettingError unless each run's liquid lies within its standard."""
    for n, run in enumerate(settings.runs, 1):
        try:
            recipe(settings, run)
        except ValueError as error:
            key = "observed_density" if run["base_density"] is None else "base_density"
            if getattr(error, "reason", "").startswith("temperature"):
                key = "observed_temperature"
            key = "alpha60" if "alpha" in str(error) else "edition" if "edition" in str(error) else key
            raise SettingError("run%d.%s: %s" % (n, key, error))
