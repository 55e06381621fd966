"""Turns the name of a time zone into the rule that a board keeps."""

import difflib
import re
from datetime import UTC, datetime
from functools import cache
from importlib import resources
from zoneinfo import ZoneInfo

from flowcomp.settings import timezone
from flowcomp.settings.setting import SettingError

# A zone's file ends with its lasting rule, as a POSIX TZ string (RFC 8536, 3.3).
_NAME, _TIME = r"(?:<[^>]*>|[A-Za-z]+)", r"([-+]?[\d:]+)"
_CHANGE = rf",M(\d+\.\d\.\d)(?:/{_TIME})?"
_POSIX = re.compile(rf"{_NAME}{_TIME}(?:{_NAME}{_TIME}?{_CHANGE}{_CHANGE})?")
# The rule is held against the zone's own list at noon of each day from 2027 to 2030.
_FIRST = int(datetime(2027, 1, 1, 12, tzinfo=UTC).timestamp())
_TRIED = range(_FIRST, _FIRST + 1461 * 86400, 86400)


@cache
def names() -> list[str]:
    """From the tzdata package, so that a site file gives the same rule on every computer."""
    return resources.files("tzdata").joinpath("zones").read_text("utf-8").split()


def _minutes(time: str) -> int:
    hours, minutes, *_ = *map(int, time.lstrip("+-").split(":")), 0
    return (60 * hours + minutes) * (-1 if time[0] == "-" else 1)


@cache
def rule(name: str) -> str:
    """Raises SettingError."""
    if name not in names():
        spellings = {text.lower(): known for known in names() for text in (known.rpartition("/")[2], known)}
        close = difflib.get_close_matches(name.lower().replace(" ", "_"), spellings, 1, 0.75)
        mend = f'did you mean "{spellings[close[0]]}"?' if close else 'give one such as "America/Chicago"'
        raise SettingError(f'site.timezone: "{name}" is no IANA time zone; {mend}')
    file = resources.files("tzdata").joinpath("zoneinfo", *name.split("/"))
    with file.open("rb") as stream:
        zone = ZoneInfo.from_file(stream)
    found = _from_posix(file.read_bytes().splitlines()[-1].decode())
    if not found or any(
        60 * timezone.minutes(found, at) != datetime.fromtimestamp(at, zone).utcoffset().total_seconds()  # type: ignore[union-attr]
        for at in _TRIED
    ):
        raise SettingError(f"site.timezone: {name} follows no one yearly rule; use utc_offset_minutes")
    return found


def _from_posix(text: str) -> str:
    if not (match := _POSIX.fullmatch(text)):
        return ""
    west, saving_west, begins, begins_at, ends, ends_at = match.groups()
    usual = -_minutes(west)
    if not begins:
        return str(usual)
    saving = -_minutes(saving_west) if saving_west else usual + 60
    return f"{usual},{saving},{begins}.{_minutes(begins_at or '2')},{ends}.{_minutes(ends_at or '2')}"
