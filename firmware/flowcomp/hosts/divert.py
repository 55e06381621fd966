"""The running diverts, and their registers. The alarm log has each divert with its length."""

from flowcomp.hosts import outputs
from flowcomp.hosts.commands import command
from flowcomp.hosts.registers import area, block, field
from flowcomp.outputs import divert
from flowcomp.records import marks
from flowcomp.settings.config import MAX_RUNS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any

    from flowcomp.device.computer import Computer
    from flowcomp.device.operations import Change
    from flowcomp.settings.config import Settings

check = divert.check
_TABLE = "divert."


def _of(c: "Computer", n: int) -> "Any":
    return c.parts.running["divert"].by_run.get(n)


def _state(c: "Computer", i: int) -> "Sequence[int]":
    it = _of(c, i + 1)
    return (it.diverted, it.dropped, int(it.seconds + 0.5)) if it else (0, 0, 0)


def _reset(change: "Change", n: int) -> None:
    if not (it := _of(change.computer, n)):
        raise ValueError("run %d has no divert" % n)
    if it.dropped:
        change.log("permissive_reset", n)
        marks.entry(change.ledger, n, _TABLE)[1] = False
        change.afterwards.append(it.reset)


AREA = area(
    "divert",
    53900,
    20,
    MAX_RUNS,
    lambda settings: len(settings.runs),
    block(
        0,
        "I",
        _state,
        field("diverted", doc="1 while the oil is turned back"),
        field("permissive_dropped", doc="1 from a long divert until reset_permissive"),
        field("seconds", doc="The length of this divert, or of the last one since power-up"),
    ),
    commands=(command(19, "reset_permissive", _reset, doc="A run's number"),),
)


class Diverts:
    area = AREA

    def __init__(self, computer: "Computer") -> None:
        self._computer, self._named = computer, outputs.of(computer).named
        self.by_run = {
            n: divert.Divert(computer.runs[n - 1], scope, *marks.entry(computer.ledger, n, _TABLE))
            for n, scope in enumerate(computer.settings.runs, 1)
            if scope["divert.output"]
        }
        self._unsaved = False
        outputs.of(computer).cycles.append(self._cycle)

    def follow(self, settings: "Settings") -> None:
        for n, each in self.by_run.items():
            each.scope = settings.scopes[n]

    def _cycle(self, seconds: float) -> None:
        for each in self.by_run.values():
            diverted, dropped = each.diverted, each.dropped
            each.cycle(seconds)
            if diverted != each.diverted or dropped != each.dropped:
                self._unsaved = True
            self._named[each.scope["divert.output"]].wanted = not each.diverted
            if name := each.scope["divert.permissive_output"]:
                self._named[name].wanted = not each.dropped

    def keep_records(self) -> bool:
        if self._unsaved:
            self._computer.jobs.append(self._computer.committing(self._save))
        return self._unsaved

    def _save(self) -> None:
        ledger = self._computer.ledger
        with ledger:
            for n, each in self.by_run.items():
                marks.entry(ledger, n, _TABLE)[:] = [each.diverted, each.dropped]
        self._unsaved = False
