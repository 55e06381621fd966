"""A pulse meter: its count, flow rate, K-factor and meter factor."""

from flowcomp.runtime.emit import native
from flowcomp.settings import alarms
from flowcomp.settings.compact import curve
from flowcomp.signals.channel import limits
from flowcomp.signals.pulses import Comparator, Counter, Frequency

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from flowcomp.settings.config import Scope


class Meter:
    """It outlives changes of settings, so that no pulse is lost across one."""

    def __init__(self, run: "Scope", counter_bits: "Callable[[str], int]") -> None:
        first, second = run["meter.input"], run["meter.second_input"]
        self.counter = Counter(first, counter_bits(first))
        self.comparator = Comparator(Counter(second, counter_bits(second))) if second else None
        self.frequency = Frequency()
        self.rate = 0.0  # indicated volume an hour
        self.alarms = 0
        self.late = 0  # METER if this cycle's pulses passed earlier, under conditions that are gone
        self._unread = 0.0  # seconds for which no counter could be read

    def configure(self, run: "Scope") -> None:
        self._k_curve = curve(run["meter.k_factor_curve"])
        self._factor_curve = curve(run["meter.meter_factor_curve"])
        self.k_factor: float = run["meter.k_factor"] or self._k_curve[0][1]
        self.meter_factor: float = run["meter.meter_factor"]
        self._tolerance = run["meter.pulse_tolerance"]
        self._cutoff = run["meter.low_flow_cutoff"]
        self.low, self._high = limits(run, "meter.")

    @native
    def count(self, raw: dict[str, float], seconds: float) -> int:
        """This cycle's pulses. Also updates the rate, the factors and `alarms`."""
        counter, comparator = self.counter, self.comparator
        pulses = counter.take(raw, seconds, self.frequency.hertz)
        bits = alarms.METER if counter.failed else alarms.COUNTER_CLEARED if counter.cleared else 0
        if comparator:
            other = comparator.second.take(raw, seconds, self.frequency.hertz)
            pulses = comparator.check(counter, pulses, other, seconds, self._tolerance)
            if comparator.second.cleared:
                bits |= alarms.COUNTER_CLEARED
            if comparator.alarm_seconds:
                bits |= alarms.PULSE_MISMATCH
        if counter.failed and (not comparator or comparator.second.failed):
            self._unread += seconds  # it runs on, and its next reading brings these pulses
            self.alarms = bits
            return 0
        self.late = 0
        if self._unread:
            seconds, self._unread, self.late = seconds + self._unread, 0.0, alarms.METER
        if comparator or not counter.cleared:  # else these are only some of the pulses
            self.frequency.update(pulses, seconds)
        hourly = self.frequency.hertz * 3600.0
        if self._k_curve:
            self._follow_curve(hourly)
        rate = hourly / self.k_factor
        if self._factor_curve:
            self.meter_factor = self._factor_curve.at(rate)
        if rate < self._cutoff:
            if (rate or pulses) and not self.late:  # late pulses may have passed at any rate
                bits |= alarms.BELOW_CUTOFF
            rate = 0.0
        elif rate and not self.low <= rate <= self._high:
            bits |= alarms.FLOW_LIMIT
        self.rate = rate
        self.alarms = bits
        return pulses

    def _follow_curve(self, hourly: float) -> None:
        """K depends on the rate, and the rate on K. A curve is nearly level, so this settles at once."""
        for _ in range(8):
            last, self.k_factor = self.k_factor, self._k_curve.at(hourly / self.k_factor)
            if abs(self.k_factor / last - 1.0) < 1e-9:
                break
