"""What a new site file does to the settings in force.

The ledger keeps "filed": the last file's checksum, then for each run a mark of each of `_METER` as that
file had it. The marks tell a factor that a file changes from one that it merely repeats.
"""

from hashlib import sha256

from flowcomp.metering.recipe import is_reverse
from flowcomp.records import formats
from flowcomp.runtime import values
from flowcomp.settings import config, sections
from flowcomp.settings.compact import LISTS
from flowcomp.settings.run import by_mass

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from flowcomp.records.ledger import Ledger
    from flowcomp.settings.config import Scope, Settings

# A meter factor, and what it was found with. Their order is that of the stored marks.
_FACTOR = ("meter.meter_factor", "meter.meter_factor_curve")
_METER = (
    _FACTOR,
    ("meter.k_factor", "meter.k_factor_curve"),
    ("meter.composite",),
    ("meter.temperature_compensated",),
    ("product", "alpha60"),
)
_CALIBRATION = _METER[:4]  # a factor is right only with these as they were, so they stay with it
_OF_MASS = ("meter.pressure_effect", "meter.calibration_pressure")  # a factor ends with a change of these


def _marks(run: "Scope") -> list[bytes]:
    return [sha256(values.pack([run[key] for key in keys])).digest()[:4] for keys in _METER]


def filed(file: "Settings") -> bytes:
    return file.checksum + b"".join(b"".join(_marks(run)) for run in file.runs)


def merge(ledger: "Ledger", stored: "Settings", file: "Settings") -> "tuple[Settings, list[str]]":
    """The file with the factors that outlive it, and a line for each thing that it keeps or undoes."""
    loaded, known = _as_loaded(ledger, stored)
    marks = ledger.kept.get("filed", b"")
    if marks[:8] != ledger.kept.get("deployed"):  # firmware 0.1.0 took the last file
        marks = bytes(8) + b"".join(b"".join(_marks(run)) for run in loaded[1:]) if known else b""
    said = []
    if "trims" in stored.sections or "prover_trims" in stored.sections:
        trims = sections.module("trims").carried(stored.scopes, file.scopes)
        said = ["kept %s = %s" % (config.label(n, key), _text(value)) for n, key, value in trims]
        file = file.changed(trims)
    said += _undone(0, loaded[0], stored.site, file.site, known)
    keeping = []
    for was, run in enumerate(stored.runs, 1):
        at = 8 + 4 * len(_METER) * (was - 1)
        last = [marks[at + 4 * i : at + 4 * i + 4] for i in range(len(_METER))]
        n = _place(run, stored, file)
        if not n:
            if _marks(run)[0] != last[0]:
                what = "run%d's meter factor %s" % (was, _factor(run))
                said.append("dropped %s: the site file has no such run on %s" % (what, run["meter.input"]))
            n = was if was < len(file.scopes) and file.scopes[was]["name"] == run["name"] else 0
            if n:
                said += _undone(n, loaded[was], run, file.scopes[n], known, _FACTOR)
            continue
        kept, lines = _carry(n, run, file.scopes[n], last)
        keeping += [(n, key, run[key]) for key in kept]
        before = dict(loaded[was])
        for keys, mark, held in zip(_METER, last, _marks(run)):
            if mark and mark != held:  # it may have stayed through earlier files
                before.update(dict.fromkeys(keys, ()))
        said += lines + _undone(n, before, run, file.scopes[n], known, _FACTOR + kept)
    return file.changed(keeping) if keeping else file, said


def _place(run: "Scope", stored: "Settings", file: "Settings") -> int:
    """The file's run with that meter, or 0. Under another run's name, the input has gone to another meter."""
    others = [other["name"] for other in stored.runs if other is not run]
    for n, new in enumerate(file.runs, 1):
        same = new["meter.input"] == run["meter.input"] and is_reverse(new) == is_reverse(run)
        if same and new["name"] not in others:
            return n if by_mass(new) == by_mass(run) else 0
    return 0


