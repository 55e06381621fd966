"""The flow computer's state, its cycle, and the record-keeping between two cycles."""

from flowcomp.metering.run import Run, make
from flowcomp.records import closing, events, formats, readership, timetable
from flowcomp.records.alarm_log import QUIET_SECONDS, AlarmLog
from flowcomp.runtime import heap, steps
from flowcomp.runtime.emit import native
from flowcomp.settings import alarms

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from flowcomp.device.board import Board
    from flowcomp.device.parts import Parts
    from flowcomp.records.ledger import Ledger
    from flowcomp.runtime.steps import Steps
    from flowcomp.settings.config import Settings

EARLIEST_TIME = 1577836800  # 2020
_RETRY_SECONDS = 5


class Computer:
    """With settings that have no runs, it meters nothing and leaves the store alone."""

    def __init__(
        self, board: "Board", parts: "Parts", settings: "Settings", ledger: "Ledger", firmware: bytes
    ) -> None:
        self.board = board
        self.parts = parts
        self.settings = settings
        self.ledger = ledger
        self.firmware = firmware
        self.status = ""  # the latest trouble, in words
        self.latched = 0  # site alarms that stay until what raised them takes them back
        self.sealed = board.sealed()
        self.cycles = self.overruns = self.longest_cycle_us = 0
        self.uptime = self.milliseconds = 0
        self.commands: dict[tuple[str, int], Any] = {}  # what tells a command's repeat from a new one
        # Long work, done in order and a step in a turn. While there is any, only cycles come between.
        self.jobs: list[Steps[Any]] = []
        self.locked_until = 0  # no login before this uptime
        self.raw = {name: float("nan") for name in settings.inputs()}
        self.runs: list[Run] = []
        for scope, account in zip(settings.runs, ledger.accounts):
            self.runs.append(make(scope, account.totals, board.counter_bits))
        self._readers = parts.hooks["read"]
        self._steps, self._keepers = parts.hooks["step"], parts.hooks["keep_records"]
        self._alarm_log = AlarmLog(ledger, self.runs)
        self._passing: dict[int, int] = {}  # the uptime at which each passing alarm ends
        self._second = -1
        self._logs_seen: tuple[int, bytes] = (0, b"")
        self._next_reserve, self._next_retry = 2, 0
        self._last_time = ledger.time  # the last reading of the clock at which no period was over
        self._fresh = False  # the clock, an alarm or a setting has moved since the records were looked at
        steps.finish(self.follow(settings))

    def follow(self, settings: "Settings") -> "Steps[None]":
        """Bring the runs into line with what the ledger has just committed. No cycle may come before it."""
        old, self.settings, ledger = self.settings, settings, self.ledger
        self._fresh = True
        for i, run in enumerate(self.runs):
            scope, account = settings.runs[i], ledger.accounts[i]
            run.maintenance = account.maintenance
            run.paused = (
                scope is not old.runs[i] or settings.site is not old.site or run.recipe != account.recipe
            )
        try:
            for i, run in enumerate(self.runs):
                if run.paused:
                    yield
                    run.configure(
                        settings, settings.runs[i], ledger.accounts[i].recipe, closing.held(ledger, i + 1)
                    )
                    run.paused = False
        finally:
            for run in self.runs:
                run.paused = False
        yield
        self._spans = [(n,) + timetable.quiet_span(ledger, settings, n) for n in range(1, len(self.runs) + 1)]
        yield from self.parts.follow(self, settings)

    @native
    def cycle(self, seconds: float) -> None:
        """Nothing is published before the checkpoint, since ports are served only between cycles."""
        raw, ledger, board = self.raw, self.ledger, self.board
        board.latch(raw)
        for read in self._readers:
            read(raw, seconds)
        for run in self.runs:
            before = run.alarms
            try:
                run.cycle(raw, seconds)
            except Exception as error:
                run.alarms, run.error = alarms.RUN_ERROR, repr(error)
            if run.alarms != before:
                self._fresh = True
        before, ledger.time = ledger.time, board.time()
        ledger.checkpoint()
        self.cycles = self.cycles + 1 & 0x3FFFFFFF
        for step in self._steps:
            step(seconds)
        if ledger.time != before or ledger.failed or self._keepers:
            self._fresh = True

    def flag(self, alarm: int, status: str = "", seconds: int = QUIET_SECONDS) -> None:
        """Raise a site alarm for something that is over at once, long enough for a host to see it."""
        self._passing[alarm] = self.uptime + seconds
        self.status = status or self.status
        self._fresh = True

    @native
    def site_alarms(self) -> int:
        ledger, bits = self.ledger, self.latched
        if self.runs and not ledger.usable():
            bits |= alarms.STORE_FAILED
        if ledger.time < EARLIEST_TIME:
            bits |= alarms.CLOCK_NOT_SET
        if self.board.clock_inexact:
            bits |= alarms.CLOCK_INEXACT
        if self.uptime < self.locked_until:
            bits |= alarms.LOGIN_LOCKED
        for alarm in self._passing:
            if self.uptime < self._passing[alarm]:
                bits |= alarm
        return bits

    @native
    def keep_records(self) -> bool:
        """Look at what the last cycle left to record, and make a job of the first thing. True if it did."""
        if not self._fresh:
            return False
        self._fresh = False
        if self._second != self.uptime:
            self._second = self.uptime
            self._each_second()
        if self.runs and not self.jobs:
            self._find_job()
        if self.jobs:
            self._fresh = True
        return self._fresh

    @native
    def _find_job(self) -> None:
        ledger = self.ledger
        usable = ledger.usable()
        if usable:
            for n, earliest, end in self._spans:
                if not earliest <= ledger.time < end:
                    self.jobs.append(self._close_periods(n))
                    return
        self._last_time = ledger.time  # a period that has to close late says when it did
        for keep in self._keepers if usable else ():
            if keep():
                return
        bits = [self.site_alarms()]
        for run in self.runs:
            bits.append(run.alarms | run.flags)
        logging = self._alarm_log.update(bits, ledger.time, self.uptime)
        if logging:
            self.jobs.append(logging)
        if not usable and self.uptime >= self._next_retry:
            self._next_retry = self.uptime + _RETRY_SECONDS
            self.jobs.append(self.committing(ledger.retry))

    @native
    def _each_second(self) -> None:
        ledger, sealed = self.ledger, self.board.sealed()
        if sealed != self.sealed:
            self.sealed = sealed
            self.board.lock_console(sealed)
        if self.uptime >= self._next_reserve:  # parts that were loaded since have taken their share
            self._next_reserve = self.uptime + 600
            self.jobs.append(steps.of(heap.measure))
        if self.runs and self._logs_seen != (ledger.generation, ledger.kept["read"]):
            self._logs_seen = ledger.generation, ledger.kept["read"]
            self.latched &= ~alarms.RECORDS_UNREAD
            if readership.endangered(ledger, formats.HOURLY + 2 * len(self.runs)):
                self.latched |= alarms.RECORDS_UNREAD
        if ledger.usable() and (sealed != ledger.kept.get("sealed", False) or "unlogged" in ledger.kept):
            self.jobs.append(self.committing(self._catch_up, sealed))

    def committing(self, function: "Callable[..., None]", *arguments: "Any") -> "Steps[None]":
        """A job for a function that commits."""
        yield from heap.make_room()
        function(*arguments)

    def _catch_up(self, sealed: bool) -> None:
        with self.ledger:
            events.catch_up(self.ledger, sealed)

    def _close_periods(self, n: int) -> "Steps[None]":
        """One run's in one step, so that its hour, day and ticket end on the same reading."""
        yield from heap.make_room()
        with self.ledger:
            timetable.close_due(self.ledger, self.settings, n, self._last_time)
        yield from self.follow(self.settings)

    def fault(self, name: str) -> str:
        """Why that input reads NaN, in a few words."""
        return "".join([fault(name) for fault in self.parts.hooks["fault"]]) or self.board.fault(name)

    def alarm_bits(self, n: int) -> int:
        """The site's for 0, else that run's."""
        return self.runs[n - 1].alarms | self.runs[n - 1].flags if n else self.site_alarms()
