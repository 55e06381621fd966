"""Pulses from a free-running counter, their frequency, and the comparison of two pick-ups."""

from flowcomp.runtime.emit import native

_WINDOW_PULSES = 1000.0
_WINDOW_SECONDS = 10.0
_MISMATCH_SECONDS = 10.0
FASTEST_METER = 100000  # Hz: five times what the boards' inputs are rated for
FASTEST_INPUT = 10000000  # Hz: beyond any input, however it is abused


class Counter:
    """A counter of any width. It must be read at least once a wrap."""

    def __init__(self, name: str, bits: int) -> None:
        self.input = name
        self.failed = self.cleared = False
        self.opening = True  # the last reading had none before it, so it tells of no pulses
        self._wrap = 1 << bits
        self._last: int | None = None
        self._unread = 0.0  # seconds
        self._dropped = 0  # while `cleared`: the count that it would have had but for that jump

    @native
    def take(self, raw: dict[str, float], seconds: float, hertz: float) -> int:
        """The pulses since the last good reading; the first opens the count. `hertz` is the last rate."""
        reading = raw[self.input]
        if reading != reading:
            self.failed = True
            self._unread += seconds
            return 0
        count, last = int(reading), self._last
        self._last, self.opening = count, last is None
        pulses = 0 if last is None else count - last
        if 0 <= pulses <= FASTEST_METER and not (self.failed or self.cleared):
            return pulses
        seconds, self._unread, self.failed = seconds + self._unread, 0.0, False
        return 0 if last is None else self._judge(last, count, seconds, hertz * seconds)

    def _judge(self, last: int, count: int, seconds: float, usual: float) -> int:
        """Tell a wrap from a counter that was cleared or preset, and that from one false reading."""
        pulses, suspect = (count - last) % self._wrap, self.cleared
        if suspect and abs((count - self._dropped) % self._wrap - 2.0 * usual) < abs(pulses - usual):
            last, pulses = self._dropped, (count - self._dropped) % self._wrap
        # Times may be given to the second, hence the one more.
        to_wrap = max(FASTEST_METER * (seconds + 1.0), 2.0 * usual)
        self.cleared = pulses > FASTEST_INPUT * (seconds + 1.0) or count < last < self._wrap - to_wrap
        if not self.cleared:
            return pulses
        pulses = count if count < last and count <= 2.0 * usual + 2.0 else 0  # since it was cleared
        self._dropped = last + pulses
        return pulses


class Frequency:
    """Pulses over the time they span, in a window that lengthens as they thin out.

    The window always ends on a cycle that brought a pulse, so the rate does not flicker between pulses.
    """

    def __init__(self) -> None:
        self.hertz = 0.0
        self._pulses = 0.0
        self._seconds = 0.0
        self._idle = 0.0

    @native
    def update(self, pulses: int, seconds: float) -> None:
        if not pulses:
            self._idle += seconds
            if self._idle * self.hertz > 3.0:  # three pulses overdue: the flow has stopped
                self.hertz = self._pulses = self._seconds = 0.0
            return
        # Several pulses after a cycle with none are a new flow, however slow the one before it was.
        span = self._idle + seconds if pulses == 1 else seconds
        self._idle = 0.0
        # More than counting in whole pulses explains: the flow has changed, so start afresh.
        if not -2.0 < pulses - self.hertz * span < 2.0:
            self._pulses = self._seconds = 0.0
        elif self._pulses > _WINDOW_PULSES or self._seconds > _WINDOW_SECONDS:
            keep = 1.0 - span / self._seconds if span < self._seconds else 0.0
            self._pulses *= keep
            self._seconds *= keep
        self._pulses += pulses
        self._seconds += span
        if self._seconds > 0.0:
            self.hertz = self._pulses / self._seconds


class Comparator:
    """Two pick-ups on one meter, compared by count (ISO 6551 level B)."""

    def __init__(self, second: Counter) -> None:
        self.second = second
        self.errors = 0
        self.alarm_seconds = 0.0
        self._drift = 0
        self._phase = 0  # 1 or -1 while the first is one pulse ahead or behind
        # What each counter has missed while unreadable. It brings these on its return, counted already.
        self._first_owes = self._second_owes = 0

    def check(self, first: Counter, pulses: int, other: int, seconds: float, tolerance: int) -> int:
        """What counts: the first pick-up's pulses, or the second's while the first is silent or unread."""
        second = self.second
        if first.cleared != second.cleared and not (first.failed or second.failed):
            pulses = max(other - self._second_owes if first.cleared else pulses - self._first_owes, 0)
            self._first_owes = self._second_owes = 0
            return pulses
        if not first.failed and self._first_owes:
            pulses, self._first_owes = _repaid(pulses, 0 if first.opening else self._first_owes, tolerance)
        if not second.failed and self._second_owes:
            other, self._second_owes = _repaid(other, 0 if second.opening else self._second_owes, tolerance)
        if first.failed and not second.failed:
            self._first_owes += other
            return other
        if second.failed:
            self._second_owes += pulses
            self._disagree(self._drift + pulses)
            return pulses
        if first.opening or second.opening:
            return pulses + other
        self._drift += pulses - other
        if not -tolerance <= self._drift <= tolerance:
            self._disagree(self._drift)
        elif self.alarm_seconds:
            self.alarm_seconds = max(0.0, self.alarm_seconds - seconds)
        # Their phase explains one pulse. More on the second alone have passed a silent first.
        ahead = self._phase + pulses - other
        self._phase = ahead if -1 <= ahead <= 1 else 0
        return -ahead if ahead < -1 and not pulses else pulses

    def _disagree(self, pulses: int) -> None:
        self._drift = 0
        self.errors += abs(pulses)
        self.alarm_seconds = _MISMATCH_SECONDS


def _repaid(pulses: int, owed: int, tolerance: int) -> tuple[int, int]:
    """The new pulses, and what is still owed. A counter further behind has lost count, and owes none."""
    return max(pulses - owed, 0), owed - pulses if 0 < owed - pulses <= tolerance else 0
