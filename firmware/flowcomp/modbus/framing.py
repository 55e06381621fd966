"""Finds a request among the bytes that a serial line gave."""

from flowcomp.modbus.crc import crc16
from flowcomp.runtime.emit import native

MAX_FRAME = 256
_MOST_TRAILING = 3  # stray bytes, as from an adapter that lets go of the line


def silence_us(baud: int) -> int:
    """Serial line specification, 2.5.1.1: 3.5 characters of 11 bits, and no less than 1.75 ms."""
    return 1750 if baud > 19200 else -(-38500000 // baud)


@native
def _request_length(data: bytes, at: int) -> int:
    """How long a request that begins there would be; 0 for a function that is not ours."""
    function = data[at + 1]
    if function in (15, 16):
        return 9 + data[at + 6] if at + 6 < len(data) else 9
    if function in (20, 21):
        return 5 + data[at + 2]
    return 8 if 1 <= function <= 6 or function == 8 else 7 if function == 43 else 0


@native
def find(data: bytes, address: int, final: bool) -> bytes:
    """A whole frame for any station, or a request for ours; else nothing. `final`: no more will come."""
    size = len(data)
    if 4 <= size <= MAX_FRAME and not crc16(data):
        length = _request_length(data, 0)
        if size == length or not length or data[0] not in (0, address):
            return data
        # Zeros after a frame leave its CRC right, and so does the lack of a last byte that is zero.
        if size < length:
            return data if final else b""
        if not any(data[length:]):
            return data[:length]
        return data[:-1] if data[1] in (6, 8) and size % 2 and not data[-1] else data  # these can be longer
    # A silence that falls within a cycle goes unseen, so a request can follow other bytes at once.
    at = max(size - MAX_FRAME - _MOST_TRAILING, 0) - 1
    while 0 <= (at := data.find(bytes([address]), at + 1)) <= size - 7:
        end = at + _request_length(data, at)
        whole = at < end <= size <= end + _MOST_TRAILING and not crc16(data[at:end])
        # With other bytes on both sides, it could be data in another station's frame.
        if whole and not (at and data[end:].strip(b"\0\xff")):
            return data[at:end]
    return b""
