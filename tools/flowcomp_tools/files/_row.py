"""One row of a table, and its cells as numbers, readings and times."""

import math
import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, datetime
from typing import Protocol

from flowcomp_tools.errors import BadInput
from flowcomp_tools.files import _header, _numbers, _times
from flowcomp_tools.files._numbers import Figure
from flowcomp_tools.files._records import bare
from flowcomp_tools.files._sheets import Sheet
from flowcomp_tools.files._survey import Survey
from flowcomp_tools.files._text import shown
from flowcomp_tools.files._writer import FORMULA
from flowcomp_tools.files.options import DecimalMark, Options

_POINT, _COMMA = DecimalMark.POINT, DecimalMark.COMMA
# What programs, spreadsheets and historians write in place of a reading, less spaces and punctuation.
_NO_READING = re.compile(
    r"|nan|na|null|none|value|div0|num|ref|err(or)?|fault|fail(ed|ure)?|invalid(data)?|offline|unknown"
    r"|bad(input|data|value|quality|total)?|no(data|value|result|sample)|\d*nogooddata[a-z]*|(io)?timeout"
    r"|(comm|calc|sensor|device)(fail(ed|ure)?|error|off)|notconnect(ed)?|shutdown|intfshut|scanoff"
    r"|ptcreated|configure|(over|under|outof)range|outofserv(ice)?|arcoffline"
)
_NUMERAL = re.compile(r"-?(?:0|[1-9]\d{0,14})(\.\d{1,15})?")


class _Reader(Protocol):
    """What a row needs to know of its table."""

    _file: Sheet
    _index: dict[str, int]
    _options: Options
    _survey: Survey
    _zones: dict[str, str]


class Row:
    """One row: its `line` and its original `cells`. Each method raises BadInput, naming the place,
    if the row is ragged or the cell is not what was asked for; the rows after it can still be read."""

    __slots__ = ("_fault", "_reader", "cells", "line")

    def __init__(self, reader: _Reader, line: int, cells: list[str], fault: str) -> None:
        self._reader = reader
        self._fault = fault
        self.line = line
        self.cells = cells

    def has(self, column: str) -> bool:
        """False if the cell is empty or the file has no such column."""
        return bool(self._cell(column).strip())

    def failed(self, column: str) -> bool:
        """True if the cell is a failed sensor's: empty, absent, nan, Bad Input or the like."""
        cell = self._cell(column)
        return not cell.isdecimal() and bool(_NO_READING.fullmatch(_header.key(cell[:80])))

    def text(self, column: str) -> str:
        """Without padding or the writer's apostrophe; "" if the cell is empty or absent."""
        text = self._cell(column).strip()
        return text[1:] if text[:1] == "'" and FORMULA.match(text) else text

    def number(self, column: str) -> float:
        """Always finite."""
        value = self._ordinary(column)
        if value is not None:
            return value
        try:
            return _numbers.number(self._plain(column))
        except ValueError as error:
            raise self._refusal(column, error) from None

    def reading(self, column: str) -> float:
        """Like `number`, but NaN for a failed sensor."""
        value = self._ordinary(column)
        if value is not None:
            return value
        return math.nan if self.failed(column) else self.number(column)

    def percent(self, column: str) -> float:
        """Like `reading`, but the cell may end in %."""
        cell = self._cell(column).strip()
        if not cell.endswith("%"):
            return self.reading(column)
        if isinstance(known := self._cell(column), Figure):
            return float(known[:-1])
        try:
            survey = self._reader._survey
            return _numbers.number(_numbers.plain(bare(cell[:-1]), survey.mark, survey.settle_mark))
        except ValueError as error:
            raise self._refusal(column, error) from None

    def figures(self, columns: Iterable[str]) -> list[str]:
        """The cells, with a Figure for each number in those columns, and each plain numeral in any other."""
        cells, point = list(self.cells), self._reader._survey.mark is _POINT
        for place, cell in enumerate(cells):
            if type(cell) is str and (numeral := _NUMERAL.fullmatch(cell)) and (point or not numeral[1]):
                cells[place] = Figure(cell)
        for column in columns:
            with suppress(BadInput):
                value, place = self.number(column), self._reader._index[column]
                cells[place] = Figure(self.cells[place], value)
        return cells

    def integer(self, column: str) -> int:
        cell = self._cell(column)
        if cell.isdecimal() and len(cell) < 20:
            return int(cell)
        try:
            return _numbers.integer(self._plain(column))
        except ValueError as error:
            raise self._refusal(column, error) from None

    def time(self, column: str) -> datetime:
        """In UTC. A time that names no zone, in its cell or its heading, is UTC already."""
        cell, reader = self._cell(column), self._reader
        # fromisoformat is quick, but only this shape is safe with it: it reads 10.5 as 10:00:00.5.
        if cell[-1:] == "Z" and cell[4:17:3] == "--T::":
            try:
                return datetime.fromisoformat(cell).astimezone(UTC)
            except ValueError:
                pass
        dated = column
        if column == "time" and "date" in reader._index:
            cell = _times.joined(bare(self._cell("date")), bare(cell))
            dated = column if cell == bare(self._cell(column)) else "date"
        try:
            return _times.parse(
                bare(cell),
                reader._options.date_order,
                lambda: reader._survey.orders(reader._index[dated]),
                reader._zones.get(column, ""),
            )
        except ValueError as error:
            if dated != column:
                raise self.error(f"{shown(cell.strip())} {error}", "date and time") from None
            raise self._refusal(column, error) from None

    def error(self, problem: str, column: str = "") -> BadInput:
        """A caller's own complaint, with the place before it."""
        place = f", column {column}" if column else ""
        return BadInput(f"{self._reader._file.name}, line {self.line}{place}: {problem}")

    def _cell(self, column: str) -> str:
        if self._fault:
            raise self.error(self._fault)
        place = self._reader._index.get(column)
        return "" if place is None else self.cells[place]

    def _ordinary(self, column: str) -> float | None:
        """The quick way, for the cells that are nearly all of a recording."""
        cell, mark = self._cell(column), self._reader._survey.mark
        if mark is not _POINT and type(cell) is str:  # a workbook's own numbers are in no doubt
            if "." in cell:
                return None
            if mark is _COMMA:
                cell = cell.replace(",", ".")
        try:
            value = float(cell)
        except ValueError:
            return None
        return value if math.isfinite(value) and "_" not in cell else None

    def _plain(self, column: str) -> str:
        survey, cell = self._reader._survey, self._cell(column)
        return _numbers.plain(
            bare(cell), _POINT if isinstance(cell, Figure) else survey.mark, survey.settle_mark
        )

    def _refusal(self, column: str, error: ValueError) -> BadInput:
        if column not in self._reader._index:
            return self.error("this row needs that column, and the file has none. Add it.", column)
        cell = self._cell(column).strip()
        return self.error(f"{shown(cell)} {error}" if cell else "the cell is empty. Fill it in.", column)
