"""The emulated board with time under our control, and readings made before the clock starts."""

import struct

from boards.qemu_m7.board import Board as Emulated
from boards.simulation.board import SimulatedBoard
from flowcomp.runtime.emit import native

TYPE_CHECKING = False
if TYPE_CHECKING:
    from flowcomp.settings.config import Settings

_SPARE = 3000000  # beyond the ledger
NEW_YEAR = 1798761600  # 2027


class Line:
    latency_us = 0

    def __init__(self) -> None:
        self.heard = self.sent = b""

    def read(self) -> bytes:
        data, self.heard = self.heard, b""
        return data

    def write(self, data: bytes) -> None:
        self.sent = data

    def sending(self) -> bool:
        return False


class Board(Emulated):
    def __init__(self) -> None:
        super().__init__()
        self.serial = Line()
        self.ms = 0
        self.epoch = NEW_YEAR - 3000
        self.ready: dict[str, float] = {}

    def start(self, settings: "Settings") -> None:
        SimulatedBoard.start(self, settings)
        self._names = sorted(settings.inputs())
        self.ready = {name: 0.0 for name in self._names}  # noqa: C420
        self._row = "".join(["I" if name.startswith("pulse") else "d" for name in self._names])

    def record(self, cycles: int) -> None:
        """Make the readings, and keep them outside the heap. Each differs from the last, the density too."""
        self.plant.wander = 20.0
        raw = {name: 0.0 for name in self._names}  # noqa: C420
        for cycle in range(cycles):
            self.ms += 250
            for line in self.plant.lines:
                line.rho60 += 0.03 if cycle % 80 < 40 else -0.03
            SimulatedBoard.latch(self, raw)
            self.store.write(
                _SPARE + 512 * cycle, struct.pack(self._row, *[raw[name] for name in self._names])
            )
        self.ms = 0

    def prepare(self) -> None:
        """The next cycle is due."""
        row = struct.unpack(
            self._row, self.store.read(_SPARE + 512 * (self.ms // 250), struct.calcsize(self._row))
        )
        for i, name in enumerate(self._names):
            self.ready[name] = row[i]
        self.ms += 250 - self.ms % 250

    def simulate(self) -> None:
        """The next cycle is due, with readings from the plant as it is now."""
        self.ms += 250 - self.ms % 250
        SimulatedBoard.latch(self, self.ready)

    def idle(self) -> None:
        self.ms += 10

    @native
    def latch(self, raw: "dict[str, float]") -> None:
        raw.update(self.ready)

    @native  # a real board has these in C
    def ticks_ms(self) -> int:
        return self.ms

    @native
    def ticks_us(self) -> int:
        return self.ms * 1000 & 0x3FFFFFFF

    @native
    def time(self) -> int:
        return self.epoch + self.ms // 1000
