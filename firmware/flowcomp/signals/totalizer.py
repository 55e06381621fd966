"""Compares what a transmitter's own totalizer has added with what the pulses have, over a stretch of flow.

They may differ by the tolerance, and by a slack for the totalizer's lag and resolution. A stretch ends, and
they agree, once it is so long that the tolerance is the greater of the two.
"""

from flowcomp.signals.rtd import NAN

_FLOAT32_STEP = 1.0 / float("8388608")  # at most, as a share of the value; float() lets it be frozen


class Comparison:
    """Amounts are in the total's unit. `step` is the resolution of an integer, and `rollover` may be None."""

    def __init__(
        self, tolerance_percent: float, lag: float, step: float, float32: bool, rollover: "float | None"
    ) -> None:
        self._tolerance, self._lag, self._rollover = tolerance_percent / 100.0, lag, rollover
        self._step, self._share = step, _FLOAT32_STEP if float32 else 0.0
        self.parted = False
        self._rate = 0.0  # a second; the highest of late
        self._pulse = 0.0
        self.restart()

    def restart(self) -> None:
        """What has passed cannot be compared. The verdict stands."""
        self._last = NAN
        self._waited = 0.0  # seconds: since this, or since the two were last within bounds
        self.counted = self.totalled = self._lately = self._first_slack = 0.0

    def count(self, pulses: int, pulse: float, seconds: float) -> None:
        """One cycle. `pulse` is the amount of one."""
        amount, self._pulse = pulses * pulse, pulse
        self.counted += amount
        self._lately += amount
        self._waited += seconds
        if seconds > 0.0:
            self._rate = max(amount / seconds, self._rate / (1.0 + seconds / (2.0 * self._lag)))

    def compare(self, total: float, age: float) -> None:
        """A reading that is `age` seconds old."""
        last, lately, self._lately = self._last, self._lately, 0.0
        slack = self._rate * (self._lag + age) + 2.0 * (self._step + self._share * abs(total) + self._pulse)
        if last != last:
            if self._waited > self._lag:  # the rate is known by now
                self._begin(total, slack)
            return
        added = total - last
        if self._rollover and 0.0 <= added + self._rollover <= 2.0 * (lately + slack):
            added += self._rollover
        elif abs(total) < 0.5 * abs(last) and abs(added) > slack or total == 0.0 != last:
            self._begin(total, slack)  # it was reset
            return
        self._last = total
        self.totalled += added
        allowed, most = self._tolerance * self.counted, max(slack, self._first_slack)
        if abs(self.totalled - self.counted) <= allowed + most:
            self._waited = 0.0
            if allowed > most:
                self.parted = False
                self._begin(total, slack)
        elif self._waited > 2.0 * self._lag + age:  # else the pulses may only be behind
            self.parted = True
            self._begin(total, slack)

    def _begin(self, total: float, slack: float) -> None:
        self.restart()
        self._last, self._first_slack = total, slack
