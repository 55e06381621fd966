"""The time zone under which each record was made, so that its local stamp never changes.

The ledger keeps "offsets": for each change, oldest first, the old zone and each log's newest sequence.
"""

import struct

TYPE_CHECKING = False
if TYPE_CHECKING:
    from flowcomp.records.ledger import Ledger

_MOST_CHANGES = 12


def note_change(ledger: "Ledger", old: str) -> None:
    newest = struct.pack(">%dI" % len(ledger.logs), *[ring.newest for ring in ledger.logs])
    ledger.kept["offsets"] = ledger.kept.get("offsets", [])[1 - _MOST_CHANGES :] + [[old, newest]]


def zone(ledger: "Ledger", log: int, sequence: int, present: str) -> str:
    for old, newest in ledger.kept.get("offsets", ()):
        if sequence <= struct.unpack_from(">I", newest, 4 * log)[0]:
            return str(old)
    return present
