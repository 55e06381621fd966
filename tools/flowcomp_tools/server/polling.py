"""Watches one device from a thread of its own, so that its troubles delay no other."""

import asyncio
import queue
import threading
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from typing import Any, TypeVar

from flowcomp.proving.sequencer import REASONS, STATES
from flowcomp.records import formats
from flowcomp.settings.config import Settings
from flowcomp_tools.client import snapshot
from flowcomp_tools.client.device import Device
from flowcomp_tools.client.link import Link
from flowcomp_tools.errors import Failure, NoAnswer
from flowcomp_tools.operating import calibrating
from flowcomp_tools.server.fleet import Fleet, Member
from flowcomp_tools.server.keeping import Keeper

TRENDED = ("gsv_rate", "mass_rate", "temperature", "pressure", "base_density")
TREND_POINTS = 900
_LONGEST_PAUSE = 30.0  # between two tries of a silent device on a shared line
_PATIENCE = 30.0  # for a job's turn
_Result = TypeVar("_Result")


class Watched:
    """Other threads read its attributes, each of which is replaced whole. `listeners` hear of every poll."""

    def __init__(self, member: Member, link: Link, fleet: Fleet) -> None:
        self.member = member
        self.keeper = Keeper(member.file, 60 * fleet.collect_minutes)
        self.values: snapshot.Values = {"site": None, "runs": [], "stations": [], "outputs": []}
        self.proving: snapshot.Values | None = None
        self.calibration: snapshot.Values | None = None
        self.settings: Settings | None = None
        self.error: str | None = "it has not answered yet"
        self.seen: float | None = None
        self.trend: deque[tuple[float, ...]] = deque(maxlen=TREND_POINTS)  # the time, then each run's TRENDED
        self.listeners: list[Callable[[Watched], None]] = []
        self._link, self._period = link, fleet.poll_seconds
        self._next_poll, self._newest = 0.0, (0, 0)
        self._jobs: queue.Queue[tuple[Callable[[Device], Any], Future[Any]] | None] = queue.Queue()
        self._stopped = threading.Event()

    @property
    def online(self) -> bool:
        return self.error is None

    @property
    def stale(self) -> bool:
        """Also while it answers, but so slowly that polls are missed."""
        return not self.online or time.time() - (self.seen or 0.0) > 3 * self._period + 2

    def start(self) -> None:
        threading.Thread(target=self._watch, name=self.member.id, daemon=True).start()

    def stop(self) -> None:
        self._stopped.set()
        self._jobs.put(None)

    async def ask(self, job: Callable[[Device], _Result]) -> _Result:
        """Do that on the device's connection, between polls. A job that waits too long is never done."""
        if not self.online:
            raise NoAnswer(f"{self.member.name} is silent: {self.error}")
        outcome: Future[_Result] = Future()
        self._jobs.put((job, outcome))
        awaited = asyncio.wrap_future(outcome)  # it holds no thread, so a slow device cannot use them up
        await asyncio.wait([awaited], timeout=_PATIENCE)
        if outcome.cancel():
            raise NoAnswer(f"{self.member.name} was too busy, and nothing was done")
        return await awaited

    def refresh(self) -> None:
        """From a job that has changed something: poll and collect next."""
        self._next_poll = 0.0
        self.keeper.hurry()

    def _watch(self) -> None:
        pause = self._period
        while not self._stopped.is_set():
            try:
                with Device(self._link) as device:
                    self._next_poll = 0.0
                    self._attend(device)
                    pause = self._period
                    self._serve(device)
            except Failure as error:
                self.error = str(error)
            except Exception as error:  # whatever a device sends, the console goes on
                self.error = f"its answers make no sense: {error!r}"
            self._tell()
            self._refuse_jobs()
            self._stopped.wait(pause)
            if self._link is not self.member.link:  # each try holds up the others on its line
                pause = min(2 * pause, max(_LONGEST_PAUSE, self._period))

    def _serve(self, device: Device) -> None:
        while not self._stopped.is_set():
            if self.values["runs"] and self.keeper.is_due():
                self.keeper.collect(device, lambda: self._attend(device))
            self._attend(device, wait=True)

    def _attend(self, device: Device, wait: bool = False) -> None:
        """Do a job if there is one, and poll if that is due."""
        with suppress(queue.Empty):
            left = min(max(self._next_poll - time.monotonic(), 0.0), 1.0)
            waiting = self._jobs.get(wait, left)
            if waiting and waiting[1].set_running_or_notify_cancel():
                try:
                    waiting[1].set_result(waiting[0](device))
                except Exception as error:
                    waiting[1].set_exception(error)
        if (now := time.monotonic()) >= self._next_poll:
            self._next_poll = now + self._period
            self._poll(device)

    def _refuse_jobs(self) -> None:
        while not self._jobs.empty():
            waiting = self._jobs.get()
            if waiting and waiting[1].set_running_or_notify_cancel():
                waiting[1].set_exception(NoAnswer(f"{self.member.name} fell silent, and nothing was done"))

    def _poll(self, device: Device) -> None:
        values, proving = snapshot.read(device), None
        if values["runs"]:
            self.settings = device.settings(bytes.fromhex(values["site"]["settings_checksum"]))
            proving = _proving(device) if values["site"]["has_prover"] else None
            before, self.calibration = self.calibration, calibrating.state(device)
            if before and not self.calibration:  # it has left a record
                self.keeper.hurry()
            newest = device.log(formats.TICKETS).newest, proving["report"] if proving else 0
            if newest != self._newest:
                self._newest = newest
                self.keeper.hurry()
        self.values, self.proving, self.seen, self.error = values, proving, time.time(), None
        self.trend.append((self.seen, *(run["live"][key] for run in values["runs"] for key in TRENDED)))
        self._tell()

    def _tell(self) -> None:
        for listener in self.listeners:
            listener(self)


def _proving(device: Device) -> snapshot.Values:
    found = device.proving()
    return {
        "state": STATES[found["state"] - 1] if found["state"] else None,
        "reason": REASONS[found["reason"]] or None,
        "busy": bool(found["busy"]),
        **{key: found[key] for key in ("run", "detail", "report", "pending_report", "pending_factor")},
        "factors": [found[f"factor{n}"] for n in range(1, found["runs_done"] + 1)],
    }
