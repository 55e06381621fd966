"""One sheet of an .xlsx workbook, as rows of text."""

import os
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from datetime import date, time, timedelta
from decimal import Decimal
from itertools import islice, repeat
from typing import Any

import openpyxl

from flowcomp_tools.errors import BadInput
from flowcomp_tools.files import _header
from flowcomp_tools.files._header import MAX_COLUMNS, Header, Wanted
from flowcomp_tools.files._numbers import Figure
from flowcomp_tools.files._records import MAX_LINE, Record
from flowcomp_tools.files._text import Path, shown

_MIB = 1 << 20
MAX_PARTS = 1000
MAX_RATIO = 200  # of a part's unpacked size to its packed one; sheets of readings stay under 30
MAX_SHEETS_BYTES = 512 * _MIB
MAX_TEXT_BYTES = 64 * _MIB  # the shared strings, which are held in memory
MAX_OTHER_BYTES = 8 * _MIB  # styles and the like, which cost far more memory a byte
_PIECE = _MIB  # no row is this long
_UNCALCULATED = re.compile(rb'<c (?![^<>]*t="str")[^<>]*><f[^<>]*>[^<]*(?:</f>)?(?:<v ?/>|<v></v>)?</c>')
_PERCENT = re.compile(r'(?:"[^"]*"|\\.|[^"\\%])*%')


