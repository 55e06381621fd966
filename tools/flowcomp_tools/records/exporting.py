"""One kind of record as rows, and those rows as a table or JSON."""

import json
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import datetime
from enum import StrEnum
from typing import Any, TextIO

from flowcomp.records import formats
from flowcomp_tools import console
from flowcomp_tools.errors import BadInput
from flowcomp_tools.files.csvfile import Figure
from flowcomp_tools.files.output import Rows
from flowcomp_tools.records import calibrations, chain, printing, stations, views
from flowcomp_tools.records.archive import Archive
from flowcomp_tools.records.chain import Finding, Record
from flowcomp_tools.records.selection import Selection

VERSION = 1
_NOT_IN_CSV = ("places", "report", "checks")
_TIMES = ("time", "opened", "closed", "issued", "raised", "applied", "began")


class Kind(StrEnum):
    TICKETS = "tickets"
    HOURLY = "hourly"
    DAILY = "daily"
    EVENTS = "events"
    ACCESS = "access"
    ALARMS = "alarms"
    PROVINGS = "provings"
    CALIBRATIONS = "calibrations"


_SITE_LOGS = {
    Kind.TICKETS: (formats.TICKETS, views.tickets),
    Kind.EVENTS: (formats.EVENTS, views.events),
    Kind.ACCESS: (formats.ACCESS, views.events),
    Kind.ALARMS: (formats.ALARMS, views.alarm_spells),
    Kind.CALIBRATIONS: (formats.CALIBRATIONS, calibrations.views),
}


def rows(archive: Archive, kind: Kind, selection: Selection) -> tuple[list[Record], list[Finding]]:
    """Every sound record of that kind, for the selection to choose from, and what is wrong with the rest."""
    if kind in _SITE_LOGS:
        log, view = _SITE_LOGS[kind]
        records, findings = chain.read(archive, log)
        return view(records), findings
    if kind == Kind.PROVINGS:
        records, findings = chain.read(archive, formats.PROVINGS)
        events, checks = (chain.read(archive, log).records for log in (formats.EVENTS, formats.CALIBRATIONS))
        return views.provings(records, events, checks), findings
    found, findings = [], []
    for log in archive.logs():
        n = chain.run_of(log)
        if n > 0 and log == chain.period_log(kind, n) and selection.run in (None, n):
            periods = chain.read(archive, log)
            found += views.periods(periods.records, n, selection.runs.get(n))
            findings += periods.findings
    return found, findings


def station_rows(archive: Archive, kind: Kind, name: str) -> tuple[list[Record], list[Finding]]:
    if kind not in (Kind.HOURLY, Kind.DAILY):
        raise BadInput(f"a station has hourly and daily records, and no {kind}: leave out --station")
    read = {
        log: chain.read(archive, log)
        for log in archive.logs()
        if log == chain.period_log(kind, chain.run_of(log))
    }
    logs = {log: found.records for log, found in read.items()}
    findings = [finding for found in read.values() for finding in found.findings]
    return stations.periods(archive.settings(), name, kind, logs), findings


def write_json(stream: TextIO, kind: Kind, chosen: Sequence[Record]) -> None:
    json.dump({"version": VERSION, kind: console.finite(chosen)}, stream, indent=2)
    stream.write("\n")


def write_table(writer: Rows, kind: Kind, chosen: Sequence[Record], station: bool = False) -> None:
    blank = stations.BLANK if station else _blank(kind)
    if kind == Kind.CALIBRATIONS:
        blank, chosen = calibrations.flat(blank), [calibrations.flat(row) for row in chosen]
    writer.writerow(name for name, _ in _cells(chosen[0] if chosen else blank))
    for row in chosen:
        shown = row | {key: datetime.fromisoformat(row[key]) for key in _TIMES if row.get(key)}
        if kind == Kind.TICKETS:
            for key, text in printing.results(row).items():
                shown[key] = Figure(text) if re.fullmatch(r"-?[\d.]+", text) else text
        writer.writerow(cell for _, cell in _cells(shown))


def _blank(kind: Kind) -> Record:
    """The row of a record of zeros. It heads an export of no rows, through the same view as any other."""
    log, view = _SITE_LOGS.get(kind, (formats.PROVINGS if kind == Kind.PROVINGS else formats.HOURLY, None))
    record: Record = {"sequence": 1, "time": 0, "hash": formats.NO_HASH, "previous_hash": formats.NO_HASH}
    for name, code, members, _ in formats.fields(log):
        empty = {"t": "", "v": None, "s": b""}.get(code[-1], 0)
        value = members[0] if code == "e" else dict.fromkeys(members, empty) if members else empty
        record.update({name: value} if name else dict.fromkeys(members, 0))
    if view:
        return view({1: record})[0]
    if kind == Kind.PROVINGS:
        report: Record = defaultdict(dict, results=defaultdict(int), detail="")
        return views.provings({1: record | {"report": report}}, {})[0]
    return views.periods({1: record}, 1, None)[0]


def _cells(row: Record) -> Iterator[tuple[str, Any]]:
    for key, value in row.items():
        if key in _NOT_IN_CSV:
            continue
        if isinstance(value, dict):
            yield from ((f"{key}.{name}", item) for name, item in value.items())
        elif isinstance(value, list):
            yield key, (". " if key == "notes" else " ").join(map(str, value))
        else:
            yield key, str(value).lower() if isinstance(value, bool) else value
