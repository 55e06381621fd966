"""A transmitter on the bus: from the bytes of its registers to values, or to the reason why there are none.

Its registers are read in a round, with the status last. A value counts only if the status was good both
before and after it.
"""

from flowcomp.modbus import words
from flowcomp.modbus.client import IN_DOUBT, NO_REPLY
from flowcomp.mpms import units
from flowcomp.settings.transmitters import ABSOLUTE, CODES, READ, UNITS
from flowcomp.signals.rtd import NAN

TYPE_CHECKING = False
if TYPE_CHECKING:
    from flowcomp.settings.config import Scope

NOT_YET = "no reply yet"
# What an instrument can mean, in kg/m³, °C, kPa gauge and %. Outside it lie error codes such as -9999.
_POSSIBLE = {
    "density": (-100.0, 5000.0),
    "temperature": (-273.15, 1000.0),
    "pressure": (-150.0, 2e5),
    "sediment_and_water": (-5.0, 105.0),
    "total": (-1e18, 1e18),
}
_ZEROS = {"F": -32.0 / 1.8, "K": -273.15}


def conversion(name: str, row: "Scope", atmosphere_kpa: float) -> tuple[float, float]:
    """The slope and the offset from a register's number to kg/m³, °C, kPa gauge, %, kg or m³."""
    unit = row["unit"]
    return row["scale"] * UNITS[name][unit], -atmosphere_kpa if unit in ABSOLUTE else _ZEROS.get(unit, 0.0)


class Point:
    """One value. `reading` is in the units of the run that takes it, and NaN while there is a `fault`."""

    def __init__(self, name: str, row: "Scope", metric: bool) -> None:
        self.name, self.row, self.code = name, row, CODES[row["type"]]
        self.reading, self.fault = NAN, NOT_YET
        self.age = 0.0  # seconds since the round that gave the reading began
        self.fresh = False  # set with each reading, for whoever follows them
        self.failures = 0  # in a row
        self.number: float | None = None  # from this round's reply
        self._last, self._still = NAN, 0.0  # the last number, and the seconds since it changed
        self._metric, self.atmosphere_kpa = metric, NAN

    def fail(self, reason: str) -> None:
        self.reading, self.fault = NAN, reason

    def accept(self, number: float, age: float) -> None:
        name = self.name
        slope, offset = conversion(name, self.row, self.atmosphere_kpa)
        x = number * slope + offset
        if number != self._last:
            self._last, self._still = number, 0.0
        if x != x:
            self.fail("NaN")
        elif not _POSSIBLE[name][0] <= x <= _POSSIBLE[name][1] or 0.0 < abs(number) < 1e-20:
            self.fail("impossible value")  # words in the wrong order often make a tiny one
        elif self._still > (self.row.get("frozen_seconds") or self._still):
            self.fail("frozen")
        else:
            if not self._metric:
                x = (
                    units.c_to_f(x)
                    if name == "temperature"
                    else units.kpa_to_psi(x)
                    if name == "pressure"
                    else x
                )
            self.reading, self.fault, self.age, self.fresh = x, "", age, True

    def grow_older(self, seconds: float, stale_seconds: int) -> None:
        self.age += seconds
        self._still += seconds
        if self.age > stale_seconds and not self.fault:
            self.fail("stale")


class Transmitter:
    """`station` is its table. `takers` is from `settings.transmitters.takers`."""

    def __init__(self, station: "Scope", takers: "dict[str, tuple[str, bool]]") -> None:
        self.station = station
        self.points: list[Point] = []
        for name in READ:
            if row := station[name]:
                metric = "input" in row and takers[row["input"]][1]
                self.points.append(Point(name, row, metric))
        self.values = self.points[:-1] if station["status"] else self.points
        self.requests = self.errors = self.status = 0
        self.next = 0  # the point to ask for; 0 between rounds
        self.began: int | None = None  # the ticks at which its last round did
        self._status_fault = ""

    def request(self) -> tuple[int, int, int, int]:
        """The address, the function, the register and how many."""
        point, station = self.points[self.next], self.station
        self.requests = self.requests + 1 & 0x3FFFFFFF
        return station["address"], station["function"], point.row["register"], words.size(point.code)

    def take(self, reply: "bytes | str", tries: int, age: float) -> None:
        """The outcome of that request. `age` is the seconds since the round began."""
        point = self.points[self.next]
        self.next += 1
        if isinstance(reply, bytes):
            point.number, point.failures = words.unpack(point.code, reply, point.row["word_order"])[0], 0
        else:
            self.errors = self.errors + 1 & 0x3FFFFFFF
            # A station that does not answer gives up its turn, and no value stands without its status.
            unheard = reply in (NO_REPLY, IN_DOUBT)
            if unheard:
                self.next = len(self.points)
            if reply != IN_DOUBT:
                point.failures = min(point.failures + 1, tries)
                for each in self.values if unheard or point.name == "status" else [point]:
                    if each.fault or point.failures == tries:
                        each.fail(reply)
        if self.next == len(self.points):
            self._end_round(age)

    def _end_round(self, age: float) -> None:
        fault, word = "", self.points[-1].number
        if row := self.station["status"]:
            fault = self._status_fault
            if word is not None:
                self.status = word = int(word)
                self._status_fault = "" if word & row["mask"] == row["good"] else "status 0x%X" % word
                fault = self._status_fault or fault
        for point in self.values:
            if fault:
                point.fail(fault)
            elif point.number is not None and (word is not None or not row):
                point.accept(point.number, age)
        for point in self.points:
            point.number = None
        self.next = 0
