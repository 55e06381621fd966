"""The two loops over bytes, in machine code. `loops` has their twins for where there is no emitter."""
# mypy: disable-error-code="name-defined"
# ruff: noqa: F821

import micropython


@micropython.viper
def table_crc(crc: int, data: ptr8, table: ptr16, length: int) -> int:
    i = 0
    while i + 1 < length:  # two bytes a pass, since the loop's own test costs as much as a byte
        crc = crc >> 8 ^ table[(crc ^ data[i]) & 0xFF]
        crc = crc >> 8 ^ table[(crc ^ data[i + 1]) & 0xFF]
        i += 2
    if i < length:
        crc = crc >> 8 ^ table[(crc ^ data[i]) & 0xFF]
    return crc


@micropython.viper
def swap_bytes(data: ptr8, at: int, end: int):  # type: ignore[no-untyped-def]
    while at < end:
        first = data[at]
        data[at] = data[at + 1]
        data[at + 1] = first
        at += 2
