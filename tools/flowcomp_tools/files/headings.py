"""The field's other names for what a column holds. Brackets give the unit that a name implies."""


def _each(first: str, second: str, unit: str = "") -> list[str]:
    return [f"{a} {b} {unit}".strip() for a in first.split(",") for b in second.split(",")]


_AT_LINE = ",line,meter,flowing,process"
_AT_SAMPLE = "observed,obs,density,densimeter,densitometer,sample,lab"
_API, _RELATIVE = "api,api gravity", "sg,specific gravity,relative density"
_AT_60 = ",60,60F,at 60,at 60F"

TEMPERATURE = _each(_AT_LINE, "temperature,temp")
PRESSURE = _each(_AT_LINE, "pressure,press")
DENSITY_TEMPERATURE = _each(_AT_SAMPLE, "temperature,temp")
DENSITY_PRESSURE = _each(_AT_SAMPLE, "pressure,press")
EQUILIBRIUM_PRESSURE = _each("equilibrium,vapor,vapour", "pressure,press")
# A gravity is at 60 °F by definition, unless it is called observed.
BASE_DENSITY = [
    "standard density",
    "density base",
    *_each(_API, _AT_60, "(api)"),
    *_each(_RELATIVE, _AT_60, "(rd)"),
    *_each("base,corrected", _API, "(api)"),
]
OBSERVED_DENSITY = [
    "obs density",
    "density observed",
    "observed gravity",
    *_each("observed,obs", _API, "(api)"),
    *_each("observed,obs", _RELATIVE, "(rd)"),
]
SEDIMENT_AND_WATER = ["s&w", "bs&w", "s and w", "sediment and water percent", "water cut"]
PULSES = _each(",meter,raw,total", "pulses,pulse count,count,counts,counter")
METER_TOTAL = ["meter reading", "totalizer", "totaliser", "indicated volume", "iv", "iv total"]
