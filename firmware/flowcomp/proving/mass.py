"""One proving run of a mass meter, against a volume and its density or against a mass master meter."""

from flowcomp.mpms import factors, units
from flowcomp.mpms.rounding import half_away
from flowcomp.settings.mass import excess

TYPE_CHECKING = False
if TYPE_CHECKING:
    from flowcomp.proving.fields import Values

DENSITY_PLACES = 3


def compare(setup: "Values", row: "Values", volume: "float | None") -> None:
    """Gives the row both masses and its factor. `volume` is the prover's as it was, or None for a mass."""
    metric, places = setup["units"] == "metric", setup["proving.factor_places"]
    if volume is None:
        row["mass_prover"] = row["master_pulses"] / setup["prover.k_factor"] * setup["prover.meter_factor"]
    else:
        density = row["prover_density"] = half_away(row["prover_density"], DENSITY_PLACES)
        row["volume_prover"] = volume
        row["mass_prover"] = volume * density * (1.0 if metric else units.M3_PER_BBL / units.KG_PER_LB)
    if "pulses" in row:
        row["indicated_mass"] = row["pulses"] / setup["k_factor"]
    row["mass_meter"] = row["indicated_mass"]
    if setup["pressure_effect"]:
        over = excess(row["meter_pressure"], setup["calibration_pressure"], metric)
        row["pressure_correction"] = half_away(1.0 - setup["pressure_effect"] * over / 100.0, places)
        row["mass_meter"] *= row["pressure_correction"]
    if not 0.01 * row["mass_meter"] < row["mass_prover"] < 100.0 * row["mass_meter"]:
        raise ValueError(
            "the prover's mass is %g and the meter's %g: check the units and the K-factor"
            % (row["mass_prover"], row["mass_meter"])
        )
    row["meter_factor"] = factors.meter_factor(row["mass_prover"], row["mass_meter"], places)
