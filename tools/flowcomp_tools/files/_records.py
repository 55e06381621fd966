"""Lines to cells. Unlike csv.reader alone, a stray quote costs one row and not the rest of the file."""

import csv
import re
from collections import deque
from collections.abc import Iterable, Iterator

from flowcomp_tools.errors import BadInput

MAX_LINE = 65_536
MAX_LINES_IN_ROW = 100
MAX_EMPTY_ROWS = 1 << 20  # one after another; a spreadsheet may save all of its own

# The first line's number, the cells, and what is wrong with them if anything is.
Record = tuple[int, list[str], str]

_STRAY_QUOTE = 'a quote (") is not closed where its cell ends. Remove it, or close it.'


def split(lines: Iterable[tuple[int, str]], delimiter: str) -> Iterator[Record]:
    source = iter(lines)
    ahead: deque[tuple[int, str]] = deque()
    padding = re.compile(rf'" +(?=[{delimiter}\n]|$)')

    def row_lines(first: str, taken: list[tuple[int, str]]) -> Iterator[str]:
        yield first
        size = len(first)
        while len(taken) + 1 < MAX_LINES_IN_ROW and size <= MAX_LINE:
            following = ahead.popleft() if ahead else next(source, None)
            if following is None:
                return
            taken.append(following)
            size += len(following[1])
            yield following[1]

    def quoted(first: str) -> list[str] | None:
        taken: list[tuple[int, str]] = []
        try:
            reader = csv.reader(
                row_lines(first, taken), delimiter=delimiter, skipinitialspace=True, strict=True
            )
            cells = next(reader)
            # Two stray quotes, such as ditto marks, make one valid cell of the whole rows between them.
            counts = {line.count(delimiter) for line in (first, *(line for _, line in taken))}
            if not taken or len(cells) == 1 or counts != {len(cells) - 1}:
                return cells
        except csv.Error:
            pass
        ahead.extendleft(reversed(taken))
        return None

    while item := ahead.popleft() if ahead else next(source, None):
        number, line = item
        if '"' not in line:
            yield number, line.rstrip("\n").split(delimiter), ""
        elif cells := quoted(line) or quoted(padding.sub('"', line)):
            yield number, cells, ""
        else:
            yield number, line.rstrip("\n").split(delimiter), _STRAY_QUOTE


def too_empty(file: str, line: int) -> BadInput:
    return BadInput(
        f"{file}, line {line}: more than the limit of {MAX_EMPTY_ROWS:,} empty rows. Delete them."
    )


def bare(cell: str) -> str:
    """A cell without its padding, or the wrapping that keeps a spreadsheet from altering it."""
    cell = cell.strip().strip("\u200b\u200e\u200f\ufeff")
    if cell.startswith('="') and cell.endswith('"') and cell.count('"') == 2:
        return cell[2:-1]
    return cell.removeprefix("'")
