"""Loads and runs the optional parts that a site uses. `app.PARTS` is the table of them.

A running part has whichever of these hooks it needs:

    follow(settings)                    the settings in force, at its start and after each commit
    changing(change, scope, key)        a sealed setting is about to change; it may raise NotAllowed
    read(raw, seconds)                  once a cycle, between the board's latch and the runs
    step(seconds)                       once a cycle, after the checkpoint
    keep_records() -> bool              after a cycle; True if it has added a job
    poll() -> bool                      once a turn of the loop; True if there was work
    answer(computer, session, request)  a Modbus reply, or None to leave the request to the next
    fault(name) -> str                  why an input that it reads is NaN; empty for any other
    stop()                              the settings no longer call for it
    area                                its registers and commands; see `hosts.registers.Area`

`follow` and a part's check may be generators, for work in steps. What commits goes in `computer.jobs`.
"""

from collections import namedtuple

from flowcomp.metering import recipe
from flowcomp.runtime import room, steps
from flowcomp.runtime.loading import is_loaded, load
from flowcomp.settings import checks

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence
    from typing import Any

    from flowcomp.device.board import Board
    from flowcomp.runtime.steps import Steps
    from flowcomp.settings.config import Settings

Part = namedtuple("Part", ("name", "module", "used", "start", "check", "kept"))
_HOOKS = ("changing", "read", "step", "keep_records", "poll", "answer", "fault", "area")


def part(
    name: str,
    module: str,
    used: "Callable[[Settings, Any], object]",
    start: str = "",
    check: str = "",
    kept: str = "",
) -> Part:
    """`used` takes the settings, and the board or None. `start` and `check` name things in the module.

    `start` takes the computer and gives the running part; without it, the module itself is that.
    `check` takes settings, and raises SettingError. The part also runs while the ledger has the key `kept`.
    """
    return Part(name, module, used, start, check, kept)


class Parts:
    def __init__(self, table: "Sequence[Part]", board: "Board | None" = None) -> None:
        self._table, self._board = table, board
        self.running: dict[str, Any] = {}
        self.hooks: dict[str, list[Any]] = {name: [] for name in _HOOKS}  # each in the table's order

    def check(self, settings: "Settings") -> None:
        steps.finish(self.checking(settings))

    def checking(self, settings: "Settings") -> "Steps[None]":
        """Raises SettingError for the first thing that is wrong. What the settings need is loaded by then."""
        yield from checks.checking(settings)
        used = [row for row in self._table if row.used(settings, self._board)]
        room.need([row.name for row in used if not is_loaded(row.module)])
        recipe.check(settings)
        for row in used:  # all of them first, since a site's blocks may name any part's values
            yield
            load(row.module)
        for row in used:
            if row.check:
                yield
                yield from steps.of(getattr(load(row.module), row.check), settings)

    def follow(self, computer: "Any", settings: "Settings") -> "Steps[None]":
        """Start the parts that these settings call for, and stop the others."""
        for row in self._table:
            wanted = row.used(settings, self._board) or row.kept in computer.ledger.kept
            each = before = self.running.get(row.name)
            if wanted and not each:
                module = load(row.module)
                each = self.running[row.name] = getattr(module, row.start)(computer) if row.start else module
            if wanted and hasattr(each, "follow"):
                yield from steps.of(each.follow, settings)  # type: ignore[union-attr]
            elif each and not wanted and hasattr(self.running.pop(row.name), "stop"):
                each.stop()
            if bool(wanted) != bool(before):  # only now, so that no cycle meets a part that has no settings
                self._hook()
            if wanted:
                yield

    def _hook(self) -> None:
        running = [self.running[row.name] for row in self._table if row.name in self.running]
        for name, hooks in self.hooks.items():
            hooks[:] = [getattr(each, name) for each in running if hasattr(each, name)]
