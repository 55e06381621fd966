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
        declare("name", "text", access=LOGIN, doc="Required; no two runs alike"),
        declare("units", "choice", None, UNITS, DEPLOY, doc="Where they differ from the site's"),
        declare("base_temperature", "choice", None, BASES, DEPLOY, doc="Else 60F in usc, 15C in metric"),
        declare("product", "choice", None, PRODUCTS, doc="Required; a change waits for the next batch"),
        declare("alpha60", "number", None, (1e-4, 2e-3), doc="A special product's expansion per °F or °C"),
        declare(
            "density_unit", "choice", "kg/m3", DENSITY_UNITS, doc="Of the next two, and as tickets round them"
        ),
        declare("base_density", "number", None, _DENSITY, doc="Fixed, or the densimeter's default"),
        declare("observed_density", "number", None, _DENSITY, doc="A lab's reading, in place of that"),
        declare("observed_temperature", "number", None, (-100, 530), doc="Of the lab's reading"),
        declare("sediment_and_water_percent", "number", 0.0, (0, 100), doc="Where no probe measures it"),
        declare("weight_in_air", "flag", False, doc="Also total weight in air"),
        declare("vapor_margin", "number", None, _POSITIVE, LOGIN, doc="Alarm this near vapour pressure"),
    )
    + table(
        "meter.",
        100,
        declare("input", "input", None, ("pulse",), DEPLOY, doc="Required; the pulse input"),
        declare("second_input", "input", None, ("pulse",), DEPLOY, doc="A second pick-up, as pulse1b"),
        declare("pulse_tolerance", "integer", 4, (2, 1000), doc="How far the two counts may drift apart"),
        declare("k_factor", "number", None, _K_FACTOR, doc="Pulses per bbl or m³; by mass, per lb or kg"),
        declare("meter_factor", "number", 1.0, _FACTOR, doc="From the last proving"),
        declare("composite", "flag", False, doc="The meter factor holds CPL, so none is applied"),
        declare("temperature_compensated", "flag", False, doc="The meter applies CTL itself"),
        declare("low_flow_cutoff", "number", 0.0, _POSITIVE, doc="Slower pulses are totalled apart"),
        declare("low", "number", None, _POSITIVE, LOGIN, doc="Alarm while flowing slower than this"),
        declare("high", "number", None, _POSITIVE, LOGIN, doc="Alarm above this flow rate"),
    )
    + table(
        "meter.",
        200,
        declare("k_factor_curve", "curve", None, _K_FACTOR, doc="[flow rate, K-factor] points"),
        declare("meter_factor_curve", "curve", None, _FACTOR, doc="[flow rate, meter factor] points"),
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
        declare("input", "input", None, ("period", "loop", "bus"), DEPLOY, doc="The board input"),
        declare("range", "range", None, (0, 3000), doc="A loop's kg/m³ at 4 and 20 mA"),
        declare("low", "number", None, _POSITIVE, LOGIN, doc="Alarm below this observed density"),
        declare("high", "number", None, _POSITIVE, LOGIN, doc="Alarm above this observed density"),
        declare("fallback", "choice", "last_good", channel.FALLBACKS, doc="Which base density stands in"),
        declare("override", "number", None, (200, 3000), doc="A base density in kg/m³, under an alarm"),
        declare("factor", "number", 1.0, _FACTOR, doc="The density correction factor"),
        declare("model", "choice", None, _MODELS, doc="The equation for a period input"),
        declare("certificate_density", "choice", "kg/m3", ("kg/m3", "g/cm3"), doc="The constants' unit"),
        declare("certificate_temperature", "choice", "C", ("C", "F"), doc="The constants' unit"),
        declare("certificate_pressure", "choice", "bar", _PRESSURE_UNITS, doc="The constants' unit"),
        declare("reference_temperature", "number", None, _ANY, doc="Of the certificate; else 20 °C"),
        declare("reference_pressure", "number", 0.0, _ANY, doc="Of the certificate"),
    )
    + table("densimeter.", 1100, *[declare(k, "number", None, _ANY, doc="A constant") for k in CONSTANTS])
    + table(
        "ticket.",
        1300,
        declare("schedule", "choice", "monthly", _SCHEDULES, LOGIN, doc="When a batch closes by itself"),
        *[
            declare(key, "text", "", access=LOGIN, doc="Printed on tickets")
            for key in ("lease", "meter_id", "seller", "buyer", "seal_off", "seal_on")
        ],
        declare("tolerance_percent", "number", 0.1, (0, 100), doc="Note a ticket this far from its cycles"),
    )
    + table(
        "",
        1460,
        declare("edition", "choice", "2004", EDITIONS, doc="Of the oils' tables; waits for the next batch"),
        declare("hydrometer", "flag", False, doc="observed_density is a glass hydrometer's bare reading"),
    )
)
