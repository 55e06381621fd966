"""Settings as the text of a site file, and the differences between two."""

from collections.abc import Iterator
from itertools import zip_longest
from pathlib import Path
from typing import Any, NamedTuple

import tomli_w

from flowcomp.settings import config, transmitters
from flowcomp.settings.setting import DEPLOY
from flowcomp_tools.errors import BadInput
from flowcomp_tools.site import presets


class Difference(NamedTuple):
    name: str
    old: str
    new: str
    access: str  # LOGIN, SEAL or DEPLOY


def spelled(value: Any) -> str:
    """A value as TOML, on one line. Characters that cannot be seen are escaped."""
    if isinstance(value, list):
        return f"[{', '.join(map(spelled, value))}]"
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {spelled(item)}" for key, item in value.items()) + " }"
    text = tomli_w.dumps({"v": value}).removeprefix("v = ").removesuffix("\n")
    return "".join(c if c.isprintable() else f"\\U{ord(c):08x}" for c in text)


def dumps(settings: config.Settings) -> str:
    """Loads again to the same checksum. Defaults are left out, except the units."""
    lines = [f"# Settings checksum {settings.checksum.hex()}"]
    for n, scope in enumerate(settings.scopes):
        tables: dict[str, list[str]] = {"": []} if n else {}
        lists: list[str] = []
        for setting in settings.declared(n):
            table, _, key = setting.key.rpartition(".")
            value = scope[setting.key]
            if setting.key == "site.timezone_rule":  # it follows from the name
                continue
            if value != setting.default or setting.key == "site.units":
                if setting.kind == "blocks" and all(isinstance(item, dict) for item in value):
                    lists += _blocks("run." * bool(n) + setting.key, value)
                else:
                    tables.setdefault(table, []).append(f"{key} = {spelled(value)}")
        for table, entries in tables.items():
            lines += ["", f"[{'run.' * bool(n)}{table}]" if table else "[[run]]", *entries]
        lines += lists
    return "\n".join(lines) + "\n"


def _blocks(name: str, blocks: list[dict[str, Any]]) -> Iterator[str]:
    for block in blocks:
        yield from ("", f"[[{name}]]")
        for key, value in block.items():
            if isinstance(value, list):
                yield from (f"{key} = [", *(f"    {spelled(item)}," for item in value), "]")
            else:
                yield f"{key} = {spelled(value)}"


def create(path: Path, text: str) -> None:
    """Write a new file, whole or not at all."""
    try:
        file = path.open("x", encoding="utf-8")
    except FileExistsError:
        raise BadInput(f"{path} exists already: give another name, or remove it first") from None
    try:
        with file:
            file.write(text)
    except BaseException:
        path.unlink()
        raise


def differences(old: config.Settings, new: config.Settings) -> list[Difference]:
    """A run that only one of them has counts as one difference."""
    found = []
    for n, setting, was, now in config.differences(old, new):
        if setting.key == "transmitter":
            for i, pair in enumerate(zip_longest(was or (), now or ()), 1):
                for (key, before), (_, after) in transmitters.changes(*pair):
                    name = presets.key_name(i, key)
                    found.append(Difference(name, or_unset(before), or_unset(after), setting.access))
        elif n < min(len(old.scopes), len(new.scopes)):
            found.append(
                Difference(config.label(n, setting.key), or_unset(was), or_unset(now), setting.access)
            )
    if len(old.runs) != len(new.runs):
        found.append(Difference("the number of runs", str(len(old.runs)), str(len(new.runs)), DEPLOY))
    return found


def or_unset(value: Any) -> str:
    return "not set" if value is None else spelled(value)
