"""A board whose time passes only when a test says so. It runs on MicroPython too."""

import os

from boards.simulation.board import SimulatedBoard

MARCH_2 = 1772445600  # 2026-03-02T10:00:00Z


class PowerCut(BaseException):
    """No handler in the firmware catches it."""


class Store:
    """With `budget`, the power goes after that many more bytes. While `broken`, it fails."""

    def __init__(self, size=4 << 20):
        self.data = bytearray(size)
        self.size = size
        self.budget = None
        self.broken = False

    def read(self, address, length):
        if self.broken:
            raise OSError("no chip")
        return bytes(self.data[address : address + length])

    def write(self, address, data):
        if self.broken:
            raise OSError("no chip")
        count = len(data) if self.budget is None else min(len(data), self.budget)
        self.data[address : address + count] = data[:count]
        if self.budget is not None:
            self.budget -= count
            if count < len(data):
                raise PowerCut


class Serial:
    """A line at 19,200 baud. `heard` is what the firmware has yet to read, and `sent` its replies."""

    latency_us = 0

    def __init__(self, board):
        self.board = board
        self.heard = b""
        self.sent = []
        self.echo = False
        self.busy_until = 0

    def read(self):
        data, self.heard = self.heard, b""
        return data or None

    def write(self, data):
        assert not self.sending()
        self.sent.append(data)
        self.busy_until = self.board.us + len(data) * 573
        if self.echo:
            self.heard += data

    def sending(self):
        return self.board.us < self.busy_until


class Board(SimulatedBoard):
    """`forced` holds raw readings that replace the plant's."""

    name = "virtual"
    reset_cause = "power"
    listener = None

    def __init__(self, store=None, time=MARCH_2, max_runs=8, us=0):
        super().__init__()
        self.store = store or Store()
        self.max_runs = max_runs
        self.serial = Serial(self)
        self.us = us
        self.forced = {}
        self.feeds = 0
        self.console_locked = False
        self.set_time(time)

    def latch(self, raw):
        super().latch(raw)
        raw.update(self.forced)

    def idle(self):
        self.us += 1000

    def ticks_us(self):
        return self.us & 0x3FFFFFFF

    def ticks_ms(self):
        return self.us // 1000 & 0x3FFFFFFF

    def time(self):
        return self._epoch + self.us // 1000000

    def set_time(self, seconds):
        self._epoch = seconds - self.us // 1000000

    def random(self, count):
        return os.urandom(count)

    def lock_console(self, locked):
        self.console_locked = locked

    def feed_watchdog(self):
        self.feeds += 1
