"""The names and constants at the head of an .mpy file (version 6)."""

import io
from typing import NamedTuple

_HEADER = 4
_LONGEST_NAME = 255


class _Head(NamedTuple):
    names: int  # how many
    constants: int
    table: slice  # where the names lie in the file
    texts: list[bytes]
    floats: list[float]


def number(value: int) -> bytes:
    """As .mpy files and ROMFS write one: seven bits a byte, and the top bit set in all but the last."""
    return (bytes(byte | 0x80 for byte in number(value >> 7)) if value > 0x7F else b"") + bytes(
        [value & 0x7F]
    )


def _head(code: bytes) -> _Head:
    file = io.BytesIO(code)
    file.seek(_HEADER)

    def read_number() -> int:
        value = 0
        while (byte := file.read(1)[0]) & 0x80:
            value = (value | byte & 0x7F) << 7
        return value | byte

    names, constants, start = read_number(), read_number(), file.tell()
    for _ in range(names):
        size = read_number()
        if not size & 1:  # an odd number stands for one of the interpreter's own names
            file.read(size // 2 + 1)
    head, left = _Head(names, constants, slice(start, file.tell()), [], []), constants
    while left:
        left -= 1
        match file.read(1)[0]:
            case 5:  # str and bytes have a closing zero
                head.texts.append(file.read(read_number() + 1)[:-1])
            case 6:
                file.read(read_number() + 1)
            case 7 | 9:  # int and complex
                file.read(read_number())
            case 8:
                head.floats.append(float(file.read(read_number())))
            case 10:  # a tuple, whose items follow
                left += read_number()
    return head


def floats(code: bytes) -> list[float]:
    return _head(code).floats


def intern_texts(code: bytes, *, keys_only: bool = False) -> bytes:
    """The same module, with each of its texts also among its names, sentences apart.

    The loader then keeps a text once for all modules, in some 20 bytes less than an object of its own takes.
    A sentence is seldom shared, and with them the table of names would need its next pool, of 18 KB.
    In ROMFS a text takes little heap, so there it pays only for keys, which have a dot or an underscore.
    """
    head = _head(code)
    words = [text for text in head.texts if 0 < len(text) <= _LONGEST_NAME and b" " not in text]
    words = [text for text in words if b"." in text or b"_" in text or not keys_only]
    entries = [number(2 * len(text)) + text + b"\0" for text in words]
    added = [entry for entry in dict.fromkeys(entries) if entry not in code[head.table]]
    counts = number(head.names + len(added)) + number(head.constants)
    return code[:_HEADER] + counts + code[head.table] + b"".join(added) + code[head.table.stop :]
