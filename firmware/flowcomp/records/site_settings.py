"""Changes the settings that the ledger keeps. Call these inside its `with`."""

from hashlib import sha256

from flowcomp.metering.periods import HOUR, to_utc
from flowcomp.metering.recipe import WAITING, recipe
from flowcomp.records import closing, events, offsets, sources
from flowcomp.records.account import Account
from flowcomp.runtime import steps, values
from flowcomp.runtime.loading import load
from flowcomp.settings import config
from flowcomp.settings.run import by_mass

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from flowcomp.records.ledger import Ledger
    from flowcomp.runtime.steps import Steps
    from flowcomp.settings.config import Scope, Settings
    from flowcomp.settings.setting import Setting


def basis(settings: "Settings", run: "Scope") -> str:
    return "%s at %s" % (settings.units(run), settings.base(run)) + ", by mass" * by_mass(run)


def keep(ledger: "Ledger", settings: "Settings") -> None:
    """Also opens an account for each new run. That of a run which is taken away stays as it is."""
    ledger.kept["settings"] = settings.public
    for name in list(ledger.kept.get("users", ())):  # a key goes with its user, never to return
        if not any(user["name"] == name for user in settings.site.get("user") or ()):
            del ledger.kept["users"][name]
    for n, run in enumerate(settings.runs, 1):
        if n > len(ledger.accounts):
            ledger.accounts.append(Account(basis(settings, run), recipe(settings, run), ledger.time))
        ledger.accounts[n - 1].basis = basis(settings, run)
        closing.follow_settings(ledger, settings, n)
    if settings.has_outputs or "outputs" in ledger.kept:
        load("records.marks").keep(ledger, settings)


def change(ledger: "Ledger", port: str, old: "Settings", new: "Settings") -> int:
    """Log every difference, keep the new settings, and say how many events that made."""
    count = steps.finish(log(ledger, port, old, new))
    adopt(ledger, old, new)
    return count


def log(ledger: "Ledger", port: str, old: "Settings", new: "Settings", user: str = "") -> "Steps[int]":
    """The first half of `change`, which alters no account."""
    count = 0
    for scope, setting, was, now in config.differences(old, new):
        yield
        for arguments in _changes(scope, setting, was, now):
            events.log(ledger, "setting_changed", port, *arguments, user=user)
            count += 1
    return count


def adopt(ledger: "Ledger", old: "Settings", new: "Settings") -> None:
    """The second half."""
    if old.zone() != new.zone():
        offsets.note_change(ledger, old.zone())
    # An open day or month keeps its date, and grows or shrinks to end at the new contract hour.
    later = HOUR * (new.site["site.contract_hour"] - old.site["site.contract_hour"])
    for account in ledger.accounts if later or old.zone() != new.zone() else ():
        for period in (account.day, account.batch):
            start = period.opened + period.moved
            local = start + 60 * old.utc_offset(start) + later
            period.moved = to_utc(local, new.utc_offset) - period.opened
    for n in range(len(new.scopes), len(old.scopes)):  # the clock will close no more of that run's periods
        for name in ("hour", "day"):
            closing.archive(ledger, n, name, ledger.time, ledger.time)
    for n, run in enumerate(old.runs[: len(new.runs)], 1):
        sources.note(ledger, old, n)
        # `keep` lets go of these unless the change waits.
        ledger.kept.setdefault("held%d" % n, [run[key] for key in WAITING])
    keep(ledger, new)


def _short(item: "Any") -> "Any":
    """A name in a list stands as it is, and a table as a checksum."""
    if isinstance(item, str) and len(item.encode()) <= 32:
        return item
    return item and sha256(values.pack(item)).digest()[:8]


def _changes(scope: int, setting: "Setting", was: "Any", now: "Any") -> "list[tuple[Any, ...]]":
    """The arguments of `events.log`, from `run` on. A curve gives one event for each point."""
    if setting.kind not in ("curve", "blocks"):
        return [(scope, was, now, setting.offset, 0)]
    found = []
    for i in range(max(len(was or ()), len(now or ()))):
        pair = [points[i] if points and i < len(points) else None for points in (was, now)]
        if setting.kind == "blocks" and setting.limits:  # it says which of its keys have changed
            found += [(scope, old, new, setting.offset, i + 1) for old, new in setting.limits(*pair)]
        elif pair[0] != pair[1]:
            if setting.kind == "blocks":  # too long for a record, and no part of any quantity
                pair = [_short(block) for block in pair]
            found.append((scope, pair[0], pair[1], setting.offset, i + 1))
    return found
