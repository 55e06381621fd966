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
    declare("type", "choice", None, TYPES, DEPLOY,
        doc="Required. The kind of prover; pipe means a unidirectional one"),
    declare("name", "text", "", access=LOGIN, doc="The prover's name, printed on reports"),
    declare("base_volume", "number", None, _SIZE,
        doc="The certified volume in bbl or m³; for a bidirectional prover, of a round trip"),
    declare("base_temperature", "choice", None, BASES,
        doc="The temperature of the certified volume; if left out, the meter's base"),
    declare("steel", "choice", None, steel.NAMES,
        doc="The prover's steel, which gives any coefficient that you leave out"),
    declare("outside_diameter", "number", None, _SIZE, doc="The barrel's outside diameter, in inches or mm"),
    declare("inside_diameter", "number", None, _SIZE,
        doc="The barrel's inside diameter, in place of outside_diameter"),
    declare("wall_thickness", "number", None, _SIZE,
        doc="The thickness of the barrel's wall, in inches or mm"),
    declare("double_wall", "flag", False, doc="Whether the prover has a double wall, so that CPS is 1"),
    declare("external_detectors", "flag", True,
        doc="Whether a small-volume prover's detectors are outside its barrel"),
    declare("cubical_expansion", "number", None, _EXPANSION,
        doc="The steel's cubical expansion Gc, per °F or °C"),
    declare("area_expansion", "number", None, _EXPANSION,
        doc="The area expansion Ga of a small-volume prover's barrel, per °F or °C"),
    declare("linear_expansion", "number", None, _EXPANSION,
        doc="The linear expansion Gl of the rod that carries the detectors, per °F or °C"),
    declare("modulus", "number", None, (1e7, 1e9), doc="The steel's modulus of elasticity E, in psi or kPa"),
    declare("k_factor", "number", None, (1e-3, 1e9), doc="A master meter's pulses per bbl, m³, lb or kg"),
    declare("meter_factor", "number", 1.0, _FACTOR, doc="A master meter's own factor"),
    declare("quantity", "choice", None, ("volume", "mass"),
        doc="What a master meter's pulses stand for; if left out, the same as the meter's"),
) + table(
    "proving.",
    1100,
    declare("method", "choice", "average_factor", _METHODS,
        doc="Whether to average the runs' factors, or their readings"),
    declare("repeatability", "choice", "consecutive", _RULES,
        doc="Judge the runs by max_range, or by the table of MPMS 4.8"),
    declare("runs", "integer", None, (2, MAX_RUNS),
        doc="How many runs must agree; if left out, 5, or 3 when judged by the table"),
    declare("max_range", "number", 0.0005, (0, 0.1),
        doc="The most by which the factors of consecutive runs may differ"),
    declare("min_factor", "number", None, _FACTOR,
        doc="The lowest factor that passes; if left out, 0.99, or 0.995 for a new meter"),
    declare("max_factor", "number", None, _FACTOR,
        doc="The highest factor that passes; if left out, 1.01, or 1.005 for a new meter"),
    declare("max_shift", "number", 0.0025, (0, 1),
        doc="The most by which the new factor may differ from the previous one"),
    declare("new_meter", "flag", False,
        doc="For a new or repaired meter: the limits are tighter, and the shift is not tested"),
    declare("min_pulses", "integer", 10000, (1, 10000000),
        doc="The fewest pulses that a run must have, unless it is interpolated"),
    declare("factor_places", "integer", 5, (4, 8),
        doc="Decimal places of the corrections and of each run's factor"),
    declare("meter_factor_places", "integer", 4, (4, 8), doc="Decimal places of the final factors"),
    declare("temperature_places", "integer", None, (0, 4),
        doc="Decimal places of a run's temperatures; if left out, to 0.1 °F or 0.05 °C"),
    declare("pressure_places", "integer", 0, (0, 3), doc="Decimal places of a run's pressures"),
)  # fmt: skip

# How the firmware runs a proving.
SEQUENCE = table(
    "proving.",
    1200,
    declare("auto_accept", "flag", False,
        doc="Whether a factor that passes is used at once, even with the seal closed"),
    declare("max_runs", "integer", 10, (2, MAX_RUNS), LOGIN,
        doc="The proving ends after this many runs, even if they do not agree"),
    declare("passes", "integer", 1, (1, MAX_PASSES),
        doc="How many passes, or round trips, are averaged into one run"),
    declare("interpolation", "choice", "auto", _INTERPOLATIONS,
        doc="When to interpolate; auto does so for a small-volume prover or too few pulses"),
    declare("stable_seconds", "number", 10.0, (0, 3600), LOGIN,
        doc="How long flow, temperature and pressure must be steady before the first run"),
    declare("flow_tolerance_percent", "number", 5.0, (0, 100),
        doc="How far the flow rate may move and still count as steady"),
    declare("temperature_tolerance", "number", None, (0, 100),
        doc="How far a temperature may move and count as steady; 0.5 °F or 0.3 °C if left out"),
    declare("pressure_tolerance", "number", None, (0, 1e5),
        doc="How far a pressure may move and count as steady; 10 psi or 70 kPa if left out"),
    declare("temperature_difference", "number", None, (0, 100),
        doc="How far the prover may be from the meter's temperature; 2 °F or 1 °C if left out"),
    declare("stable_timeout_seconds", "number", 120.0, _SECONDS, LOGIN,
        doc="Abort if conditions are not steady after this long"),
    declare("timeout_seconds", "number", 120.0, _SECONDS, LOGIN,
        doc="Abort if a detector has not closed, or a master's run not ended, after this long"),
    declare("return_seconds", "number", 2.0, (0, 3600), LOGIN,
        doc="How long to wait after one pass before launching the next"),
    declare("stuck_seconds", "number", 5.0, _SECONDS, LOGIN,
        doc="Abort if a detector switch stays closed for this long"),
    declare("debounce_seconds", "number", 0.0, (0, 10),
        doc="A detector that closes again within this time is taken to have closed once"),
) + table(
    "prover.",
    1300,
    declare("input", "input", None, ("pulse",), DEPLOY, doc="The pulse input of a master meter"),
)  # fmt: skip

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
