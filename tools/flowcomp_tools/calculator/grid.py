"""A stretch of a petroleum measurement table."""

import math

from flowcomp.mpms.errors import OutOfRange
from flowcomp.mpms.rounding import fixed
from flowcomp.mpms.tables import INCREMENTS, Table
from flowcomp_tools.errors import BadInput
from flowcomp_tools.quantities.units import LABELS, refusal

MAX_CELLS = 1_000_000

_RANGES = {
    "F": "30:120:5",
    "C": "0:40:2.5",
    "api": "10:40:5",
    "rd": "0.82:0.94:0.02",
    "kg/m3": "820:940:20",
    "alpha/F": "0.0003:0.0009:0.0001",
    "alpha/C": "0.0005:0.0016:0.0002",
    "ngl rd": "0.48:0.60:0.02",
    "ngl kg/m3": "480:600:20",
}


def axis(table: Table, unit: str, flag: str, text: str | None) -> list[str]:
    """The headings for FROM:TO:STEP, FROM:TO or one value, each rounded as the standard rounds it."""
    example = _RANGES.get(f"{table.product} {unit}", _RANGES[unit])
    text = example if text is None else text
    try:
        numbers = [float(part) for part in text.split(":")]
    except ValueError:
        numbers = []
    if not 1 <= len(numbers) <= 3 or not all(abs(number) < 1e6 for number in numbers):
        raise BadInput(f"{flag} {text}: write one value, FROM:TO or FROM:TO:STEP, such as {example}.")
    places, multiple = INCREMENTS[unit]
    increment = multiple / 10**places
    first, last = (round(table.rounded(x, unit) / increment) for x in (numbers[0], numbers[:2][-1]))
    step = numbers[2] / increment if len(numbers) == 3 else 1.0
    if step < 0.5 or not math.isclose(step, round(step)):
        raise BadInput(f"{flag} {text}: the step must be a positive multiple of {fixed(increment, places)}.")
    if last < first:
        raise BadInput(f"{flag} {text}: put the lower value first.")
    counts = range(first, last + 1, round(step))
    _check_size(len(counts))
    return [fixed(count * increment, places) for count in counts]


def _check_size(cells: int) -> None:
    if cells > MAX_CELLS:
        raise BadInput(
            f"{cells:,} cells are over the limit of {MAX_CELLS:,}. Use a larger step or less range."
        )


def rows(table: Table, xs: list[str], ts: list[str]) -> list[list[str]]:
    """The heading row, then a row for each temperature. A cell outside the standard is empty."""
    _check_size(len(xs) * len(ts))
    first_refusal = None

    def cell(x: str, t: str) -> str:
        nonlocal first_refusal
        try:
            return table.cell(float(x), float(t))
        except OutOfRange as error:
            first_refusal = first_refusal or error
            return ""

    body = [[t, *(cell(x, t) for x in xs)] for t in ts]
    if first_refusal and not any(any(row[1:]) for row in body):
        why = refusal(first_refusal, table.x_unit if table.x_unit in LABELS else "kg/m3", table.t_unit)
        raise BadInput(f"all of this range is outside table {table.name}: {why}")
    return [[table.t_unit, *xs], *body]


def title(table: Table) -> str:
    base = {60.0: "60 °F", 59.0: "15 °C", 68.0: "20 °C"}[table.base_f]
    entry = {"api": "API gravity", "rd": "relative density", "kg/m3": "density in kg/m³"}.get(table.x_unit)
    if table.gives == table.x_unit:
        content = f"{entry} at {base}, against observed {entry}" + " by hydrometer" * (
            table.edition == "1980"
        )
    else:
        gives = f"CTL to {base}" if table.gives == "ctl" else f"Fp in 1e-5 per {table.gives[3:]}"
        content = f"{gives}, against " + (f"{entry} at {base}" if entry else f"alpha60 per °{table.t_unit}")
    product = "" if table.gives.startswith("fp") else f" ({table.product})"
    product += " of 1980" * (table.edition == "1980")
    return f"Table {table.name}{product}: {content} and temperature in °{table.t_unit}"
