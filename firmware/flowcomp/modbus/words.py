"""Values as registers. A code is one of struct's, or a length and "t" for text or "s" for bytes."""

import struct

from flowcomp.modbus.loops import swap_bytes
from flowcomp.runtime.emit import native

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any

TYPES = {
    "h": "int16",
    "H": "uint16",
    "i": "int32",
    "I": "uint32",
    "Q": "uint64",
    "f": "float32",
    "d": "float64",
}


_SIZES = {"h": 1, "H": 1, "i": 2, "I": 2, "f": 2, "Q": 4, "d": 4}
_BIG, _LITTLE = [{code: end + b"%d" + code.encode() for code in _SIZES} for end in (b">", b"<")]

# A reply is put together here. A value that lies across either end spills into a margin, in registers.
MARGIN = 100
_scratch = bytearray(2 * (MARGIN + 125 + MARGIN))
_view = memoryview(_scratch)
_ZEROS = bytes(250)


@native
def scratch() -> bytearray:
    """Cleared for a new reply."""
    _view[2 * MARGIN : 2 * MARGIN + 250] = _ZEROS
    return _scratch


@native
def window(count: int) -> memoryview:
    return _view[2 * MARGIN : 2 * (MARGIN + count)]


# Formats are put together as bytes, since MicroPython looks every new str up in its table of names.
def size(code: str) -> int:
    """In registers."""
    return _SIZES.get(code) or int(code.encode()[:-1]) // 2


@native
def put(buffer: bytearray, at: int, code: str, values: "Sequence[Any]", order: str) -> None:
    """Word order moves only values wider than a register. CDAB is DCBA with each register turned round."""
    width = _SIZES.get(code)
    if not width:
        form = code.encode()[:-1] + b"s"
        texts = code.endswith("t")
        for value in values:
            struct.pack_into(form, buffer, at, value.encode() if texts else value)
            at += struct.calcsize(form)
        return
    plain = order == "ABCD" or width == 1
    form = (_BIG if plain or order == "BADC" else _LITTLE)[code]
    struct.pack_into(form % len(values), buffer, at, *values)
    if not plain and order != "DCBA":
        swap_bytes(buffer, at, at + 2 * width * len(values))


def pack(code: str, values: "Sequence[Any]", order: str) -> bytes:
    buffer = bytearray(2 * size(code) * len(values))
    put(buffer, 0, code, values, order)
    return bytes(buffer)


def unpack(code: str, data: bytes, order: str) -> "list[Any]":
    """Text comes back as bytes, without its padding."""
    step = 2 * size(code)
    if code not in TYPES:
        chunks = [data[at : at + step] for at in range(0, len(data), step)]
        return [chunk.rstrip(b"\0") for chunk in chunks] if code[-1] == "t" else chunks
    order, buffer = "ABCD" if code in "hH" else order, bytearray(data)
    if order in ("BADC", "CDAB"):
        swap_bytes(buffer, 0, len(buffer))
    return list(struct.unpack(("<" if order[0] in "CD" else ">") + code * (len(data) // step), buffer))


def overlay(reply: bytearray, start: int, offset: int, data: bytes) -> None:
    """Copy what falls inside a reply that begins at register `start`, of data that begins at `offset`."""
    at = 2 * (offset - start)
    first, last = max(at, 0), min(at + len(data), len(reply))
    if first < last:
        reply[first:last] = data[first - at : last - at]
