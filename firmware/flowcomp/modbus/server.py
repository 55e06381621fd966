"""The function codes (Modbus application protocol 1.1b3): a request's bytes in, a reply's bytes out.

What a site that is only polled does not need is loaded when it is first asked for.
"""

import struct

from flowcomp import heap
from flowcomp.errors import NotAllowed
from flowcomp.modbus import registers, words
from flowcomp.modbus.errors import (
    DEVICE_FAILURE,
    ILLEGAL_ADDRESS,
    ILLEGAL_FUNCTION,
    ILLEGAL_VALUE,
    ModbusError,
    need,
)
from flowcomp.modbus.session import Session, lock
from flowcomp.records import readership
from flowcomp.schema import alarms

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from flowcomp.computer import Computer

BIT_STEP = 100  # run n's alarm bits begin at n × BIT_STEP
_NO_REGISTER = "no such register"


class Server:
    def __init__(self, computer: "Computer") -> None:
        self.computer = computer
        self._parts: dict[str, Any] = {}
        self._settings: Any = None
        self._follow()
        lock(computer)

    def part(self, name: str) -> "Any":
        """A module of this package. An import statement would search for it at every request."""
        if name not in self._parts:
            heap.collect()
            self._parts[name] = __import__("flowcomp.modbus." + name, None, None, ["*"])
        return self._parts[name]

    def _follow(self) -> None:
        """The dialect and the site's own blocks are loaded only by a site that uses them."""
        self._settings = settings = self.computer.settings
        self._order = settings.site["modbus.word_order"]
        self._enron: Any = None
        self._packed: Any = None
        if settings.site["modbus.dialect"] == "enron":
            self._enron = self.part("enron")
        if settings.site["modbus.block"]:
            from flowcomp.modbus.packed import Packed

            self._packed = Packed(settings.site["modbus.block"], len(settings.runs))

    def answer(self, request: bytes, session: Session) -> bytes:
        """Every request gets a reply, if only an exception. The session keeps its reason in words."""
        try:
            if self._settings is not self.computer.settings:
                self._follow()
            reply = self._enron and self._enron.answer(
                self.computer, session, request, self._order, self._packed
            )
            return reply or self._dispatch(request, session)
        except ModbusError as error:
            code, reason = error.args
        except NotAllowed as error:
            code, reason = ILLEGAL_FUNCTION, str(error)
        except ValueError as error:
            code, reason = ILLEGAL_VALUE, str(error)
        except OSError as error:
            code, reason = DEVICE_FAILURE, "the store failed: %s" % error
        except Exception as error:
            code, reason = DEVICE_FAILURE, repr(error)
            self.computer.flag(alarms.FIRMWARE_ERROR, reason)
        session.refusal = reason
        return bytes([request[0] | 0x80, code])

    def _dispatch(self, request: bytes, session: Session) -> "Any":
        function = request[0]
        if 1 <= function <= 4:
            count = request[3] << 8 | request[4] if len(request) == 5 else 0
            if not 1 <= count <= (2000 if function <= 2 else 125):
                raise ModbusError(ILLEGAL_VALUE, "the request is malformed, or asks for too many or none")
            address = request[1] << 8 | request[2]
            data = (
                self._bits(address, count) if function <= 2 else self._read(function, address, count, session)
            )
            return bytes((function, len(data))) + data
        if function in (5, 6, 15, 16):
            return self.part("writes").answer(self.computer, session, request, self._order)
        if function in (20, 21):
            files = self.part("files")
            return (files.read if function == 20 else files.write)(self.computer, session, request)
        need(function == 43, ILLEGAL_FUNCTION, "no such function")
        return self.part("diagnostics").identify(self.computer, request)

    def _need_run(self, n: int) -> None:
        """A computer that is not metering must not answer zeros, which a host would take for values."""
        if not self.computer.runs:
            raise ModbusError(DEVICE_FAILURE, "not metering: " + self.computer.status)
        need(n <= len(self.computer.runs), ILLEGAL_ADDRESS, "there is no such run")

    def _bits(self, address: int, count: int) -> bytes:
        computer, last = self.computer, address + count - 1
        bits = 0
        if address >= registers.COILS_AT:
            self._need_run((last - registers.COILS_AT) // registers.COIL_STEP)
            for n, run in enumerate(computer.runs, 1):
                bits |= run.maintenance << registers.COIL_STEP * n + registers.MAINTENANCE_COIL
            address -= registers.COILS_AT
        else:
            if last >= BIT_STEP:
                self._need_run(last // BIT_STEP)
            for n in range(last // BIT_STEP + 1):
                bits |= computer.alarm_bits(n) << BIT_STEP * n
        return (bits >> address & (1 << count) - 1).to_bytes((count + 7) // 8, "little")

    def _read(self, function: int, address: int, count: int, session: Session) -> "Any":
        computer, order = self.computer, self._order
        if function == 3 and self._packed and (data := self._packed.read(computer, address, count, order)):
            return data
        if address < registers.COMMANDS_AT:
            n, start = address // registers.RUN_STEP, address % registers.RUN_STEP
            if n > len(computer.runs) or start + count > registers.RUN_STEP:
                if n:
                    self._need_run(n)
                raise ModbusError(ILLEGAL_ADDRESS, "a read must stay inside the site or one run")
            blocks: tuple[registers.Block, ...] = registers.RUN if n else registers.SITE
            if not n and start + count > registers.PROVING_AT:
                blocks += self.part("proving_registers").PROVING
            return registers.fill(blocks, computer, n - 1, start, count, order)
        if address >= registers.SETTINGS_AT:
            return self.part("setting_registers").read(computer.settings, address, count, order)
        if address >= registers.UNREAD_AT:
            return self._unread(address - registers.UNREAD_AT, count)
        if address >= registers.LOGS_AT:
            return self._logs(address - registers.LOGS_AT, count)
        # Commands read 0, so the password can never be read back.
        need(address + count <= registers.LOGS_AT, ILLEGAL_ADDRESS, _NO_REGISTER)
        start = address - registers.CONNECTION_AT
        return registers.fill(registers.CONNECTION, computer, session, start, count, order)

    def _unread(self, start: int, count: int) -> bytes:
        ledger = self.computer.ledger
        need(start + count <= 2 * len(ledger.logs), ILLEGAL_ADDRESS, _NO_REGISTER)
        self._need_run(0)
        firsts = [readership.first_unread(ledger, ring.log) for ring in ledger.logs]
        return words.pack("I", firsts, "ABCD")[2 * start : 2 * (start + count)]

    def _logs(self, start: int, count: int) -> bytearray:
        size = struct.calcsize(registers.LOG_ENTRY) // 2
        need(start + count <= size * len(self.computer.ledger.logs), ILLEGAL_ADDRESS, _NO_REGISTER)
        self._need_run(0)
        reply = bytearray(2 * count)
        for log in range(start // size, (start + count - 1) // size + 1):
            words.overlay(reply, start, size * log, registers.log_entry(self.computer, log))
        return reply
