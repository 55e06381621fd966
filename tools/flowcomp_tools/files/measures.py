"""Units as people write them in headings and options, and the conversions between them."""

import re
import unicodedata
from collections.abc import Callable
from typing import NamedTuple

from flowcomp.mpms import units

ATMOSPHERE_KPA = 101.325


class Unit(NamedTuple):
    """`scale` and `zero` lead to its kind's first unit. `usual` is the nearest one that the standard has."""

    name: str
    kind: str
    spellings: str = ""
    scale: float = 1.0
    zero: float = 0.0
    usual: str = ""
    absolute: bool = False


def _pressures(name: str, kpa: float, usual: str) -> tuple[Unit, Unit]:
    gauge = "psig" if name == "psi" else name
    return (
        Unit(gauge, "pressure", f"{name} {name}g {name}gauge {name}gage", kpa, usual=usual),
        Unit(name + "a", "pressure", f"{name}abs {name}absolute", kpa, usual=usual, absolute=True),
    )


_GALLON = units.M3_PER_BBL / 42.0
_ALL = (
    Unit("F", "temperature", "fahrenheit"),
    Unit("C", "temperature", "celsius centigrade oc", 1.8, 32.0),
    Unit("K", "temperature", "kelvin", 1.8, -459.67, "C"),
    *_pressures("kPa", 1.0, "kPa"),
    *_pressures("psi", units.KPA_PER_PSI, "psig"),
    *_pressures("bar", 100.0, "bar"),
    *_pressures("MPa", 1000.0, "kPa"),
    *_pressures("kg/cm2", 98.0665, "kPa"),
    Unit("kg/m3", "density", "kgperm3 g/l"),
    Unit("api", "density", "apigravity"),
    Unit("rd", "density", "sg relative relativedensity specificgravity", units.WATER_60),
    Unit("g/cm3", "density", "g/cc gm/cc g/ml kg/l kg/dm3 t/m3", 1000.0, usual="kg/m3"),
    Unit("lb/ft3", "density", "lbs/ft3 lbm/ft3", units.KG_PER_LB / 0.3048**3, usual="kg/m3"),
    Unit("lb/gal", "density", "lbs/gal", units.KG_PER_LB / _GALLON, usual="kg/m3"),
    Unit("1/F", "expansion", "perf"),
    Unit("1/C", "expansion", "perc", 1.0 / 1.8),
    Unit("%", "share", "pct vol% %vol %v/v"),
    Unit("m3", "volume", "cubicmetres cubicmeters"),
    Unit("bbl", "volume", "bbls barrel barrels", units.M3_PER_BBL),
    Unit("gal", "volume", "gallons usgal", _GALLON),
    Unit("L", "volume", "litre litres liter liters", 0.001),
    Unit("ohm", "resistance", "ohms"),
    Unit("mA", "current", "milliamps milliamperes"),
    Unit("us", "period", "usec microseconds"),
    Unit("ms", "period", "msec milliseconds", 1000.0),
    Unit("pulses", "count", "pulse count counts cnt"),
    Unit("kg", "mass", "kgs kilograms"),
    Unit("lb", "mass", "lbs lbm pounds", units.KG_PER_LB),
    Unit("tonnes", "mass", "tonne", 1000.0),
    # Known only so that they are refused by name, and not taken for part of a heading.
    Unit("tons", "weight"),  # short, long or metric
    *(Unit(name, "other") for name in ("Hz", "kHz", "mV", "V", "volts", "ppm", "rankine")),
    *(Unit(name, "other") for name in ("Pa", "mbar", "atm", "mmHg", "inHg", "inH2O")),
    *(Unit(name, "rate") for name in ("bbl/h", "bbl/hr", "bph", "bbl/d", "bpd", "gpm")),
    *(Unit(name, "rate") for name in ("m3/h", "m3/hr", "L/min", "kg/h", "lb/h")),
)


def _key(text: str) -> str:
    text = unicodedata.normalize("NFKD", text.replace("º", "")).casefold()
    text = text.replace("μ", "u").replace("ω", "ohm").replace("%", "percent")
    return re.sub(r"deg(?:rees?)?|[\W_]", "", text)


_SPELT = {_key(word): unit for unit in _ALL for word in (unit.name, *unit.spellings.split())}
UNITS = {unit.name: unit for unit in _ALL}


def find(text: str) -> Unit | None:
    """The unit that the text spells, in any case and with or without °, brackets and spaces."""
    return _SPELT.get(_key(text)) if len(text) <= 40 else None


def names(*kinds: str) -> str:
    return ", ".join(unit.name for unit in _ALL if unit.kind in kinds)


def converter(source: str, target: str, atmosphere_kpa: float = ATMOSPHERE_KPA) -> Callable[[float], float]:
    """Between two units of one kind. A gravity or density that no liquid has raises a ValueError."""
    one, other = UNITS[source], UNITS[target]
    if one == other:
        return float
    shift = one.zero - other.zero + atmosphere_kpa * (other.absolute - one.absolute)

    def convert(x: float) -> float:
        x = (units.api_to_density(x) if source == "api" else x * one.scale) + shift
        return units.density_to_api(x) if target == "api" else x / other.scale

    return convert
