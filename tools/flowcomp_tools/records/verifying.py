"""What the records say of each other, and their arithmetic, done again."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from hashlib import sha256
from typing import Annotated, Any, NamedTuple

import typer

from flowcomp.hosts.registers import log_name
from flowcomp.metering import ticket as tickets
from flowcomp.proving import stored
from flowcomp.records import formats
from flowcomp_tools.errors import BadInput
from flowcomp_tools.records import chain, comparing
from flowcomp_tools.records.archive import READINGS, Archive
from flowcomp_tools.records.chain import Finding, Log, Record

SHORTEST_HASH = 16
NOT_CALCULABLE = (ValueError, ArithmeticError, LookupError, TypeError, AttributeError)
# These come unrounded from exp(), whose last bits differ between a board and a desktop.
_UNROUNDED, _TOLERANCE = ("ctl", "cpl"), 1e-12
_LAB_FIGURES = ("base_density", "observed_density", "observed_temperature", "sediment_and_water_percent")
_HARMLESS = ("earlier", "matched", "difference")
_A_REVISIONS_OWN: tuple[str, ...] = (
    "original",
    "reason",
    "average",
    "result",
    "event_sequence",
    "event_hash",
)
_A_REVISIONS_OWN += ("density_unit", "gravity_places", "held_cpl", "hydrometer")
_CAUSES = {"command": "batch_closed", "contact": "batch_closed", "revision": "ticket_revised"}
_CAUSES |= {"released": "input_released", "expired": "freeze_expired"}

AllowGapsFlag = Annotated[
    bool, typer.Option("--allow-gaps", help="Only note the records that the device itself had lost.")
]


class Verdict(NamedTuple):
    logs: dict[int, dict[int, Record]]  # the sound records
    problems: list[Finding]
    notes: list[Finding]

    def view(self) -> Record:
        return {
            "passed": not self.problems,
            "records": {log_name(log): len(records) for log, records in self.logs.items() if records},
            "problems": [finding.view() for finding in self.problems],
            "notes": [finding.view() for finding in self.notes],
        }

    def summary(self) -> str:
        if self.problems:
            return f"{counted(len(self.problems), 'problem')} found"
        count = {log: len(records) for log, records in self.logs.items()}
        return (
            f"{counted(sum(count.values()), 'record')} verified; {counted(count[formats.TICKETS], 'ticket')} "
            f"and {counted(count[formats.PROVINGS], 'proving')} recalculated"
        )


def counted(n: int, noun: str) -> str:
    return f"{n:,} {noun}{'s' * (n != 1)}"


def typed_hash(text: str) -> str:
    digits = re.sub(r"[\s-]", "", text).lower()
    if not re.fullmatch(f"[0-9a-f]{{{SHORTEST_HASH},64}}", digits):
        raise BadInput(f"--hash {text[:80]!r}: give the first {SHORTEST_HASH} to 64 digits, 0-9 and a-f")
    return digits


def verify(archive: Archive, hashes: Sequence[str] = (), allow_gaps: bool = False) -> Verdict:
    logs, findings = {}, []
    last = max(log for log in [formats.DAILY, *archive.logs()] if log != formats.CALIBRATIONS)
    for log in sorted({*range(last + 1), *archive.logs()}):
        logs[log], found = chain.read(archive, log)
        findings += found
        if not archive.heads(log):
            findings.append(Finding("missing", f"the file has no head for the log {log_name(log)}", log))

    events, newest_event = logs[formats.EVENTS], max(archive.heads(formats.EVENTS), default=0)
    for log in (formats.TICKETS, formats.PROVINGS):
        for record in logs[log].values():
            findings += _anchor(log, record, events, newest_event)
            findings += _arithmetic(log, record)
    findings += _calibrations(archive, logs.get(formats.CALIBRATIONS, {}), events)
    findings += _revisions(logs[formats.TICKETS])
    findings += _batches(logs[formats.TICKETS])
    totalizers = archive.totalizers()
    for log, records in logs.items():
        if chain.run_of(log) > 0:
            findings += _periods(log, records)
        if chain.run_of(log) > 0 or log == formats.TICKETS:
            findings += _within(log, records, totalizers)
    findings += _settings(archive)
    findings += [_paper(digits, logs) for digits in hashes]
    findings += _differences(logs[formats.TICKETS])

    harmless = (*_HARMLESS, "gap") if allow_gaps else _HARMLESS
    problems = [finding for finding in findings if finding.kind not in harmless]
    return Verdict(logs, problems, [finding for finding in findings if finding.kind in harmless])


def _same(one: Any, other: Any) -> bool:
    return bool(one == other or one != one and other != other)


def _anchor(log: int, record: Record, events: Log, newest: int) -> Iterator[Finding]:
    """An event that is absent has been named already."""
    n, number = record["event_sequence"], record["sequence"]
    event, cause = events.get(n), _CAUSES.get(record.get("reason") or record.get("outcome", ""))
    if n > newest:
        yield Finding("anchor", f"it names event {n}, but the events end at {newest}", log, number)
    elif event and event["hash"] != record["event_hash"]:
        yield Finding("anchor", f"the hash that it holds of event {n} is not that event's", log, number)
    elif event and cause and (event["kind"], event["new"]) != (cause, number):
        yield Finding("anchor", f"event {n} is not the {cause} that issued it", log, number)


def _arithmetic(log: int, record: Record) -> Iterator[Finding]:
    try:
        if log == formats.TICKETS:
            said, found = record["result"], tickets.calculate(record)
        else:
            said, found = record["report"]["results"], stored.results(stored.recalculate(record["report"]))
        wrong = [
            f"{key} is {said[key]}, but its figures give {value}"
            for key, value in found.items()
            if not _same(said[key], value)
            and not (key in _UNROUNDED and math.isclose(said[key], value, rel_tol=_TOLERANCE))
        ]
    except NOT_CALCULABLE as error:
        wrong = [f"its figures cannot be calculated: {error}"]
    if wrong:
        yield Finding("arithmetic", "; ".join(wrong), log, record["sequence"])


def _calibrations(archive: Archive, records: Log, events: Log) -> Iterator[Finding]:
    """Their log has no head until its first record, so it is the events that show one to be missing."""
    log, newest_event = formats.CALIBRATIONS, max(archive.heads(formats.EVENTS), default=0)
    for record in records.values():
        yield from _anchor(log, record, events, newest_event)
    newest = max(archive.heads(log), default=0)
    for n, event in events.items():
        if event["kind"] in ("input_released", "freeze_expired") and (event["new"] or 0) > newest:
            yield Finding("missing", f"missing from the file, though event {n} filed it", log, event["new"])


def _differences(log: Log) -> Iterator[Finding]:
    for number, ticket in log.items():
        yield from (Finding("difference", note, formats.TICKETS, number) for note in comparing.notes(ticket))


def _revisions(log: Log) -> Iterator[Finding]:
    """A revision differs from its original only by a lab's figures, and by what follows from them."""
    for number, ticket in log.items():
        n, problem = ticket["original"], ""
        if bool(n) != (ticket["reason"] == "revision") or n >= number or n in log and log[n]["original"]:
            problem = f"it is issued by {ticket['reason']}, and cannot have {n} as its original"
        elif n in log:
            names = [field[0] for field in formats.TICKET if field[0]] + list(formats.FLAGS)
            kept = [name for name in names if name not in _A_REVISIONS_OWN]
            changed = [key for key in kept if key in log[n] and ticket.get(key) != log[n][key]]
            # TP-15's vapour pressure follows the density, and that of format 1 is carried over as rounded.
            follows = ticket.get("tp15") or "tp15" in ticket and "tp15" not in log[n]
            free = (*_LAB_FIGURES, "equilibrium_pressure") if follows else _LAB_FIGURES
            changed += [
                f"average {key}"
                for key, value in ticket["average"].items()
                if key not in free and not _same(value, log[n]["average"][key])
            ]
            problem = changed and f"it differs from its original, {n}, in {', '.join(changed)}" or ""
        if problem:
            yield Finding("revision", problem, formats.TICKETS, number)


