"""A tagged binary form for plain values. Unlike JSON on a board, it keeps every double exactly."""

import struct
from binascii import crc32

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_MAX_DEPTH = 8
_PIECE_BYTES = 128
_CONSTANTS = {"N": None, "F": False, "T": True}


def pack(value: "Any") -> bytes:
    """Equal values give equal bytes, so the result can be hashed."""
    return b"".join(pieces(value))


def pieces(value: "Any", parts: "list[bytes] | None" = None) -> list[bytes]:
    """What `pack` joins. Long bytes are not copied, so this needs no large stretch of free heap."""
    parts = parts or [b""]
    if value is None or value is True or value is False:
        _add(parts, b"N" if value is None else b"T" if value else b"F")
    elif isinstance(value, float):
        _add(parts, struct.pack(">1sd", b"d", value))
    elif isinstance(value, int):
        small = 0 <= value < 65536
        _add(parts, struct.pack(">1sH", b"H", value) if small else struct.pack(">1sq", b"q", value))
    elif isinstance(value, (str, bytes)):
        data = value if isinstance(value, bytes) else value.encode()
        _add(parts, struct.pack(">1sH", b"b" if data is value else b"s", len(data)))
        _add(parts, data)
    else:
        mapping = isinstance(value, dict)
        _add(parts, struct.pack(">1sH", b"m" if mapping else b"l", len(value)))
        for item in sorted(value) if mapping else value:
            pieces(item, parts)
            if mapping:
                pieces(value[item], parts)
    return parts


def _add(parts: list[bytes], data: bytes) -> None:
    if len(parts[-1]) + len(data) <= _PIECE_BYTES:
        parts[-1] += data
    else:
        parts.append(data)


def with_crc(parts: list[bytes]) -> list[bytes]:
    crc = 0
    for part in parts:
        crc = crc32(part, crc)
    return parts + [struct.pack(">I", crc)]


def crc_holds(data: bytes) -> bool:
    return struct.pack(">I", crc32(memoryview(data)[:-4])) == data[-4:]


def copy(value: "Any") -> "Any":
    """Shares nothing that can be changed."""
    if isinstance(value, dict):
        return {key: copy(value[key]) for key in value}
    return [copy(item) for item in value] if isinstance(value, list) else value


def unpack(data: bytes, at: int = 0, depth: int = 0) -> "tuple[Any, int]":
    """The value at that offset, and the offset after it. Raises ValueError if it is malformed."""
    if depth > _MAX_DEPTH or at >= len(data):
        raise ValueError("malformed value at byte %d" % at)
    tag = chr(data[at])
    if tag in _CONSTANTS:
        return _CONSTANTS[tag], at + 1
    end = at + (9 if tag in "qd" else 3)
    if tag not in "Hqdsbml" or end > len(data):
        raise ValueError("malformed value at byte %d" % at)
    number = struct.unpack_from(">q" if tag == "q" else ">d" if tag == "d" else ">H", data, at + 1)[0]
    if tag in "Hqd":
        return number, end
    if tag in "sb":
        if end + number > len(data):
            raise ValueError("malformed value at byte %d" % at)
        chunk = data[end : end + number]
        return chunk.decode() if tag == "s" else chunk, end + number
    items = []
    for _ in range(number * 2 if tag == "m" else number):
        item, end = unpack(data, end, depth + 1)
        items.append(item)
    if tag == "l":
        return items, end
    if not all(isinstance(key, (int, str)) for key in items[::2]):
        raise ValueError("malformed value at byte %d" % at)
    return {items[i]: items[i + 1] for i in range(0, len(items), 2)}, end
