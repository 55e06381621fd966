"""Which records some host has read, so that an alarm can come before the others are overwritten.

The ledger keeps "read": for each log, the sequence up to which all are read, then the two ends of the latest
stretch that was read beyond it. That goes into the store with the next commit.
"""

import struct

from flowcomp.records.formats import CALIBRATIONS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from flowcomp.records.ledger import Ledger

_MARKS, _BYTES = ">III", 12


def begin(ledger: "Ledger") -> None:
    """Firmware 0.1.0 did not note what was read, and what is unknown raises no alarm."""
    if "read" not in ledger.kept:
        ledger.kept["read"] = b"".join([struct.pack(_MARKS, ring.newest, 0, 0) for ring in ledger.logs])


def make_place(ledger: "Ledger", log: int) -> None:
    """For a log that has just begun."""
    ledger.kept["read"] += bytes(max(_BYTES * (log + 1) - len(ledger.kept["read"]), 0))


def first_unread(ledger: "Ledger", log: int) -> int:
    """One past the newest, if all that the log holds has been read."""
    upto, first, last = struct.unpack_from(_MARKS, ledger.kept["read"], _BYTES * log)
    upto = max(upto, ledger.ring(log).oldest() - 1)
    return int(max(upto, last) if first <= upto + 1 else upto) + 1


def note(ledger: "Ledger", log: int, sequence: int) -> None:
    marks, at, upto = ledger.kept["read"], _BYTES * log, first_unread(ledger, log) - 1
    _, first, last = struct.unpack_from(_MARKS, marks, at)
    if sequence <= upto + 1:
        upto = max(upto, sequence)
    elif first - 1 <= sequence <= last + 1:
        first, last = min(first, sequence), max(last, sequence)
    else:
        first = last = sequence
    ledger.kept["read"] = marks[:at] + struct.pack(_MARKS, upto, first, last) + marks[at + _BYTES :]


def room(ledger: "Ledger", log: int) -> int:
    """How many more records the log takes before it overwrites an unread one."""
    ring = ledger.ring(log)
    return int(ring.capacity - (ring.newest + 1 - first_unread(ledger, log)))


def endangered(ledger: "Ledger", logs: int) -> bool:
    """Whether one of the first so many logs, or the calibrations', has only a quarter of its room left."""
    rings = ledger.logs[:logs] + [ledger.ring(CALIBRATIONS)]
    return any(ring and 4 * room(ledger, ring.log) <= ring.capacity for ring in rings)
