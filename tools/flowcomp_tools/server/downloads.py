"""A device's collected records, as the console hands them out."""

import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from starlette.exceptions import HTTPException

from flowcomp_tools.errors import BadInput, NoAnswer
from flowcomp_tools.files.output import table
from flowcomp_tools.records import archive, calibrations, exporting, printing, proving_printing, verifying
from flowcomp_tools.records.chain import Record
from flowcomp_tools.records.local_time import Clock
from flowcomp_tools.records.selection import Selection
from flowcomp_tools.report import events, page
from flowcomp_tools.server.polling import Watched

TYPES = {
    "csv": "text/csv; charset=utf-8",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
}
# The records that have a sheet to print, and the console's page that lists them.
SHEETS = {"tickets": "tickets", "provings": "proving", "calibrations": "calibration"}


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


def printed(kind: exporting.Kind, row: Record, clock: Clock) -> Record:
    """A record's figures and words as the report prints them, so that a page rounds nothing itself."""
    if kind == exporting.Kind.TICKETS:
        figures = {key: printing.grouped(text) for key, text in printing.results(row).items()}
        return figures | {"remarks": printing.remarks(row)}
    if kind in (exporting.Kind.EVENTS, exporting.Kind.ACCESS):
        return {"details": events.details(row, lambda time: printing.when(clock.local(time)))}
    if kind == exporting.Kind.PROVINGS:
        failures = [failure["message"] for failure in (row["report"] or {}).get("failures", ())]
        verdict = proving_printing.result(row) if row["accepted"] else "rejected: " + "; ".join(failures)
        return {"result": f"aborted: {row['aborted']}".replace("_", " ") if row["aborted"] else verdict}
    if kind == exporting.Kind.CALIBRATIONS:
        return {"result": calibrations.result(row)}
    return {}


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


def sheet(watched: Watched, kind: str, number: int) -> str:
    """One record alone, as the report has it."""
    with opened(watched, {}) as (records, selection):
        templates = page.templates(records, verifying.verify(records), selection)
        every: Any = templates.globals[kind] if kind in SHEETS else []
        chosen = [row for row in every if row["number"] == number]
        title = f"{kind.removesuffix('s')} {number}"
        if not chosen:
            raise HTTPException(404, f"there is no {title} among the collected records")
        alone = dict.fromkeys(SHEETS, ()) | {kind: chosen}
        back = f"/#/{watched.member.id}/{SHEETS[kind]}"
        return templates.get_template("sheet.html").render(alone, sheet=title, back=back)
