"""CRC-16 of Modbus RTU (serial line specification, 6.2.2)."""

from array import array

from flowcomp.modbus.loops import table_crc
from flowcomp.runtime.emit import native


def _entry(crc: int) -> int:
    for _ in range(8):
        crc = crc >> 1 ^ (0xA001 if crc & 1 else 0)
    return crc


_TABLE = array("H", [_entry(byte) for byte in range(256)])


@native
def crc16(data: bytes) -> int:
    """0 for a whole frame that ends in its own CRC."""
    return table_crc(0xFFFF, data, _TABLE, len(data))


@native
def with_crc(head: bytes, rest: bytes = b"") -> bytes:
    """The two as one frame, with no copy between."""
    crc = table_crc(table_crc(0xFFFF, head, _TABLE, len(head)), rest, _TABLE, len(rest))
    return b"".join((head, rest, crc.to_bytes(2, "little")))
