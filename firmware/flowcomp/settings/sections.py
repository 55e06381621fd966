"""Which settings a scope has. Scope 0 is the site, and 1 to 8 are the runs.

The declarations of an optional part are a section: a module of this package with `SETTINGS`, which is loaded
only for a site that gives one of them.
"""

from flowcomp.runtime import room
from flowcomp.runtime.loading import is_loaded, load
from flowcomp.settings import channel, run, site
from flowcomp.settings.setting import first_near

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable, Sequence
    from typing import Any

    from flowcomp.settings.setting import Setting

_SITE, _RUN = False, True
# (module, whose settings, their first offset, the offset after their last, how their keys begin)
SECTIONS = (
    ("prover", _SITE, 1000, 2000, ("prover.", "proving.")),
    ("direction", _RUN, 1440, 1460, ("meter.direction",)),
    ("timezone", _SITE, 500, 550, ("site.timezone",)),
    ("stations", _SITE, 550, 560, ("station",)),
    ("mass", _RUN, 1400, 1440, ("meter.quantity", "meter.pressure_", "meter.cal", "densimeter.pressure_")),
    ("transmitters", _SITE, 560, 620, ("transmitter", "bus.")),
    ("trims", _RUN, 1700, 1800, tuple([name + ".trim" for name in channel.OF_RUN])),
    ("prover_trims", _SITE, 700, 760, tuple([name + ".trim" for name in channel.OF_PROVER])),
    ("proving_due", _RUN, 1800, 1900, ("proving_due.",)),
    ("sampler", _RUN, 1520, 1580, ("sampler.",)),
    ("counter", _RUN, 1580, 1620, ("counter.", "second_counter.")),
    ("divert", _RUN, 1620, 1660, ("divert.",)),
    ("batch_input", _RUN, 1660, 1700, ("ticket.close_",)),
    ("alarm_contact", _SITE, 620, 700, ("alarm_contact.",)),
    ("users", _SITE, 760, 800, ("user", "login.")),
)
WITH_OUTPUTS = ("sampler", "counter", "divert", "alarm_contact")
EVERY = tuple(row[0] for row in SECTIONS)


def module(name: str) -> "Any":
    return load("settings." + name)


def declared(scope: int, sections: "Sequence[str]" = EVERY) -> "tuple[Setting, ...]":
    """In order of offset."""
    names = [row[0] for row in SECTIONS if row[1] == bool(scope) and row[0] in sections]
    room.need([name for name in names if not is_loaded("settings." + name)])
    found: tuple[Setting, ...] = run.SETTINGS if scope else site.SETTINGS
    for name in names:
        more = module(name).SETTINGS
        at = first_near(found, more[0].offset) + 1
        found = found[:at] + more + found[at:]
    return found


def with_keys(scopes: "Sequence[Iterable[str]]", known: "Sequence[str]" = ()) -> tuple[str, ...]:
    """The sections to which some key of these scopes belongs, and those that are known."""
    found = set(known)
    for n, scope in enumerate(scopes):
        rows = [row for row in SECTIONS if row[1] == bool(n) and row[0] not in found and scope]
        keys = b" " + " ".join(scope).encode() if rows else b""  # one search is quicker than one for each key
        found.update([row[0] for row in rows if any(b" " + head.encode() in keys for head in row[4])])
    return tuple([name for name in EVERY if name in found])


def with_offsets(scope: int, offsets: "Iterable[int]") -> list[str]:
    rows = [row for row in SECTIONS if row[1] == bool(scope)]
    return [name for name, _, first, end, _ in rows if any(first <= offset < end for offset in offsets)]
