"""The standard map: which area lies at which address."""

import struct

from flowcomp import __version__
from flowcomp.device import operations
from flowcomp.hosts import commands, files, registers, setting_registers
from flowcomp.hosts.proving_registers import PROVING
from flowcomp.modbus import words
from flowcomp.modbus.errors import DEVICE_FAILURE, ILLEGAL_ADDRESS, ModbusError, need
from flowcomp.records import readership
from flowcomp.runtime.emit import native

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from flowcomp.device.computer import Computer
    from flowcomp.hosts.session import Session

SITE = registers.SITE + PROVING
BIT_STEP = 100  # run n's alarm bits begin at n × BIT_STEP
_NO_REGISTER = "no such register"


class StandardMap:
    def __init__(self, computer: "Computer") -> None:
        self._computer = computer

    def _need_run(self, n: int) -> None:
        """A computer that is not metering must not answer zeros, which a host would take for values."""
        if not self._computer.runs:
            raise ModbusError(DEVICE_FAILURE, "not metering: " + self._computer.status)
        need(n <= len(self._computer.runs), ILLEGAL_ADDRESS, "there is no such run")

    def read_bits(self, address: int, count: int) -> int:
        computer, last = self._computer, address + count - 1
        bits = 0
        if address >= registers.COILS_AT:
            self._need_run((last - registers.COILS_AT) // registers.COIL_STEP)
            for n, run in enumerate(computer.runs, 1):
                bits |= run.maintenance << registers.COIL_STEP * n + registers.MAINTENANCE_COIL
            return bits >> address - registers.COILS_AT
        if last >= BIT_STEP:
            self._need_run(last // BIT_STEP)
        for n in range(last // BIT_STEP + 1):
            bits |= computer.alarm_bits(n) << BIT_STEP * n
        return bits >> address

    @native
    def read_registers(self, session: "Session", address: int, count: int) -> "Any":
        computer = self._computer
        order = computer.settings.site["modbus.word_order"]
        if address < registers.COMMANDS_AT:
            n, start = address // registers.RUN_STEP, address % registers.RUN_STEP
            if n > len(computer.runs) or start + count > registers.RUN_STEP:
                if n:
                    self._need_run(n)
                raise ModbusError(ILLEGAL_ADDRESS, "a read must stay inside the site or one run")
            return registers.fill(registers.RUN if n else SITE, computer, n - 1, start, count, order)
        if address >= registers.PARTS_AT:
            area = self._area(address)
            i, start = divmod(address - area.start, area.step)
            need(
                i < area.count(computer.settings) and start + count <= area.step,
                ILLEGAL_ADDRESS,
                _NO_REGISTER,
            )
            return registers.fill(area.blocks, computer, i, start, count, order)
        if address >= registers.SETTINGS_AT:
            return setting_registers.read(computer.settings, address, count, order)
        if address >= registers.UNREAD_AT:
            return self._unread(address - registers.UNREAD_AT, count)
        if address >= registers.LOGS_AT:
            return self._logs(address - registers.LOGS_AT, count)
        # Commands read 0, so the password can never be read back.
        need(address + count <= registers.LOGS_AT, ILLEGAL_ADDRESS, _NO_REGISTER)
        start = address - registers.CONNECTION_AT
        return registers.fill(registers.CONNECTION, computer, session, start, count, order)

    def _area(self, address: int) -> "Any":
        for area in self._computer.parts.hooks["area"]:
            if area.start <= address < area.start + area.step * area.most:
                return area
        raise ModbusError(ILLEGAL_ADDRESS, _NO_REGISTER)

    def _rings(self, start: int, count: int, size: int) -> "list[Any]":
        """The logs that a read covers, at `size` registers each."""
        logs = range(start // size, (start + count - 1) // size + 1)
        rings = [self._computer.ledger.ring(log) for log in logs]
        need(all(rings), ILLEGAL_ADDRESS, _NO_REGISTER)
        self._need_run(0)
        return rings

    def _unread(self, start: int, count: int) -> bytes:
        firsts = [readership.first_unread(self._computer.ledger, r.log) for r in self._rings(start, count, 2)]
        return words.pack("I", firsts, "ABCD")[2 * (start % 2) : 2 * (start % 2 + count)]

    def _logs(self, start: int, count: int) -> memoryview:
        size = struct.calcsize(registers.LOG_ENTRY) // 2
        reply = words.scratch()
        for ring in self._rings(start, count, size):
            registers.put_log_entry(reply, 2 * (words.MARGIN + size * ring.log - start), ring)
        return words.window(count)

    def write_coils(self, session: "Session", address: int, count: int, bits: bytes) -> None:
        need(count <= registers.COIL_STEP, ILLEGAL_ADDRESS, "no such coil can be written")
        states = [bool(bits[i // 8] >> i % 8 & 1) for i in range(count)]
        commands.write_coils(self._computer, session, address, states)

    def write_registers(self, session: "Session", address: int, data: bytes) -> None:
        computer = self._computer
        order = computer.settings.site["modbus.word_order"]
        if address < registers.SETTINGS_AT:
            commands.write_register(
                computer, session, commands.REGISTERS, address - registers.COMMANDS_AT, data
            )
        elif address >= registers.PARTS_AT:
            area = self._area(address)
            commands.write_register(computer, session, area.commands, address - area.start, data)
        else:
            values = setting_registers.written(computer.settings, address, data, order)
            commands.perform(computer, session, [(operations.write_settings, (values,))])

    def read_file(self, file: int, start: int, count: int) -> bytes:
        return files.read(self._computer, file, start, count)

    def write_file(self, session: "Session", file: int, start: int, data: bytes) -> None:
        files.write(self._computer, session, file, start, data)

    def identity(self) -> dict[int, str]:
        board, name = self._computer.board.name, self._computer.settings.site["site.name"]
        return {0: "flowcomp", 1: board, 2: __version__, 4: "flowcomp", 5: board, 6: name}
