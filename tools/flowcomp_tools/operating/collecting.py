"""Fetches from a device what a file lacks."""

import re
import sys
import time
from collections import Counter
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from contextlib import closing, suppress
from pathlib import Path
from typing import NamedTuple, TypeVar

from rich.progress import MofNCompleteColumn, Progress

from flowcomp.hosts.files import FILES_A_LOG
from flowcomp.hosts.registers import UNREAD_AT
from flowcomp.modbus.errors import ILLEGAL_ADDRESS
from flowcomp.records import formats
from flowcomp.settings import config
from flowcomp_tools import console
from flowcomp_tools.client import calibrations
from flowcomp_tools.client.device import Device, DeviceRefused, LogHead
from flowcomp_tools.errors import BadInput, Refused
from flowcomp_tools.records import chain
from flowcomp_tools.records.archive import READINGS, Archive, Lost

_RECORDS_A_COMMIT = 50
_Item = TypeVar("_Item")


class Outcome(NamedTuple):
    new: Counter[int]  # by log
    losses: list[chain.Finding]  # those that this collection was the first to meet


def default_file(site_name: str) -> Path:
    stem = "-".join(re.findall(r"[^\W_]+", site_name.lower())) or "flowcomp"
    if sys.platform == "win32" and re.fullmatch(r"con|prn|aux|nul|(com|lpt)[0-9¹²³]", stem):
        stem += "-records"  # whatever their suffix, those are devices
    return Path(f"{stem}.sqlite")


def survey(device: Device) -> dict[int, LogHead]:
    """Every log's head. The events' is read last, so that it covers any event that a ticket names."""
    heads = {}
    for log in range(1, formats.HOURLY + 2 * config.MAX_RUNS):
        try:
            heads[log] = device.log(log)
        except DeviceRefused as refusal:
            if refusal.code != ILLEGAL_ADDRESS:
                raise
            break
    last = calibrations.head(device)
    while True:  # no calibration may be filed between the two, since its event and its record name each other
        events, before, last = device.log(formats.EVENTS), last, calibrations.head(device)
        if last == before:
            break
    heads = {formats.EVENTS: events} | heads | ({formats.CALIBRATIONS: last} if last else {})
    if not heads[formats.EVENTS].newest:  # a store that opened holds at least its first event
        raise Refused(f"the device cannot read its records: {device.site()['status']}")
    if any(head.newest - head.oldest >= FILES_A_LOG for head in heads.values()):
        raise Refused("the device claims more records than any log holds")
    return heads


def collect(
    device: Device, heads: Mapping[int, LogHead], archive: Archive, between: Callable[[], None] | None = None
) -> Outcome:
    """`between` is called before each record, and then no progress is shown."""
    site = device.site()
    _check_same_device(device, heads, archive)
    runs = [device.run(n, ("counts.",)) for n in range(1, site["runs"] + 1)]
    collection = archive.begin(
        int(time.time()),
        site,
        device.settings(),
        {log: (head.newest, head.hash) for log, head in heads.items()},
        [[run["counts." + name] for name in READINGS] for run in runs],
    )
    wanted = []
    for log, head in heads.items():
        held = archive.sequences(log, head.oldest)
        wanted += [(log, n) for n in range(head.oldest, head.newest + 1) if n not in held]
        _read_again(device, log, held, head)

    new: Counter[int] = Counter()
    oldest = {log: head.oldest for log, head in heads.items()}
    damaged = []
    with closing(_with_progress(wanted, "Collecting", between)) as each:
        for log, sequence in each:
            try:
                archive.add(log, sequence, device.record(log, sequence))
            except IndexError:  # overwritten while it waited its turn
                oldest[log] = sequence + 1
            except formats.Damaged:
                damaged.append((log, Lost(sequence, sequence, "damaged")))
            else:
                new[log] += 1
                if new.total() % _RECORDS_A_COMMIT == 0:
                    archive.commit()

    # Losses are written last, so that a collection that is cut short leaves them for the next to report.
    losses = [(log, lost) for log in heads for lost in _overwritten(archive, log, oldest[log])]
    losses += [(log, lost) for log, lost in damaged if lost not in archive.lost(log)]
    for log, lost in losses:
        archive.lose(log, lost)
    archive.finish(collection)
    return Outcome(new, [chain.loss(log, lost) for log, lost in losses])


