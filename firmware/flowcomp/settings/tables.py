"""A setting of the kind "blocks" is a list of tables, such as [[station]]. This checks its rows."""

from flowcomp.settings.checks import wrong_value
from flowcomp.settings.compact import LISTS
from flowcomp.settings.setting import SettingError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any

    from flowcomp.settings.setting import Setting


def rows(key: str, given: "Any", columns: "Sequence[Setting]", most: int) -> "list[dict[str, Any]]":
    """Each table with every key of `columns`, at its default if it is not given. Raises SettingError."""
    if given is None:
        return []
    if not (isinstance(given, LISTS) and len(given) <= most and all(isinstance(t, dict) for t in given)):
        raise SettingError("%s: give at most %d [[%s]] tables, in double brackets" % (key, most, key))
    return [row("%s %d" % (key, number), table, columns) for number, table in enumerate(given, 1)]


def row(place: str, table: "dict[str, Any]", columns: "Sequence[Setting]") -> "dict[str, Any]":
    found = {column.key: column.default for column in columns}
    for name in sorted(table):
        if name not in found:
            known = ", ".join([column.key for column in columns])
            raise SettingError("%s: %s is an unknown key; use %s" % (place, name, known))
    for column in columns:
        if column.key in table:
            value = table[column.key]
            found[column.key] = value = (
                float(value) if column.kind == "number" and type(value) is int else value
            )
            if mend := wrong_value(column, value):
                raise SettingError("%s: %s: %s" % (place, column.key, mend))
    return found
