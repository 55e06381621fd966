"""Pulses from a free-running counter, their frequency, and the comparison of two pick-ups."""

from flowcomp._emit import native

_WINDOW_PULSES = 1000.0
_WINDOW_SECONDS = 10.0
_MISMATCH_SECONDS = 10.0


class Counter:
    """A counter of any width. It must be read at least once a wrap."""

    def __init__(self, name: str, bits: int) -> None:
        self.input = name
        self.failed = False
        self._wrap = 1 << bits
        self._last: int | None = None

    def take(self, raw: dict[str, float]) -> int:
        """The pulses since the last good reading. The first reading only opens the count."""
        reading = raw[self.input]
        self.failed = reading != reading
        if self.failed:
            return 0
        count, last = int(reading), self._last
        self._last = count
        if last is None:
            return 0
        return count - last if count >= last else count - last + self._wrap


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
        # What each counter has missed while unreadable. It brings these on its return, counted already.
        self._first_owes = self._second_owes = 0

    def check(
        self, first: Counter, pulses: int, raw: dict[str, float], seconds: float, tolerance: int
    ) -> int:
        """What counts: the first pick-up's pulses, or the second's while the first is silent or unread."""
        second = self.second
        other = second.take(raw)
        if not first.failed and self._first_owes:
            pulses, self._first_owes = _repaid(pulses, self._first_owes, tolerance)
        if not second.failed and self._second_owes:
            other, self._second_owes = _repaid(other, self._second_owes, tolerance)
        if first.failed and not second.failed:
            self._first_owes += other
            return other
        drift = self._drift + pulses - other
        if second.failed:
            self._second_owes += pulses
        elif -tolerance <= drift <= tolerance:
            self._drift = drift
            if self.alarm_seconds:
                self.alarm_seconds = max(0.0, self.alarm_seconds - seconds)
            return pulses
        self._drift = 0
        self.errors += abs(drift)
        self.alarm_seconds = _MISMATCH_SECONDS
        if drift < 0 and not pulses and not second.failed:
            return -drift
        return pulses


def _repaid(pulses: int, owed: int, tolerance: int) -> tuple[int, int]:
    """The new pulses, and what is still owed. A counter further behind has lost count, and owes none."""
    return max(pulses - owed, 0), owed - pulses if 0 < owed - pulses <= tolerance else 0