def _read_again(device: Device, log: int, held: set[int], head: LogHead) -> None:
    """A power cut can make the device forget the last reading, and it would then raise `records_unread`."""
    try:
        unread = int.from_bytes(device.read(UNREAD_AT + 2 * log, 2))
    except DeviceRefused:  # firmware 0.1.0 keeps no such note
        return
    for sequence in range(max(unread, head.oldest), head.newest + 1):
        if sequence in held:
            with suppress(IndexError, formats.Damaged):
                device.record(log, sequence)


def _overwritten(archive: Archive, log: int, oldest: int) -> Iterator[Lost]:
    """A record that an earlier collection fetched and someone has since deleted is not the device's loss."""
    before = archive.latest(finished=True)
    start = 1 + max(archive.heads(log, before), default=0) if before else 1
    for first, last in chain.gaps([(n, n) for n in archive.sequences(log, start)], start, oldest - 1):
        yield Lost(first, last, "earlier" if first == 1 and not before else "overwritten")


def _check_same_device(device: Device, heads: Mapping[int, LogHead], archive: Archive) -> None:
    """A device has no name of its own that lasts, so it is known by its chains."""
    latest = archive.latest()
    if latest is None:
        return
    refusal = f"{archive.path} holds the records of {latest.site!r}, and "
    advice = " Nothing was added. Give another FILE."
    linked = False
    for log in archive.logs():
        sequence, known = max(archive.heads(log).items(), default=(0, b""))
        if not sequence:
            continue
        found = _hash_on_device(device, log, heads[log], sequence) if log in heads else b""
        if found not in (known, None):
            raise BadInput(
                f"{refusal}this device does not continue them from {chain.label(log, sequence)}: "
                f"it is another device, or its store was reset or replaced.{advice}"
            )
        linked = linked or found == known
    if not linked:
        raise BadInput(f"{refusal}this device no longer holds a record that links to them.{advice}")


def _hash_on_device(device: Device, log: int, head: LogHead, sequence: int) -> bytes | None:
    """Empty if the device has not come that far, and None if it can no longer tell."""
    if head.newest <= sequence:
        return head.hash if head.newest == sequence else b""
    for n, key in ((sequence + 1, "previous_hash"), (sequence, "hash")):
        if n >= head.oldest:
            with suppress(IndexError, formats.Damaged):
                return bytes(chain.decode(device.record(log, n))[key])
    return None


def tickets(device: Device, first: int = 1) -> chain.Chain:
    """Straight from the device, from that number on; -1 is the newest."""
    log, head = formats.TICKETS, device.log(formats.TICKETS)
    numbers = range(max(head.newest if first < 0 else first, head.oldest), head.newest + 1)
    stored, damaged = [], []
    with closing(_with_progress(numbers, "Reading tickets")) as each:
        for number in each:
            try:
                stored.append((number, device.record(log, number)))
            except IndexError:
                pass
            except formats.Damaged as error:
                damaged.append(chain.Finding("damaged", f"damaged: {error}", log, number))
    records, findings = chain.follow(log, stored, {head.newest: head.hash})
    return chain.Chain(records, damaged + findings)


def _with_progress(
    items: Sequence[_Item], what: str, between: Callable[[], None] | None = None
) -> Generator[_Item, None, None]:
    if between:
        for item in items:
            between()
            yield item
        return
    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    with Progress(*columns, console=console.err, transient=True, disable=not console.err.is_terminal) as bar:
        yield from bar.track(items, description=what)
