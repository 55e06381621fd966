"""A station is a signed sum of runs. It stores nothing of its own, so it always agrees with them."""

from flowcomp.settings import stations, tables
from flowcomp.settings.run import by_mass
from flowcomp.settings.setting import SettingError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence
    from typing import Any, TypeAlias

    from flowcomp.settings.config import Settings

    Members: TypeAlias = list[tuple[int, int]]  # a run's index, and 1 or -1


def of(settings: "Settings") -> "list[tuple[str, Members]]":
    """The site's stations, each with its name. Raises SettingError."""
    found: list[tuple[str, Members]] = []
    for row in tables.rows("station", settings.site.get("station"), stations.COLUMNS, stations.MOST):
        try:
            if not row["name"] or row["name"] in [name for name, _ in found]:
                raise ValueError("name: give one that no other station has")
            found.append((row["name"], _members(settings, row)))
        except ValueError as error:
            raise SettingError("station %d: %s" % (len(found) + 1, error))
    return found


def _members(settings: "Settings", row: "dict[str, Any]") -> "Members":
    names = [run["name"] for run in settings.runs]
    members: Members = []
    for key, sign in (("add", 1), ("subtract", -1)):
        if not isinstance(row[key], (list, type(None))):
            raise ValueError('%s: give a list of runs\' names, as ["%s"]' % (key, names[0]))
        for name in row[key] or ():
            if name not in names:
                raise ValueError('%s: there is no run "%s"; the runs are %s' % (key, name, ", ".join(names)))
            if names.index(name) in [i for i, _ in members]:
                raise ValueError('%s: "%s" is in this station twice' % (key, name))
            members.append((names.index(name), sign))
    if not members:
        raise ValueError("add: give at least one run")
    kinds = [
        (names[i], settings.units(settings.runs[i]), settings.base(settings.runs[i])) for i, _ in members
    ]
    for kind in kinds:
        if kind[1:] != kinds[0][1:]:
            raise ValueError(
                "its runs must be alike, but %s is in %s at %s and %s in %s at %s" % (kinds[0] + kind)
            )
    return members


def without_sum(settings: "Settings", members: "Members") -> tuple[str, ...]:
    """The totals and rates that are a mass in some of its runs, and a volume in others."""
    mixed = len({by_mass(settings.runs[i]) for i, _ in members}) > 1
    return ("iv", "iv_rate", "fault_iv", "maintenance_iv") if mixed else ()


def signed_sum(members: "Members", values: "Callable[[int], Sequence[Any]]") -> "list[Any]":
    """`values` gives a row of figures for a run's index."""
    total: list[Any] = []
    for i, sign in members:
        row = values(i)
        pairs = zip(total or [0] * len(row), row)
        total = [a + b for a, b in pairs] if sign > 0 else [a - b for a, b in pairs]
    return total
