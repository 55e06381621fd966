"""The settings of one meter run."""

from flowcomp.mpms.liquids import EDITIONS, PRODUCTS
from flowcomp.settings import channel
from flowcomp.settings.setting import DEPLOY, LOGIN, declare, table
from flowcomp.settings.site import UNITS

BASES = ("60F", "15C", "20C")
# The constants that each model's equation takes, in its order.
MODELS = {
    "solartron": ("k0", "k1", "k2", "k18", "k19", "k20a", "k20b", "k21a", "k21b"),
    "sarasota": ("d0", "t0", "k", "ct", "cp"),
    "ugc": ("k0", "k1", "k2", "kp1", "kp2", "kp3", "kt1", "kt2", "kt3"),
}
_MODELS = ("solartron", "sarasota", "ugc")
CONSTANTS = MODELS["solartron"] + MODELS["sarasota"] + MODELS["ugc"][3:]
DENSITY_UNITS = ("kg/m3", "api", "rd")
_PRESSURE_UNITS = ("bar", "psi", "kPa", "bar_absolute_less_1")
_SCHEDULES = ("none", "daily", "monthly")
_ANY = (-1e9, 1e9)
_POSITIVE = (0, 1e9)
_K_FACTOR = (1e-3, 1e9)
_FACTOR = (0.5, 1.5)
_DENSITY = (-100, 3000)


def by_mass(run: "dict[str, object]") -> bool:
    return run.get("meter.quantity") == "mass"


