"""One measured input, and the one place where a reading is judged.

good      used, and kept as the last good value
doubtful  saturated or past an alarm limit: used under its alarm, and not kept
bad       failed, or outside the standard: a stand-in is used
"""

from flowcomp.runtime.emit import native
from flowcomp.settings.alarms import OUTSIDE_STANDARD, OVERRIDE
from flowcomp.signals.rtd import NAN, thermometer

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import TypeAlias

    from flowcomp.settings.config import Scope

    Span: TypeAlias = tuple[float, float]
    Sensor: TypeAlias = tuple[Callable[[float], float], float, float]  # the conversion, and the alarm limits

INFINITY = float("inf")
EVERYTHING = -INFINITY, INFINITY


def limits(settings: "Scope", prefix: str) -> "Span":
    low, high = settings[prefix + "low"], settings[prefix + "high"]
    return -INFINITY if low is None else low, INFINITY if high is None else high


def loop(start: float, end: float) -> "Callable[[float], float]":
    """From milliamps. NaN below 3.6 and above 21, which NAMUR NE 43 keeps for faults."""
    slope = (end - start) / 16.0
    offset = start - 4.0 * slope

    @native
    def convert(milliamps: float) -> float:
        return offset + milliamps * slope if 3.6 <= milliamps <= 21.0 else NAN

    return convert


def transmitter(start: float, end: float, low: float, high: float) -> "Sensor":
    convert = loop(start, end)
    ends = convert(3.8), convert(20.5)  # beyond these it is saturated, though not yet failed
    return convert, max(low, min(ends)), min(high, max(ends))


def trimmed(
    convert: "Callable[[float], float]", settings: "Scope", prefix: str
) -> "Callable[[float], float]":
    offset, gain = settings.get(prefix + "trim_offset") or 0.0, settings.get(prefix + "trim_gain") or 1.0
    return (lambda signal: gain * convert(signal) + offset) if offset or gain != 1.0 else convert


def sensor(settings: "Scope", prefix: str, fahrenheit: bool, zero: float) -> "Sensor":
    """`zero` is what an absolute range reads at 0 gauge."""
    low, high = limits(settings, prefix)
    if settings[prefix + "input"].startswith("bus"):  # in the run's units already
        return trimmed(float, settings, prefix), low, high
    if settings[prefix + "input"].startswith("rtd"):
        r0, a, b, c = [settings[prefix + key] for key in ("r0", "a", "b", "c")]
        return trimmed(thermometer(r0, a, b, c, fahrenheit), settings, prefix), low, high
    start, end = [x - zero if settings.get(prefix + "absolute") else x for x in settings[prefix + "range"]]
    trim = trimmed(float, settings, prefix)
    return transmitter(trim(start), trim(end), low, high)


class Channel:
    """`alarm` is its bit for a failure, and the next one is for its limits. The standard has `covered`.

    `stand_ins` are tried in order for a bad reading; None among them is the last good value.
    """

    frozen = False  # for a calibration

    def __init__(
        self,
        name: "str | None",
        sensor: "Sensor",
        alarm: int,
        stand_ins: "tuple[float | None, ...]" = (NAN,),
        covered: "Span" = EVERYTHING,
    ) -> None:
        self.input, self.alarm, self._stand_ins, self._covered = name, alarm, stand_ins, covered
        self.convert, self._limits = sensor[0], sensor[1:]
        self._low, self._high = max(sensor[1], covered[0]), min(sensor[2], covered[1])
        self.last_good: float | None = None
        self._earlier: float | None = None  # the last good value before this cycle
        self.value = self._off_limits = NAN
        self.reject()

    @native
    def read(self, raw: "dict[str, float]") -> int:
        """Updates `value`, and returns the alarm bits: none for a good reading."""
        name = self.input
        reading = self.convert(raw[name] if name else NAN)
        self._earlier = self.last_good
        if self._low <= reading <= self._high:
            self.value = self.last_good = reading
            return 0
        self.value, bits = reading, 0
        if reading != reading:
            self.reject()
            return self.alarm
        if not self._limits[0] <= reading <= self._limits[1]:
            self._off_limits, bits = reading, self.alarm << 1
        if not self._covered[0] <= reading <= self._covered[1]:
            self.reject()
            bits |= OUTSIDE_STANDARD
        return bits

    def reject(self, usable: "Callable[[float], bool]" = lambda _: True) -> None:
        """This cycle's reading is bad. A later stage says so where that depends on the rest of the state."""
        self.last_good = self._earlier
        for given in self._stand_ins:
            value = self.last_good if given is None else given
            if value is not None:
                self.value = value
                if self._covered[0] <= value <= self._covered[1] and usable(value):
                    return

    def hold(self, value: "float | None") -> None:
        """In place of `read`, while the input is frozen. Without a value, a stand-in is used."""
        self._earlier = self.last_good
        if value is None:
            self.reject()
        else:
            self.value = value

    def doubt(self) -> None:
        """This cycle's reading is used, and not kept."""
        self.last_good = self._earlier

    def past_limit(self) -> "tuple[str, float]":
        """Which limit was last passed, and the reading."""
        return "low" if self._off_limits < self._limits[0] else "high", self._off_limits


def used(settings: "Scope", prefix: str) -> bool:
    return any(settings[prefix + key] is not None for key in ("input", "fixed", "override"))


def configured(
    settings: "Scope",
    prefix: str,
    alarm: int,
    neutral: float,
    fahrenheit: bool,
    zero: float,
    covered: "Span" = EVERYTHING,
) -> Channel:
    """A sensor, a fixed value or an override. `neutral` serves where the settings give no value."""
    name, fixed, override, default = [settings[prefix + k] for k in ("input", "fixed", "override", "default")]
    stand_ins: tuple[float | None, ...] = (None, neutral) if default is None else (None, default, neutral)
    if settings[prefix + "fallback"] == "default":
        stand_ins = (default, None, neutral)
    if override is not None:  # it is within no limits, so always doubtful, and its limit alarm is OVERRIDE
        return Channel(None, (lambda _: override, INFINITY, INFINITY), OVERRIDE >> 1, stand_ins, covered)
    source = sensor(settings, prefix, fahrenheit, zero) if name else (lambda _: fixed, -INFINITY, INFINITY)
    return Channel(name, source, alarm, stand_ins, covered)
