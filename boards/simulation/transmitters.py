"""The site's transmitters as Modbus stations on a simulated line, answering from the plant's state."""

import struct

from flowcomp.modbus import words
from flowcomp.modbus.crc import crc16, with_crc
from flowcomp.mpms import units
from flowcomp.runtime import ticks
from flowcomp.settings import transmitters
from flowcomp.signals.rtd import NAN
from flowcomp.signals.transmitter import conversion

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from flowcomp.settings.config import Scope, Settings

WAYS = ("silent", "late", "crc", "exception", "nan", "frozen", "status", "drift")
_ANSWER_MS = 20
_DRIFT = 1.05


class Line:
    """A `Serial`. The stations are as the site had them when the bus was opened."""

    latency_us = 0

    def __init__(self, board: "Any", settings: "Settings") -> None:
        self._board, self._site = board, settings.site
        self._stations = transmitters.transmitters(settings.site)
        self._takers = transmitters.takers(settings)
        self._ways = [""] * len(self._stations)
        self._replies: list[tuple[int, bytes]] = []  # each with the ticks at which it arrives
        self._sent: dict[tuple[int, str], float] = {}  # each value as it was last given
        self._totals: dict[int, tuple[float, float]] = {}  # the meter's pulses, and the total then

    def command(self, verb: str, name: str, way: str = "silent") -> str:
        known = ["transmitter%d" % (i + 1) for i in range(len(self._stations))]
        if name not in known:
            return "no such transmitter; there are: " + ", ".join(known)
        if way not in WAYS:
            return "a transmitter fails in one of these ways: " + ", ".join(WAYS)
        i = known.index(name)
        needs = {"status": "status", "drift": "total"}.get(way)
        if needs and not self._stations[i][needs]:
            return "%s has no %s to fail" % (name, needs)
        self._ways[i] = way if verb == "fail" else ""
        return name + (" has failed" if verb == "fail" else " is mended")

    def sending(self) -> bool:
        return False

    def read(self) -> "bytes | None":
        for i, (due, reply) in enumerate(self._replies):
            if ticks.diff(self._board.ticks_ms(), due) >= 0:
                del self._replies[i]
                return reply
        return None

    def write(self, data: bytes) -> None:
        address, function, register, count = struct.unpack(">BBHH", data[:6])
        found = [i for i, station in enumerate(self._stations) if station["address"] == address]
        if crc16(data) or not found:
            return
        way, body = self._ways[found[0]], bytes([function | 0x80, 2])
        for i in found:
            for name in transmitters.READ:
                row = self._stations[i][name]
                if row and (row["register"], words.size(transmitters.CODES[row["type"]])) == (
                    register,
                    count,
                ):
                    way, body = self._ways[i], bytes([function, 2 * count]) + self._registers(i, name, row)
        reply = with_crc(data[:1] + (bytes([function | 0x80, 4]) if way == "exception" else body))
        if way == "crc":
            reply = reply[:-1] + bytes([reply[-1] ^ 1])
        if way != "silent":
            delay = 2 * self._site["bus.timeout_ms"] + 200 if way == "late" else _ANSWER_MS
            self._replies.append((ticks.add(self._board.ticks_ms(), delay), reply))

    def _registers(self, i: int, name: str, row: "Scope") -> bytes:
        code, way = transmitters.CODES[row["type"]], self._ways[i]
        if name == "status":
            number = row["good"] ^ row["mask"] & -row["mask"] if way == "status" else row["good"]
        elif way == "frozen" and (i, name) in self._sent:
            number = self._sent[i, name]
        else:
            slope, offset = conversion(name, row, self._site["site.atmosphere_kpa"])
            try:
                true = self._total(i, row) if name == "total" else self._measure(name, row["input"])
            except (KeyError, ValueError):  # a state that the liquid cannot have
                true = NAN
            number = self._sent[i, name] = NAN if way == "nan" else (true - offset) / slope
        if code not in "fd":
            bits = 16 * words.size(code)
            top = 1 << bits - code.islower()
            number = int(number + 0.5 if number > 0 else number - 0.5) if number == number else top - 1
            code, number = code.upper(), number & (1 << bits) - 1
        return words.pack(code, [number], row["word_order"])

    def _measure(self, name: str, input_name: str) -> float:
        x: float = NAN if self._board.faults.get(input_name) else self._board.plant.signals[input_name]()
        if self._takers[input_name][1]:
            return x
        return units.f_to_c(x) if name == "temperature" else units.psi_to_kpa(x) if name == "pressure" else x

    def _total(self, i: int, row: "Scope") -> float:
        """In kg or m³. It follows the meter, and not the pulses that reach the counter."""
        plant = self._board.plant
        line = [line for line in plant.lines if line.run["meter.input"] == row["meter"]][0]
        pulse = line.gain * (1.0 if line.metric else units.M3_PER_BBL) / line.k_factor()
        if row["unit"] in transmitters.MASSES:
            pulse *= line.density(plant.line_temperature(False), plant.line_pressure(False))
        pulses, total = self._totals.get(i, (line.pulses, 0.0))
        total += (line.pulses - pulses) * pulse * (_DRIFT if self._ways[i] == "drift" else 1.0)
        self._totals[i] = line.pulses, total
        return float(
            total % (row["rollover"] * transmitters.UNITS["total"][row["unit"]]) if row["rollover"] else total
        )
