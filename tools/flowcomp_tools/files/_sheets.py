"""A user's table as rows of text, whether it is CSV or a workbook."""

import os
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from typing import Protocol

from flowcomp_tools.errors import BadInput
from flowcomp_tools.files import _header, _records
from flowcomp_tools.files._header import Header, Wanted
from flowcomp_tools.files._records import Record
from flowcomp_tools.files._text import Path, TextFile
from flowcomp_tools.files.options import Options

_DELIMITERS = ",;\t|"


class Sheet(Protocol):
    name: str  # for messages
    size: int | None  # None for a pipe
    guessed: bool

    def start(self, wanted: Wanted) -> tuple[Header, Iterator[Record]]:
        """The header, and every row from the top."""

    def again(self) -> Iterator[Record]:
        """Every row once more, without disturbing the first reading. A pipe gives none."""

    def position(self) -> int: ...

    def close(self) -> None: ...


def opened(path: Path, options: Options) -> Sheet:
    if _is_zip(path):
        from flowcomp_tools.files._workbook import Workbook  # openpyxl is slow to import

        return Workbook(path, options.sheet)
    if options.sheet is not None:
        raise BadInput(f"--sheet is for an .xlsx workbook, and {os.fspath(path)} is not one.")
    return _Csv(path, options.encoding)


def _is_zip(path: Path) -> bool:
    if not os.path.isfile(path) or not os.access(path, os.R_OK):
        return False
    with open(path, "rb") as file:
        return file.read(4) == b"PK\x03\x04"


class _Csv(TextFile):
    def __init__(self, path: Path, encoding: str | None) -> None:
        super().__init__(path, "CSV or .xlsx", encoding, _records.MAX_LINE)
        self._given = encoding

    def start(self, wanted: Wanted) -> tuple[Header, Iterator[Record]]:
        lines = self.lines()
        top = list(islice(lines, _header.MAX_TITLE_LINES))
        tops = {delimiter: list(_records.split(top, delimiter)) for delimiter in _DELIMITERS}
        if not any(line.strip() for _, line in top) and any(line.strip() for _, line in self._thinned(lines)):
            raise BadInput(f"{self.name}: the first {len(top)} lines are empty. Delete them.")
        header = _header.find(self.name, tops, wanted)
        self._delimiter = header.delimiter
        return header, _records.split(self._thinned(chain(top, lines)), header.delimiter)

    def again(self) -> Iterator[Record]:
        if self.size is not None:
            file = _Csv(self.name, self._given)
            try:
                yield from _records.split(self._thinned(file.lines()), self._delimiter)
            finally:
                file.close()

    def _thinned(self, lines: Iterable[tuple[int, str]]) -> Iterator[tuple[int, str]]:
        """A long stretch of empty lines is only counted, which is far quicker than parting each."""
        empty = 0
        for item in lines:
            empty = 0 if item[1].strip(",;| \t\n") else empty + 1
            if empty <= _records.MAX_LINES_IN_ROW:
                yield item
            elif empty > _records.MAX_EMPTY_ROWS:
                raise _records.too_empty(self.name, item[0])
