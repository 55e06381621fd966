"""A displacer that the plant's flow carries past two detectors."""

from math import floor

from flowcomp.metering.recipe import BASE_F
from flowcomp.mpms import steel
from flowcomp.settings.prover import external_detectors

TYPE_CHECKING = False
if TYPE_CHECKING:
    from boards.simulation.plant import Line, Plant
    from flowcomp.settings.config import Scope

_EXPANSIONS = ("prover.cubical_expansion", "prover.area_expansion", "prover.linear_expansion")
_LEAD_SECONDS = 0.7  # from the launch to the first detector


class Prover:
    """`faults` is the board's: "detector1" and "detector2" can be "fail", "short" or "bounce"."""

    def __init__(self, plant: "Plant", site: "Scope", faults: dict[str, str]) -> None:
        self._plant, self._site, self._faults = plant, site, faults
        self._ahead: list[tuple[int, float]] = []  # each detector, and the meter's pulses when it is reached
        self._hits: list[tuple[int, int, float, float]] = []
        self._launched = 0.0

    def _volume(self, line: "Line") -> float:
        """Between the detectors now: the steel has grown with temperature and pressure."""
        site, metric = self._site, self._site["site.units"] == "metric"
        kind, wall = site["prover.steel"] or steel.NAMES[0], site["prover.wall_thickness"]
        base = site["prover.base_temperature"] or line.run["base_temperature"] or ("15C" if metric else "60F")
        warmer = (self._plant.line_temperature(False) - BASE_F[base]) / (1.8 if metric else 1.0)
        cubical, area, linear = [
            usual if site[key] is None else site[key]
            for key, usual in zip(_EXPANSIONS, steel.expansion(kind, "C" if metric else "F"))
        ]
        growth = 1.0 + warmer * (area + linear if external_detectors(site) else cubical)
        if wall and not site["prover.double_wall"]:
            bore = site["prover.inside_diameter"] or site["prover.outside_diameter"] - 2.0 * wall
            modulus = site["prover.modulus"] or steel.modulus(kind, "kPa" if metric else "psi")
            growth *= 1.0 + self._plant.line_pressure(metric) * bore / (modulus * wall)
        return float(
            site["prover.base_volume"] * growth * (0.5 if site["prover.type"] == "bidirectional" else 1.0)
        )

    def launch(self, meter: str, reverse: bool) -> None:
        plant = self._plant
        line = plant.proved = [line for line in plant.lines if line.run["meter.input"] == meter][0]
        first = line.pulses + _LEAD_SECONDS * line.hertz + 1.0
        second = first + self._volume(line) * line.k_factor() / line.factor
        self._ahead = [(2, first), (1, second)] if reverse else [(1, first), (2, second)]
        self._hits, self._launched = [], plant.seconds

    def release(self) -> None:
        self._ahead = []

    def advance(self) -> None:
        """After each step of the plant, within which the flow is steady."""
        line = self._plant.proved
        while line and self._ahead and line.pulses >= floor(self._ahead[0][1]) + 1 and line.hertz:
            detector, at = self._ahead.pop(0)
            count, now = floor(at) + 1, self._plant.seconds - self._launched
            closing, edge = now - (line.pulses - at) / line.hertz, now - (line.pulses - count) / line.hertz
            fault = self._faults.get("detector%d" % detector)
            for bounce in range(0 if fault == "fail" else 2 if fault == "bounce" else 1):
                self._hits.append((detector, count & 0xFFFFFFFF, closing + 0.002 * bounce, edge))

    def closed(self) -> int:
        return sum([1 << i for i in (0, 1) if self._faults.get("detector%d" % (i + 1)) == "short"])

    def hits(self) -> list[tuple[int, int, float, float]]:
        return self._hits
