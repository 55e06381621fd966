"""A tagged binary form for plain values. Unlike JSON on a board, it keeps every double exactly."""

import struct
from binascii import crc32

from flowcomp.runtime.emit import native

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from flowcomp.runtime.steps import Steps

_MAX_DEPTH = 8
_PIECE_BYTES = 128
# Tags are compared as numbers, since making a str searches MicroPython's table of names.
_NONE, _FALSE, _TRUE, _SHORT, _LONG, _DOUBLE, _TEXT, _BYTES, _LIST, _MAP = b"NFTHqdsblm"
_CONSTANTS = {_NONE: None, _FALSE: False, _TRUE: True}
_FORMS = {_SHORT: ">H", _LONG: ">q", _DOUBLE: ">d", _TEXT: ">H", _BYTES: ">H", _LIST: ">H", _MAP: ">H"}


def pack(value: "Any") -> bytes:
    """Equal values give equal bytes, so the result can be hashed."""
    return b"".join(pieces(value))


def pieces(value: "Any") -> list[bytes]:
    """What `pack` joins. Long bytes are not copied, so this needs no large stretch of free heap."""
    parts: list[bytes] = []
    tail = bytearray()
    _put(value, parts, tail)
    parts.append(bytes(tail))
    return parts


def list_head(length: int) -> bytes:
    """For a list that is packed an item at a time."""
    return struct.pack(">BH", _LIST, length)


@native
def _put(value: "Any", parts: list[bytes], tail: bytearray) -> None:
    """Short values gather in `tail`."""
    kind = type(value)
    if kind is float:
        tail += struct.pack(">Bd", _DOUBLE, value)
    elif kind is int:
        tail += struct.pack(">BH", _SHORT, value) if 0 <= value < 65536 else struct.pack(">Bq", _LONG, value)
    elif kind is bool or value is None:
        tail.append(_NONE if value is None else _TRUE if value else _FALSE)
    elif kind is str or kind is bytes:
        data = value.encode() if kind is str else value
        tail += struct.pack(">BH", _TEXT if kind is str else _BYTES, len(data))
        if len(data) > _PIECE_BYTES:
            _flush(parts, tail)
            parts.append(data)
        else:
            tail += data
    elif kind is dict:
        tail += struct.pack(">BH", _MAP, len(value))
        for key in sorted(value):
            _put(key, parts, tail)
            _put(value[key], parts, tail)
    elif hasattr(value, "packed"):  # a list that is held an item at a time
        tail += list_head(len(value))
        _flush(parts, tail)
        parts += value.packed
    else:
        tail += list_head(len(value))
        for item in value:
            _put(item, parts, tail)
    if len(tail) > _PIECE_BYTES:
        _flush(parts, tail)


def _flush(parts: list[bytes], tail: bytearray) -> None:
    parts.append(bytes(tail))
    tail[:] = b""


def with_crc(parts: list[bytes]) -> list[bytes]:
    crc = 0
    for part in parts:
        crc = crc32(part, crc)
    return parts + [struct.pack(">I", crc)]


def crc_holds(data: bytes) -> bool:
    return struct.pack(">I", crc32(memoryview(data)[:-4])) == data[-4:]


@native
def copy(value: "Any") -> "Any":
    """Shares nothing that can be changed."""
    kind = type(value)
    if kind is not dict and kind is not list:
        return value
    made = value.copy()
    for key in value if kind is dict else range(len(value)):
        made[key] = copy(value[key])
    return made


def list_at(data: bytes, at: int, tag: int = _LIST) -> tuple[int, int]:
    """For a list that is unpacked an item at a time: its length, and the offset of its first item."""
    if at + 3 > len(data) or data[at] != tag:
        raise ValueError("malformed value at byte %d" % at)
    return data[at + 1] << 8 | data[at + 2], at + 3


def unpack(data: bytes, at: int = 0, depth: int = 0) -> "tuple[Any, int]":
    """The value at that offset, and the offset after it. Raises ValueError if it is malformed."""
    if depth > _MAX_DEPTH or at >= len(data):
        raise ValueError("malformed value at byte %d" % at)
    tag = data[at]
    if tag in _CONSTANTS:
        return _CONSTANTS[tag], at + 1
    end = at + (9 if tag in (_LONG, _DOUBLE) else 3)
    if tag not in _FORMS or end > len(data):
        raise ValueError("malformed value at byte %d" % at)
    number = struct.unpack_from(_FORMS[tag], data, at + 1)[0]
    if tag in (_SHORT, _LONG, _DOUBLE):
        return number, end
    if tag in (_TEXT, _BYTES):
        if end + number > len(data):
            raise ValueError("malformed value at byte %d" % at)
        chunk = data[end : end + number]
        return chunk.decode() if tag == _TEXT else chunk, end + number
    items = []
    for _ in range(number * 2 if tag == _MAP else number):
        item, end = unpack(data, end, depth + 1)
        items.append(item)
    return items if tag == _LIST else _as_dict(items, at), end


def unpacking(data: bytes, at: int, depth: int) -> "Steps[tuple[dict[Any, Any], int]]":
    """A dict as `unpack` gives it, with a step for each dict in its lists."""
    count, end = list_at(data, at, _MAP)
    items = []
    for _ in range(2 * count):
        if data[end] == _LIST:
            item = []
            rows, end = list_at(data, end)
            for _ in range(rows):
                row, end = unpack(data, end, depth + 2)
                item.append(row)
                if type(row) is dict:
                    yield
        else:
            item, end = unpack(data, end, depth + 1)
        items.append(item)
    return _as_dict(items, at), end


def _as_dict(items: "list[Any]", at: int) -> "dict[Any, Any]":
    if not all(isinstance(key, (int, str)) for key in items[::2]):
        raise ValueError("malformed value at byte %d" % at)
    return {items[i]: items[i + 1] for i in range(0, len(items), 2)}
