"""One proving run by MPMS 12.2.1: from its pulses, temperatures and pressures to a meter factor."""

from flowcomp.mpms import factors, liquids, steel, units
from flowcomp.mpms.rounding import half_away
from flowcomp.runtime.loading import load
from flowcomp.settings import prover

TYPE_CHECKING = False
if TYPE_CHECKING:
    from flowcomp.proving.fields import Values

PULSE_PLACES = 3
_BASES_F = {"60F": 60.0, "15C": 59.0, "20C": 68.0}


def interpolate(whole_pulses: float, detector_seconds: float, pulse_seconds: float) -> float:
    """Double chronometry: `pulse_seconds` is the time that the whole pulses span."""
    return whole_pulses * detector_seconds / pulse_seconds


def correct(setup: "Values", run: "Values") -> "Values":
    """The run's readings as rounded, with its corrections, volumes and factor. `setup` is complete."""
    row = _as_recorded(setup, run)
    places = setup["proving.factor_places"]
    if setup["quantity"] == "mass":
        load("proving.mass").compare(setup, row, _flowing_volume(setup, row))
        return row
    _correct_liquid(setup, row, ("prover", "meter"))
    volume = _prover_volume(setup, row)
    if setup["prover.type"] == "master_meter":
        ccf = factors.ccf_ticket(row["ctl_prover"], row["cpl_prover"], setup["prover.meter_factor"])
    else:
        ccf = factors.ccf_prover(row["cts_prover"], row["cps_prover"], row["ctl_prover"], row["cpl_prover"])
    row["ccf_prover"] = half_away(ccf, places)
    row["gsv_prover"] = volume * row["ccf_prover"]

    if setup["temperature_compensated"]:
        row["ctl_meter"] = 1.0  # the note to 1.11.6 c
    if "pulses" in row:
        row["indicated_volume"] = row["pulses"] / setup["k_factor"]
    row["ccf_meter"] = factors.ccf_meter(row["ctl_meter"], row["cpl_meter"], places=places)
    row["isv_meter"] = row["indicated_volume"] * row["ccf_meter"]
    if not 0.01 * row["isv_meter"] < row["gsv_prover"] < 100.0 * row["isv_meter"]:
        raise ValueError(
            "the prover's volume is %g and the meter's %g: check the units and the K-factor"
            % (row["gsv_prover"], row["isv_meter"])
        )
    row["meter_factor"] = factors.meter_factor(row["gsv_prover"], row["isv_meter"], places)
    return row


def _prover_volume(setup: "Values", row: "Values") -> float:
    """Before any correction. Adds CTS and CPS, where it is of steel."""
    if setup["prover.type"] == "master_meter":
        return float(row["master_pulses"] / setup["prover.k_factor"])
    row["cts_prover"] = half_away(_cts(setup, row), setup["proving.factor_places"])
    row["cps_prover"] = half_away(_cps(setup, row["prover_pressure"]), setup["proving.factor_places"])
    return float(row.get("upper_scale", setup["prover.base_volume"]) - row.get("lower_scale", 0.0))


def _flowing_volume(setup: "Values", row: "Values") -> "float | None":
    """At the prover's own temperature and pressure; None for a mass master. Adds the density there."""
    if row["base_density"] is None:
        del row["base_density"]
    if prover.mass_master(setup, "mass"):
        return None
    if "prover_density" not in row:
        base_density = _correct_liquid(setup, row, ("prover",))
        row["prover_density"] = base_density * row["ctl_prover"] * row["cpl_prover"]
    volume = _prover_volume(setup, row)
    ccf = row["cts_prover"] * row["cps_prover"] if "cts_prover" in row else setup["prover.meter_factor"]
    return volume * float(ccf)


def _as_recorded(setup: "Values", run: "Values") -> "Values":
    row = {"prover_pressure": 0.0, "base_density": setup["base_density"]}
    row.update(run)
    places = setup["proving.temperature_places"]
    for key in list(row):
        if key.endswith("_temperature"):
            t = row[key]
            row[key] = factors.temperature(t, _metric(setup)) if places is None else half_away(t, places)
        elif key.endswith("_pressure"):
            row[key] = half_away(row[key], setup["proving.pressure_places"])
        elif key.endswith("pulses"):
            row[key] = half_away(row[key], PULSE_PLACES)
    return row


def _metric(setup: "Values") -> bool:
    return bool(setup["units"] == "metric")


def _correct_liquid(setup: "Values", row: "Values", sides: tuple[str, ...]) -> float:
    """Adds CTL and CPL at each side, and for NGL its equilibrium pressure. Gives the base density, kg/m³."""
    metric, alpha60 = _metric(setup), setup["alpha60"]
    per_psi = units.KPA_PER_PSI if metric else 1.0
    base = _BASES_F[setup["base_temperature"]]
    alpha60 = units.alpha_c_to_f(alpha60) if metric and alpha60 else alpha60
    liquid = liquids.named(setup["product"], alpha60, None, setup["edition"], base)
    if setup["density_unit"] == "api":
        rho60 = units.api_to_density(row["base_density"])
    elif setup["density_unit"] == "rd":
        rho60 = units.rd_to_density(row["base_density"])
    else:
        rho60 = liquids.rho60_from_base(liquid, row["base_density"], base)
    base_ctl = liquids.base_ctl(liquid, rho60, base)

    for side in sides:
        t = row[side + "_temperature"]
        t = units.c_to_f(t) if metric else t
        pe = row.get("equilibrium_pressure", setup["equilibrium_pressure"])
        if setup["product"] == "ngl":
            if pe is None:
                absolute = liquid.vapor_pressure(rho60, t)  # type: ignore[attr-defined]
                pe = (absolute - units.kpa_to_psi(setup["atmosphere_kpa"])) * per_psi
                pe = half_away(max(pe, 0.0), setup["proving.pressure_places"])
            row["pe_" + side] = pe
        found = liquid.base_to_alternate(rho60, t, row[side + "_pressure"] / per_psi, (pe or 0.0) / per_psi)
        row["ctl_" + side] = half_away(found.ctl / base_ctl, setup["proving.factor_places"])
        row["cpl_" + side] = half_away(found.cpl, setup["proving.factor_places"])
    return rho60 * base_ctl


def _cts(setup: "Values", row: "Values") -> float:
    base = _BASES_F[setup["prover.base_temperature"] or setup["base_temperature"]]
    base = units.f_to_c(base) if _metric(setup) else base

    def coefficient(key: str, column: int) -> float:
        if setup[key] is None:
            return steel.expansion(setup["prover.steel"], "C" if _metric(setup) else "F")[column]
        return float(setup[key])

    t = row["prover_temperature"]
    if prover.external_detectors(setup):
        ga, gl = coefficient("prover.area_expansion", 1), coefficient("prover.linear_expansion", 2)
        return steel.cts_external(t, row["detector_temperature"], base, ga, gl)
    return steel.cts(t, base, coefficient("prover.cubical_expansion", 0))


def _cps(setup: "Values", p: float) -> float:
    wall = setup["prover.wall_thickness"]
    if setup["prover.double_wall"] or wall is None:  # only an open tank has no wall given
        return 1.0
    outside = setup["prover.outside_diameter"] or setup["prover.inside_diameter"] + 2.0 * wall
    e = setup["prover.modulus"] or steel.modulus(setup["prover.steel"], "kPa" if _metric(setup) else "psi")
    return steel.cps(p, outside, wall, e)
