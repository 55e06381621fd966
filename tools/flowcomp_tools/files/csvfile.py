"""The one reader of tables, in CSV or .xlsx, and the one writer of CSV.

with csvfile.Reader(path, ["time", "pulse1"], ["rtd1"], options) as reader:
    for row in reader:
        row.time("time"), row.integer("pulse1"), row.reading("rtd1")
"""

from collections.abc import Iterable, Iterator, Mapping
from itertools import chain, islice
from typing import Self, TextIO

from flowcomp_tools import console
from flowcomp_tools.errors import BadInput
from flowcomp_tools.files import _header, _records, _sheets, _times, measures
from flowcomp_tools.files._numbers import Figure
from flowcomp_tools.files._records import Record
from flowcomp_tools.files._row import Row
from flowcomp_tools.files._survey import SAMPLE_ROWS, Survey
from flowcomp_tools.files._text import Path, shown
from flowcomp_tools.files._writer import Writer
from flowcomp_tools.files.options import Options

__all__ = ["Figure", "Options", "Reader", "Row", "Writer", "writer"]

_DEFAULTS = Options()
_TOTALS = frozenset(["total", "total:", "totals", "grand total", "sum", "average"])


def writer(stream: TextIO, delimiter: str = ",") -> Writer:
    """Has `writerow` and `writerows`. Open a file with newline="" and, for Excel, as utf-8-sig."""
    return Writer(stream, delimiter)


