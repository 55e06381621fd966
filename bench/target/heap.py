"""Puts a site through a host's requests on the emulated board, and prints the live heap as it goes.

The file `plan` has a step on each line, so that the requests take no heap until they are made.
"""

import gc
import struct
import sys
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


class Inert:
    """Stands in for every pin, bus, timer and socket of a real board."""

    def __getattr__(self, name: str) -> "Any":
        return 0 if name[:3] in ("TIM", "USA", "UAR") and name != "UART" else self

    def __call__(self, *args: "Any", **named: "Any") -> "Any":
        if "rxbuf" in named:
            self.buffer = bytearray(named["rxbuf"])
        return self

    def __getitem__(self, at: int) -> int:
        return 0

    def __setitem__(self, at: int, value: int) -> None:
        pass

    def info(self) -> int:
        return 1

    source_freq = ticks_ms = info

    def getaddrinfo(self, *args: "Any") -> "Any":
        return [args[:1] * 5]


def real_board(name: str) -> "Any":
    """Its own code and drivers, which hold their heap but are never read."""
    inert = Inert()
    for module in ("machine", "pyb", "stm", "network", "socket", "time"):
        sys.modules[module] = inert  # type: ignore[assignment]
    board = __import__("boards.%s.board" % name, None, None, ["Board"]).Board()
    board._await_readings = int
    return board


def run(name: str, runs: int, clients: int) -> "Any":
    """Returns the running firmware and the real board, without the simulated plant."""
    board = Board()
    lines = [Line() for _ in range(1 + clients)]
    board.serial, board.waiting, board.max_runs = lines[0], lines[1:], runs
    board.listener = board if clients else None
    with open("site", "rb") as file:
        site = file.read()
    running = app.boot(board, site, bytes(32))
    del site
    computer = running.computer
    real = name and real_board(name)
    if real:
        real.start(computer.settings)
        real.open_bus(computer.settings)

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
                while ask(0, unhexlify(step[1]))[-1]:
                    wait(250)
            else:
                reply = ask(int(step[1]), unhexlify(step[2]))
                assert (reply[0] > 127) == (step[0] == "refused"), (step, ask(int(step[1]), _WHY))
    board.plant = board.prover = None
    _empty(board.bus)
    computer.parts.running["proving"].sequencer._prover = None
    return running, real


def forget_plant() -> None:
    """And the emulated board's code. Only their names stay, and this file."""
    for name in [name for name in sys.modules if name.startswith("boards.sim") or "qemu_m7" in name]:
        _empty(sys.modules[name])
    _empty(SimulatedBoard)
    _empty(Emulated)


def _empty(holder: "Any") -> None:
    for name in list(holder.__dict__):
        setattr(holder, name, None)
