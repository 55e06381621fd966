"""Files a calibration. Call this inside the ledger's `with`."""

from flowcomp.records import formats, readership
from flowcomp.records.ring import Ring

TYPE_CHECKING = False
if TYPE_CHECKING:
    from flowcomp.records.ledger import Ledger

POINT, POINT_BYTES, MOST_POINTS = ">ff", 8, 10  # the reference, and the reading
STAGES = ("as_found", "as_left")


def log(ledger: "Ledger") -> Ring:
    """Empty, if there has been no calibration."""
    return ledger.ring(formats.CALIBRATIONS) or ledger.last_ring()


def file(ledger: "Ledger", calibration: "formats.Record", outcome: str, checksum: bytes) -> int:
    """Its event has just been logged."""
    ring, events, record = log(ledger), ledger.logs[formats.EVENTS], dict(calibration)
    for stage in STAGES:  # unused places are NaN
        record[stage] += b"\xff" * (POINT_BYTES * MOST_POINTS - len(record[stage]))
    record.update({"outcome": outcome, "settings_checksum": checksum})
    record["event_sequence"], record["event_hash"] = events.newest, events.hash
    ring.append(ledger.time, record)
    ledger.kept["calibrations"] = [ring.newest, ring.hash]
    readership.make_place(ledger, ring.log)
    return ring.newest
