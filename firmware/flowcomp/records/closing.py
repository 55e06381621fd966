"""Closes hours, days and batches into records. Call these inside the ledger's `with`."""

from flowcomp.metering import totals
from flowcomp.metering.periods import DAY, HOUR, Period, end_of
from flowcomp.metering.recipe import recipe, same_liquid, same_product
from flowcomp.records import formats

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from flowcomp.config import Settings
    from flowcomp.records.ledger import Ledger


def day_shift(settings: "Settings") -> int:
    """The seconds that move the start of a contract day to midnight UTC."""
    return int(60 * settings.site["site.utc_offset_minutes"] - HOUR * settings.site["site.contract_hour"])


def _timetable(ledger: "Ledger", settings: "Settings", n: int) -> list[tuple[str, int, int]]:
    """(which period, earliest, end) for each of that run's periods that the clock closes.

    A clock set back by less than an hour closes no hour, and by less than a day no day, so none is doubled.
    """
    schedule = settings.runs[n - 1]["ticket.schedule"]
    found = []
    for name, kind in (("hour", "hourly"), ("day", "daily"), ("batch", schedule)):
        if kind != "none":
            period = getattr(ledger.accounts[n - 1], name)
            end = end_of(kind, period.opened + period.moved, day_shift(settings))
            found.append((name, period.opened - (HOUR if name == "hour" else DAY), end))
    return found


def quiet_span(ledger: "Ledger", settings: "Settings", n: int) -> tuple[int, int]:
    """None of the run's periods closes while the clock reads from the first of these up to the second."""
    timetable = _timetable(ledger, settings, n)
    return max(entry[1] for entry in timetable), min(entry[2] for entry in timetable)


def close_due(ledger: "Ledger", settings: "Settings", n: int, last: int) -> None:
    """Close each of the run's periods that the clock has left since it read `last`."""
    now = ledger.time
    for name, earliest, end in _timetable(ledger, settings, n):
        if earliest <= now < end:
            continue
        closed = end if last <= end <= now else last
        opened = closed if closed == end and now - end < 60 else now  # after an outage or a jump, from now
        if name == "batch":
            from flowcomp.records import tickets

            tickets.close_batch(ledger, settings, n, "schedule", closed, opened)
        else:
            archive(ledger, n, name, closed, opened)


def archive(ledger: "Ledger", n: int, name: str, closed: int, opened: int) -> None:
    account = ledger.accounts[n - 1]
    closing = account.fold()
    period = getattr(account, name)
    record = {
        "opened": period.opened,
        "alarms": period.alarms,
        "flowing_seconds": int(period.sums[totals.FLOWING_SECONDS] + 0.5),
        "passed": dict(zip(formats.TOTAL_NAMES, period.passed(closing))),
        "closing": dict(zip(formats.TOTAL_NAMES, closing)),
        "average": dict(zip(formats.AVERAGE_NAMES, totals.averages(period.sums))),
    }
    ledger.logs[(formats.HOURLY if name == "hour" else formats.DAILY) + 2 * (n - 1)].append(closed, record)
    setattr(account, name, Period(opened, closing))


def batch_is_empty(ledger: "Ledger", n: int) -> bool:
    account = ledger.accounts[n - 1]
    return account.totals.counts() == account.batch.opening


def batch_has_volume(ledger: "Ledger", n: int) -> bool:
    """Pulses under the cut-off or in maintenance are none."""
    account = ledger.accounts[n - 1]
    return account.totals.counts()[totals.PULSES] != account.batch.opening[totals.PULSES]


def held(ledger: "Ledger", n: int) -> "list[Any] | None":
    """While a change waits for that run's next batch, the values that the open one keeps."""
    return ledger.kept.get("held%d" % n)


def follow_settings(ledger: "Ledger", settings: "Settings", n: int) -> None:
    """Take the recipe from the settings, unless that would change the product of what has been billed."""
    account, wanted = ledger.accounts[n - 1], recipe(settings, settings.runs[n - 1])
    if batch_has_volume(ledger, n) and not same_product(wanted, account.recipe):
        return
    if not same_liquid(wanted, account.recipe):
        account.totals.rho60 = 0.0
    account.recipe = wanted
    ledger.kept.pop("held%d" % n, None)


def open_batch(ledger: "Ledger", settings: "Settings", n: int, opened: int) -> None:
    account = ledger.accounts[n - 1]
    account.batch = Period(opened, account.fold())
    follow_settings(ledger, settings, n)


def append_anchored(ledger: "Ledger", log: int, record: "formats.Record") -> int:
    events = ledger.logs[formats.EVENTS]
    record["event_sequence"], record["event_hash"] = events.newest, events.hash
    return ledger.logs[log].append(ledger.time, record)
