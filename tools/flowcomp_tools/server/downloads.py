"""A device's collected records, as the console hands them out."""

import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from flowcomp_tools.errors import BadInput, NoAnswer
from flowcomp_tools.files.output import table
from flowcomp_tools.records import archive, exporting, verifying
from flowcomp_tools.records.chain import Record
from flowcomp_tools.records.selection import Selection
from flowcomp_tools.report import page
from flowcomp_tools.server.polling import Watched

TYPES = {
    "csv": "text/csv; charset=utf-8",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
}


@contextmanager
def opened(watched: Watched, query: Mapping[str, str]) -> Iterator[tuple[archive.Archive, Selection]]:
    file = watched.keeper.file
    if not (file and file.exists()):
        raise NoAnswer(f"no records of {watched.member.name} have been collected yet")
    with archive.opened(file) as records:
        yield (
            records,
            Selection(records.settings(), *(query.get(k) or None for k in ("run", "since", "until"))),
        )


def rows(watched: Watched, kind: exporting.Kind, query: Mapping[str, str]) -> tuple[list[Record], list[str]]:
    """Those that the query chooses, and what is wrong with the records that are left out."""
    last = query.get("last", "0")
    if not (last.isascii() and last.isdigit() and len(last) < 10):
        raise BadInput("last: give a whole number")
    with opened(watched, query) as (records, selection):
        if station := query.get("station"):
            selection.run = None
            found, findings = exporting.station_rows(records, kind, station)
        else:
            found, findings = exporting.rows(records, kind, selection)
    return selection.of(found)[-int(last) :], [str(finding) for finding in findings]


def as_table(kind: exporting.Kind, chosen: list[Record], suffix: str, station: bool) -> bytes:
    """As `flowcomp export` writes it."""
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, f"{kind}.{suffix}")
        with table(file, Path(folder), False, kind) as writer:
            exporting.write_table(writer, kind, chosen, station)
        return file.read_bytes()


def report(watched: Watched, query: Mapping[str, str]) -> str:
    with opened(watched, query) as (records, selection):
        return page.render(records, verifying.verify(records), selection)
