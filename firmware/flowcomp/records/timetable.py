"""When the clock closes a run's hours, days and batches."""

from flowcomp.metering.periods import DAY, HOUR, end_of
from flowcomp.records import tickets
from flowcomp.records.closing import archive

TYPE_CHECKING = False
if TYPE_CHECKING:
    from flowcomp.records.ledger import Ledger
    from flowcomp.settings.config import Settings


def _timetable(ledger: "Ledger", settings: "Settings", n: int) -> list[tuple[str, int, int]]:
    """(which period, earliest, end) for each of that run's periods that the clock closes.

    A clock set back by less than an hour closes no hour, and by less than a day no day, so none is doubled.
    """
    schedule = settings.runs[n - 1]["ticket.schedule"]
    found, day_begins = [], HOUR * settings.site["site.contract_hour"]
    for name, kind in (("hour", "hourly"), ("day", "daily"), ("batch", schedule)):
        if kind != "none":
            period = getattr(ledger.accounts[n - 1], name)
            end = end_of(kind, period.opened + period.moved, day_begins, settings.utc_offset)
            found.append((name, period.opened - (HOUR if name == "hour" else DAY), end))
    return found


def quiet_span(ledger: "Ledger", settings: "Settings", n: int) -> tuple[int, int]:
    """None of the run's periods closes while the clock reads from the first of these up to the second."""
    timetable = _timetable(ledger, settings, n)
    return max(entry[1] for entry in timetable), min(entry[2] for entry in timetable)


def close_due(ledger: "Ledger", settings: "Settings", n: int, last: int) -> None:
    """Close each of the run's periods that the clock has left since it read `last`. Call it inside `with`."""
    now = ledger.time
    for name, earliest, end in _timetable(ledger, settings, n):
        if earliest <= now < end:
            continue
        closed = end if last <= end <= now else last
        opened = closed if closed == end and now - end < 60 else now  # after an outage or a jump, from now
        if name == "batch":
            tickets.close_batch(ledger, settings, n, "schedule", closed, opened)
        else:
            archive(ledger, n, name, closed, opened)
