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
    return table_crc(data, len(data), _TABLE)


@native
def with_crc(data: bytes) -> bytes:
    return data + table_crc(data, len(data), _TABLE).to_bytes(2, "little")
