"""Units as people write them, in options and in column headings."""

import re
import unicodedata
from collections.abc import Callable, Mapping
from typing import Annotated

import typer

from flowcomp.mpms import liquids, procedures, units
from flowcomp.mpms.errors import OutOfRange
from flowcomp_tools.errors import BadInput
from flowcomp_tools.files import measures
from flowcomp_tools.files.csvfile import Reader

BASES = {"60F": 60.0, "15C": 59.0, "20C": 68.0}
LABELS = {"api": "°API", "rd": "relative", "kg/m3": "kg/m³", "F": "°F", "C": "°C"}
LABELS |= {"60F": "60 °F", "15C": "15 °C", "20C": "20 °C"}

# Each setting's values, with their other spellings.
_CHOICES = {
    "product": dict.fromkeys(liquids.PRODUCTS, "")
    | {"crude": "crudeoil", "ngl": "lpg", "asphalt": "bitumen"},
    "edition": dict.fromkeys(liquids.EDITIONS, ""),
    "units": {"usc": "us", "metric": "si"},
    "base": {"60F": "60 60degf", "15C": "15 15degc", "20C": "20 20degc"},
}
_KINDS = {f"{kind}_unit": kind for kind in ("density", "temperature", "pressure")}

DensityUnit = Annotated[
    str | None, typer.Option(metavar="UNIT", help="api, rd, kg/m3, g/cm3, lb/ft3 or lb/gal.")
]
TemperatureUnit = Annotated[str | None, typer.Option(metavar="F|C|K", help="The unit of every temperature.")]


def _key(text: str) -> str:
    return re.sub(r"[^a-z0-9]", "", unicodedata.normalize("NFKD", text.replace("º", "")).lower())


_SPELLINGS = {
    setting: {_key(word): value for value, others in choices.items() for word in (value, *others.split())}
    for setting, choices in _CHOICES.items()
}


def choice(setting: str, text: str) -> str:
    """The value that the text spells, in any case and with or without ° and spaces."""
    if kind := _KINDS.get(setting):
        unit = measures.find(text)
        found, choices = unit.name if unit and unit.kind == kind else None, measures.names(kind)
    else:
        found, choices = _SPELLINGS[setting].get(_key(text)), ", ".join(_CHOICES[setting])
    if found is None:
        raise BadInput(f"unknown {setting.replace('_', ' ')} {text[:60]!r}. Use one of {choices}.")
    return found


def from_headings(
    reader: Reader,
    settings: Mapping[str, str],
    given: Mapping[str, object],
    atmosphere_kpa: float = measures.ATMOSPHERE_KPA,
) -> tuple[dict[str, str], dict[str, Callable[[float], float]]]:
    """The units in headings such as `Temperature (°C)`. `settings` maps a column to its unit's setting.

    A setting takes the unit of its first column. Each column in another unit gets a conversion to that one.
    """
    found: dict[str, str] = {}
    conversions = {}
    for column, setting in settings.items():
        if column in reader.columns and (unit := reader.unit(column, _KINDS[setting])):
            where = f"{reader.where}, column {reader.heading(column)}: the heading says {unit.name}"
            if given.get(setting) and choice(setting, str(given[setting])) != unit.name:
                raise BadInput(f"{where}, but an option says {given[setting]}.")
            if found.setdefault(setting, unit.name) != unit.name:
                conversions[column] = measures.converter(unit.name, found[setting], atmosphere_kpa)
                for other in (name for name in settings if settings[name] == setting):
                    if given.get(other) is not None or other in reader.columns and other not in reader.units:
                        raise BadInput(
                            f"{where} and another says {found[setting]}, so {other} needs its own."
                        )
    return found, conversions


def usual(unit: str) -> str:
    """The nearest unit that the standard's procedures take: psig for psia."""
    return measures.UNITS[unit].usual or unit


def to_f(t: float, unit: str) -> float:
    return units.c_to_f(t) if unit == "C" else t


def refusal(error: OutOfRange, density_unit: str, temperature_unit: str, pressure_unit: str = "psig") -> str:
    """The firmware's message, in the user's units."""
    pair, unit = [error.value, error.limit], error.unit
    if unit == "°F" and temperature_unit == "C" and not error.reason.startswith("span"):
        pair, unit = [units.f_to_c(t) for t in pair], "°C"
    elif unit == "per °F" and temperature_unit == "C":
        pair, unit = [units.alpha_f_to_c(alpha) for alpha in pair], "per °C"
    elif unit in ("psig", "psi") and pressure_unit != "psig":
        pair, unit = [p * procedures.PSI[pressure_unit] for p in pair], pressure_unit
    elif unit == "kg/m³" and error.reason != "no_convergence" and min(pair) > 0.0:
        pair, unit = [procedures.from_density(rho, density_unit) for rho in pair], LABELS[density_unit]
    value, limit = (float(f"{x:.8g}") for x in pair)
    if value == limit:
        value, limit = pair
    return str(OutOfRange(error.reason, error.quantity, value, limit, unit))
