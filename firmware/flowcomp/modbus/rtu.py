"""Modbus RTU (serial line specification 1.02): frames by silence, and the station address."""

from flowcomp.modbus import diagnostics, framing
from flowcomp.modbus.crc import with_crc
from flowcomp.modbus.echo import Echo
from flowcomp.runtime import ticks
from flowcomp.runtime.emit import native

TYPE_CHECKING = False
if TYPE_CHECKING:
    from flowcomp.modbus.station import Station
    from flowcomp.runtime.hardware import Serial

_MOST_BYTES = 2 * framing.MAX_FRAME + 8  # an echo, a request and some stray bytes
_BROADCAST_FUNCTIONS = (5, 6, 15, 16)
# The counters of function 8, by sub-function.
_BUS, _BAD, _EXCEPTIONS, _OURS, _UNANSWERED, _OVERRUN = 0x0B, 0x0C, 0x0D, 0x0E, 0x0F, 0x12


class Rtu:
    def __init__(self, serial: "Serial", station: "Station") -> None:
        self._serial, self._station, self._ticks_us = serial, station, station.ticks_us
        self._silence = framing.silence_us(station.line()[1])
        self._echo = Echo(self._silence)
        self._session = station.session("rtu")
        self._counters = [0] * (_OVERRUN + 1)
        self._buffer = b""
        self._began = 0  # the last look at the line before its first byte, which came no earlier
        self._last = 0  # when its last byte was seen
        self._tried = self._replying = False
        self._unanswered = b""  # a request that the station is working on

    @native
    def poll(self) -> bool:
        if self._unanswered:
            frame, self._unanswered = self._unanswered, b""
            self._send(frame, self._station.outcome(self._session))
            return True
        now = self._ticks_us()
        if self._replying:
            self._replying = self._serial.sending()
            if self._replying:
                self._echo.sending(now)
        data = self._serial.read()
        if data:
            self._buffer += data
            if len(self._buffer) > _MOST_BYTES:
                self._buffer = self._buffer[-_MOST_BYTES:]
                self._counters[_OVERRUN] += 1
            self._last, self._tried = self._ticks_us(), False
            return True
        if not self._buffer:
            self._began = now
            return False
        quiet = (now - self._last) & ticks.MASK
        if self._replying or quiet < self._silence:
            return False
        address, _, gap_ms, echo = self._station.line()
        gap = max(1000 * gap_ms, self._serial.latency_us)
        final = quiet >= self._silence + gap
        if self._tried and not final:
            return False
        self._tried = True
        self._echo.mode, self._echo.gap_us = echo, gap
        return self._take(address, final, now)

    @native
    def _take(self, address: int, final: bool, now: int) -> bool:
        """Deal with what has been heard, or keep it while more of it may come."""
        echo, uptime = self._echo, self._station.uptime()
        data = self._buffer = echo.without(self._buffer, self._began, uptime)
        frame = framing.find(data, address, final)
        if frame and echo.is_part(frame, self._began, uptime):
            frame = b""
        if data and not frame:
            if not final:
                return False
            self._counters[_BAD] += 1
        if len(frame) != len(data):
            echo.junk(data.replace(frame, b"") if frame else data)
        self._buffer, self._began = b"", now
        if frame:
            self._receive(frame, address)
        return True

    @native
    def _receive(self, frame: bytes, address: int) -> None:
        counters, request = self._counters, frame[1:-2]
        counters[_BUS] += 1
        if frame[0] not in (0, address) or request[0] & 0x80:  # an exception is never a request
            return
        counters[_OURS] += 1
        if not frame[0]:
            counters[_UNANSWERED] += 1
            if request[0] in _BROADCAST_FUNCTIONS:
                self._station.take(request, self._session)
            return
        if request[0] == 8:
            reply = diagnostics.diagnose(request, counters, self._station.diagnostic_register())
        else:
            reply = self._station.take(request, self._session)
        if reply:
            self._send(frame, reply)
        else:
            self._unanswered = frame

    @native
    def _send(self, frame: bytes, reply: bytes) -> None:
        if reply[0] & 0x80:
            self._counters[_EXCEPTIONS] += 1
        sent = with_crc(frame[:1], reply)
        self._serial.write(sent)
        self._replying = True
        self._echo.sent(sent, sent == frame, self._ticks_us(), self._station.uptime())
