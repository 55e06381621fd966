"""Closes hours, days and batches into records. Call these inside the ledger's `with`."""

from flowcomp.metering import totals
from flowcomp.metering.periods import Period
from flowcomp.metering.recipe import recipe, same_liquid, same_product
from flowcomp.records import formats

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from flowcomp.records.ledger import Ledger
    from flowcomp.settings.config import Settings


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
