"""The settings as registers. Each lies at its declared offset, once as float64 and once as float32."""

from flowcomp.hosts.registers import FLOAT32_SETTINGS_AT, SETTINGS_AT, SETTINGS_STEP
from flowcomp.modbus import words
from flowcomp.modbus.errors import ILLEGAL_ADDRESS, need
from flowcomp.settings import config
from flowcomp.settings.setting import CURVE_POINTS, Setting, first_near
from flowcomp.signals.rtd import NAN

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

NO_INTEGER = -0x80000000
NO_CHOICE = 0xFFFF
_FLOATS = {"number": 1, "range": 2, "curve": 2 * CURVE_POINTS}
_CODES = {"integer": "i", "flag": "H", "choice": "H", "blocks": "H", "text": "32t", "input": "8t"}
_CODES["output"] = _CODES["input"]
_replies: dict[int, tuple[bytes, bytes]] = {}


def shape(setting: Setting, float32: bool) -> tuple[str, int]:
    """A setting's type, and how many of it."""
    if setting.kind in _FLOATS:
        return "f" if float32 else "d", _FLOATS[setting.kind]
    return _CODES[setting.kind], 1


def _items(setting: Setting, value: "Any") -> "list[Any]":
    kind = setting.kind
    if kind == "number":
        return [NAN if value is None else value]
    if kind in _FLOATS:
        flat = [x for point in value for x in point] if value and kind == "curve" else value or []
        return flat + [NAN] * (_FLOATS[kind] - len(flat))
    if kind == "integer":
        return [NO_INTEGER if value is None else value]
    if kind == "choice":
        return [NO_CHOICE if value is None else setting.limits.index(value)]
    return [len(value or ()) if kind == "blocks" else int(value) if kind == "flag" else value or ""]


def from_float32(x: float) -> float:
    """What the writer meant: 1.0012, not 1.00119996."""
    return float("%.7g" % x) if x == x else x


def value_of(setting: Setting, items: "list[Any]") -> "Any":
    """What is wrong in it is passed on, for the settings' own checks to name."""
    kind, first = setting.kind, items[0]
    if kind in _FLOATS:
        while items and items[-1] != items[-1]:
            items.pop()
        if kind == "curve":
            return [items[i : i + 2] for i in range(0, len(items), 2)] or setting.default
        return setting.default if not items else first if kind == "number" else items
    if kind == "integer":
        return setting.default if first == NO_INTEGER else first
    if kind == "choice":
        return (
            setting.default
            if first == NO_CHOICE
            else setting.limits[first]
            if first < len(setting.limits)
            else ""
        )
    if kind == "flag":
        return bool(first) if first < 2 else first
    try:
        return first.decode() or setting.default
    except UnicodeError:
        return first


def _locate(settings: config.Settings, address: int, count: int) -> tuple[int, int, bool]:
    float32 = address >= FLOAT32_SETTINGS_AT
    scope, start = divmod(address - (FLOAT32_SETTINGS_AT if float32 else SETTINGS_AT), SETTINGS_STEP)
    need(
        0 <= scope < len(settings.scopes) and start + count <= SETTINGS_STEP,
        ILLEGAL_ADDRESS,
        "no such register",
    )
    return scope, start, float32


def read(settings: config.Settings, address: int, count: int, order: str) -> bytes:
    """Settings change seldom and are slow to encode, so the replies to a few polls are kept."""
    key = address << 7 | count
    if key not in _replies or _replies[key][0] != settings.checksum:
        if len(_replies) >= 4:
            _replies.clear()
        _replies[key] = settings.checksum, bytes(_encode(settings, address, count, order))
    return _replies[key][1]


def _encode(settings: config.Settings, address: int, count: int, order: str) -> memoryview:
    scope, start, float32 = _locate(settings, address, count)
    declared, values = settings.declared(scope), settings.scopes[scope]
    reply, end = words.scratch(), start + count
    for setting in declared[first_near(declared, start) :]:
        at = 2 * (words.MARGIN + setting.offset - start)
        if setting.offset >= end:
            break
        if at >= 0:  # else it ends before the reply begins
            words.put(reply, at, shape(setting, float32)[0], _items(setting, values[setting.key]), order)
    return words.window(count)


def written(settings: config.Settings, address: int, data: bytes, order: str) -> "list[tuple[int, str, Any]]":
    """The changes that a write asks for. It must cover whole settings, and nothing else."""
    scope, start, float32 = _locate(settings, address, len(data) // 2)
    declared, changes = settings.declared(scope), []
    for setting in declared[first_near(declared, start) :]:
        if not data or setting.offset != start or setting.kind == "blocks":
            break
        code, many = shape(setting, float32)
        size = words.size(code) * many
        need(len(data) >= 2 * size, ILLEGAL_ADDRESS, "%s takes %d registers" % (setting.key, size))
        items = words.unpack(code, data[: 2 * size], order)
        changes.append(
            (
                scope,
                setting.key,
                value_of(setting, [from_float32(x) for x in items] if code == "f" else items),
            )
        )
        start, data = start + size, data[2 * size :]
    need(not data, ILLEGAL_ADDRESS, "a write must cover whole settings, and nothing else")
    return changes
