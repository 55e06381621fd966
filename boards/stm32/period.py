"""A densimeter's period: the time between two of its edges over the number of cycles between them."""

from boards.stm32 import pins, timers
from flowcomp.drivers import NO_READING_YET
from flowcomp.runtime import ticks

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

_SLICE_MS = 20
_SILENCE_MS = 100
_GATE_SECONDS = 0.2
_GATE_CYCLES = 32  # at least, so that one tick of the slowest clock is under 1 ns of period


class Period:
    """The signal goes to two pins: one timer counts its edges and another stamps them.

    A gate is made of short slices, each compared with the one before. One edge too many or too few
    would shift the mean to a value that looks right, but it stands out in its slice.
    """

    def __init__(
        self,
        counted: "timers.Input",
        stamped: "timers.Input",
        clock: timers.Clock,
        ticks_ms: "Callable[[], int]",
    ) -> None:
        _, channel, pin, function = stamped
        pins.alternate(pin, function)
        counter = timers.Counter(counted, timers.FAST_FILTER)
        self._edge = timers.LastEdge(counter.register, clock.capture(channel, timers.FAST_FILTER))
        self._edge.read()
        self._hertz = clock.hertz
        self._ticks_ms = ticks_ms
        self._polled_at = self._heard_at = ticks_ms()
        self._restart(NO_READING_YET)

    def _restart(self, fault: str) -> None:
        self._fault = fault
        self._microseconds = float("nan")
        self._anchored = False  # whether the last edge read can open a slice
        self._slice_period = 0.0
        self._cycles = self._span = 0

    def read(self, channel: int) -> float:
        """Microseconds, over the last gate."""
        return self._microseconds

    def fault(self, channel: int) -> str:
        return self._fault

    def poll(self) -> None:
        now = self._ticks_ms()
        if ticks.diff(now, self._polled_at) < _SLICE_MS:
            return
        self._polled_at = now
        edge = self._edge
        count, stamp = edge.count, edge.stamp
        if not edge.read():
            self._restart("signal is irregular")
        elif edge.count != count:
            self._heard_at = now
            if self._anchored:
                self._add((edge.count - count) & 0xFFFF, (edge.stamp - stamp) & timers.STAMP_MASK)
            self._anchored = True
        elif ticks.diff(now, self._heard_at) > _SILENCE_MS:
            self._heard_at = now
            self._restart("no signal")

    def _add(self, cycles: int, span: int) -> None:
        expected = self._slice_period
        if not span or (expected and abs(span - cycles * expected) > expected / 4):
            self._restart("signal is irregular")
            return
        self._slice_period = span / cycles
        # A gate has a good slice on either side of it, since a false edge at its very end shows only there.
        if not expected:
            return
        if self._cycles >= _GATE_CYCLES and self._span >= _GATE_SECONDS * self._hertz:
            self._microseconds = 1e6 * self._span / self._cycles / self._hertz
            self._fault = ""
            self._cycles = self._span = 0
        self._cycles += cycles
        self._span += span
