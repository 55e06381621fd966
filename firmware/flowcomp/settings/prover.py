"""The settings of the site's prover. Loaded only by a site that has one.

A proving file takes the same keys. Values are in the site's units, or the file's.
"""

from flowcomp.mpms import steel
from flowcomp.settings import channel
from flowcomp.settings.run import BASES
from flowcomp.settings.setting import DEPLOY, LOGIN, SettingError, declare, table

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

TYPES = ("pipe", "bidirectional", "small_volume", "tank", "master_meter")
MAX_RUNS = 20
MAX_PASSES = 20
_METHODS = ("average_factor", "average_data")
_RULES = ("consecutive", "table")
_INTERPOLATIONS = ("auto", "always", "never")
_SIZE = (1e-6, 1e6)
_EXPANSION = (0, 1e-3)
_FACTOR = (0.5, 1.5)
_SECONDS = (0.01, 3600)

# What a report is calculated from.
CALCULATION = table(
    "prover.",
    1000,
    declare("type", "choice", None, TYPES, DEPLOY, doc="Required; pipe is unidirectional"),
    declare("name", "text", "", access=LOGIN, doc="Printed on reports"),
    declare("base_volume", "number", None, _SIZE, doc="bbl or m³; of a round trip if bidirectional"),
    declare("base_temperature", "choice", None, BASES, doc="Of that volume; else the meter's base"),
    declare("steel", "choice", None, steel.NAMES, doc="Gives the coefficients that are left out"),
    declare("outside_diameter", "number", None, _SIZE, doc="in or mm"),
    declare("inside_diameter", "number", None, _SIZE, doc="In place of the outside diameter"),
    declare("wall_thickness", "number", None, _SIZE, doc="in or mm"),
    declare("double_wall", "flag", False, doc="CPS is 1"),
    declare("external_detectors", "flag", True, doc="Only for a small-volume prover"),
    declare("cubical_expansion", "number", None, _EXPANSION, doc="Gc, per °F or °C"),
    declare("area_expansion", "number", None, _EXPANSION, doc="Ga of a small-volume prover's barrel"),
    declare("linear_expansion", "number", None, _EXPANSION, doc="Gl of its detectors' mounting"),
    declare("modulus", "number", None, (1e7, 1e9), doc="E, in psi or kPa"),
    declare("k_factor", "number", None, (1e-3, 1e9), doc="A master meter's pulses per bbl, m³, lb or kg"),
    declare("meter_factor", "number", 1.0, _FACTOR, doc="A master meter's own factor"),
    declare("quantity", "choice", None, ("volume", "mass"), doc="What a master counts; else as the meter"),
) + table(
    "proving.",
    1100,
    declare("method", "choice", "average_factor", _METHODS, doc="What is averaged over the runs"),
    declare("repeatability", "choice", "consecutive", _RULES, doc="A fixed range, or MPMS 4.8's table"),
    declare("runs", "integer", None, (2, MAX_RUNS), doc="Runs that must agree; else 5, or 3 by the table"),
    declare("max_range", "number", 0.0005, (0, 0.1), doc="Highest less lowest of consecutive runs"),
    declare("min_factor", "number", None, _FACTOR, doc="Else 0.99, or 0.995 for a new meter"),
    declare("max_factor", "number", None, _FACTOR, doc="Else 1.01, or 1.005 for a new meter"),
    declare("max_shift", "number", 0.0025, (0, 1), doc="From the previous factor"),
    declare("new_meter", "flag", False, doc="New or repaired: tighter limits, and no test of the shift"),
    declare("min_pulses", "integer", 10000, (1, 10000000), doc="For a run that is not interpolated"),
    declare("factor_places", "integer", 5, (4, 8), doc="Of the corrections and each run's factor"),
    declare("meter_factor_places", "integer", 4, (4, 8), doc="Of the final factors"),
    declare("temperature_places", "integer", None, (0, 4), doc="Else 0.1 °F or 0.05 °C"),
    declare("pressure_places", "integer", 0, (0, 3), doc="Of a run's pressures"),
)

