"""The emulated Cortex-M7's clock, store, serial line, watchdog and seal. Its inputs are simulated."""

import struct
import time
from hashlib import sha256

import machine
import micropython
import mps2  # type: ignore[import-not-found]

from boards.qemu_m7 import layout
from boards.simulation.board import SimulatedBoard
from flowcomp.runtime.emit import native

TYPE_CHECKING = False
if TYPE_CHECKING:
    from flowcomp.settings.config import Settings

_KEPT = mps2.kept_ram()
_STORE = _KEPT[layout.STORE : layout.STORE + layout.STORE_SIZE]
_WATCHDOG_MS = 10000  # of the host's time, in which a busy host may hardly run QEMU


class _Store:
    size = layout.STORE_SIZE

    def read(self, address: int, length: int) -> bytes:
        return bytes(_STORE[address : address + length])

    @native
    def write(self, address: int, data: "bytes | bytearray | memoryview") -> None:
        _STORE[address : address + len(data)][:] = data  # without [:], it moves the whole tail too


class _Serial:
    """The second UART. QEMU hands a frame over byte by byte, as the host finds time, and sends at once."""

    latency_us = 500000
    read = staticmethod(mps2.receive)
    write = staticmethod(mps2.send)

    def sending(self) -> bool:
        return False


class Board(SimulatedBoard):
    name = "qemu_m7"
    max_runs = 8
    ticks_us = staticmethod(time.ticks_us)
    ticks_ms = staticmethod(time.ticks_ms)
    idle = staticmethod(machine.idle)

    def __init__(self) -> None:
        super().__init__()
        causes = {machine.PWRON_RESET: "power", machine.WDT_RESET: "watchdog"}
        self.reset_cause = causes.get(machine.reset_cause(), "reset")
        self.store = _Store()
        self.serial = _Serial()
        self.listener = None
        self.prover = None
        self._watchdog: machine.WDT | None = None

    def start(self, settings: "Settings") -> None:
        super().start(settings)
        self._watchdog = machine.WDT(timeout=_WATCHDOG_MS + 2 * settings.site["site.cycle_ms"])
        self._watchdog.feed()

    def poll(self) -> None:
        if _KEPT[layout.ASKING]:
            start = layout.MESSAGE + 1
            reply = self.command(str(_KEPT[start : start + _KEPT[layout.MESSAGE]], "utf-8")).encode()[:255]
            _KEPT[layout.MESSAGE : start + len(reply)] = bytes([len(reply)]) + reply
            _KEPT[layout.ASKING] = 0

    def time(self) -> int:
        return mps2.host_time() + struct.unpack_from("<q", _KEPT, layout.CLOCK)[0]

    def set_time(self, seconds: int) -> None:
        struct.pack_into("<q", _KEPT, layout.CLOCK, seconds - mps2.host_time())

    def random(self, count: int) -> bytes:
        """At most 32. The seed moves on at each call and outlives a reset, so nothing comes twice."""
        seed = _KEPT[layout.SEED : layout.SEED + 32]
        fresh = sha256(b"out" + seed).digest()[:count]
        seed[:] = sha256(b"next" + seed).digest()
        return fresh

    def sealed(self) -> bool:
        return _KEPT[layout.SEAL] != 0

    def lock_console(self, locked: bool) -> None:
        micropython.kbd_intr(-1 if locked else 3)

    def feed_watchdog(self) -> None:
        if self._watchdog:
            self._watchdog.feed()