SETTINGS = (
    table(
        "",
        0,
        declare("name", "text", access=LOGIN, doc="Required. The run's name, which no other run may have"),
        declare("units", "choice", None, UNITS, DEPLOY,
            doc="This run's units, if they differ from the site's"),
        declare("base_temperature", "choice", None, BASES, DEPLOY,
            doc="Volumes are corrected to this; if left out, 60F in usc and 15C in metric"),
        declare("product", "choice", None, PRODUCTS,
            doc="Required. The liquid, which picks the tables. A change waits for the next batch"),
        declare("alpha60", "number", None, (1e-4, 2e-3),
            doc="The thermal expansion of a special product, per °F or °C"),
        declare("density_unit", "choice", "kg/m3", DENSITY_UNITS,
            doc="The unit of base_density and observed_density, and of a ticket's density"),
        declare("base_density", "number", None, _DENSITY,
            doc="The density at base conditions. With a densimeter, it is the fallback"),
        declare("observed_density", "number", None, _DENSITY,
            doc="A sample's density as the lab read it, in place of base_density"),
        declare("observed_temperature", "number", None, (-100, 530),
            doc="The sample's temperature when observed_density was read"),
        declare("sediment_and_water_percent", "number", 0.0, (0, 100),
            doc="The S&W to deduct, in percent, where no probe measures it"),
        declare("weight_in_air", "flag", False, doc="Whether to total the weight in air as well as the mass"),
        declare("vapor_margin", "number", None, _POSITIVE, LOGIN,
            doc="Alarm when the pressure is less than this above the vapour pressure"),
    )
    + table(
        "meter.",
        100,
        declare("input", "input", None, ("pulse",), DEPLOY,
            doc="Required. The pulse input to which the meter is wired"),
        declare("second_input", "input", None, ("pulse",), DEPLOY,
            doc="The input of the meter's second pick-up, such as pulse1b"),
        declare("pulse_tolerance", "integer", 4, (2, 1000),
            doc="Alarm when the two pick-ups' counts drift more pulses apart than this"),
        declare("k_factor", "number", None, _K_FACTOR,
            doc="The meter's pulses per bbl or m³; for a mass meter, per lb or kg"),
        declare("meter_factor", "number", 1.0, _FACTOR, doc="The meter factor from the last proving"),
        declare("composite", "flag", False,
            doc="Whether the meter factor already includes CPL, so that none is applied"),
        declare("temperature_compensated", "flag", False,
            doc="Whether the meter corrects for temperature itself, so that no CTL is applied"),
        declare("low_flow_cutoff", "number", 0.0, _POSITIVE,
            doc="Below this flow rate an hour, pulses are totalled apart and not billed"),
        declare("low", "number", None, _POSITIVE, LOGIN,
            doc="Alarm while there is flow, but at less than this rate an hour"),
        declare("high", "number", None, _POSITIVE, LOGIN,
            doc="Alarm while the flow is above this rate an hour"),
    )
    + table(
        "meter.",
        200,
        declare("k_factor_curve", "curve", None, _K_FACTOR,
            doc="Points of [flow rate, K-factor], in place of one k_factor"),
        declare("meter_factor_curve", "curve", None, _FACTOR,
            doc="Points of [flow rate, meter factor], in place of one meter_factor"),
    )
    + channel.temperature("temperature.", 400)
    + channel.pressure("pressure.", 500)
    + channel.channel("sediment_and_water.", 600)
    + channel.pressure("equilibrium_pressure.", 700)
    + channel.temperature("densimeter.temperature.", 800)
    + channel.pressure("densimeter.pressure.", 900)
    + table(
        "densimeter.",
        1000,
        declare("input", "input", None, ("period", "loop", "bus"), DEPLOY,
            doc="The input to which the densimeter is wired"),
        declare("range", "range", None, (0, 3000),
            doc="For a loop input, the densities in kg/m³ at 4 and 20 mA"),
        declare("low", "number", None, _POSITIVE, LOGIN,
            doc="Alarm when the observed density is below this, in kg/m³"),
        declare("high", "number", None, _POSITIVE, LOGIN,
            doc="Alarm when the observed density is above this, in kg/m³"),
        declare("fallback", "choice", "last_good", channel.FALLBACKS,
            doc="If it fails, use the last good base density, or the run's fixed one"),
        declare("override", "number", None, (200, 3000),
            doc="A base density in kg/m³ to use in place of the reading, under an alarm"),
        declare("factor", "number", 1.0, _FACTOR,
            doc="The density correction factor, by which each reading is multiplied"),
        declare("model", "choice", None, _MODELS,
            doc="For a period input, the equation on the densimeter's certificate"),
        declare("certificate_density", "choice", "kg/m3", ("kg/m3", "g/cm3"),
            doc="The unit of density that the certificate's constants are for"),
        declare("certificate_temperature", "choice", "C", ("C", "F"),
            doc="The unit of temperature that the certificate's constants are for"),
        declare("certificate_pressure", "choice", "bar", _PRESSURE_UNITS,
            doc="The unit of pressure that the certificate's constants are for"),
        declare("reference_temperature", "number", None, _ANY,
            doc="The certificate's reference temperature; 20 °C if left out"),
        declare("reference_pressure", "number", 0.0, _ANY, doc="The certificate's reference pressure"),
    )
    + table(
        "densimeter.",
        1100,
        *[declare(key, "number", None, _ANY, doc="A constant from the certificate") for key in CONSTANTS],
    )
    + table(
        "ticket.",
        1300,
        declare("schedule", "choice", "monthly", _SCHEDULES, LOGIN,
            doc="How often a batch closes by itself and issues its ticket"),
        *[
            declare(key, "text", "", access=LOGIN, doc="Printed on tickets")
            for key in ("lease", "meter_id", "seller", "buyer", "seal_off", "seal_on")
        ],
        declare("tolerance_percent", "number", 0.1, (0, 100),
            doc="A ticket gets a note if it differs by more than this from the sum of its cycles"),
    )
    + table(
        "",
        1460,
        declare("edition", "choice", "2004", EDITIONS,
            doc="The edition of the oil tables. A change waits for the next batch"),
        declare("hydrometer", "flag", False,
            doc="Whether observed_density was read on a glass hydrometer, and not yet corrected"),
    )
)  # fmt: skip
