"""Rows to an .xlsx workbook: numbers as numbers, and text as text, never as a formula."""

import math
import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any, BinaryIO

import openpyxl
from openpyxl.cell import WriteOnlyCell
from openpyxl.utils import get_column_letter

from flowcomp_tools.errors import BadInput
from flowcomp_tools.files._numbers import Figure

MAX_ROWS = 1 << 20
_MAX_TEXT = 32_767
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_DECIMALS = re.compile(r"-?\d+(?:\.(\d+))?(%?)")


class WorkbookWriter:
    """The first row is the header. Rows go to a temporary file, so memory does not grow with them."""

    def __init__(self, title: str) -> None:
        self._book = openpyxl.Workbook(write_only=True)
        self._sheet: Any = self._book.create_sheet(title)
        self._sheet.freeze_panes = "A2"
        self._rows = 0

    def writerow(self, cells: Iterable[object]) -> None:
        cells = list(cells)
        if not self._rows:
            for n, heading in enumerate(cells, 1):  # a number or a time too wide for its column shows as ###
                self._sheet.column_dimensions[get_column_letter(n)].width = min(
                    max(len(str(heading)), 20), 40
                )
        self._rows += 1
        if self._rows > MAX_ROWS:
            raise BadInput(f"a sheet has room for {MAX_ROWS:,} rows, and there are more. Write CSV instead.")
        self._sheet.append([self._cell(cell) for cell in cells])

    def writerows(self, rows: Iterable[Iterable[object]]) -> None:
        for cells in rows:
            self.writerow(cells)

    def save(self, stream: BinaryIO) -> None:
        self._book.save(stream)

    def close(self) -> None:
        with suppress(Exception):  # it is closed already, if it was saved
            self._sheet.close()

    def _cell(self, value: object) -> object:
        if value is None or value == "":
            return None
        if isinstance(value, float):
            return value if math.isfinite(value) else None
        if isinstance(value, int) and abs(value) < 10**15:  # a spreadsheet would drop further digits
            return value
        if isinstance(value, datetime):
            cell = WriteOnlyCell(self._sheet, value.astimezone(UTC).replace(tzinfo=None))
            cell.number_format = 'yyyy-mm-dd hh:mm:ss"Z"'
        elif isinstance(value, Figure):
            cell = WriteOnlyCell(self._sheet, value.value)
            if written := _DECIMALS.fullmatch(value):
                cell.number_format = ("0." + "0" * len(written[1] or "")).rstrip(".") + written[2]
        else:
            text = _NOT_IN_XML.sub(lambda found: ascii(found[0])[1:-1], str(value))
            if len(text) > _MAX_TEXT:
                raise BadInput(
                    f"row {self._rows} has a cell of over {_MAX_TEXT:,} characters. Write CSV instead."
                )
            cell = WriteOnlyCell(self._sheet, text)
            cell.data_type = "s"
            cell.quotePrefix = text[0] in "=+-@"  # so that it stays text when someone edits it
        return cell
