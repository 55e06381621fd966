"""The loops over single bytes, which are too slow in bytecode."""

from flowcomp.runtime.emit import MICROPYTHON

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence


def table_crc(crc: int, data: bytes, table: "Sequence[int]", length: int) -> int:
    for byte in data:
        crc = crc >> 8 ^ table[(crc ^ byte) & 0xFF]
    return crc


def swap_bytes(data: bytearray, at: int, end: int) -> None:
    """Turns each register round, in place."""
    for i in range(at, end, 2):
        data[i], data[i + 1] = data[i + 1], data[i]


if MICROPYTHON:
    try:
        from flowcomp.modbus._viper import swap_bytes, table_crc  # type: ignore[assignment]  # noqa: F401
    except SyntaxError:  # no emitter for this processor
        pass
