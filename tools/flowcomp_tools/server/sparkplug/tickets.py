"""Which of a collected file's tickets the broker has had. A bookmark beside the file remembers that."""

import json
from collections.abc import Iterable
from pathlib import Path

from flowcomp.records.formats import TICKETS
from flowcomp_tools.errors import BadInput
from flowcomp_tools.files.output import created
from flowcomp_tools.records import archive, chain, views
from flowcomp_tools.records.chain import Record

VERSION = 1


class Bookmark:
    """Whenever it is in doubt, tickets are sent again. Its methods raise BadInput or OSError."""

    def __init__(self, file: Path, fingerprint: str) -> None:
        self._file = file
        self._path = file.with_name(f"{file.name}.{fingerprint}.sent")
        self._last, self._hash = 0, ""
        self._skipped: list[tuple[int, int]] = []  # a later collection may yet bring these
        try:
            kept = json.loads(self._path.read_bytes())
            if kept["version"] > VERSION:
                raise BadInput(f"{self._path} has format {kept['version']}, which needs a newer flowcomp")
            skipped = [(int(first), int(last)) for first, last in kept["skipped"]]
            self._last, self._hash, self._skipped = int(kept["ticket"]), str(kept["hash"]), skipped
        except (OSError, ValueError, LookupError, TypeError, OverflowError):
            pass

    def look(self) -> tuple[list[int], Record | None]:
        """The numbers of the tickets that are still to be sent, and the newest ticket."""
        if not self._file.exists():
            return [], None
        with archive.opened(self._file) as records:
            held = sorted(records.sequences(TICKETS))
            marked = _sound(records, [self._last])
            if self._last not in held or (marked and marked[0]["hash"] != self._hash):
                self._last, self._skipped = 0, []  # the file is now another device's
            newest = _sound(records, held[-1:])
        unsent = [n for n in held if n > self._last or any(a <= n <= b for a, b in self._skipped)]
        return unsent, newest[0] if newest else None

    def read(self, numbers: list[int]) -> list[Record]:
        with archive.opened(self._file) as records:
            return _sound(records, numbers)

    def note(self, sent: list[Record]) -> None:
        done = [*chain.gaps(self._skipped, 1, self._last), *((t["number"], t["number"]) for t in sent)]
        if sent[-1]["number"] > self._last:
            self._last, self._hash = sent[-1]["number"], sent[-1]["hash"]
        self._skipped = list(chain.gaps(done, 1, self._last))
        kept = {"version": VERSION, "ticket": self._last, "hash": self._hash, "skipped": self._skipped}
        with created(self._path, None, force=True) as stream:
            json.dump(kept, stream)


def _sound(records: archive.Archive, numbers: Iterable[int]) -> list[Record]:
    """Those that their chain vouches for, as `flowcomp export` gives them."""
    wanted = set(numbers)
    stored = (row for row in records.records(TICKETS) if row[0] in wanted or row[0] - 1 in wanted)
    log = chain.follow(TICKETS, stored, records.heads(TICKETS)).records
    return [ticket for ticket in views.tickets(log) if ticket["number"] in wanted]
