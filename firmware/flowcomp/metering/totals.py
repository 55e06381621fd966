"""A run's non-resettable totals, and the sums behind its flow-weighted averages.

A total is an integer of a small fixed unit, plus a double for what has passed since the last fold. The
double stays small, so the least increment counts however large the total, and a cycle adds no big integers.
"""

from array import array

from flowcomp.runtime.emit import native
from flowcomp.signals.rtd import NAN

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

MICRO = 1000000
MILLI = 1000
ROLLOVER = 1000000000


def _total(name: str, counts: int, doc: str) -> tuple[str, int, str]:
    """`counts` is how many of the fixed unit make one bbl, m³, lb, kg or pulse."""
    return name, counts, doc


# Stored and served in this order.
TOTALS = (
    _total("pulses", 1, doc="Meter pulses"),
    _total("iv", MICRO, doc="Indicated volume: pulses / K. A mass meter's is in lb or kg"),
    _total("gross_volume", MICRO, doc="IV × meter factor"),
    _total("gsv", MICRO, doc="Gross standard volume: gross volume × CTPL"),
    _total("nsv", MICRO, doc="Net standard volume: GSV less sediment and water"),
    _total("mass", MILLI, doc="Mass in vacuo"),
    _total("weight_in_air", MILLI, doc="Weight in air, where the run asks for it"),
    _total("fault_iv", MICRO, doc="The part of IV that passed under a fault"),
    _total("fault_gsv", MICRO, doc="The part of GSV that passed under a fault"),
    _total("cutoff_pulses", 1, doc="Pulses under the cut-off, or the wrong way; in no other total"),
    _total("maintenance_pulses", 1, doc="Pulses in maintenance mode; not in `pulses`"),
    _total("maintenance_iv", MICRO, doc="Indicated volume in maintenance mode; not in `iv`"),
)
_ONES = [total[1] for total in TOTALS]
_EACH = range(len(TOTALS))
PULSES, IV, GROSS_VOLUME, GSV, NSV, MASS, WEIGHT_IN_AIR, FAULT_IV, FAULT_GSV = range(9)
CUTOFF_PULSES, MAINTENANCE_PULSES, MAINTENANCE_IV = range(9, 12)

# Sums of IV × a value. Each group opens with its own weight, since a density can be unknown for a time.
SUMS = 12
WEIGHT, METER_FACTOR, TEMPERATURE, PRESSURE, SEDIMENT_AND_WATER, EQUILIBRIUM_PRESSURE = range(6)
BASE_WEIGHT, BASE_DENSITY = range(6, 8)
OBSERVED_WEIGHT, OBSERVED_DENSITY, OBSERVED_TEMPERATURE, FLOWING_SECONDS = range(8, SUMS)
AVERAGES = (
    ("meter_factor", METER_FACTOR, WEIGHT),
    ("temperature", TEMPERATURE, WEIGHT),
    ("pressure", PRESSURE, WEIGHT),
    ("sediment_and_water_percent", SEDIMENT_AND_WATER, WEIGHT),
    ("equilibrium_pressure", EQUILIBRIUM_PRESSURE, WEIGHT),
    ("base_density", BASE_DENSITY, BASE_WEIGHT),
    ("observed_density", OBSERVED_DENSITY, OBSERVED_WEIGHT),
    ("observed_temperature", OBSERVED_TEMPERATURE, OBSERVED_WEIGHT),
)


def averages(sums: "Sequence[float]") -> list[float]:
    """NaN where nothing flowed."""
    return [sums[i] / sums[weight] if sums[weight] else NAN for _, i, weight in AVERAGES]


class Totals:
    def __init__(self) -> None:
        self.recent = [0.0] * len(TOTALS)
        self.sums = [0.0] * SUMS
        self.alarms = 0  # every alarm since the last fold
        self.rho60 = 0.0  # the densimeter's last good density at 60 °F; 0 for none
        self.restore([0] * len(TOTALS))

    def restore(self, whole: list[int]) -> None:
        self.whole = whole
        # For readers, who would otherwise divide big integers at every poll.
        self._doubles = array("d", [float(count) for count in whole])
        self._units = [count // total[1] % ROLLOVER for count, total in zip(whole, TOTALS)]
        self._rest = [count % total[1] for count, total in zip(whole, TOTALS)]

    @native
    def counts(self) -> list[int]:
        whole, recent = self.whole, self.recent
        return [whole[i] + int(recent[i]) for i in _EACH]

    def count(self, i: int) -> float:
        """One total in its fixed unit, with the carried remainder."""
        return self._doubles[i] + self.recent[i]

    @native
    def amounts(self) -> list[float]:
        """In bbl, m³, lb, kg or pulses, with the carried remainder."""
        whole, recent = self._doubles, self.recent
        return [(whole[i] + recent[i]) / _ONES[i] for i in _EACH]

    @native
    def whole_units(self) -> list[int]:
        """Rolling over at ROLLOVER."""
        units, rest, recent = self._units, self._rest, self.recent
        return [(units[i] + (rest[i] + int(recent[i])) // _ONES[i]) % ROLLOVER for i in _EACH]

    @native
    def millionths(self) -> list[int]:
        """What `whole_units` leaves out."""
        rest, recent = self._rest, self.recent
        return [(rest[i] + int(recent[i])) % _ONES[i] * (MICRO // _ONES[i]) for i in _EACH]

    @native
    def since(self, opening: list[int]) -> list[float]:
        """For display: past 2⁵³ counts, the last of them blur."""
        whole, recent = self._doubles, self.recent
        return [(whole[i] - opening[i] + int(recent[i])) / _ONES[i] for i in _EACH]

    def fold(self) -> tuple[list[float], int]:
        """Carry the whole units over, and hand out the sums and alarms since the last fold."""
        self.restore(self.counts())
        self.recent = [recent % 1.0 for recent in self.recent]
        taken = self.sums, self.alarms
        self.sums, self.alarms = [0.0] * SUMS, 0
        return taken
