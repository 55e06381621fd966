"""The site's settings, and the checked form in which a board gets and keeps them."""

from hashlib import sha256

from flowcomp.runtime import steps, values
from flowcomp.runtime.emit import MICROPYTHON
from flowcomp.settings import compact, sections
from flowcomp.settings.sections import declared as declared
from flowcomp.settings.setting import Setting, SettingError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator, Sequence
    from typing import Any, TypeAlias

    from flowcomp.runtime.steps import Steps

    Scope: TypeAlias = dict[str, Any]

MAX_RUNS = 8
_HEADER = b"FCS\x01"  # the last byte is the format version
_SALT_BYTES = 8
HASH_BYTES = 40  # of `Settings.password`; the rest is the salt and the key for a login by challenge
_CRC_BYTES = 4


def size_limit(runs: int) -> int:
    """The most bytes that the settings of that many runs may take."""
    return 4096 + 2048 * runs


def offset_by(zone: str, seconds: int) -> int:
    """Local time less UTC in minutes, by what `Settings.zone` gave."""
    return int(sections.module("timezone").minutes(zone, seconds) if "," in zone else zone)


def hash_password(password: bytes, salt: bytes) -> bytes:
    """Only the salt's first bytes count, so a stored hash serves as the salt when checking."""
    return salt[:_SALT_BYTES] + sha256(salt[:_SALT_BYTES] + password).digest()


class Settings:
    """`site` and each of `runs` map every declared key to its value. Treat them as frozen."""

    sections: tuple[str, ...]

    def __init__(self, scopes: "list[Scope] | None", password: bytes = b"") -> None:
        """Without scopes, they are for `taking` to fill."""
        self.password = password
        if scopes is not None:
            steps.finish(self.taking(scopes, None))

    def taking(self, scopes: "list[Scope]", like: "Settings | None") -> "Steps[Settings]":
        """A scope that is as in `like` is shared with it, since a full heap has no room for two of each."""
        # Searching a scope is slow, and `like` knows the sections of its own.
        olds = like.scopes if like else ()
        fresh = [() if any(scope is old for old in olds) else scope for scope in scopes]
        self.sections = sections.with_keys(fresh, like.sections if like and () in fresh else ())
        self.has_prover = "prover" in self.sections
        self.has_outputs = any(name in self.sections for name in sections.WITH_OUTPUTS)
        self.scopes: list[Scope] = []
        self.sound: list[bool] = []  # for each scope, whether it has passed the checks that need no other
        packed: list[bytes] = []
        alike = like and like.sections == self.sections
        self._declared: Any = (
            like._declared if like and alike else [declared(n, self.sections) for n in (0, 1)]
        )
        for n, given in enumerate(scopes):
            old = like.scopes[n] if like and n < len(like.scopes) else None
            scope = given
            if not (alike and given is old):
                yield
                scope = dict.fromkeys([s.key for s in self.declared(n)])  # one that grows ends up larger
                for setting in self.declared(n):
                    value = scope[setting.key] = given.get(setting.key, setting.default)
                    if old and type(value) is list and value == old.get(setting.key):
                        scope[setting.key] = old[setting.key]  # which a running part may still hold
                    elif MICROPYTHON and type(value) is list:
                        scope[setting.key] = compact.held(setting, value)
            if like and (scope is old or scope == old):
                self.scopes.append(like.scopes[n])
                self.sound.append(like.sound[n] and bool(alike))
                packed.append(like._packed(n))
            else:
                yield
                self.scopes.append(scope)
                self.sound.append(False)
                stored = {s.offset: scope[s.key] for s in self.declared(n) if scope[s.key] != s.default}
                packed.append(values.pack(stored))
        self.site = self.scopes[0]
        self.runs = self.scopes[1:]
        # What may be shown: everything but the password.
        self.public = _framed(b"", packed)
        self._sizes = [len(piece) for piece in packed]
        self.checksum = sha256(self.public).digest()[:8]
        return self

    def declared(self, scope: int) -> "Sequence[Setting]":
        return self._declared[bool(scope)]  # type: ignore[no-any-return]

    def each(self) -> "Iterator[tuple[int, Setting, Any]]":
        for n, scope in enumerate(self.scopes):
            for setting in self.declared(n):
                yield n, setting, scope[setting.key]

    def inputs(self) -> set[str]:
        """The board's. Those from transmitters, such as bus1, are not among them."""
        named = {value for _, setting, value in self.each() if setting.kind == "input" and value}
        return {name for name in named if not name.startswith("bus")}

    def outputs(self) -> list[tuple[int, str, str]]:
        """(scope, key, the board's output) for each that is in use."""
        return [
            (n, setting.key, scope[setting.key])
            for n, scope in enumerate(self.scopes if self.has_outputs else ())
            for setting in self.declared(n)
            if setting.kind == "output" and scope[setting.key]
        ]

    def units(self, run: "Scope") -> str:
        return str(run["units"] or self.site["site.units"])

    def base(self, run: "Scope") -> str:
        return str(run["base_temperature"] or ("60F" if self.units(run) == "usc" else "15C"))

    def zone(self) -> str:
        """As a rule of `settings.timezone`, of which a fixed offset is the simplest."""
        return self.site.get("site.timezone_rule") or str(self.site["site.utc_offset_minutes"])

    def utc_offset(self, seconds: int) -> int:
        """In minutes, at that time."""
        rule = self.site.get("site.timezone_rule")
        return offset_by(rule, seconds) if rule else int(self.site["site.utc_offset_minutes"])

    def changed(self, changes: "list[tuple[int, str, Any]]") -> "Settings":
        return steps.finish(self.changing(changes))

    def changing(self, changes: "list[tuple[int, str, Any]]") -> "Steps[Settings]":
        """A copy with these (scope, key, value) changes, not yet checked."""
        scopes = list(self.scopes)
        for n, key, value in changes:
            if scopes[n] is self.scopes[n]:
                scopes[n] = scopes[n].copy()
            scopes[n][key] = value
        return Settings(None, self.password).taking(scopes, self)

    def encode(self) -> bytes:
        return _framed(self.password, [self._packed(n) for n in range(len(self.scopes))])

    def _packed(self, scope: int) -> bytes:
        start = -_CRC_BYTES - sum(self._sizes[scope:])
        return self.public[start : start + self._sizes[scope]]


