"""The inputs of a board whose plant is simulated."""

from boards.simulation import steering
from boards.simulation.plant import Plant
from boards.simulation.prover import Prover
from flowcomp.runtime import ticks
from flowcomp.signals.rtd import NAN

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from flowcomp.settings.config import Settings

# What an open and a shorted input read.
_BROKEN = {"rtd": (1e5, 0.0), "loop": (0.0, 25.0), "period": (NAN, NAN), "digital": (0, 1)}


class SimulatedBoard:
    """A subclass adds the clocks, the store and the ports."""

    ticks_ms: "Any"
    ticks_us: "Any"
    clock_inexact = False

    def __init__(self) -> None:
        self.prover: Any = None
        self.bus: Any = None
        self.seal = False
        self.faults: dict[str, str] = {}
        self._lost: dict[str, int] = {}  # pulses that a dead pick-up has missed
        self._counts: dict[str, int] = {}

    def start(self, settings: "Settings") -> None:
        self.plant = Plant(settings)
        self.metric = settings.site["site.units"] == "metric"
        self._then = self.ticks_ms(), self.ticks_us()
        if settings.has_prover and settings.site["prover.type"] != "master_meter":
            self.prover = Prover(self.plant, settings.site, self.faults)

    def open_bus(self, settings: "Settings") -> "Any":
        if not self.bus:  # loaded only now, so that other sites have no part of it in their heap
            self.bus = __import__("boards.simulation.transmitters", None, None, ["Line"]).Line(self, settings)
        return self.bus

    def _advance(self) -> None:
        now = self.ticks_ms(), self.ticks_us()
        span_ms = ticks.diff(now[0], self._then[0])
        self.plant.advance(ticks.diff(now[1], self._then[1]) / 1e6 if span_ms < 60000 else span_ms / 1e3)
        self._then = now
        if self.prover:
            self.prover.advance()

    def counter_bits(self, name: str) -> int:
        return 32

    def latch(self, raw: "dict[str, float]") -> None:
        self._advance()
        for name in raw:
            if self.bus and name.startswith("bus"):
                continue
            try:
                reading = self.plant.signals[name]()
            except (
                KeyError,
                ValueError,
                ZeroDivisionError,
            ):  # a state that the liquid or the tube cannot have
                reading = NAN
            fault = self.faults.get(name)
            if name.startswith("pulse") and reading == reading:
                reading = self._count(name, int(reading), bool(fault))
            elif fault:
                reading = _BROKEN[name.rstrip("0123456789")][fault == "short"]
            raw[name] = reading

    def _count(self, name: str, passed: int, dead: bool) -> int:
        if dead and name in self._counts:
            self._lost[name] = passed - self._counts[name]
        self._counts[name] = passed - self._lost.get(name, 0) & 0xFFFFFFFF
        return self._counts[name]

    def clear(self, name: str) -> int:
        """Set a pulse input's counter to zero, and return what it read."""
        passed = int(self.plant.signals[name]())
        before = self._count(name, passed, bool(self.faults.get(name)))
        self._lost[name], self._counts[name] = passed, 0
        return before

    def fault(self, name: str) -> str:
        return {"fail": "open or silent", "short": "shorted"}.get(self.faults.get(name, ""), "")

    def output(self, name: str) -> "Callable[[bool], None]":
        return lambda on: self._switch(name, on)

    def _switch(self, name: str, on: bool) -> None:
        if name in self.plant.valves:
            self._advance()
        self.plant.on[name] = on
        self.plant.strokes[name] += on

    def release_outputs(self) -> None:
        for name in self.plant.on if hasattr(self, "plant") else ():
            self._switch(name, False)

    def poll(self) -> None:
        """The plant moves only when it is looked at."""

    def sealed(self) -> bool:
        return self.seal

    def command(self, line: str) -> str:
        """Obey one line, and say what came of it."""
        self._advance()
        return steering.obey(self, line)
