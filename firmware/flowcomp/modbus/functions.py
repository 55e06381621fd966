"""The function codes (application protocol 1.1b3): a request's bytes in, a reply's bytes out."""

import struct

from flowcomp.modbus.errors import ILLEGAL_ADDRESS, ILLEGAL_FUNCTION, ILLEGAL_VALUE, ModbusError, need
from flowcomp.runtime.emit import native

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from flowcomp.modbus.station import Map

_FILE_REFERENCE = 6


@native
def answer(the_map: "Map", session: "Any", request: bytes) -> bytes:
    """Raises ModbusError."""
    function = request[0]
    if 1 <= function <= 4:
        address, count = asked(request)
        if function <= 2:
            return with_count(function, as_bits(the_map.read_bits(address, count), count))
        return with_count(function, the_map.read_registers(session, address, count))
    if function in (5, 6, 15, 16):
        return _write(the_map, session, request)
    if function == 20:
        return _read_files(the_map, request)
    if function == 21:
        return _write_file(the_map, session, request)
    need(function == 43, ILLEGAL_FUNCTION, "no such function")
    return _identify(the_map.identity(), request)


@native
def asked(request: bytes) -> tuple[int, int]:
    """The address and count of a read by functions 1 to 4."""
    count = request[3] << 8 | request[4] if len(request) == 5 else 0
    if not 1 <= count <= (2000 if request[0] <= 2 else 125):
        raise ModbusError(ILLEGAL_VALUE, "the request is malformed, or asks for too many or none")
    return request[1] << 8 | request[2], count


def as_bits(bits: int, count: int) -> bytes:
    return (bits & (1 << count) - 1).to_bytes((count + 7) // 8, "little")


@native
def with_count(function: int, data: "Any") -> bytes:
    reply: bytes = bytes((function, len(data))) + data
    return reply


def _write(the_map: "Map", session: "Any", request: bytes) -> bytes:
    need(len(request) == 5 if request[0] <= 6 else len(request) > 6, ILLEGAL_VALUE)
    function, address, count = struct.unpack_from(">BHH", request)
    if function == 5:
        need(count in (0, 0xFF00), ILLEGAL_VALUE, "a coil takes FF00 or 0000")
        count, data = 1, bytes([bool(count)])
    elif function == 6:
        data = request[3:]
    else:
        data = request[6:]
        most, size = (1968, (count + 7) // 8) if function == 15 else (123, 2 * count)
        need(1 <= count <= most and request[5] == size == len(data), ILLEGAL_VALUE)
    if function in (5, 15):
        the_map.write_coils(session, address, count, data)
    else:
        the_map.write_registers(session, address, data)
    return request[:5]


def _read_files(the_map: "Map", request: bytes) -> bytes:
    size = len(request) - 2
    need(7 <= size <= 0xF5 and size == request[1] and not size % 7, ILLEGAL_VALUE)
    groups = [struct.unpack_from(">BHHH", request, at) for at in range(2, len(request), 7)]
    total = sum([2 + 2 * group[3] for group in groups])
    need(total <= 0xF5 and all(group[3] for group in groups), ILLEGAL_VALUE, "that does not fit in a reply")
    reply = bytes([request[0], total])
    for reference, file, start, count in groups:
        data = the_map.read_file(file, start, count)
        need(
            reference == _FILE_REFERENCE and len(data) == 2 * count,
            ILLEGAL_ADDRESS,
            "that is not in the file",
        )
        reply += bytes([1 + len(data), _FILE_REFERENCE]) + data
    return reply


def _write_file(the_map: "Map", session: "Any", request: bytes) -> bytes:
    """One part a request."""
    need(len(request) >= 11 and request[1] == len(request) - 2, ILLEGAL_VALUE)
    reference, file, start, count = struct.unpack_from(">BHHH", request, 2)
    need(len(request) == 9 + 2 * count, ILLEGAL_VALUE)
    need(reference == _FILE_REFERENCE, ILLEGAL_ADDRESS, "the reference type must be 6")
    the_map.write_file(session, file, start, request[9:])
    return request


def _identify(objects: dict[int, str], request: bytes) -> bytes:
    """Function 43/14: the basic and regular objects, as a stream or one at a time."""
    need(len(request) < 2 or request[1] == 14, ILLEGAL_FUNCTION, "no such function")
    need(len(request) == 4 and 1 <= request[2] <= 4, ILLEGAL_VALUE)
    access, first = request[2], request[3]
    chosen = [i for i in sorted(objects) if i < 3 or access > 1]
    need(first in chosen or access < 4, ILLEGAL_ADDRESS, "no such object")
    if first in chosen:
        chosen = [i for i in chosen if i == first or i > first and access < 4]
    reply = request[:3] + bytes([0x82, 0, 0, len(chosen)])
    for i in chosen:
        text = objects[i].encode()
        reply += bytes([i, len(text)]) + text
    return reply
