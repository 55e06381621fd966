"""Site files: TOML in, checked settings out."""

import difflib
import os
import unicodedata
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from flowcomp import app
from flowcomp.settings import checks, config
from flowcomp.settings.setting import TEXT_BYTES, Setting, SettingError
from flowcomp_tools.errors import BadInput
from flowcomp_tools.files import tomlfile
from flowcomp_tools.site import boards, heap, keys, presets, site_text, zones

SHORTEST_PASSWORD = 6
_WIRED = ("input", "output")
_DEEPEST, _LONGEST = 4, 1000


def load(
    path: Path, board: str | None = None, password: str | None = None, *, frozen: bool = False
) -> config.Settings:
    """With `board`, also refuses what that board lacks."""
    tables = tomlfile.load(path)
    try:
        settings = from_tables(tables)
        if board:
            check_board(settings, board, frozen=frozen)
    except SettingError as error:
        raise BadInput(f"{path}: {error}") from None
    if password:
        if not SHORTEST_PASSWORD <= len(password.encode()) <= TEXT_BYTES:
            raise BadInput(f"the password must have {SHORTEST_PASSWORD} to {TEXT_BYTES} bytes")
        settings.password = config.hash_password(password.encode(), os.urandom(8)) + b"".join(
            keys.new(password)
        )
    return settings


def from_tables(tables: dict[str, Any]) -> config.Settings:
    """Raises SettingError."""
    runs = tables.get("run", [])
    if {"product", "prover"} <= tables.keys():
        raise SettingError("this is a proving file, not a site file: use it with `flowcomp prove --from`")
    if not (isinstance(runs, list) and all(isinstance(run, dict) for run in runs)):
        raise SettingError("run: begin each meter run with [[run]], in double brackets")
    if len(runs) > config.MAX_RUNS:
        raise SettingError(f"run: a site has at most {config.MAX_RUNS} runs, not {len(runs)}")
    rest = {key: value for key, value in tables.items() if key != "run"}
    scopes = [_scope(n, table) for n, table in enumerate([rest, *runs])]
    scopes[0].pop("site.timezone_rule", None)
    if zone := scopes[0].get("site.timezone"):
        scopes[0]["site.timezone_rule"] = zones.rule(zone)
    settings = config.Settings(scopes)
    app.check(settings)
    return settings


