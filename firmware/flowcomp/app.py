"""Wires the parts together and schedules them, in one polled loop that never waits for a port."""

from flowcomp import heap
from flowcomp._emit import native
from flowcomp.schema import alarms
from flowcomp.ticks import MASK

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from flowcomp.board import Board
    from flowcomp.modbus.rtu import Rtu
    from flowcomp.modbus.tcp import Tcp
    from flowcomp.startup import Slot

TAKES_SLOT = True  # main.py also starts firmware 0.1.0, whose `run` does not


class App:
    def __init__(self, board: "Board", site: bytes, checksum: bytes, slot: "Slot | None" = None) -> None:
        from flowcomp import startup
        from flowcomp.modbus.server import Server

        self._board = board
        self.computer = computer = startup.start(board, site, checksum, slot)
        self.server = Server(computer)
        self.ports: list[Rtu | Tcp] = []
        if board.serial:
            from flowcomp.modbus import rtu

            self.ports.append(rtu.Rtu(board.serial, self.server, board.ticks_us))
        if board.listener:
            from flowcomp.modbus import tcp

            self.ports.append(tcp.Tcp(board.listener, self.server))
        # Each does a short piece of work, and says whether it found any.
        self._tasks: list[Callable[[], object]] = [self._cycle, computer.keep_records, board.poll]
        self._tasks += [port.poll for port in self.ports]
        self._period = computer.settings.site["site.cycle_ms"]
        self._due = self._last_ms = board.ticks_ms()
        self._last_us = board.ticks_us()

    @native
    def turn(self) -> bool:
        """Once round the loop. False if there was nothing to do."""
        busy = False
        for task in self._tasks:
            try:
                if task():
                    busy = True
            except Exception as error:
                # A failing store has its own alarm. Nothing that goes wrong here may stop the count.
                if not (isinstance(error, OSError) and self.computer.ledger.failed):
                    self.computer.flag(alarms.FIRMWARE_ERROR, repr(error))
        return busy

    def _cycle(self) -> bool:
        now = self._board.ticks_ms()
        if (now - self._due) & MASK > MASK >> 1:
            return False
        self._run_cycle(now)
        return True

    @native
    def _run_cycle(self, now: int) -> None:
        board, computer, period = self._board, self.computer, self._period
        began = board.ticks_us()
        # The next cycle is counted from this one's due time, so that lateness does not become drift.
        missed = ((now - self._due) & MASK) // period
        self._due = (self._due + (missed + 1) * period) & MASK
        span = (now - self._last_ms) & MASK
        seconds = ((began - self._last_us) & MASK) / 1e6 if span < 60000 else span / 1e3
        self._last_ms, self._last_us = now, began
        span += computer.milliseconds
        computer.uptime += span // 1000
        computer.milliseconds = span % 1000
        if missed:
            computer.overruns += missed
            computer.flag(alarms.OVERRUN)

        computer.cycle(seconds)
        board.feed_watchdog()
        took = (board.ticks_us() - began) & MASK
        if took > computer.longest_cycle_us:
            computer.longest_cycle_us = took


def boot(board: "Board", site: bytes, checksum: bytes, slot: "Slot | None" = None) -> App:
    """Start, and give back the RAM that only starting needs."""
    heap.collect_often()
    app = App(board, site, checksum, slot)
    heap.unload("flowcomp.startup", "flowcomp.site_file", "flowcomp.selftest")
    if not app.computer.proving:
        heap.unload("flowcomp.schema.checks", "flowcomp.records.site_settings")
    heap.keep_reserve(len(app.computer.runs))
    return app


def run(board: "Board", site: bytes, checksum: bytes, slot: "Slot | None" = None) -> None:
    """`site` is the settings in their checked form, and `checksum` the firmware's. Never returns."""
    app = boot(board, site, checksum, slot)
    while True:
        if not app.turn():
            board.idle()
