"""The one polled loop, which never waits for a port, and the table of optional parts."""

from flowcomp.device import startup
from flowcomp.device.parts import Parts, part
from flowcomp.hosts.server import Server
from flowcomp.hosts.session import lock
from flowcomp.modbus.rtu import Rtu
from flowcomp.mpms.liquids import OTHERS
from flowcomp.runtime import heap, steps
from flowcomp.runtime.emit import native
from flowcomp.runtime.ticks import MASK
from flowcomp.settings import alarms

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from flowcomp.device.board import Board
    from flowcomp.device.startup import Slot
    from flowcomp.settings.config import Settings

TAKES_SLOT = True  # main.py also starts firmware 0.1.0, whose `run` does not

# The optional parts. Each is loaded only by a site that uses it, and their hooks run in this order.
PARTS = (
    part("ngl", "mpms.ngl", lambda s, _: any(run["product"] == "ngl" for run in s.runs)),
    part("mass", "metering.mass", lambda s, _: "mass" in s.sections, "", "check"),
    part("1980", "mpms._oil_1980", lambda s, _: any(run["edition"] == "1980" for run in s.runs)),
    part("liquids", "mpms._other_liquids", lambda s, _: any(run["product"] in OTHERS for run in s.runs)),
    part("proving", "device.proving", lambda s, _: s.has_prover, "LiveProving", "check"),
    part("direction", "metering.direction", lambda s, _: "direction" in s.sections, "start", "check"),
    part("timezone", "settings.timezone", lambda s, _: "timezone" in s.sections, check="check"),
    part("stations", "hosts.stations", lambda s, _: "stations" in s.sections, "Stations", "check"),
    part(
        "transmitters",
        "hosts.transmitters",
        lambda s, _: "transmitters" in s.sections,
        "Transmitters",
        "check",
    ),
    part("outputs", "hosts.outputs", lambda s, _: s.has_outputs, "Outputs", "check"),
    part("sampler", "hosts.sampler", lambda s, _: "sampler" in s.sections, "Samplers", "check"),
    part("counter", "hosts.counter", lambda s, _: "counter" in s.sections, "Counters", "check"),
    part("divert", "hosts.divert", lambda s, _: "divert" in s.sections, "Diverts", "check"),
    part("contact", "hosts.alarm_contact", lambda s, _: "alarm_contact" in s.sections, "Contact", "check"),
    part("batch", "device.batch_input", lambda s, _: "batch_input" in s.sections, "BatchInputs", "check"),
    part("users", "hosts.users", lambda s, _: "users" in s.sections, "Users", "check"),  # before any dialect
    part("calibration", "hosts.calibration", lambda s, _: False, "Part", kept="calibration"),
    part("proving_due", "hosts.proving_due", lambda s, _: "proving_due" in s.sections, "ProvingDue"),
    part("enron", "hosts.enron", lambda s, _: s.site["modbus.dialect"] == "enron"),
    part("blocks", "hosts.blocks", lambda s, _: s.site["modbus.block"] is not None, "Blocks", "check"),
    part("tcp", "hosts.tcp", lambda _, board: board and board.listener, "start"),
)


def check(settings: "Settings") -> None:
    """As the firmware checks them. Raises SettingError for the first thing that is wrong."""
    Parts(PARTS).check(settings)


class App:
    def __init__(self, board: "Board", site: bytes, checksum: bytes, slot: "Slot | None" = None) -> None:
        self._board = board
        self.computer = computer = startup.start(board, Parts(PARTS, board), site, checksum, slot)
        lock(computer)
        self.server = Server(computer)
        # Each task does a short piece of work, and says whether it found any.
        tasks: list[Callable[[], object]] = [self._cycle, computer.keep_records, board.poll]
        if board.serial:
            self.rtu = Rtu(board.serial, self.server)
            tasks.append(self.rtu.poll)
        self._short = tasks, computer.parts.hooks["poll"]
        self._long = ((self._cycle_or_step,),)
        self._cycled = self._littered = False
        self._period = computer.settings.site["site.cycle_ms"]
        self._due = self._last_ms = board.ticks_ms()
        self._last_us = board.ticks_us()

    @native
    def turn(self) -> bool:
        """Once round the loop: every task, or else one step of a job. False if there was nothing to do."""
        jobs = self.computer.jobs
        busy = bool(jobs)
        for tasks in self._long if jobs else self._short:
            for task in tasks:
                try:
                    if task():
                        busy = True
                except Exception as error:
                    # A failing store has its own alarm. Nothing that goes wrong here may stop the count.
                    if not (isinstance(error, OSError) and self.computer.ledger.failed):
                        self.computer.flag(alarms.FIRMWARE_ERROR, repr(error))
        if busy:
            self._littered = not self._littered and heap.littered(jobs)
            if self._littered:
                jobs.insert(0, steps.of(heap.collect))
        return busy

    def _cycle_or_step(self) -> None:
        """A cycle goes first, though not before a collection, nor twice running: that could end no job."""
        cycled, self._cycled = self._cycled, True
        if cycled or self._littered or not self._cycle():
            self._cycled = False
            jobs = self.computer.jobs
            job = jobs.pop(0)
            for _ in job:
                jobs.insert(0, job)
                break

    @native
    def _cycle(self) -> bool:
        board = self._board
        now = board.ticks_ms()
        if (now - self._due) & MASK > MASK >> 1:
            return False
        computer, period = self.computer, self._period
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
        return True


def boot(board: "Board", site: bytes, checksum: bytes, slot: "Slot | None" = None) -> App:
    heap.collect_often()
    app = App(board, site, checksum, slot)
    heap.keep_reserve(len(app.computer.runs))
    return app


def run(board: "Board", site: bytes, checksum: bytes, slot: "Slot | None" = None) -> None:
    """`site` is the settings in their checked form, and `checksum` the firmware's. Never returns."""
    app = boot(board, site, checksum, slot)
    try:
        while True:
            if not app.turn():
                board.idle()
    finally:  # a crash, or Ctrl-C
        board.release_outputs()
