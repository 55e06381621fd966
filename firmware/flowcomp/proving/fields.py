"""What a proving is calculated from: one setup and its runs, as flat dicts in the user's units."""

from flowcomp.settings import prover, run
from flowcomp.settings.setting import SettingError, declare

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, TypeAlias

    from flowcomp.settings.config import Settings

    Values: TypeAlias = dict[str, Any]

_ANY = (-1e6, 1e6)
_AMOUNT = (1e-6, 1e9)

# The site file's own declarations, under the names that a proving gives them.
_FROM_RUN = {
    "name": "meter",
    "units": "units",
    "base_temperature": "base_temperature",
    "product": "product",
    "alpha60": "alpha60",
    "edition": "edition",
    "density_unit": "density_unit",
    "base_density": "base_density",
    "meter.k_factor": "k_factor",
    "meter.composite": "composite",
    "meter.temperature_compensated": "temperature_compensated",
}
_OF_MASS = ("quantity", "pressure_effect", "calibration_pressure")
SETUP = (
    tuple(declare(_FROM_RUN[s.key], s.kind, s.default, s.limits) for s in run.SETTINGS if s.key in _FROM_RUN)
    + (
        declare("previous_meter_factor", "number", None, (0.5, 1.5)),
        declare("equilibrium_pressure", "number", None, _ANY),
        declare("atmosphere_kpa", "number", 101.325, (50, 110)),
        declare("quantity", "choice", None, ("volume", "mass")),
        declare("pressure_effect", "number", None, (-0.1, 0.1)),
        declare("calibration_pressure", "number", None, (0, 1e5)),
    )
    + prover.CALCULATION
)

RUN = (
    declare("pulses", "number", None, _AMOUNT),  # the mean of its passes or round trips
    declare("interpolated", "flag", False),
    declare("passes", "integer", 1, (1, prover.MAX_PASSES)),
    declare("indicated_volume", "number", None, _AMOUNT),  # from a register, in place of pulses
    declare("master_pulses", "number", None, _AMOUNT),
    declare("upper_scale", "number", None, _AMOUNT),  # a tank's volume when full, if not its base volume
    declare("lower_scale", "number", None, _ANY),
    declare("prover_temperature", "number", None, _ANY),
    declare("prover_pressure", "number", None, _ANY),
    declare("detector_temperature", "number", None, _ANY),
    declare("meter_temperature", "number", None, _ANY),
    declare("meter_pressure", "number", None, _ANY),
    declare("base_density", "number", None, (-100, 3000)),  # this and the next stand in for the setup's
    declare("equilibrium_pressure", "number", None, _ANY),
    declare("flow_rate", "number", None, (0, 1e9)),  # only reported
    declare("indicated_mass", "number", None, _AMOUNT),  # from a mass meter's register
    declare("prover_density", "number", None, (100, 3000)),  # kg/m³ as measured there, for a mass meter
)


def complete(setup: "Values") -> "Values":
    """Every key of SETUP and no other, with the defaults filled in. Raises SettingError."""
    full = {s.key: setup.get(s.key, s.default) for s in SETUP}
    for key in ("units", "product"):
        if full[key] is None:
            raise SettingError(key + " is missing")
    full["base_temperature"] = full["base_temperature"] or ("60F" if full["units"] == "usc" else "15C")
    if full["product"] == "special" and full["alpha60"] is None:
        raise SettingError("a special product needs alpha60")
    mass = full["quantity"] == "mass"
    for key in ("composite", "temperature_compensated") if mass else _OF_MASS[1:]:
        if full[key]:
            raise SettingError("%s does not apply to a %s meter" % (key, "mass" if mass else "volume"))
    prover.check_calculation(full)
    if full["prover.quantity"] == "mass" and not mass:
        raise SettingError("a mass master meter proves only a mass meter")
    return full


def check_run(setup: "Values", given: "Values") -> None:
    """Refuse a run that lacks what this prover needs, or holds what it would ignore."""
    kind = setup["prover.type"]
    mass, weighed = setup["quantity"] == "mass", prover.mass_master(setup, setup["quantity"])
    needed = [] if weighed else ["prover_temperature"]
    if not mass:
        needed.append("meter_temperature")
    if not mass or setup["pressure_effect"]:
        needed.append("meter_pressure")
    if kind != "tank" and not weighed:
        needed.append("prover_pressure")
    if setup["base_density"] is None and not weighed and "prover_density" not in given:
        needed.append("base_density")
    indicated, other = (
        ("indicated_mass", "indicated_volume") if mass else ("indicated_volume", "indicated_mass")
    )
    if other in given:
        raise SettingError("%s does not apply to this meter" % other)
    for key, used, required in (
        ("prover_density", mass and not weighed, False),
        ("master_pulses", kind == "master_meter", True),
        ("detector_temperature", prover.external_detectors(setup), True),
        ("upper_scale", kind == "tank", False),
        ("lower_scale", kind == "tank", False),
    ):
        if used and required:
            needed.append(key)
        elif not used and key in given:
            raise SettingError("%s does not apply to this prover" % key)
    for key in needed:
        if key not in given:
            raise SettingError(key + " is missing")
    if ("pulses" in given) == (indicated in given):
        raise SettingError("give either pulses or " + indicated)
    if "pulses" in given and setup["k_factor"] is None:
        raise SettingError("pulses need the meter's k_factor")


def live_setup(settings: "Settings", scope: "Values", k_factor: float, meter_factor: float) -> "Values":
    """The Sequencer's setup for one of `settings.runs`, given the two factors now in use."""
    if settings.units(scope) != settings.site["site.units"]:
        raise SettingError("the prover is in the site's units, and this run is not")
    setup = {s.key: settings.site[s.key] for s in prover.CALCULATION + prover.SEQUENCE}
    for key, name in _FROM_RUN.items():
        setup[name] = scope[key]
    for key in _OF_MASS if run.by_mass(scope) else ():
        setup[key] = scope["meter." + key]
    setup["units"] = settings.units(scope)
    setup["base_temperature"] = settings.base(scope)
    setup["atmosphere_kpa"] = settings.site["site.atmosphere_kpa"]
    setup["k_factor"] = k_factor
    setup["previous_meter_factor"] = meter_factor
    # Each run brings its own density, in kg/m³. The meter run's unit is stored only to show it in.
    setup["run_unit"] = scope["density_unit"]
    setup["density_unit"] = "kg/m3"
    setup["base_density"] = None
    return setup
