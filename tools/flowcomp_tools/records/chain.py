"""One log read as a chain. Every command reads records through here, so none uses a spoiled one."""

from collections.abc import Iterable, Iterator, Mapping
from hashlib import sha256
from typing import Any, NamedTuple

from flowcomp.hosts.registers import log_name
from flowcomp.records import formats
from flowcomp_tools import console
from flowcomp_tools.errors import Failure
from flowcomp_tools.records.archive import Archive, Lost

Record = dict[str, Any]
Log = Mapping[int, Record]

_NOUNS = dict(enumerate(("event", "access event", "alarm record", "ticket", "proving")))
_NOUNS[formats.CALIBRATIONS] = "calibration"
_LOSSES = {
    "earlier": "overwritten on the device before the first collection",
    "overwritten": "overwritten on the device between two collections",
    "damaged": "damaged on the device",
}


class Finding(NamedTuple):
    """`kind` is "earlier" or "gap" for what the device had lost. `log` is None for the file as a whole."""

    kind: str
    problem: str
    log: int | None = None
    first: int | None = None
    last: int | None = None

    def __str__(self) -> str:
        if self.log is None or self.first is None:
            return self.problem
        return f"{label(self.log, self.first, self.last)}: {self.problem}"

    def view(self) -> Record:
        log = None if self.log is None else log_name(self.log)
        last = self.first if self.last is None else self.last
        return {"kind": self.kind, "log": log, "first": self.first, "last": last, "message": str(self)}


class Chain(NamedTuple):
    """`records` are the sound ones, by sequence, each decoded and with its own "hash"."""

    records: dict[int, Record]
    findings: list[Finding]


def period_log(kind: str, run: int) -> int:
    return (formats.HOURLY if kind == "hourly" else formats.DAILY) + 2 * (run - 1)


def run_of(log: int) -> int:
    """Not above 0 for a log of the whole site."""
    return 0 if log == formats.CALIBRATIONS else 1 + (log - formats.HOURLY) // 2


def label(log: int, first: int, last: int | None = None) -> str:
    noun = _NOUNS.get(log) or f"{log_name(log)} record"
    return f"{noun} {first}" if last in (None, first) else f"{noun}s {first} to {last}"


def decode(data: bytes) -> Record:
    """Of a record that passed its check."""
    try:
        return formats.decode(data) | {"hash": sha256(data).digest()}
    except (ValueError, LookupError):
        raise formats.Damaged("it holds something that this flowcomp does not know") from None


def loss(log: int, lost: Lost) -> Finding:
    kind = "earlier" if lost.reason == "earlier" and lost.first == 1 else "gap"
    return Finding(kind, _LOSSES.get(lost.reason, "lost"), log, lost.first, lost.last)


def gaps(spans: Iterable[tuple[int, int]], first: int, last: int) -> Iterator[tuple[int, int]]:
    """The stretches from `first` to `last` that no span covers. Both ends count, everywhere."""
    for start, end in [*sorted(spans), (last + 1, last + 1)]:
        if first < start and first <= last:
            yield first, min(start - 1, last)
        first = max(first, end + 1)


def follow(log: int, stored: Iterable[tuple[int, bytes]], heads: Mapping[int, bytes]) -> Chain:
    """A record is vouched for by the next one, which holds its hash, and by any head that names it."""
    whole, findings = {}, []
    for sequence, data in stored:
        try:
            formats.check(data, log, sequence)
            whole[sequence] = decode(data)
        except formats.Damaged as error:
            findings.append(Finding("damaged", f"damaged: {error}", log, sequence))
    records, newest = {}, max(heads, default=0)
    for sequence, record in whole.items():
        if sequence > newest:
            problem = "added: the device never said that it held this record"
        elif sequence + 1 in whole and whole[sequence + 1]["previous_hash"] != record["hash"]:
            problem = "changed: its hash is not the one that the next record holds"
        elif heads.get(sequence, record["hash"]) != record["hash"]:
            problem = "changed, or one before it was: its hash is not the one that the device gave"
        else:
            records[sequence] = record
            continue
        findings.append(Finding("changed", problem, log, sequence))
    return Chain(records, findings)


def read(archive: Archive, log: int) -> Chain:
    heads, lost, latest = archive.heads(log), archive.lost(log), archive.latest()
    records, findings = follow(log, archive.records(log), heads)
    spans = [(n, n) for n in [*records, *(finding.first or 0 for finding in findings)]]
    spans += [(entry.first, entry.last) for entry in lost]
    problem = "missing from the file"
    if latest and not latest.finished:
        problem += "; the last collection was cut short, so run it again"
    findings += [Finding("missing", problem, log, *gap) for gap in gaps(spans, 1, max(heads, default=0))]
    findings += [loss(log, entry) for entry in lost]
    return Chain(records, sorted(findings, key=lambda finding: finding.first or 0))


def complain(findings: Iterable[Finding]) -> None:
    """After a listing: name what it lacks, and fail unless the device itself had lost all of that."""
    named = [finding for finding in findings if finding.kind != "earlier"]
    for finding in named:
        console.warn(finding)
    if any(finding.kind != "gap" for finding in named):
        raise Failure("the records named above are left out")
