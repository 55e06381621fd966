"""The trims of a run's inputs: value = trim_gain × reading + trim_offset. Loaded only where there is one."""

from flowcomp.settings import channel
from flowcomp.settings.setting import Setting, declare, table

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any

KEYS = ("trim_offset", "trim_gain")
_SENSOR = ("input", "range", "r0", "a", "b", "c", "absolute", "factor", "k0", "t0")


def declared(names: "Sequence[str]", offset: int) -> tuple[Setting, ...]:
    pair = (
        declare(KEYS[0], "number", None, (-1e4, 1e4), doc="Added to the reading; 0 if left out"),
        declare(KEYS[1], "number", None, (0.9, 1.1), doc="Multiplies the reading first; 1 if left out"),
    )
    return sum([table(name + ".", offset + 8 * i, *pair) for i, name in enumerate(names)], ())


SETTINGS = declared(channel.OF_RUN, 1700)


def carried(stored: "Sequence[Any]", file: "Sequence[Any]") -> "list[tuple[int, str, float]]":
    """The trims that outlive a site file: it gives none for that input, and leaves its sensor as it was."""
    found = {}
    for n, new in enumerate(file):
        for old in stored:
            for name in channel.OF_RUN + channel.OF_PROVER:
                keys = [name + "." + key for key in KEYS]
                same = all(old.get(name + "." + key) == new.get(name + "." + key) for key in _SENSOR)
                same = same and new.get(name + ".input") and _units(old, stored) == _units(new, file)
                if same and all(new.get(key) is None for key in keys):
                    found.update({(n, key): old[key] for key in keys if old.get(key) is not None})
    return [(n, key, found[n, key]) for n, key in sorted(found)]


def _units(scope: "Any", scopes: "Sequence[Any]") -> "Any":
    return scope.get("units") or scopes[0]["site.units"]
