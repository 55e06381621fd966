"""Function 8: what a station says of its serial line."""

import struct

from flowcomp.modbus.errors import ILLEGAL_FUNCTION, ILLEGAL_VALUE


def diagnose(request: bytes, counters: list[int], register: int) -> bytes:
    """Listen-only mode is left out: anyone on the line could silence the meter with it."""
    if len(request) < 3:
        return bytes([0x88, ILLEGAL_VALUE])
    kind, data = request[1] << 8 | request[2], request[3:]
    if kind > 2 and not 0x0A <= kind < len(counters):
        return bytes([0x88, ILLEGAL_FUNCTION])
    if kind and data != b"\0\0" and (kind, data) != (1, b"\xff\0"):
        return bytes([0x88, ILLEGAL_VALUE])
    if kind in (1, 0x0A):
        counters[:] = [0] * len(counters)
    elif kind:
        value = register if kind == 2 else counters[kind]
        return request[:3] + struct.pack(">H", value & 0xFFFF)
    return request