def _carry(n: int, run: "Scope", new: "Scope", last: list[bytes]) -> "tuple[tuple[str, ...], list[str]]":
    """The keys that stay as they are, and what to say. A mark in `last` is empty if it is unknown."""
    held, given = _marks(run), _marks(new)
    if held[0] in (last[0], given[0]):  # the factor in force is a file's own
        return (), []
    what = "run%d's meter factor %s" % (n, _factor(run))
    for key in _OF_MASS:
        if run.get(key) != new.get(key):
            return (), ["replaced %s with %s: the site file changes %s" % (what, _factor(new), key)]
    for i in range(0 if last[0] else 1, len(_METER)):
        if given[i] not in (held[i], last[i]):
            key = next(key for key in _METER[i] if run[key] != new[key])
            return (), ["replaced %s with %s: the site file changes %s" % (what, _factor(new), key)]
    said = ["kept %s; the site file has %s" % (what, _factor(new))]
    if not last[0]:
        said.append("the last site file is unknown: if this one's factor is meant, use `config --apply`")
    kept = tuple(key for keys in _CALIBRATION for key in keys if run[key] != new[key])
    for key in kept:
        if key not in _FACTOR:
            both = config.label(n, key), _text(run[key]), _text(new[key])
            said.append("kept %s = %s with that factor; the site file has %s" % both)
    return kept, said


def _undone(
    n: int, loaded: "Scope", held: "Scope", new: "Scope", known: bool, but: tuple[str, ...] = ()
) -> list[str]:
    said = []
    for setting in config.declared(n, sections.with_keys([held, held])):
        key = setting.key
        now, given = held[key], new.get(key, setting.default)
        written = loaded.get(key, setting.default) != now
        if now != given and key not in but and (written or not known):
            how = "set over Modbus" if written else "perhaps set over Modbus"
            said.append("undid %s, %s: %s -> %s" % (config.label(n, key), how, _text(now), _text(given)))
    return said


def _as_loaded(ledger: "Ledger", stored: "Settings") -> "tuple[list[Scope], bool]":
    """The settings as the last file left them, by undoing events; and whether the log reaches that far."""
    if stored.checksum == ledger.kept.get("deployed"):
        return stored.scopes, True
    scopes, log = [dict(scope) for scope in stored.scopes], ledger.logs[formats.EVENTS]
    try:
        for sequence in range(log.newest, log.oldest() - 1, -1):
            event = formats.decode(log.read(sequence))
            if event["kind"] in ("settings_loaded", "store_started"):
                return scopes, True
            if event["kind"] == "setting_changed":
                _undo(scopes[event["run"]], event)
    except (formats.Damaged, LookupError):
        pass
    return scopes, False


def _undo(scope: "Scope", event: "formats.Record") -> None:
    offset, old, point = event["setting"], event["old"], event["point"]
    declared = config.declared(event["run"], sections.with_offsets(event["run"], [offset]))
    key = {setting.offset: setting.key for setting in declared}[offset]
    if point:
        points = list(scope[key] or ()) + [None] * point
        points[point - 1] = old
        while points and points[-1] is None:
            points.pop()
        old = points or None
    scope[key] = old


def outdates_proving(n: int, stored: "Settings", new: "Settings") -> bool:
    """Whether a factor found for run n, and not yet accepted, no longer fits."""
    if not new.has_prover or n >= len(new.scopes) or _place(stored.scopes[n], stored, new) != n:
        return True
    old, run = stored.scopes[n], new.scopes[n]
    return _marks(old) != _marks(run) or any(old.get(key) != run.get(key) for key in _OF_MASS)


def _factor(run: "Scope") -> str:
    return _text(run[_FACTOR[1]] or run[_FACTOR[0]])


def _text(value: "Any") -> str:
    if isinstance(value, LISTS):
        return "[%s]" % ", ".join(map(_text, value))
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, str):
        return '"%s"' % value
    return "%.12g" % value if isinstance(value, float) else "unset" if value is None else str(value)
