"""The UTC offset under which each record was made, so that its local stamp never changes.

The ledger keeps "offsets": for each change, oldest first, the old offset and then each log's newest sequence.
"""

import struct

TYPE_CHECKING = False
if TYPE_CHECKING:
    from flowcomp.records.ledger import Ledger

_MOST_CHANGES = 12


def note_change(ledger: "Ledger", old_minutes: int) -> None:
    entry = struct.pack(">i%dI" % len(ledger.logs), old_minutes, *[ring.newest for ring in ledger.logs])
    ledger.kept["offsets"] = ledger.kept.get("offsets", [])[1 - _MOST_CHANGES :] + [entry]


def minutes(ledger: "Ledger", log: int, sequence: int, present: int) -> int:
    for entry in ledger.kept.get("offsets", ()):
        if sequence <= struct.unpack_from(">I", entry, 4 + 4 * log)[0]:
            return int(struct.unpack_from(">i", entry)[0])
    return present