def flatten(table: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in table.items():
        if isinstance(value, dict):
            yield from flatten(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def _scope(n: int, table: dict[str, Any]) -> dict[str, Any]:
    declared = {setting.key: setting for setting in config.declared(n)}
    scope = {}
    for key, value in flatten(table):
        if key not in declared:
            raise SettingError(f"{config.label(n, key)}: unknown key; {_suggestion(n, key, list(declared))}")
        scope[key], mend = read_value(declared[key], value)
        if mend:
            raise SettingError(f"{config.label(n, key)}: {_shown(value)} will not do; {mend}")
    return scope


def _shown(value: Any) -> str:
    text = site_text.spelled(value)
    return text if len(text) <= 60 else text[:57] + "..."


def _suggestion(n: int, key: str, keys: list[str]) -> str:
    def place(full: str, in_run: bool) -> str:
        table, _, name = full.rpartition(".")
        heading = f"[run.{table}]" if in_run and table else "[[run]]" if in_run else f"[{table}]"
        return f"{name} under {heading}"

    table, _, name = key.lower().rpartition(".")
    siblings = [k for k in keys if k.rpartition(".")[0] == table]
    close = difflib.get_close_matches(name, [k.rpartition(".")[2] for k in siblings], 1, 0.75)
    if close:
        return f"did you mean {close[0]}?" if close[0] != name else f"write {key.lower()} in small letters"
    # TOML files a key under the last heading above it, which is easy to get wrong.
    for scope in (n, 0 if n else 1):
        homes = [s.key for s in config.declared(scope) if s.key.rpartition(".")[2] == name]
        if 1 <= len(homes) <= 2:
            return f"did you mean {' or '.join(place(home, scope > 0) for home in homes)}?"
    if close := difflib.get_close_matches(key.lower(), keys, 1, 0.85):
        return f"did you mean {place(close[0], n > 0)}?"
    return "remove it, or see `flowcomp registers --settings` for the keys"


def read_value(setting: Setting, value: Any) -> tuple[Any, str]:
    """A TOML value as the firmware takes it, and the mend if it will not do."""
    typed = _typed(setting, value)
    mend = checks.wrong_value(setting, typed)
    if setting.kind == "blocks" and not _storable(value):
        mend = f"give [[{setting.key}]] tables of numbers, short texts and short lists"
    quoted = isinstance(value, str) and setting.kind in ("number", "integer", "flag")
    return typed, mend + ", without quotes" * quoted


def _storable(value: Any, depth: int = 0) -> bool:
    """A list of tables may hold any TOML at all, and the settings' stored form cannot."""
    if isinstance(value, list | dict):
        items = [*value, *value.values()] if isinstance(value, dict) else value
        return depth < _DEEPEST and len(value) <= _LONGEST and all(_storable(x, depth + 1) for x in items)
    if isinstance(value, str):
        return len(value) <= _LONGEST
    return isinstance(value, float) or isinstance(value, int) and abs(value) < 2**63


def _typed(setting: Setting, value: Any) -> Any:
    """TOML tells 100 from 100.0, which people do not."""
    if setting.kind in ("number", "range", "curve"):
        if isinstance(value, list):
            return [_typed(setting, item) for item in value]
        return float(value) if type(value) is int else value
    if setting.key == "transmitter" and isinstance(value, list):
        return [presets.filled(station) for station in value]
    if setting.kind == "integer" and isinstance(value, float) and value.is_integer():
        return int(value)
    if setting.kind == "choice" and isinstance(value, str):
        spelling = " ".join(unicodedata.normalize("NFKC", value).lower().split())
        return next((option for option in setting.limits if option.lower() == spelling), value)
    return value.strip().lower() if setting.kind in _WIRED and isinstance(value, str) else value


def check_board(settings: config.Settings, name: str, *, frozen: bool = False) -> None:
    """Raises SettingError for the first thing that the board lacks."""
    board, site = boards.load(name), settings.site
    if len(settings.runs) > board["max_runs"]:
        raise SettingError(f"run: {name} carries at most {board['max_runs']} runs, not {len(settings.runs)}")
    lacking = settings.inputs() - boards.inputs(board)
    for n, setting, value in settings.each():
        if setting.kind == "input" and value in lacking:
            kind = checks.input_kind(value)
            count = board["inputs"][kind]
            has = f"{kind}1 to {kind}{count}" if count > 1 else f"{kind}1"
            raise SettingError(f"{config.label(n, setting.key)}: {name} has no input {value}; use {has}")
    for n, key, value in settings.outputs():
        if value not in [f"output{i + 1}" for i in range(board["outputs"])]:
            has = f"output1 to output{board['outputs']}"
            raise SettingError(f"{config.label(n, key)}: {name} has no {value}; use {has}")
    if site["site.cycle_ms"] > board.get("max_cycle_ms", site["site.cycle_ms"]):
        raise SettingError(f"site.cycle_ms: the watchdog of {name} allows at most {board['max_cycle_ms']}")
    if site["network.address"] and not board["ethernet"]:
        raise SettingError(f"network.address: {name} has no Ethernet; remove [network]")
    if settings.has_prover and not board["prover"]:
        raise SettingError(f"prover.type: {name} has no prover inputs; remove [prover]")
    if not frozen:
        heap.check(settings, name)


def recorded_inputs(settings: config.Settings) -> list[str]:
    """The columns of a recording, after its time. The prover's inputs are no part of it."""
    return list(dict.fromkeys(v for n, setting, v in settings.each() if n and setting.kind == "input" and v))
