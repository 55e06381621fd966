"""A cell to a number. A ValueError's text follows the cell's own in the message."""

import math
import re
from collections.abc import Callable
from decimal import Decimal

from flowcomp_tools.files.options import DecimalMark

_POINT, _COMMA = DecimalMark.POINT, DecimalMark.COMMA
_TYPOGRAPHY = str.maketrans("\u2212\u2013\u2011\uff0d\u00a0\u202f\u2009\u2019\uff0e", "----   '.")


class Figure(str):
    """Text whose number is known: a workbook's cell, or a result at its own decimal places."""

    value: float

    def __new__(cls, text: str, value: float | None = None) -> "Figure":
        figure = super().__new__(cls, text)
        figure.value = float(text) if value is None else value
        return figure


def _grammar(mark: str, other: str) -> re.Pattern[str]:
    whole = rf"\d+|[1-9]\d{{0,2}}(?P<group>[ '{other}])(?:\d{{3}}(?P=group))*\d{{3}}"
    return re.compile(rf"[+-]?(?:(?:{whole})(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][+-]?\d{{1,3}})?")


_GRAMMARS = {
    _POINT: (_grammar(".", ","), str.maketrans("", "", ", '")),
    _COMMA: (_grammar(",", "."), str.maketrans(",", ".", ". '")),
}


def spellings(cell: str) -> dict[DecimalMark, str]:
    """The cell as Python spells a number, under each decimal mark that makes it one."""
    cell = cell.translate(_TYPOGRAPHY)
    return {mark: cell.translate(plain) for mark, (form, plain) in _GRAMMARS.items() if form.fullmatch(cell)}


def evidence(cell: str) -> DecimalMark | None:
    """The mark that this cell proves: 1,5 does and 1,500 does not."""
    if "." not in cell and "," not in cell:
        return None
    found = spellings(cell)
    return next(iter(found)) if len(found) == 1 else None


def plain(cell: str, mark: DecimalMark | None, settle: Callable[[str], DecimalMark | None]) -> str:
    """The cell as Python spells it. `settle` is asked only where the mark is unknown and matters."""
    found = spellings(cell)
    if not found and cell[:1] == "=":
        raise ValueError("is a formula with no saved result. Open the file in a spreadsheet and save it.")
    if not found:
        raise ValueError("is not a number. Write digits alone, such as 850.5 or -12, with no unit.")
    if mark is None and len(set(found.values())) > 1:
        mark = settle(cell)
        if mark is None:
            raise ValueError(
                f"could be {found[_POINT]} or {found[_COMMA]}, and the file does not show which. "
                "Give --decimal point for the first or --decimal comma for the second."
            )
    if mark is None:
        return next(iter(found.values()))
    if mark not in found:
        raise ValueError(
            f"does not fit this file's decimal {mark}. Retype it, or give the right mark with --decimal."
        )
    return found[mark]


def number(text: str) -> float:
    value = float(text)
    if not math.isfinite(value):
        raise ValueError("is too large a number. Check its exponent.")
    return value


def integer(text: str) -> int:
    number(text)
    value = Decimal(text)
    if value != value.to_integral_value():
        raise ValueError("is not a whole number. Write a count, such as 35935.")
    if int(value.as_tuple().exponent) > 0:
        raise ValueError(
            "has lost its last digits, as when a spreadsheet shortens a long number. "
            "Use the original file, or format the column as a number before saving."
        )
    return int(value)