class Workbook:
    guessed = False

    def __init__(self, path: Path, sheet: str | None) -> None:
        self.name = self._file = os.fspath(path)
        self.size: int | None = os.path.getsize(path)
        self._wanted_sheet = sheet
        with ExitStack() as opened, self._reading():
            # A handle, not a name: openpyxl would judge the file by its suffix.
            self._bytes = opened.enter_context(open(path, "rb"))
            with zipfile.ZipFile(self._bytes) as archive:
                uncalculated = self._inspect(archive)
            self._books = [
                opened.enter_context(
                    closing(openpyxl.load_workbook(self._bytes, True, data_only=values, keep_links=False))
                )
                for values in ([True, False] if uncalculated else [True])
            ]
            self.close = opened.pop_all().close

    def position(self) -> int:
        return (self.size or 0) if self._bytes.closed else self._bytes.tell()

    def start(self, wanted: Wanted) -> tuple[Header, Iterator[Record]]:
        """Reads the sheet that was asked for, or else the only one that has the columns."""
        sheets = self._books[0].worksheets
        titles = [sheet.title for sheet in sheets if sheet.sheet_state == "visible"]
        if self._wanted_sheet is not None:
            titles = [s.title for s in sheets if s.title.casefold() == self._wanted_sheet.casefold()]
        if not titles:
            present = ", ".join(shown(sheet.title) for sheet in sheets[:20])
            raise BadInput(f"{self._file} has the sheets {present}. Choose one with --sheet.")
        found, refusals = {}, []
        for title in titles:
            top = list(islice(self._rows(title), _header.MAX_TITLE_LINES))
            try:
                found[title] = _header.find(self._named(title), {"": top}, wanted)
            except BadInput as error:
                refusals.append(error)
        if not found:
            raise refusals[0]
        found = {title: header for title, header in found.items() if len(header.index) > 1} or found
        if len(found) > 1:
            raise BadInput(
                f"{self._file}: the sheets {', '.join(map(shown, found))} each have such columns. "
                "Choose one with --sheet."
            )
        ((self._title, header),) = found.items()
        self.name = self._named(self._title)
        return header, self.again()

    def again(self) -> Iterator[Record]:
        return self._rows(self._title)

    def _named(self, title: str) -> str:
        return f"{self._file}, sheet {shown(title)}"

    def _rows(self, title: str) -> Iterator[Record]:
        views: list[Any] = [book[title] for book in self._books]
        for view in views:
            view.reset_dimensions()  # some programs state them wrongly, and rows would be lost
        formulas = views[1].iter_rows(values_only=True) if views[1:] else repeat(())
        rows = enumerate(zip(views[0].iter_rows(), formulas, strict=False), 1)
        while True:
            with self._reading():
                batch = [self._record(title, line, *row) for line, row in islice(rows, 256)]
            if not batch:
                return
            yield from batch

    def _record(self, title: str, line: int, row: tuple[Any, ...], formulas: tuple[Any, ...]) -> Record:
        if not row:
            return line, [""], ""
        cells = [_text(cell) for cell in row[: MAX_COLUMNS + 1]]
        for place, formula in enumerate(formulas[: len(cells)]):
            if formula and not cells[place] and row[place].data_type == "n":  # it has no saved result
                cells[place] = formula if isinstance(formula, str) else "="
        if len(cells) > MAX_COLUMNS or sum(map(len, cells)) > MAX_LINE:
            raise BadInput(
                f"{self._named(title)}, line {line}: more than the limit of {MAX_COLUMNS:,} columns or "
                f"{MAX_LINE:,} characters. Delete the unused columns."
            )
        return line, cells, ""

    def _inspect(self, archive: zipfile.ZipFile) -> bool:
        """Refuses what is no .xlsx, or would fill the memory. True if some formula has no saved result."""
        parts, names = archive.infolist(), archive.namelist()
        if "xl/workbook.xml" not in names:
            kinds = {
                "content.xml": "an OpenDocument file (.ods)",
                "xl/workbook.bin": "a binary workbook (.xlsb)",
            }
            what = next(
                (kind for part, kind in kinds.items() if part in names), "a zip file, but no workbook"
            )
            raise BadInput(f"{self._file} is {what}. Open it and save it as CSV or .xlsx.")
        sheets = [part for part in parts if re.fullmatch(r"xl/worksheets/[^/]+", part.filename)]
        texts = [part for part in parts if part.filename.lower() == "xl/sharedstrings.xml"]
        others = [
            part for part in parts if re.search(r"(styles|workbook|theme\d*|\])\.xml$|rels$", part.filename)
        ]
        ratio = max((p.file_size / (p.compress_size or 1) for p in parts if p.file_size > _MIB), default=0)
        for amount, limit, what in (
            (len(parts), MAX_PARTS, "parts"),
            (ratio, MAX_RATIO, "times its packed size"),
            (sum(part.file_size for part in sheets) / _MIB, MAX_SHEETS_BYTES // _MIB, "MiB of sheets"),
            (sum(part.file_size for part in texts) / _MIB, MAX_TEXT_BYTES // _MIB, "MiB of text"),
            (sum(part.file_size for part in others) / _MIB, MAX_OTHER_BYTES // _MIB, "MiB of styles"),
        ):
            if amount > limit:
                raise BadInput(
                    f"{self._file} unpacks to more than the limit of {limit:,} {what}. Save it as CSV."
                )
        uncalculated = False
        for part in sheets:
            with archive.open(part) as stream:
                tail = b""
                while piece := stream.read(_PIECE):
                    if len(piece) == _PIECE and b"row>" not in piece and b"row " not in piece:
                        raise BadInput(f"{self._file} has a row past the limit of 1 MiB. Save it as CSV.")
                    uncalculated = uncalculated or b"<f" in piece and bool(_UNCALCULATED.search(tail + piece))
                    tail = piece[-1024:]
        return uncalculated

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            with warnings.catch_warnings(action="ignore"):  # of styles and extensions that it drops
                yield
        except BadInput:
            raise
        except Exception as error:  # a damaged file fails anywhere in zipfile, the XML parser or openpyxl
            raise BadInput(
                f"{self._file} is a damaged workbook ({shown(str(error))}). Save it again as CSV or .xlsx."
            ) from None


def _text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, int | float) and not isinstance(value, bool):
        if _PERCENT.match(cell.number_format or ""):  # it holds 0.0025 and shows 0.25%
            return Figure(f"{Decimal(repr(value)).scaleb(2):f}%", value)
        return Figure(repr(value).removesuffix(".0"), value)
    if isinstance(value, timedelta):
        return str(value)
    return value.isoformat() if isinstance(value, date | time) else str(value)
