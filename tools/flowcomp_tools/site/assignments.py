"""Changes to single settings, as typed: KEY=VALUE, or a KEY that returns to its default."""

import difflib
import tomllib
from collections.abc import Sequence
from typing import Any

from flowcomp.settings import config
from flowcomp.settings.setting import Setting, SettingError
from flowcomp_tools import site
from flowcomp_tools.errors import BadInput
from flowcomp_tools.files.tomlfile import MAX_LINE, MAX_NESTING

Assignment = tuple[str, str | None]  # None stands for the default

_EXAMPLES = {"number": "8400.5", "integer": "6", "flag": "true", "range": "[0, 500]"}
_EXAMPLES |= {"curve": "[[100, 1.001], [500, 1.002]]", "blocks": '[{ start = 0, values = ["..."] }]'}


def parse(to_set: Sequence[str], to_unset: Sequence[str]) -> list[Assignment]:
    found: list[Assignment] = []
    for text in (*to_set, *to_unset):
        if len(text) > MAX_LINE:
            raise BadInput(f"{text[:40]!r}... is over the limit of {MAX_LINE} characters")
    for text in to_set:
        key, equals, value = text.partition("=")
        if not equals:
            raise BadInput(f"--set takes KEY=VALUE, as in run1.meter.meter_factor=1.0009, not {text[:60]!r}")
        found.append((key.strip(), value.strip()))
    return found + [(key.strip(), None) for key in to_unset]


def applied(settings: config.Settings, assignments: Sequence[Assignment]) -> config.Settings:
    """A copy with those changes, checked together as a site file would be."""
    scopes: list[dict[str, Any]] = [{} for _ in settings.scopes]
    for n, setting, value in settings.each():
        if value != setting.default:
            scopes[n][setting.key] = value
    seen = set()
    for key, text in assignments:
        n, setting = _find(settings, key)
        name = config.label(n, setting.key)
        if name in seen:
            raise BadInput(f"{name} is given twice: keep one")
        seen.add(name)
        scopes[n].pop(setting.key, None)
        if text is not None:
            scopes[n][setting.key] = _value(name, setting, text)
    try:
        return site.from_tables(scopes[0] | {"run": scopes[1:]})
    except SettingError as error:
        raise BadInput(f"nothing was changed: {error}") from None


def _find(settings: config.Settings, key: str) -> tuple[int, Setting]:
    """A run's key follows `run1.` or its name, or stands alone on a site with one run."""
    every = [(n, setting) for n in range(len(settings.scopes)) for setting in config.declared(n)]
    labels = {config.label(n, setting.key): (n, setting) for n, setting in every}
    named = {f"{settings.scopes[n]['name']}.{s.key}": (n, s) for n, s in every if n}
    bare = {setting.key: (n, setting) for n, setting in every if n == 1}
    if key in labels and named.get(key, labels[key]) != labels[key] and labels[key][0]:
        raise BadInput(
            f"{key} could be run {labels[key][0]} or the run of that name: use --apply with a file"
        )
    if found := labels.get(key) or named.get(key) or (bare.get(key) if len(settings.runs) == 1 else None):
        return found
    runs = ", ".join(f"run{n} ({run['name']})" for n, run in enumerate(settings.runs, 1))
    if key in bare:
        raise BadInput(f"{key}: say which run, as in run1.{key}; the device has {runs}")
    if key.partition(".")[2] in bare and not any(k.startswith(key.partition(".")[0] + ".") for k in labels):
        raise BadInput(f"{key[:60]}: there is no such run; the device has {runs}")
    endings = [label for label in labels if label.endswith("." + key.rpartition(".")[2].lower())]
    close = difflib.get_close_matches(key, endings, 1, 0.0) or difflib.get_close_matches(
        key, labels | named, 1
    )
    mend = f"did you mean {close[0]}?" if close else "see `flowcomp registers --settings` for the keys"
    raise BadInput(f"{key[:60]!r} is no setting; {mend}")


def _value(name: str, setting: Setting, text: str) -> Any:
    """Text needs no quotes, so a seal number keeps its leading zeros."""
    if not text and setting.kind != "text":  # more likely an empty shell variable than a wish
        raise BadInput(f"{name} has no value: give one, or return it to its default with --unset {name}")
    if setting.kind not in _EXAMPLES and not text.startswith(('"', "'")):
        return text
    try:
        tables = tomllib.loads("value = " + text) if _depth(text) <= MAX_NESTING else {}
    except ValueError:
        tables = {}
    if list(tables) != ["value"] or (isinstance(tables["value"], dict)) or _too_long(tables["value"]):
        example = _EXAMPLES.get(setting.kind, '"text"')
        raise BadInput(f"{name}: cannot read {text[:60]!r}; write it as in a site file, like {example}")
    return tables["value"]


def _depth(text: str) -> int:
    depth = deepest = 0
    for character in text:
        depth = max(depth + (character in "[{") - (character in "]}"), 0)
        deepest = max(deepest, depth)
    return deepest


def _too_long(value: Any) -> bool:
    """A whole number that no float can hold."""
    if isinstance(value, list):
        return any(map(_too_long, value))
    return isinstance(value, int) and abs(value) >= 10**100
