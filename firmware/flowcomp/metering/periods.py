"""Hours, contract days and batches: when they end, and what passed in them."""

from array import array

from flowcomp.metering.totals import SUMS, TOTALS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import TypeAlias

    Offset: TypeAlias = Callable[[int], int]  # local time less UTC in minutes, at a time

HOUR = 3600
DAY = 86400


def civil(seconds: int) -> tuple[int, int, int]:
    """(year, month, day) for seconds since 1970. Boards disagree on their epoch, so `time` is no help."""
    days = seconds // DAY + 719468  # from 1 March of year 0, which puts the leap day last
    era, day_of_era = divmod(days, 146097)
    year = (day_of_era - day_of_era // 1460 + day_of_era // 36524 - day_of_era // 146096) // 365
    day_of_year = day_of_era - (365 * year + year // 4 - year // 100)
    month = (5 * day_of_year + 2) // 153
    day = day_of_year - (153 * month + 2) // 5 + 1
    return (era * 400 + year, month + 3, day) if month < 10 else (era * 400 + year + 1, month - 9, day)


def to_utc(local: int, minutes: "Offset") -> int:
    """When the site's clock first reads that. For a time that the clock skips, when it would have."""
    before, after = 60 * minutes(local - DAY), 60 * minutes(local + DAY)
    late = before != after and 60 * minutes(local - before) == after == 60 * minutes(local - after)
    return local - (after if late else before)


def end_of(kind: str, opened: int, day_begins: int, minutes: "Offset") -> int:
    """When the "hourly", "daily" or "monthly" period ends. `day_begins` is in seconds after midnight."""
    local = opened + 60 * minutes(opened)
    if kind == "hourly":
        return opened + HOUR - local % HOUR
    day = (local - day_begins) // DAY + 1
    if to_utc(day * DAY + day_begins, minutes) <= opened:  # the clock has gone back over the day's start
        day += 1
    while kind == "monthly" and civil(day * DAY)[2] != 1:
        day += 1
    return to_utc(day * DAY + day_begins, minutes)


class Period:
    """A period holds totalizer readings, not sums of its own, so periods add up to the totalizer exactly."""

    def __init__(self, opened: int = 0, opening: "list[int] | None" = None) -> None:
        self.opened = opened
        self.moved = 0  # how much later a contract day begins now than when this opened, in seconds
        self.opening = opening or [0] * len(TOTALS)
        self.sums = array("d", [0.0] * SUMS)
        self.alarms = 0

    def absorb(self, sums: list[float], alarms: int) -> None:
        self.sums = array("d", [a + b for a, b in zip(self.sums, sums)])
        self.alarms |= alarms

    def passed(self, closing: list[int]) -> list[int]:
        return [b - a for a, b in zip(self.opening, closing)]
