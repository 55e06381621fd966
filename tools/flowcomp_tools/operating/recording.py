"""A device's raw signals, and a recording of them that `replay` accepts."""

import math
from collections.abc import Mapping
from datetime import UTC, datetime
from typing import NamedTuple, TextIO

from flowcomp.hosts.registers import SIGNALS
from flowcomp.records import formats
from flowcomp.settings.config import Settings
from flowcomp_tools.client.device import Device
from flowcomp_tools.errors import Failure
from flowcomp_tools.files import csvfile
from flowcomp_tools.site import recorded_inputs

_WRAP = 1 << 32
_STARTS = ("power_up", "watchdog_reset", "restart")


class Latch(NamedTuple):
    """One run's readings by input, and the uptime at which they were taken."""

    seconds: float
    signals: dict[str, float]


def latches(device: Device, settings: Settings) -> list[Latch]:
    """Each run is a request of its own. If a cycle came between two, they are asked for once more."""
    for _ in range(2):
        found = []
        for n, run in enumerate(settings.runs, 1):
            raw = device.run(n, ("raw.",))
            named = {run[key + "input"]: raw[f"raw.{key}input"] for key in SIGNALS if run.get(key + "input")}
            found.append(Latch(raw["raw.seconds"], named))
        if len({latch.seconds for latch in found}) <= 1:
            break
    return found


class Recording:
    """Times follow the device's uptime, so setting its clock does not disturb them."""

    def __init__(self, stream: TextIO, settings: Settings) -> None:
        self.rows = 0
        self._stream, self._csv = stream, csvfile.writer(stream)
        self._inputs = recorded_inputs(settings)
        self._checksum = settings.checksum
        self._started: float | None = None  # the UTC seconds of uptime 0
        self._uptime = self._time = -1.0
        self._event: int | None = None
        self._counts: dict[str, int] = {}  # as last written
        self._offsets: dict[str, int] = {}
        self._csv.writerow(["time", *self._inputs])
        self._note(f"Settings checksum {settings.checksum.hex()}")

    def take(self, device: Device, settings: Settings) -> None:
        """Add a row, unless the device is still in the cycle of the last one."""
        if recorded_inputs(settings) != self._inputs:
            raise Failure("the device now has other inputs, so the recording has ended")
        found = latches(device, settings)
        seconds = found[0].seconds
        if self._logged_a_start(device) or seconds < self._uptime:
            self._note("The device restarted. The counts go on without the pulses since the last row")
            self._started, self._uptime, self._offsets = None, -1.0, {}
        if settings.checksum != self._checksum:
            self._checksum = settings.checksum
            self._note(f"The settings changed to checksum {settings.checksum.hex()}")
        if self._started is None:
            site = device.site()
            self._started = max(site["time"] - site["uptime"], self._time + 0.001 - seconds)
        if seconds > self._uptime:
            self._uptime, self._time = seconds, self._started + seconds
            self._write({name: x for latch in reversed(found) for name, x in latch.signals.items()})

    def _logged_a_start(self, device: Device) -> bool:
        """After a long silence, the uptime of a device that restarted may have passed the one last seen."""
        newest = device.log(formats.EVENTS).newest
        unseen = range(newest, newest if self._event is None else self._event, -1)
        try:
            started = any(formats.decode(device.record(formats.EVENTS, i))["kind"] in _STARTS for i in unseen)
        except (IndexError, formats.Damaged):
            started = True  # a gap does less harm than a false jump
        self._event = newest
        return started

    def _write(self, signals: Mapping[str, float]) -> None:
        time = datetime.fromtimestamp(round(self._time, 3), UTC).isoformat(timespec="milliseconds")
        cells = [self._cell(name, signals[name]) for name in self._inputs]
        self._csv.writerow([time.replace("+00:00", "Z"), *cells])
        self._stream.flush()
        self.rows += 1

    def _cell(self, name: str, reading: float) -> float:
        if not name.startswith("pulse") or math.isnan(reading):
            return reading
        count = int(reading)
        offset = self._offsets.setdefault(name, self._counts.get(name, count) - count)
        self._counts[name] = (count + offset) % _WRAP
        return self._counts[name]

    def _note(self, text: str) -> None:
        self._csv.writerow([f"# {text}"])
        self._stream.flush()
