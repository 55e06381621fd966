"""A Modbus RTU client that reads registers, one request at a time, and never waits.

A reply does not say which request it answers. So once a station has left a request unanswered, its next
answer is thrown away, and it is asked nothing until it has been silent for long enough to owe no more.
"""

import struct

from flowcomp.modbus.crc import crc16, with_crc
from flowcomp.modbus.framing import MAX_FRAME, silence_us
from flowcomp.runtime.ticks import MASK

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from flowcomp.runtime.hardware import Serial

NO_REPLY, BAD_CRC, WRONG_REPLY, IN_DOUBT = "no reply", "bad CRC", "wrong reply", "late replies"
_LONGEST_REST_MS = 3000
_LEAST = 5  # bytes in a reply, as in an exception


class _Doubt:
    """A station that may still owe a reply."""

    def __init__(self, function: int, now: int) -> None:
        self.function = function
        self.since = now  # its last request; while it rests, the last that was heard of it
        self.owed_ms = 0  # how late that reply would be by now
        self.resting = False


class Client:
    def __init__(self, serial: "Serial", ticks_ms: "Callable[[], int]", baud: int) -> None:
        self.timeout_ms = 300
        self._serial, self._ticks_ms, self._baud = serial, ticks_ms, baud
        self._silence_ms = silence_us(baud) // 1000 + 2
        self._doubts: dict[int, _Doubt] = {}
        self._request = self._heard = b""
        self._size = self._wait_ms = 0  # of the reply
        # When the request began, when a byte last came, and when the line was last looked at.
        self._sent = self._last = self._looked = ticks_ms()

    def ready(self, address: int) -> bool:
        """Whether that station may be asked now: the line is free, and the station is not resting."""
        doubt = self._doubts.get(address)
        if self._request or (self._looked - self._last) & MASK < self._silence_ms:
            return False
        if self._heard:
            self._pass_over(self._heard)
        if doubt and doubt.resting:
            if (self._looked - doubt.since) & MASK < doubt.owed_ms + 2 * self._wait_ms:
                return False
            del self._doubts[address]
        return True

    def ask(self, address: int, function: int, register: int, count: int) -> None:
        self._request = with_crc(struct.pack(">BBHH", address, function, register, count))
        self._size, self._sent = 5 + 2 * count, self._ticks_ms()
        on_the_wire = (len(self._request) + self._size) * 12000 // self._baud
        self._wait_ms = self.timeout_ms + on_the_wire + self._serial.latency_us // 1000
        if doubt := self._doubts.get(address):
            apart = (self._sent - doubt.since) & MASK
            doubt.owed_ms = min(doubt.owed_ms + apart, max(apart, _LONGEST_REST_MS))
            doubt.since = self._sent
        self._serial.write(self._request)

    def poll(self) -> "bytes | str | None":
        """Once for each request: the registers' bytes, or why there are none."""
        now = self._looked = self._ticks_ms()  # before the look, so that a slow loop makes no reply late
        data = self._serial.read()
        if data:
            self._heard = (self._heard + data)[-MAX_FRAME:]
            self._last = self._looked = self._ticks_ms()
        if not self._request:
            return None
        self._serial.sending()
        over = (now - self._sent) & MASK > self._wait_ms
        return self._judge(over) if over or data else None

    def _judge(self, over: bool) -> "bytes | str | None":
        request = self._request
        address, function = request[0], request[1]
        heard = self._heard.replace(request, b"", 1)  # a line may give back what is sent
        head = request[:2] + bytes([self._size - 5])
        frame = _find(heard, head, self._size) or _find(heard, bytes([address, function | 0x80]), _LEAST)
        if request.startswith(frame) and not over:  # nothing, or part of the echo
            return None
        self._request = b""
        self._pass_over(heard.replace(frame, b"", 1) if frame else heard)
        doubt = self._doubts.get(address)
        if frame and doubt:
            doubt.resting, doubt.since = True, self._last
            return IN_DOUBT
        if frame:
            return "exception %d" % frame[2] if frame[1] & 0x80 else frame[3:-2]
        spoiled = 0 <= heard.find(head) <= len(heard) - self._size  # it has come, so it is not owed
        if not (spoiled or doubt):
            self._doubts[address] = _Doubt(function, self._sent)
        if len(heard) < _LEAST:
            return NO_REPLY
        return BAD_CRC if crc16(heard) else WRONG_REPLY

    def _pass_over(self, strays: bytes) -> None:
        """A resting station that is heard among them starts its rest again."""
        self._heard = b""
        for address, doubt in self._doubts.items():
            heads = bytes([address, doubt.function]), bytes([address, doubt.function | 0x80])
            if doubt.resting and (heads[0] in strays or heads[1] in strays):
                doubt.since = self._last


def _find(data: bytes, head: bytes, size: int) -> bytes:
    """A frame that begins so and whose CRC holds, wherever it lies."""
    at = -1
    while 0 <= (at := data.find(head, at + 1)) <= len(data) - size:
        if not crc16(data[at : at + size]):
            return data[at : at + size]
    return b""
