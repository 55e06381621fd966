"""Puts a site through a host's requests on the emulated board, and prints the live heap as it goes.

The file `plan` has a step on each line, so that the requests take no heap until they are made.
"""

import gc
import struct
from binascii import unhexlify

from boards.qemu_m7.board import Board as Emulated
from boards.simulation.board import SimulatedBoard
from flowcomp import app
from flowcomp.modbus.crc import with_crc

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_WHY = struct.pack(">BHH", 3, 9100, 60)  # the connection's last refusal


class Line:
    """The serial line, or a TCP connection."""

    latency_us = 0
    heard = sent = b""

    def read(self, limit: int = 256) -> bytes:
        data, self.heard = self.heard[:limit], self.heard[limit:]
        return data

    def write(self, data: bytes) -> int:
        self.sent = bytes(data)
        return len(data)

    def sending(self) -> bool:
        return False


class Board(Emulated):
    """Its time is under our control, and it is its own listener."""

    ms = seconds = 0

    def start(self, settings: "Any") -> None:
        SimulatedBoard.start(self, settings)
        if self.real:
            self.real.start(settings)
            if "transmitters" in settings.sections:
                self.real.open_bus(settings)

    def accept(self) -> "Any":
        return self.waiting and self.waiting.pop()

    def idle(self) -> None:
        self.ms += 10

    def ticks_ms(self) -> int:
        return self.ms

    def ticks_us(self) -> int:
        return self.ms * 1000 & 0x3FFFFFFF

    def time(self) -> int:
        return 1798761600 + self.seconds + self.ms // 1000


def run(real: "Any", runs: int, clients: int) -> "Any":
    """Returns the running firmware, without the objects of the simulated board and plant."""
    board = Board()
    board.real = real
    lines = [Line() for _ in range(1 + clients)]
    board.serial, board.waiting, board.max_runs = lines[0], lines[1:], runs
    board.listener = board if clients else None
    with open("site", "rb") as file:
        site = file.read()
    running = app.boot(board, site, bytes(32))
    del site
    computer = running.computer
    for meter in board.plant.lines:  # as many barrels through a mass meter, or its proving would take long
        meter.flow *= 300 if meter.by_mass else 1
    for user in computer.settings.site.get("user") or ():  # as if each had been given a password
        computer.ledger.kept.setdefault("users", {})[user["name"]] = [bytes(48), 0]

    def wait(ms: int) -> None:
        board.ms += ms
        while running.turn():
            pass
        assert not computer.status and not any(run.error for run in computer.runs), computer.status

    def ask(port: int, request: bytes) -> bytes:
        line = lines[port]
        head = struct.pack(">IHB", 0, 1 + len(request), 1)
        line.heard, line.sent = head + request if port else with_crc(b"\x01" + request), b""
        while not line.sent:
            wait(5)
        return line.sent[7:] if port else line.sent[1:-2]

    with open("plan") as plan:
        while step := plan.readline().split():
            if step[0] == "heap":
                gc.collect()
                print("=", "rounds", gc.mem_alloc())
            elif step[0] == "skip":
                board.seconds += int(step[1])
            elif step[0] == "wait":
                for _ in range(int(step[1])):
                    wait(250)
            elif step[0] == "until":  # the reply ends in zero
                port = 0
                while ask(port, unhexlify(step[1]))[-1]:
                    port = (port + 1) % len(lines)  # or the idle clients would be dropped
                    wait(250)
            elif step[0] == "try":
                refused = ask(int(step[1]), unhexlify(step[2]))[0] > 127
                print("=", "tried", ask(int(step[1]), _WHY)[22:].rstrip(b"\0").decode() if refused else "")
            else:
                reply = ask(int(step[1]), unhexlify(step[2]))
                assert (reply[0] > 127) == (step[0] == "refused"), (step, ask(int(step[1]), _WHY))
    for holder in [board.bus, board.prover] + lines + [board]:
        for name in list(holder.__dict__) if holder else ():
            setattr(holder, name, None)
    return running
