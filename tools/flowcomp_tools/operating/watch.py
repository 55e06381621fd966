"""Polls a device for as long as it takes, and keeps what it last said."""

import time
from typing import Self

from rich.console import RenderableType

from flowcomp_tools.client import link, snapshot
from flowcomp_tools.client.device import Device, DeviceRefused
from flowcomp_tools.console import out
from flowcomp_tools.errors import NoAnswer
from flowcomp_tools.operating import recording
from flowcomp_tools.operating.screen import Screen

_GRACE_SECONDS = 3.0  # that a reading may be overdue before it is called stale


class Watch:
    """The first reading must succeed: a port that never answered is more likely mistyped than down."""

    def __init__(self, way: link.Link, interval: float, run: str | None = None) -> None:
        self.recording: recording.Recording | None = None
        self.trouble = ""
        self._way, self._interval = way, interval
        self._device: Device | None = Device(way)
        try:
            n = 0 if run is None else self._device.run_number(run)
            self._shown = slice(n - 1, n) if n else slice(None)
            self.settings = self._device.settings()
            self._read(self._device)
        except BaseException:
            self._hang_up()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._hang_up()

    def _hang_up(self) -> None:
        if self._device:
            self._device.close()
        self._device = None

    def poll(self) -> bool:
        """Wait for the next look, and take it. True if there is something new to show."""
        wait = self._read_at + self._interval - time.monotonic()
        if self.recording:  # twice a cycle, so as to miss none
            wait = min(wait, self.settings.site["site.cycle_ms"] / 2000)
        time.sleep(min(self._interval, 1.0) if self.trouble else min(max(wait, 0.0), 1.0))
        due = bool(self.trouble) or time.monotonic() >= self._read_at + self._interval
        try:
            device = self._device = self._device or Device(self._way)
            if due:
                self._read(device)
            if self.recording and self.settings.runs:
                self.recording.take(device, self.settings)
        except (NoAnswer, DeviceRefused) as error:  # it refuses a run that a restart has taken away
            self._hang_up()
            news, self.trouble = not self.trouble, str(error)
            return news
        self.trouble = ""
        return due

    def _read(self, device: Device) -> None:
        began, now = time.monotonic(), snapshot.read(device)
        if now["site"]["settings_checksum"] != self.settings.checksum.hex():
            self.settings = device.settings(bytes.fromhex(now["site"]["settings_checksum"]))
        for run, latch in zip(now["runs"], recording.latches(device, self.settings), strict=False):
            run["signals"] = latch.signals
        self.now, self._read_at, self._answered_at = now, began, time.monotonic()

    def render(self, width: int | None = None, height: int | None = None) -> RenderableType:
        """For a terminal of that size, or else for ours as it is now."""
        age, stale = time.monotonic() - self._answered_at, []
        if self.trouble or age >= self._interval + _GRACE_SECONDS:
            stale = [f"STALE: these values are {age:.0f} s old. Still trying.", *filter(None, [self.trouble])]
        rows = f"Rows recorded: {self.recording.rows:,}. " if self.recording else ""
        screen = Screen(width or out.width, height or out.height)
        return screen.draw(self.now, self._shown, stale, rows + "Ctrl-C stops.")

    def lines(self) -> list[str]:
        """The same in brief, for a pipe or a log."""
        site = self.now["site"]
        if self.trouble:
            return [f"STALE since {site['time']}: {self.trouble}"]
        return [snapshot.brief(site, run) for run in self.now["runs"][self._shown]] or [
            f"{site['time']}  not metering: {site['status']}"
        ]
