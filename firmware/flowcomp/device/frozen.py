"""Keeps an input's test signal from every channel that takes the input."""

from flowcomp.mpms import units
from flowcomp.settings import alarms, channel, config
from flowcomp.signals.channel import sensor

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from flowcomp.device.computer import Computer
    from flowcomp.settings.config import Settings


def takers(settings: "Settings", name: str) -> list[tuple[int, str]]:
    """The scope and the table of each channel on that input."""
    return [
        (n, table)
        for n, scope in enumerate(settings.scopes)
        for table in (channel.OF_RUN if n else channel.OF_PROVER)
        if scope.get(table + ".input") == name
    ]


def is_metric(settings: "Settings", n: int) -> bool:
    return bool((settings.units(settings.scopes[n]) if n else settings.site["site.units"]) == "metric")


def conversion(settings: "Settings", n: int, table: str, trimmed: bool = True) -> "Callable[[float], float]":
    """From a raw signal, for any channel but a densimeter's."""
    metric, zero, scope = is_metric(settings, n), settings.site["site.atmosphere_kpa"], settings.scopes[n]
    if not trimmed:
        scope = {key: scope[key] for key in scope if key.startswith(table) and ".trim_" not in key}
    return sensor(scope, table + ".", not metric, zero if metric else units.kpa_to_psi(zero))[0]


def stage(computer: "Computer", n: int, table: str) -> "Any":
    """What reads that channel in a run's cycle; None for the prover's, or under an override."""
    if not n:
        return None
    run = computer.runs[n - 1]
    if table == "densimeter":
        return run.density if run.density.channel else None
    found = run.conditions.channels.get(table + ".")
    return found if found and found.input else None


def values(computer: "Computer", name: str) -> "dict[str, float]":
    """What the runs are billing with now. A densimeter keeps its own last good value."""
    found = {}
    for n, table in takers(computer.settings, name):
        if n and table + "." in computer.runs[n - 1].conditions.channels:
            found[config.label(n, table)] = computer.runs[n - 1].conditions.channels[table + "."].value
    return found


class Hold:
    """Stands in for one stage's `read`, until `end`. With `failed`, the alarm is the sensor's own."""

    def __init__(self, held: "Any", value: "float | None") -> None:
        self.stage, self._value, self._plain = held, value, held.read
        self.failed = False
        held.read, held.frozen = self._read, True

    def _read(self, raw: "dict[str, float]", conditions: "Any" = None, flowing: bool = False) -> int:
        if conditions:  # only a densimeter is given them
            self.stage.hold(conditions)
            return alarms.DENSIMETER if self.failed else alarms.INPUT_FROZEN
        self.stage.hold(self._value)
        return int(self.stage.alarm) if self.failed else alarms.INPUT_FROZEN

    def end(self) -> None:
        self.stage.read, self.stage.frozen = self._plain, False