def _framed(password: bytes, scopes: list[bytes]) -> bytes:
    head = [_HEADER, values.list_head(2), values.pack(password), values.list_head(len(scopes))]
    return b"".join(values.with_crc(head + scopes))


def decode(data: bytes, like: "Settings | None" = None) -> Settings:
    return steps.finish(decoding(data, like))


def decoding(data: bytes, like: "Settings | None") -> "Steps[Settings]":
    if data[:3] != _HEADER[:3] or len(data) < 8 or not values.crc_holds(data):
        raise SettingError("the settings are damaged")
    if data[3] != _HEADER[3]:
        raise SettingError("the settings have format %d, which needs newer firmware" % data[3])
    try:
        password, at = values.unpack(data, values.list_at(data, len(_HEADER))[1])
        count, at = values.list_at(data, at)
        scopes = []
        for n in range(min(count, MAX_RUNS + 2)):
            yield
            by_offset, at = yield from values.unpacking(data, at, 2)
            known = declared(n, sections.with_offsets(n, by_offset.keys()))
            scopes.append({s.key: by_offset[s.offset] for s in known if s.offset in by_offset})
            if len(scopes[n]) != len(by_offset):
                raise KeyError
        return (yield from Settings(None, password).taking(scopes, like))
    except (ValueError, TypeError, LookupError, AttributeError):
        raise SettingError("the settings hold something that this firmware does not know")


def differences(old: Settings, new: Settings) -> "list[tuple[int, Setting, Any, Any]]":
    """(scope, setting, old value, new value) for each that differs. An absent run has its defaults."""
    found = []
    for n in range(max(len(old.scopes), len(new.scopes))):
        before, after = [s.scopes[n] if n < len(s.scopes) else {} for s in (old, new)]
        if before is after:
            continue
        alike = old.sections == new.sections
        for setting in new.declared(n) if alike else declared(n, old.sections + new.sections):
            was, now = before.get(setting.key, setting.default), after.get(setting.key, setting.default)
            if was != now:
                found.append((n, setting, was, now))
    return found


def label(scope: int, key: str) -> str:
    """A setting's name in messages and events."""
    return "run%d.%s" % (scope, key) if scope else key