def _batches(log: Log) -> Iterator[Finding]:
    """Each of a run's tickets opens at the readings at which the last one closed, and the first at zero."""
    last: dict[int, Record] = {}
    for number, ticket in log.items():
        if number > 1 and number - 1 not in log:  # the absent one may have been any run's
            last = {}
        if ticket["original"]:
            continue
        opening, before = ticket["opening"], last.get(ticket["run"])
        if before and (wrong := [key for key in opening if opening[key] != before["closing"][key]]):
            problem = f"it does not open where ticket {before['sequence']} closed, in {', '.join(wrong)}"
        elif not before and any(opening.values()) and all(n in log for n in range(1, number)):
            problem = "it is the run's first, and does not open at zero"
        elif wrong := [key for key in opening if opening[key] > ticket["closing"][key]]:
            problem = f"its totalizers run backwards, in {', '.join(wrong)}"
        else:
            problem = ""
        if problem:
            yield Finding("continuity", problem, formats.TICKETS, number)
        last[ticket["run"]] = ticket


def _periods(log: int, records: Log) -> Iterator[Finding]:
    for n, period in records.items():
        if n == 1 or n - 1 in records:
            opening = records[n - 1]["closing"] if n > 1 else dict.fromkeys(READINGS, 0)
            wrong = [
                key for key in READINGS if opening[key] + period["passed"][key] != period["closing"][key]
            ]
            if wrong:
                problem = f"what passed is not what the totalizer gained, in {', '.join(wrong)}"
                yield Finding("continuity", problem, log, n)


def _within(log: int, records: Log, totalizers: Mapping[int, Mapping[str, int]]) -> Iterator[Finding]:
    """No run's newest record closes past the totalizer that the device showed afterwards."""
    newest = {r.get("run", chain.run_of(log)): r for r in records.values() if not r.get("original")}
    for run, record in newest.items():
        if wrong := [key for key, count in totalizers.get(run, {}).items() if record["closing"][key] > count]:
            problem = f"it closes past the device's totalizer, in {', '.join(wrong)}"
            yield Finding("continuity", problem, log, record["sequence"])


def _settings(archive: Archive) -> Iterator[Finding]:
    held, latest = archive.stored_settings(), archive.latest()
    for checksum, data in held.items():
        if sha256(data).digest()[:8] != checksum:
            yield Finding("changed", f"the settings {checksum.hex()} do not match their checksum")
    if latest and latest.settings_checksum not in held:
        yield Finding("missing", f"the settings {latest.settings_checksum.hex()} are missing from the file")


def _paper(digits: str, logs: Mapping[int, Log]) -> Finding:
    for log, records in logs.items():
        for n, record in records.items():
            if record["hash"].hex().startswith(digits):
                return Finding("matched", f"it has the hash {digits}", log, n)
    return Finding(
        "hash",
        f"no sound record has the hash {digits}: "
        "it is mistyped, or its record is not collected yet, or the records were rewritten",
    )
