"""The running outputs: their refreshing, their registers, and forcing one for a test."""

from flowcomp.device import operations
from flowcomp.hosts.commands import command
from flowcomp.hosts.registers import area, block, field
from flowcomp.outputs import bank
from flowcomp.settings import alarms

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence
    from typing import Any

    from flowcomp.device.computer import Computer
    from flowcomp.device.operations import Change
    from flowcomp.settings.config import Settings

check = bank.check
_GRACE_MS = 500  # on top of two cycles


def of(computer: "Computer") -> "Any":
    return computer.parts.running["outputs"]


def _find(change: "Change", number: int) -> "tuple[str, Any]":
    name, named = "output%d" % number, of(change.computer).named
    if name not in named:
        raise ValueError("this site does not use %s; it has %s" % (name, ", ".join(sorted(named))))
    return name, named[name]


def _hold(change: "Change", output: bank.Output, on: "bool | None", seconds: int) -> None:
    def hold() -> None:
        output.forced, output.seconds = on, seconds

    change.afterwards.append(hold)


def _force(change: "Change", number: int, on: int, seconds: int) -> None:
    name, output = _find(change, number)
    if on > 1 or not 1 <= seconds <= bank.LONGEST_FORCE:
        raise ValueError("an output is forced to 0 or 1, for 1 to %d seconds" % bank.LONGEST_FORCE)
    change.log("output_forced", 0, "%s %s" % (name, "on" if on else "off"), seconds)
    _hold(change, output, bool(on), seconds)


def _release(change: "Change", number: int) -> None:
    name, output = _find(change, number)
    if output.forced is not None:
        change.log("output_released", 0, name)
        _hold(change, output, None, 0)


def _state(c: "Computer", i: int) -> "Sequence[int]":
    output = of(c).named.get("output%d" % (i + 1))
    if not output:
        return 0, 0, 0, 0
    forced = output.forced is not None
    return 1, output.on, forced, int(output.seconds + 0.999) if forced else 0


AREA = area(
    "output",
    53000,
    10,
    bank.MOST,
    lambda _: bank.MOST,
    block(
        0,
        "H",
        _state,
        field("used", doc="1 if the site has given it a job"),
        field("on", doc="1 while it is on"),
        field("forced", doc="1 while it is forced"),
        field("forced_seconds", doc="Seconds until the force ends"),
    ),
    commands=(
        command(6, "force_output", _force, "H", 3, doc="Its number; 1 on or 0 off; and 1 to 3,600 seconds"),
        command(9, "release_output", _release, doc="The output's number"),
    ),
)


class Outputs:
    """The parts that own outputs start after this one, and each adds its cycle to `cycles`."""

    area = AREA

    def __init__(self, computer: "Computer") -> None:
        self._computer, board = computer, computer.board
        self.named = {name: bank.Output(board.output(name)) for _, _, name in computer.settings.outputs()}
        self.cycles: list[Callable[[float], None]] = []
        self._bank, self._now = bank.Bank(list(self.named.values())), board.ticks_ms
        self._ended: list[str] = []  # forces that have run out, and are not yet logged

    def follow(self, settings: "Settings") -> None:
        self._bank.lease_ms = 2 * settings.site["site.cycle_ms"] + _GRACE_MS

    def step(self, seconds: float) -> None:
        computer = self._computer
        try:
            for cycle in self.cycles:
                cycle(seconds)
        except Exception as error:  # the count goes on, and the outputs lapse to their safe state
            computer.flag(alarms.FIRMWARE_ERROR, repr(error))
        else:
            ended = self._bank.refresh(self._now(), seconds)
            computer.latched &= ~alarms.OUTPUT_FORCED
            for name, output in self.named.items():
                if output.forced is not None:
                    computer.latched |= alarms.OUTPUT_FORCED
                elif output in ended:
                    self._ended.append(name)
        self.poll()

    def poll(self) -> None:
        self._bank.drive(self._now())

    def keep_records(self) -> bool:
        if not self._ended:
            return False
        self._computer.jobs.append(operations.performing(self._computer, "device", [(self._log_end, ())]))
        return True

    def _log_end(self, change: "Change") -> None:
        change.log("output_released", 0, self._ended[0])
        change.afterwards.append(lambda: self._ended.remove(self._ended[0]))
