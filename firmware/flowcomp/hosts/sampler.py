"""The running samplers, and their registers."""

from flowcomp.hosts import outputs
from flowcomp.hosts.commands import command
from flowcomp.hosts.registers import area, block, field
from flowcomp.outputs import sampler
from flowcomp.records import marks
from flowcomp.settings.config import MAX_RUNS
from flowcomp.settings.setting import OPERATOR
from flowcomp.signals.rtd import NAN

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any

    from flowcomp.device.computer import Computer
    from flowcomp.device.operations import Change
    from flowcomp.settings.config import Settings

check = sampler.check
_TABLE = "sampler."


def _of(c: "Computer", i: int) -> "Any":
    return c.parts.running["sampler"].by_run.get(i + 1)


def _counts(c: "Computer", i: int) -> "Sequence[int]":
    if not (it := _of(c, i)):
        return 0, 0, 0, 0
    due, kept = it.pulser.due, marks.entry(c.ledger, i + 1, _TABLE)
    return [count & 0xFFFFFFFF for count in (due, due - kept[1], due - kept[2], it.pulser.owed)]


def _figures(c: "Computer", i: int) -> "Sequence[float]":
    it = _of(c, i)
    return (it.volume_per_grab, it.percent_full()) if it else (NAN, NAN)


def _empty(change: "Change", n: int) -> None:
    if not (kept := marks.entry(change.ledger, n, _TABLE)):
        raise ValueError("run %d has no sampler" % n)
    grabs = marks.grabs(change.ledger, n)
    if grabs != kept[2]:
        change.log("container_emptied", n, grabs - kept[2], 0)
        kept[2] = grabs


AREA = area(
    "sampler",
    53400,
    30,
    MAX_RUNS,
    lambda settings: len(settings.runs),
    block(
        0,
        "I",
        _counts,
        field("grabs", doc="Grabs since the run was given its sampler"),
        field("batch_grabs", doc="Grabs in the open batch"),
        field("container_grabs", doc="Grabs since the container was emptied"),
        field("backlog", doc="Grabs that are counted, but yet to be taken"),
    ),
    block(
        12,
        "d",
        _figures,
        field("volume_per_grab", doc="The gross volume between grabs, as given or worked out"),
        field("container_percent", doc="How full the container is; NaN without a container_volume"),
    ),
    commands=(command(29, "empty_container", _empty, doc="A run's number", role=OPERATOR),),
)


class Samplers:
    area = AREA

    def __init__(self, computer: "Computer") -> None:
        self._ledger, bank = computer.ledger, outputs.of(computer)
        self.by_run = {}
        for n, scope in enumerate(computer.settings.runs, 1):
            if scope["sampler.output"]:
                made = sampler.Sampler(computer.runs[n - 1], marks.entry(self._ledger, n, _TABLE)[0])
                self.by_run[n], bank.named[scope["sampler.output"]].pulser = made, made.pulser
        bank.cycles.append(self._cycle)

    def follow(self, settings: "Settings") -> None:
        for n, each in self.by_run.items():
            mark, _, emptied = marks.entry(self._ledger, n, _TABLE)
            each.configure(settings, settings.scopes[n], mark, emptied)

    def _cycle(self, seconds: float) -> None:
        for each in self.by_run.values():
            each.cycle()
