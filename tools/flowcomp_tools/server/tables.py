"""Checks a table of a fleet file, or a request's JSON, against the keys that it may have."""

from collections.abc import Iterable
from typing import Any

from flowcomp_tools.errors import BadInput

# A key takes a type; or (int or float, least, most); or a tuple of its choices.
Keys = dict[str, Any]

LONGEST_TEXT = 200
_NAMES = {str: "text", list: "a list", dict: "a table", bool: "true or false"}


def checked(table: Any, keys: Keys, where: str = "", required: Iterable[str] = ()) -> dict[str, Any]:
    """A copy, without the keys that are null."""
    lead = f"{where}: " if where else ""
    if not isinstance(table, dict):
        raise BadInput(f"{lead}give a table of keys and values")
    found = {}
    for key, value in table.items():
        if key not in keys:
            raise BadInput(f"{lead}{key[:40]!r} is an unknown key; use {', '.join(keys) or 'none'}")
        try:
            if value is not None:
                found[key] = _value(value, keys[key])
        except ValueError as mend:
            raise BadInput(f"{lead}{key}: give {mend}") from None
    for key in required:
        if found.get(key) in (None, ""):
            raise BadInput(f"{lead}{key} is missing")
    return found


def _value(value: Any, kind: Any) -> Any:
    if isinstance(kind, type):
        if not isinstance(value, kind):
            raise ValueError(_NAMES[kind])
        if isinstance(value, str) and (len(value) > LONGEST_TEXT or "\0" in value):
            raise ValueError(f"text of at most {LONGEST_TEXT} characters")
        return value
    if kind[0] in (int, float):
        number, least, most = kind
        if type(value) not in (int, number) or not least <= value <= most:
            raise ValueError(f"a {'whole ' * (number is int)}number from {least:g} to {most:g}")
        return number(value)
    if value not in kind:
        raise ValueError("one of " + ", ".join(f'"{choice}"' for choice in kind))
    return kind[kind.index(value)]
