"""The settings of a meter whose pulses are mass. Loaded only by a site that gives one of them."""

from flowcomp.settings.setting import DEPLOY, SettingError, declare, table

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

QUANTITIES = ("volume", "mass")
_USUAL_PSIG, _KPA_PER_PSI = 20.0, 6.894757

SETTINGS = table(
    "meter.",
    1402,
    declare("quantity", "choice", "volume", QUANTITIES, DEPLOY,
        doc="Whether a pulse stands for volume or mass. It cannot change once the run has totals"),
    declare("pressure_effect", "number", None, (-0.1, 0.1),
        doc="A mass meter's error with pressure, in % per psi or per bar, from its data sheet"),
    declare("calibration_pressure", "number", None, (0, 1e5),
        doc="The pressure at which the meter was calibrated; 20 psig if left out"),
) + table(
    "densimeter.",
    1420,
    declare("pressure_effect", "number", None, (-1, 1),
        doc="A mass meter's error of density with pressure, in kg/m³ per psi or per bar"),
)  # fmt: skip


def excess(pressure: float, calibration: "float | None", metric: bool) -> float:
    """From psig or kPa to psi or bar over the calibration's pressure, which data sheets count in."""
    if calibration is None:
        calibration = _USUAL_PSIG * _KPA_PER_PSI if metric else _USUAL_PSIG
    return (pressure - calibration) / (100.0 if metric else 1.0)


def check(run: "dict[str, Any]") -> None:
    if run["meter.quantity"] == "mass":
        keys, mend = ["meter.composite", "meter.temperature_compensated"], "a mass takes no CTL or CPL"
        if run["densimeter.pressure_effect"] and not run["densimeter.input"]:
            raise SettingError("densimeter.pressure_effect: needs a densimeter.input")
    else:
        keys, mend = [setting.key for setting in SETTINGS[1:]], 'it needs quantity = "mass"'
    for key in keys:
        if run[key]:
            raise SettingError("%s: leave it out; %s" % (key, mend))
