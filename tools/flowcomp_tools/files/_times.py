"""A cell to a UTC time. A ValueError's text follows the cell's own in the message."""

import re
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta
from functools import lru_cache

from flowcomp_tools.files.options import DateOrder

_EXAMPLE = "Write it like 2026-03-02 10:00:00, in UTC or followed by an offset such as -06:00."
_MONTHS = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)
_CLOCK = re.compile(
    r"(?:(?<=\d)t|[ _,]+(?:at )?)(\d\d?):(\d\d)(?::(\d\d)(?:[.,](\d+))?)? ?(?:([ap])\.?m\.?)? ?(.*)"
)
_COMPACT = re.compile(r"(\d{4})(\d\d)(\d\d)(?:t(\d\d)(\d\d)(\d\d)(.*))?")
_ZONE = re.compile(r"(?:z|utc|gmt)? ?(?:([+-])(0?\d|1[0-4])(?::?([0-5]\d))?)?(?: utc)?")
_DIGITS = re.compile(r"(\d{1,4})([-/. ]) ?(\d\d?)\2 ?(\d{1,4})\.?")
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*[., ]+")
_WORDS = re.compile(r"(\d{1,4})(?:st|nd|rd|th)?|([a-z]+)")


def _split(cell: str) -> tuple[str, re.Match[str] | None]:
    """The date's text, and the time of day with all that follows it."""
    if len(cell) > 80:
        return "", None
    text = " ".join(cell.lower().replace("\u2212", "-").split())
    if compact := _COMPACT.fullmatch(text):
        text = compact.expand(r"\1-\2-\3 \4:\5:\6\7" if compact[4] else r"\1-\2-\3")
    clock = _CLOCK.search(text)
    return (text[: clock.start()] if clock else text), clock


def _date(year: str, month: str, day: str) -> date | None:
    if len(year) in (2, 4) and len(day) <= 2:
        century = 0 if len(year) == 4 else 2000 if int(year) < 69 else 1900  # as POSIX has it
        with suppress(ValueError):
            return date(century + int(year), int(month), int(day))
    return None


@lru_cache(maxsize=64)  # a recording repeats its date all day
def _dates(text: str) -> dict[DateOrder | None, date]:
    """The date under each order that makes it one; under None if its spelling leaves no choice."""
    found: dict[DateOrder | None, date | None] = {}
    text = _WEEKDAY.sub("", text)
    if digits := _DIGITS.fullmatch(text):
        a, _, b, c = digits.groups()
        if len(a) == 4:
            found = {None: _date(a, b, c)}
        else:
            found = {
                DateOrder.DMY: _date(c, b, a),
                DateOrder.MDY: _date(c, a, b),
                DateOrder.YMD: _date(a, b, c),
            }
    else:
        words = _WORDS.findall(text)
        numbers = [number for number, _ in words if number]
        months = [
            str(month)
            for _, word in words
            for month, name in enumerate(_MONTHS, 1)
            if len(word) >= 3 and name.startswith(word)
        ]
        if len(words) == 3 and len(numbers) == 2 and months:
            day, year = numbers[::-1] if len(numbers[0]) == 4 else numbers
            found = {None: _date(year, months[0], day)}
    return {order: day for order, day in found.items() if day}


def orders(cell: str) -> set[DateOrder]:
    """The orders that this cell allows; none if it says nothing on the matter."""
    return {order for order in _dates(_split(cell)[0]) if order}


def _day(text: str, order: DateOrder | None, settle: Callable[[], set[DateOrder]]) -> date:
    found = _dates(text)
    if not found:
        raise ValueError(f"is not a date and time. {_EXAMPLE}")
    if None in found:
        return found[None]
    allowed = {order} if order else settle()
    fitting = {key: day for key, day in found.items() if key in allowed}
    if not fitting:
        raise ValueError(
            f"does not fit this file's date order, {' or '.join(sorted(allowed))}. "
            "Retype it, or give the right order with --date-order."
        )
    if len(set(fitting.values())) > 1:
        choices = " or ".join(f"--date-order {key} for {day}" for key, day in fitting.items())
        raise ValueError(f"could be more than one date, and the file does not show which. Give {choices}.")
    return next(iter(fitting.values()))


def parse(cell: str, order: DateOrder | None, settle: Callable[[], set[DateOrder]], zone: str) -> datetime:
    """`settle` gives the orders that the file allows. `zone` serves a time that names none."""
    text, clock = _split(cell)
    day = _day(text, order, settle)
    hours, minutes, seconds, fraction, half, own_zone = clock.groups("") if clock else ("",) * 6
    hour = int(hours or 0)
    offset = _ZONE.fullmatch(own_zone or zone)
    if offset is None:
        raise ValueError(f"is in a time zone that is not known, {(own_zone or zone)[:20]!r}. {_EXAMPLE}")
    east = timedelta(hours=int(offset[2] or 0), minutes=int(offset[3] or 0))
    if not half or 1 <= hour <= 12:
        hour = hour % 12 + 12 * (half == "p") if half else hour
        micro = int(fraction[:6].ljust(6, "0"))
        with suppress(ValueError, OverflowError):
            time = datetime(
                day.year, day.month, day.day, hour, int(minutes or 0), int(seconds or 0), micro, UTC
            )
            return time + east if offset[1] == "-" else time - east
    raise ValueError(f"has no such time of day. {_EXAMPLE}")


def joined(day: str, clock: str) -> str:
    """A date's cell and a time's as one. A time that has a date of its own needs no other."""
    if not re.match(r"\d\d?:\d\d", clock):
        return clock
    return f"{_split(day)[0]} {clock}"  # a spreadsheet gives a date the time 00:00


def is_zone(text: str) -> bool:
    return bool(re.fullmatch(r"(?i:(?:utc|gmt)[-+:\d ]*|local)|[A-Z]{2,3}T", text))


def heading_zone(unit: str) -> str:
    """The zone in a heading such as `time (UTC-6)` or `time (CET)`; not a format, as in `(ISO 8601)`."""
    named = re.search(r"(?i:(?:utc|gmt).*|local)|^[+-]\d.*|\b[A-Z]{2,3}T\b|^[A-Z][a-z]{3,}/[A-Z]\w+$", unit)
    return named[0].lower() if named else ""
