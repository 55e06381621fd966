"""The outputs that a site uses. The safe state of each is off, which a pin also holds through a reset."""

from flowcomp.runtime.ticks import MASK
from flowcomp.settings.config import label
from flowcomp.settings.setting import SettingError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence
    from typing import Any

    from flowcomp.settings.config import Scope, Settings
    from flowcomp.settings.setting import Setting

MOST = 32
LONGEST_FORCE = 3600


def check(settings: "Settings") -> None:
    taken: dict[str, str] = {}
    for n, key, name in settings.outputs():
        if name in taken:
            raise SettingError("%s: %s is taken by %s; give another" % (label(n, key), name, taken[name]))
        taken[name] = label(n, key)


def given(n: int, scope: "Scope", declared: "Sequence[Setting]", prefix: str, *required: str) -> bool:
    """Whether the scope has that table. Raises SettingError if it lacks its output or a required key."""
    found = any(scope[s.key] != s.default for s in declared if s.key.startswith(prefix))
    for key in ("output",) + required if found else ():
        if scope[prefix + key] is None:
            raise SettingError("%s: missing; this table needs it" % label(n, prefix + key))
    return found


class Output:
    """It follows `wanted`, or else its `pulser`, unless it is `forced` for some `seconds` more."""

    def __init__(self, write: "Callable[[bool], object]") -> None:
        self.write = write
        self.on = self.wanted = False
        self.pulser: Any = None
        self.forced: bool | None = None
        self.seconds = 0.0


class Bank:
    """Every output is off until the first `refresh`, and again once `lease_ms` pass without one."""

    def __init__(self, outputs: "Sequence[Output]") -> None:
        self._outputs = outputs
        self.lease_ms = 0
        self._refreshed: int | None = None

    def refresh(self, now: int, seconds: float) -> "list[Output]":
        """Once a cycle, when each output knows what it wants. Returns those whose force has run out."""
        self._refreshed, ended = now, []
        for output in self._outputs:
            if output.forced is not None:
                output.seconds -= seconds
                if output.seconds <= 0.0:
                    output.forced = None
                    ended.append(output)
        return ended

    def drive(self, now: int) -> None:
        """As often as can be. `now` is in milliseconds."""
        if self._refreshed is not None and (now - self._refreshed) & MASK > self.lease_ms:
            self._refreshed = None
        for output in self._outputs:
            held = False if self._refreshed is None else output.forced
            on = output.pulser.level(now, held is None) if output.pulser else output.wanted
            if held is not None:
                on = held
            if on != output.on:
                output.on = on
                output.write(on)
