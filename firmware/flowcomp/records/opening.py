"""Reads the ledger back from the store, or begins one."""

import struct

from flowcomp.records.account import CHECKPOINT_BYTES
from flowcomp.records.mirror import HEADER, HEADER_BYTES, MAGIC, VERSION
from flowcomp.runtime import values

TYPE_CHECKING = False
if TYPE_CHECKING:
    from flowcomp.records.ledger import Ledger
    from flowcomp.records.mirror import Mirror
    from flowcomp.runtime.hardware import Store


class Unreadable(Exception):
    pass


def open_store(ledger: "Ledger", store: "Store") -> list[str]:
    """As `restore`, but begins a ledger on a blank store."""
    if store.size < ledger.logs[-1].end:
        raise Unreadable("the store needs %d bytes" % ledger.logs[-1].end)
    if _blank(ledger, store):
        ledger.commit()
    found = restore(ledger)
    if "store_started" in found:
        ledger.checkpoint()  # from here on, a missing one is damage
    return found


def restore(ledger: "Ledger") -> list[str]:
    """Writes nothing. Returns the events to log, or raises Unreadable or OSError."""
    state, state_spoiled = _load(ledger.states)
    if state is None:
        raise Unreadable("the store is damaged, or holds something else")
    checkpoint, spoiled = _load(ledger.checkpoints)
    parts = values.unpack(state)[0]
    if len(parts[2]) != len(ledger.heads()):
        raise Unreadable("the store was laid out for a board with another number of runs")
    ledger.take(*parts)
    if checkpoint and struct.unpack_from(">I", checkpoint)[0] == ledger.generation:
        ledger.time = struct.unpack_from(">I", checkpoint, 4)[0]
        for i, account in enumerate(ledger.accounts):
            account.read_checkpoint(checkpoint, 8 + i * CHECKPOINT_BYTES)
    ledger.restored = True
    if ledger.generation == 1:
        return ["store_started"]
    if checkpoint is None:
        return ["checkpoint_lost"]
    return ["copy_repaired"] if state_spoiled or spoiled else []


def start_afresh(ledger: "Ledger") -> None:
    """Give up whatever the store holds for what is in RAM."""
    ledger.generation = 0
    ledger.save_checkpoint()  # first, or an old one could pass for the sequel of the new state
    ledger.commit()
    ledger.restored = True


def _blank(ledger: "Ledger", store: "Store") -> bool:
    """Never used, except perhaps for a first commit that power cut short."""
    first, end = b"".join(ledger.next_state()), ledger.logs[-1].end
    if not first.startswith(store.read(0, len(first) - 4).rstrip(b"\0\xff")):
        return False
    blanks = (bytes(1024), b"\xff" * 1024)
    return all(store.read(min(at, end - 1024), 1024) in blanks for at in range(len(first), end, 1024))


def _load(mirror: "Mirror") -> "tuple[bytes | None, bool]":
    """The payload, or None if neither copy is whole; and whether one is bad. The next save mends it."""
    first, second = _read(mirror, mirror.first), _read(mirror, mirror.second)
    if first is not None and first != second:
        mirror.swap()
    return second if first is None else first, first is None or second is None


def _read(mirror: "Mirror", address: int) -> "bytes | None":
    magic, version, length = struct.unpack(HEADER, mirror.store.read(address, HEADER_BYTES))
    if magic != MAGIC or HEADER_BYTES + length + 4 > mirror.size:
        return None
    data = mirror.store.read(address, HEADER_BYTES + length + 4)
    if not values.crc_holds(data):
        return None
    if version != VERSION:
        raise Unreadable("the store has format %d, which needs newer firmware" % version)
    return data[HEADER_BYTES:-4]
