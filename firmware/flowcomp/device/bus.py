"""Polls the transmitters between cycles, and gives each cycle their latest values as inputs."""

from flowcomp.modbus import words
from flowcomp.modbus.client import Client
from flowcomp.mpms.units import KG_PER_LB, M3_PER_BBL
from flowcomp.runtime.ticks import MASK
from flowcomp.settings import alarms, transmitters
from flowcomp.settings.run import by_mass
from flowcomp.signals.pulses import Counter
from flowcomp.signals.totalizer import Comparison
from flowcomp.signals.transmitter import Point, Transmitter, conversion

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from flowcomp.device.computer import Computer
    from flowcomp.settings.config import Settings

_FIRST_READINGS_MS = 1000
_OF_TOTALS = alarms.TOTALIZER_FAILED | alarms.TOTALIZER_MISMATCH
# Under any of these, mass and volume are not known from one another.
_NO_DENSITY = alarms.FAULTS & ~(alarms.PULSE_MISMATCH | alarms.SEDIMENT_AND_WATER)


class Total:
    """A transmitter's totalizer beside its meter's pulses, billed or not. Both are in kg or m³."""

    def __init__(self, computer: "Computer", point: Point) -> None:
        row, self.point = point.row, point
        self.n = [run["meter.input"] for run in computer.settings.runs].index(row["meter"])
        self._counter = Counter(row["meter"], computer.board.counter_bits(row["meter"]))
        self._mass = row["unit"] in transmitters.MASSES
        self.unit = transmitters.UNITS["total"][row["unit"]]
        whole, step = point.code not in "fd", conversion("total", row, 0.0)[0]
        rollover = (
            row["rollover"] * self.unit
            if row["rollover"]
            else whole and step * 65536.0 ** words.size(point.code)
        )
        self.comparison = Comparison(
            row["tolerance_percent"], row["lag_seconds"], step * whole, point.code == "f", rollover
        )

    def step(self, computer: "Computer", seconds: float) -> None:
        run, scope, raw = computer.runs[self.n], computer.settings.runs[self.n], computer.raw
        point, counter, comparison = self.point, self._counter, self.comparison
        pulses = counter.take(raw, seconds, run.meter.frequency.hertz)
        counts_mass = by_mass(scope)
        pulse = (1.0 if run.metric else KG_PER_LB if counts_mass else M3_PER_BBL) / run.meter.k_factor
        blind = (
            point.fault
            or counter.failed
            or counter.cleared
            or raw.get(scope.get("meter.direction_input", ""))
        )
        if counts_mass != self._mass:
            density = run.factors.line_density
            blind = blind or run.alarms & _NO_DENSITY or not density > 0.0
            pulse *= 1.0 if blind else density if self._mass else 1.0 / density
        if blind:
            comparison.restart()
            return
        comparison.count(pulses, pulse, seconds)
        if point.fresh:
            point.fresh = False
            comparison.compare(point.reading, point.age)


class Bus:
    def __init__(self, computer: "Computer") -> None:
        self._computer, self._ticks_ms = computer, computer.board.ticks_ms
        settings = computer.settings
        self._client = Client(computer.board.open_bus(settings), self._ticks_ms, settings.site["bus.baud"])
        self.transmitters: list[Transmitter] = []
        self.totals: dict[Transmitter, Total] = {}
        self._inputs: dict[str, Point] = {}
        self._asked: Transmitter | None = None
        self._turn = 0
        self._site: Any = {}

    def follow(self, settings: "Settings") -> None:
        """A transmitter whose table is as it was keeps its readings."""
        before, site = self._site, settings.site
        if site is before:
            return
        self._site, self._client.timeout_ms = site, site["bus.timeout_ms"]
        atmosphere, takers = site["site.atmosphere_kpa"], transmitters.takers(settings)
        old, totals = self.transmitters, self.totals
        self.transmitters, self.totals, self._inputs, self._turn = [], {}, {}, 0
        for station in transmitters.transmitters(site):
            same = [each for each in old if each.station == station]
            made = same[0] if same else Transmitter(station, takers)
            self.transmitters.append(made)
            for point in made.values:
                point.atmosphere_kpa = atmosphere
                if point.name == "total":
                    self.totals[made] = totals.get(made) or Total(self._computer, point)
                else:
                    self._inputs[point.row["input"]] = point
        if totals:
            self._flag()
        if not (before or self._computer.cycles):
            self._await_readings()

    def _await_readings(self) -> None:
        """Or every power-up would raise sensor alarms, and correct its first pulses with defaults."""
        board, began = self._computer.board, self._ticks_ms()
        while (self._ticks_ms() - began) & MASK < _FIRST_READINGS_MS:
            if not (self._asked or any(each.next or each.began is None for each in self.transmitters)):
                return
            board.poll()
            if not self.poll():
                board.idle()

    def poll(self) -> bool:
        client, asked = self._client, self._asked
        reply, now = client.poll(), self._ticks_ms()
        if asked:
            if reply is None:
                return False
            self._asked = None
            asked.take(reply, self._site["bus.tries"], ((now - (asked.began or 0)) & MASK) / 1000)
            if not asked.next:
                self._turn += 1
            return True
        for i in range(len(self.transmitters)):
            turn = (self._turn + i) % len(self.transmitters)
            each = self.transmitters[turn]
            due = each.next or each.began is None or (now - each.began) & MASK >= self._site["bus.poll_ms"]
            if due and client.ready(each.station["address"]):
                self._asked, self._turn = each, turn
                if not each.next:
                    each.began = now
                client.ask(*each.request())
                return True
        return False

    def read(self, raw: "dict[str, float]", seconds: float) -> None:
        stale_seconds = self._site["bus.stale_seconds"]
        for each in self.transmitters:
            for point in each.values:
                point.grow_older(seconds, stale_seconds)
        for name, point in self._inputs.items():
            raw[name] = point.reading

    def step(self, seconds: float) -> None:
        if self.totals:
            for total in self.totals.values():
                total.step(self._computer, seconds)
            self._flag()

    def _flag(self) -> None:
        for n, run in enumerate(self._computer.runs):
            totals = [total for total in self.totals.values() if total.n == n]
            run.flag(alarms.TOTALIZER_FAILED, any(total.point.fault for total in totals))
            run.flag(alarms.TOTALIZER_MISMATCH, any(total.comparison.parted for total in totals))
            if run.flags:  # these two are the last that a ticket has room for
                run.totals.alarms |= run.flags & _OF_TOTALS

    def stop(self) -> None:
        self.totals = {}
        self._flag()

    def fault(self, name: str) -> str:
        return self._inputs[name].fault if name in self._inputs else ""
