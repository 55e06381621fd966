"""The audit trail. Call these inside the ledger's `with`, so an event and its effect commit together."""

from flowcomp.records import formats

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from flowcomp.records.ledger import Ledger

_ACCESS_KINDS = (
    "copy_repaired",
    "login",
    "login_failed",
    "login_locked",
    "alarms_acknowledged",
    "seal_opened",
    "seal_closed",
)


def log(
    ledger: "Ledger",
    kind: str,
    port: str = "device",
    run: int = 0,
    old: "Any" = None,
    new: "Any" = None,
    setting: int = 0,
    point: int = 0,
    *,
    user: str = "",
) -> None:
    """Two values that leave no room for the user's name take an event each."""
    if user and not formats.fits_event(user, old, new) and old is not None and new is not None:
        log(ledger, kind, port, run, old, None, setting, point, user=user)
        old = None
    record = {
        "kind": kind,
        "port": port,
        "run": run,
        "setting": setting,
        "point": point,
        "old": old,
        "new": new,
        "user": user,
    }
    ledger.logs[formats.ACCESS if kind in _ACCESS_KINDS else formats.EVENTS].append(ledger.time, record)


def catch_up(ledger: "Ledger", sealed: bool) -> None:
    """Log what a failing store missed of the start-up, and a move of the seal switch."""
    for arguments in ledger.kept.pop("unlogged", ()):
        log(ledger, *arguments)
    if sealed != ledger.kept.get("sealed", False):
        log(ledger, "seal_closed" if sealed else "seal_opened")
        ledger.kept["sealed"] = sealed
