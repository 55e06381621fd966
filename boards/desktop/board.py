"""This computer as a board, under MicroPython or CPython. `flowcomp sim` prepares what it opens."""

import os
import sys
import time

from boards.common import tcp
from boards.desktop.keyboard import Keyboard
from boards.simulation.board import SimulatedBoard
from flowcomp.runtime import ticks

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class _Store:
    """Unbuffered, so it outlives a kill at any moment. It is not flushed to the disk."""

    def __init__(self, path: str) -> None:
        self._file: Any = open(path, "r+b", 0)
        self.size: int = self._file.seek(0, 2)

    def read(self, address: int, length: int) -> bytes:
        self._file.seek(address)
        data: bytes = self._file.read(length)
        if len(data) != length:
            raise OSError("the store's file is cut short")
        return data

    def write(self, address: int, data: "bytes | bytearray | memoryview") -> None:
        self._file.seek(address)
        if self._file.write(data) != len(data):
            raise OSError("the disk is full")


class _Serial:
    """A pty or a serial port, which does not block. One that has been unplugged is silent."""

    latency_us = 20000

    def __init__(self, descriptor: int) -> None:
        self._file: Any = open(descriptor, "r+b", 0)

    def write(self, data: bytes) -> None:
        try:
            self._file.write(data)
        except OSError:
            return

    def read(self) -> "bytes | None":
        try:
            return self._file.read(512) or None
        except OSError:
            return None

    def sending(self) -> bool:
        return False


class Board(SimulatedBoard):
    name = "desktop"
    max_runs = 8
    reset_cause = "power"

    def __init__(self, folder: str, pty: int, host: str, port: int, bus: int = -1) -> None:
        """`pty` and `bus` are descriptors, or -1 for none. Without a bus, transmitters are simulated."""
        super().__init__()
        self.store = _Store(folder + "/store")
        self.serial = _Serial(pty) if pty >= 0 else None
        self._real_bus = _Serial(bus) if bus >= 0 else None
        self.listener = tcp.listen(host, port)
        self._clock_file = folder + "/clock"
        self._keyboard = Keyboard()
        try:
            with open(self._clock_file) as file:
                self._ahead = int(file.read())
        except (OSError, ValueError):
            self._ahead = 0

    def open_bus(self, settings: "Any") -> "Any":
        return self._real_bus or super().open_bus(settings)

    def poll(self) -> None:
        if (line := self._keyboard.line()) is not None:
            print(self.command(line))

    def idle(self) -> None:
        time.sleep(0.001)

    def ticks_us(self) -> int:
        return self._microseconds() & ticks.MASK

    def ticks_ms(self) -> int:
        return self._microseconds() // 1000 & ticks.MASK

    @staticmethod
    def _microseconds() -> int:
        clock: Any = time
        return int(
            clock.ticks_us() if sys.implementation.name == "micropython" else clock.perf_counter_ns() // 1000
        )

    def time(self) -> int:
        return int(time.time()) + self._ahead

    def set_time(self, seconds: int) -> None:
        self._ahead = seconds - int(time.time())
        with open(self._clock_file, "w") as file:
            file.write(str(self._ahead))

    def random(self, count: int) -> bytes:
        return os.urandom(count)

    def lock_console(self, locked: bool) -> None:
        """Whoever started the simulator may always stop it."""

    def feed_watchdog(self) -> None:
        """There is none."""