# How the firmware runs a proving.
SEQUENCE = table(
    "proving.",
    1200,
    declare("auto_accept", "flag", False, doc="A factor that passes takes effect without an operator"),
    declare("max_runs", "integer", 10, (2, MAX_RUNS), LOGIN, doc="Give up after this many"),
    declare("passes", "integer", 1, (1, MAX_PASSES), doc="Passes, or round trips, averaged into a run"),
    declare("interpolation", "choice", "auto", _INTERPOLATIONS, doc="Auto: small-volume, or too few pulses"),
    declare("stable_seconds", "number", 10.0, (0, 3600), LOGIN, doc="Steady this long before the first run"),
    declare("flow_tolerance_percent", "number", 5.0, (0, 100), doc="How far a steady flow rate may move"),
    declare("temperature_tolerance", "number", None, (0, 100), doc="Likewise; else 0.5 °F or 0.3 °C"),
    declare("pressure_tolerance", "number", None, (0, 1e5), doc="Likewise; else 10 psi or 70 kPa"),
    declare("temperature_difference", "number", None, (0, 100), doc="Prover to meter; else 2 °F or 1 °C"),
    declare("stable_timeout_seconds", "number", 120.0, _SECONDS, LOGIN, doc="The longest wait to be steady"),
    declare("timeout_seconds", "number", 120.0, _SECONDS, LOGIN, doc="For each detector, or a master's run"),
    declare("return_seconds", "number", 2.0, (0, 3600), LOGIN, doc="From one pass to the next launch"),
    declare("stuck_seconds", "number", 5.0, _SECONDS, LOGIN, doc="A switch closed this long is stuck"),
    declare("debounce_seconds", "number", 0.0, (0, 10), doc="A switch may close again within this"),
) + table("prover.", 1300, declare("input", "input", None, ("pulse",), DEPLOY, doc="A master meter's pulses"))

# Offsets 1000 to 1999 of the site's settings. A site has a prover when "prover.type" is set.
SETTINGS = (
    CALCULATION
    + SEQUENCE
    + channel.temperature("prover.temperature.", 1400)
    + channel.pressure("prover.pressure.", 1500)
    + channel.temperature("prover.detector_temperature.", 1600)
)


def external_detectors(scope: "dict[str, Any]") -> bool:
    return bool(scope["prover.type"] == "small_volume" and scope["prover.external_detectors"])


def mass_master(scope: "dict[str, Any]", quantity: "str | None") -> bool:
    """Whether the prover gives a mass by itself. `quantity` is that of the meter being proved."""
    return bool(scope["prover.type"] == "master_meter" and (scope["prover.quantity"] or quantity) == "mass")


def runs_needed(scope: "dict[str, Any]") -> int:
    if scope["proving.repeatability"] == "table":
        return max(int(scope["proving.runs"] or 3), 3)
    return int(scope["proving.runs"] or 5)


def factor_limits(scope: "dict[str, Any]") -> tuple[float, float]:
    low, high = (0.995, 1.005) if scope["proving.new_meter"] else (0.99, 1.01)
    return scope["proving.min_factor"] or low, scope["proving.max_factor"] or high


def check_calculation(scope: "dict[str, Any]") -> None:
    """The rules between the keys of CALCULATION. Each value has already passed its own limits."""
    kind = scope["prover.type"]
    _need(scope, "type")
    low, high = factor_limits(scope)
    if low >= high:
        raise SettingError("proving.min_factor must be less than proving.max_factor")
    if kind == "master_meter":
        _need(scope, "k_factor")
        return
    if scope["prover.quantity"] == "mass":
        raise SettingError("prover.quantity: only a master meter counts mass")
    _need(scope, "base_volume")
    for key in (
        ("area_expansion", "linear_expansion") if external_detectors(scope) else ("cubical_expansion",)
    ):
        _need(scope, "steel", key)
    wall, outside = scope["prover.wall_thickness"], scope["prover.outside_diameter"]
    if outside and scope["prover.inside_diameter"]:
        raise SettingError("give prover.outside_diameter or prover.inside_diameter, not both")
    if scope["prover.double_wall"] or kind == "tank" and not (wall or outside):
        return
    _need(scope, "outside_diameter", "inside_diameter")
    _need(scope, "wall_thickness")
    _need(scope, "steel", "modulus")
    if outside and 2 * wall >= outside:
        raise SettingError("prover.wall_thickness must be less than half of prover.outside_diameter")


def check(site: "dict[str, Any]") -> None:
    """The rules between all of SETTINGS, except those inside one sensor's table."""
    check_calculation(site)
    if site["prover.type"] == "tank":
        raise SettingError("a tank prover is read by eye: record its runs and use flowcomp prove --from")
    if site["prover.type"] == "master_meter":
        _need(site, "input")
    _need(site, "temperature.input", "temperature.fixed")
    _need(site, "pressure.input", "pressure.fixed")
    if external_detectors(site):
        _need(site, "detector_temperature.input", "detector_temperature.fixed")
    if site["proving.max_runs"] < runs_needed(site):
        raise SettingError(
            "proving.max_runs must be at least the %d runs that must agree" % runs_needed(site)
        )
    if site["proving.stable_timeout_seconds"] <= site["proving.stable_seconds"]:
        raise SettingError("proving.stable_timeout_seconds must be more than proving.stable_seconds")


def _need(scope: "dict[str, Any]", *keys: str) -> None:
    if all(scope["prover." + key] is None for key in keys):
        raise SettingError("this prover needs " + " or ".join("prover." + key for key in keys))
