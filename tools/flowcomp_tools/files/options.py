"""What a user may say about a file that does not say it itself, and the flags for saying it.

Messages name these flags, so a command that reads a CSV offers them all, with None as the default;
`--date-order` only if it reads times.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import Annotated

import typer


class DecimalMark(StrEnum):
    POINT = "point"
    COMMA = "comma"


class DateOrder(StrEnum):
    DMY = "dmy"
    MDY = "mdy"
    YMD = "ymd"


@dataclass(frozen=True)
class Options:
    """None leaves the matter to the file."""

    encoding: str | None = None
    decimal: DecimalMark | None = None
    date_order: DateOrder | None = None
    columns: Sequence[str] = ()  # each is NAME=HEADER
    units: Sequence[str] = ()  # each is NAME=UNIT
    sheet: str | None = None


EncodingFlag = Annotated[
    str | None,
    typer.Option("--encoding", metavar="NAME", help="The file's code page, such as cp1251, if not UTF-8."),
]
DecimalFlag = Annotated[
    DecimalMark | None,
    typer.Option("--decimal", case_sensitive=False, help="The CSV's decimal mark, if 1,234 is in doubt."),
]
ColumnFlag = Annotated[
    list[str] | None,
    typer.Option("--column", metavar="NAME=HEADER", help="Which column is which. Repeat it for each."),
]
UnitFlag = Annotated[
    list[str] | None,
    typer.Option("--unit", metavar="NAME=UNIT", help="A column's unit, if the file gives none. Repeatable."),
]
SheetFlag = Annotated[
    str | None, typer.Option("--sheet", metavar="NAME", help="The workbook's sheet, if several would do.")
]
DateOrderFlag = Annotated[
    DateOrder | None,
    typer.Option("--date-order", case_sensitive=False, help="The CSV's dates, if 02/03/2026 is in doubt."),
]