class Reader:
    """Streams a file's rows, once. Columns are asked for by the names given here, however the file
    spells them; `aliases` maps a name to other headings that mean it. A `spare` name may go unused, so
    two columns that give it are refused only when its `unit` is asked for.

    Once entered it has:
      columns      the names that were found, in the file's order
      units        name -> its unit as its heading, a row of units or --unit spells it; see `unit`
      implied      name -> the unit that its alias implies, as "api gravity (api)" does
      chosen       the names that --column gave
      lookalikes   an absent name -> the unused heading that may have meant it
      where        the file and the header's line, for messages
      header       the header row's original cells; `header_line` is its line
      delimiter    what parts the cells; nothing, in a workbook
      bytes_total  the file's size, or None for a pipe; see `bytes_read`
    """

    def __init__(
        self,
        path: Path,
        required: Iterable[str],
        optional: Iterable[str] = (),
        options: Options = _DEFAULTS,
        *,
        aliases: Mapping[str, Iterable[str]] | None = None,
        spare: Iterable[str] = (),
    ) -> None:
        self.path = path
        self._wanted = _header.Wanted(list(required), list(optional), aliases or {}, options, spare)
        self._options = options
        self._units_row: list[str] = []
        self._warned = False
        self.columns: tuple[str, ...] = ()

    def __enter__(self) -> Self:
        self._file = _sheets.opened(self.path, self._options)
        try:
            self._start()
        except BaseException:
            self._file.close()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self._file.close()

    def __iter__(self) -> Iterator[Row]:
        width, file = len(self.header), self._file
        for line, cells, fault in self._records:
            if len(cells) != width:
                fault = fault or self._ragged(cells)
                cells = cells if fault else cells[:width]
            if file.guessed and not self._warned:
                self._note_code_page(line, cells)
            yield Row(self, line, cells, fault)

    @property
    def bytes_read(self) -> int:
        return self._file.position()

    def heading(self, column: str) -> str:
        """The column's heading, quoted for a message."""
        return shown(self.header[self._index[column]].strip())

    def unit(self, column: str, *kinds: str) -> measures.Unit | None:
        """The unit that the file gives a column. One that is unknown or of another kind is refused."""
        if column in self._header.doubled:
            raise self._header.doubled[column]
        if column not in self.units:
            return None
        unit = measures.find(self.units[column])
        if unit is None or unit.kind not in kinds:
            mend = "" if unit else f" If that is no unit, give the unit with --unit {column}=UNIT."
            raise BadInput(
                f"{self.where}, column {self.heading(column)}: {column} cannot be read in "
                f"{shown(self.units[column])}. Use one of {measures.names(*kinds)}.{mend}"
            )
        return unit

    def missing(self, what: str, mend: str) -> BadInput:
        return BadInput(f"{self.where}: no column {what}; {_header.has(self._header)}. {mend}")

    def pass_over(self, column: str, why: str) -> None:
        """Leave out a column that was found, and say so."""
        console.warn(f"flowcomp: {self.where}: column {self.heading(column)} is not used, as {why}.")
        self.columns = tuple(name for name in self.columns if name != column)

    def _start(self) -> None:
        header, rows = self._file.start(self._wanted)
        self._header, self._index = header, header.index
        self.name, self.where = self._file.name, f"{self._file.name}, line {header.line}"
        self.columns, self.implied, self.chosen = (
            tuple(header.index),
            header.implied,
            set(self._wanted.chosen),
        )
        self.header_line, self.delimiter = header.line, header.delimiter
        self.header = header.cells[
            : max(place for place, cell in enumerate(header.cells) if cell.strip()) + 1
        ]
        self.bytes_total = self._file.size

        records = self._data(rows)
        sample = list(islice(records, 1))
        under = _header.units_row(header, sample[0][1]) if sample else None
        self.units_row = under or {}
        if under is not None:
            self._units_row = sample.pop()[1]
        self._settle_units()
        sample += islice(records, SAMPLE_ROWS - len(sample))
        self._records = chain(sample, records)
        widths = {len(cells) for _, cells, _ in sample}
        self._padded_widths = {len(header.cells)} | (widths if len(widths) == 1 else set())
        whole = list(self._whole(sample))
        self._survey = Survey(whole, self._rest, header.index.values(), self.delimiter, self._options)
        self._note_unused()

    def _settle_units(self) -> None:
        self.units = dict(self._header.units)
        for name in self._wanted.units.keys() - self._index.keys():
            raise self.missing(f"{name}, which --unit names", f"Say which it is with --column {name}=HEADER.")
        for name, place in self._index.items():
            for source, text in (
                ("the row of units", self.units_row.get(place)),
                ("--unit", self._wanted.units.get(name)),
            ):
                before = measures.find(self.units.get(name, ""))
                if text and before and before != measures.find(text):
                    raise BadInput(
                        f"{self.where}, column {self.heading(name)}: the file says {before.name}, "
                        f"but {source} says {shown(text)}. Correct one of them."
                    )
                if text and (source == "--unit" or not _times.heading_zone(self.units.get(name, ""))):
                    self.units[name] = text
        self.units = self.implied | self.units
        self._zones = {name: _times.heading_zone(unit) for name, unit in self.units.items()}
        if self._zones.get("date") and not self._zones.get("time"):
            self._zones["time"] = self._zones["date"]

    def _note_unused(self) -> None:
        """No column that could be an input is passed over in silence."""
        absent = [name for name in self._wanted.all if name not in self._index and name != "date"]
        self.lookalikes: dict[str, str] = {}
        self.unused: list[str] = []
        for place, heading in enumerate(self.header):
            if place not in self._index.values():
                if name := self._wanted.lookalike(heading, absent):
                    self.lookalikes[name] = heading
                    console.warn(
                        f"flowcomp: {self.where}: column {shown(heading)} is not used. "
                        f"If it is {name}, say so with --column {name}=HEADER."
                    )
                elif (
                    _header.measured(heading)
                    or self._wanted.matches([heading])
                    or measures.find(self.units_row.get(place, ""))
                ):
                    self.unused.append(f"{heading} {self.units_row.get(place, '')}".strip())
        if self.unused:
            more = f" and {len(self.unused) - 20} more" * (len(self.unused) > 20)
            console.warn(
                f"flowcomp: {self.where}: not used: {', '.join(map(shown, self.unused[:20]))}{more}. "
                "If an input is among them, say so with --column NAME=HEADER."
            )

    def _data(self, records: Iterable[Record]) -> Iterator[Record]:
        """The records under the header, less empty rows, comments and repeats of the header."""
        header, width = self._header, len(self.header)
        totals = None  # held back: only as the last row is it taken for a sum
        last = header.line
        for record in records:
            line, cells, _ = record
            if line - last > _records.MAX_EMPTY_ROWS + _records.MAX_LINES_IN_ROW:
                raise _records.too_empty(self.name, line)
            first = cells[0].strip()
            if (not first or first[0] == "#" and width > 1) and not "".join(cells[1:]).strip():
                continue
            if not header.delimiter:  # a workbook leaves out a row's last cells, if they are empty
                cells += [""] * (width - len(cells))
            if line <= header.line or cells == header.cells or cells == self._units_row:
                continue
            last = line
            if totals:
                yield totals
                totals = None
            if first.lower() in _TOTALS and not any(map(str.isalpha, "".join(cells[1:]))):
                totals = record
            else:
                yield record
        if totals:
            yield totals[0], totals[1], "this is a row of totals, not of data. Delete it."

    def _whole(self, records: Iterable[Record]) -> Iterator[list[str]]:
        return (cells for _, cells, fault in records if not fault and not self._ragged(cells))

    def _rest(self) -> Iterator[list[str]]:
        """The rows after the sample, from a second handle. A pipe cannot be read twice."""
        return self._whole(islice(self._data(self._file.again()), SAMPLE_ROWS, None))

    def _ragged(self, cells: list[str]) -> str:
        width, count = len(self.header), len(cells)
        # Among commas, one row's spare empty cell may have been pushed there by a decimal comma.
        padded = self.delimiter != "," or count in self._padded_widths
        if count == width or count > width and padded and not "".join(cells[width:]).strip():
            return ""
        if count < width:
            mend = "Complete the row, or delete it."
        elif self.delimiter == ",":
            mend = 'Put quotes round a cell that holds a comma ("850,5"), or remove the extra cells.'
        else:
            mend = "Remove the extra cells, or give them headings."
        return f"the row has {count} cell{'s' * (count != 1)} and the header has {width}. {mend}"

    def _note_code_page(self, line: int, cells: list[str]) -> None:
        if text := next((cell for cell in cells if not cell.isascii()), ""):
            self._warned = True
            console.warn(
                f"flowcomp: {self._file.name}, line {line}: not UTF-8, so read as Windows-1252: "
                f"{shown(text)}. If that is wrong, give the code page with --encoding."
            )
