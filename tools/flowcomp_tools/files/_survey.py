"""What a file's own cells show about its decimal mark and its order of dates."""

from collections.abc import Callable, Collection, Iterator

from flowcomp_tools.files import _numbers, _times
from flowcomp_tools.files._records import bare
from flowcomp_tools.files.options import DateOrder, DecimalMark, Options

SAMPLE_ROWS = 1000


class Survey:
    """Judges from the first rows. If they show nothing and a cell is in doubt, reads on, once."""

    def __init__(
        self,
        sample: list[list[str]],
        rest: Callable[[], Iterator[list[str]]],
        wanted: Collection[int],
        delimiter: str,
        options: Options,
    ) -> None:
        self._sample, self._rest, self._wanted, self._delimiter = sample, rest, wanted, delimiter
        self._orders: dict[int, set[DateOrder]] = {}
        marks = set() if options.decimal else self._marks(sample, wanted)
        self._searched = bool(marks)
        self._mixed = len(marks) > 1
        self.mark = options.decimal or (marks.pop() if len(marks) == 1 else None)

    def settle_mark(self, cell: str) -> DecimalMark | None:
        """The mark for a cell such as 1,234."""
        if not self._searched:
            self._searched = True
            marks = next(filter(None, (self._marks([row], self._wanted) for row in self._rest())), None)
            marks = marks or self._marks(self._sample, range(len(self._sample[0]) if self._sample else 0))
            self._mixed = len(marks) > 1
            self.mark = marks.pop() if len(marks) == 1 else None
        if self.mark is None and not self._mixed and self._delimiter == "," and "." in cell:
            return DecimalMark.POINT  # commas part the cells, and none is a decimal mark anywhere
        return self.mark

    def orders(self, place: int) -> set[DateOrder]:
        """The orders that every date in a column allows; all of them if the dates disagree."""
        if place not in self._orders:
            allowed = set(DateOrder)
            for cells in self._sample:
                allowed &= _times.orders(bare(cells[place])) or allowed
            if len(allowed) > 1:
                for cells in self._rest():
                    allowed &= _times.orders(bare(cells[place])) or allowed
                    if len(allowed) <= 1:
                        break
            self._orders[place] = allowed or set(DateOrder)
        return self._orders[place]

    @staticmethod
    def _marks(rows: list[list[str]], places: Collection[int]) -> set[DecimalMark]:
        texts = (cells[place] for cells in rows for place in places)
        found = (_numbers.evidence(bare(text).rstrip("% ")) for text in texts if type(text) is str)
        return {mark for mark in found if mark}
