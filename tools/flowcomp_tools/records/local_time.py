"""A site's own time and its contract days, by the rule that its board keeps."""

from collections.abc import Sequence
from datetime import UTC, date, datetime, timedelta

from flowcomp.metering import periods
from flowcomp.settings.config import Settings
from flowcomp_tools.quantities.labels import at_offset

_EPOCH = date(1970, 1, 1)


def _seconds(time: str) -> int:
    return int(datetime.fromisoformat(time).timestamp())


class Clock:
    """By the newest of these settings."""

    def __init__(self, history: Sequence[Settings]) -> None:
        self._settings = history[0] if history else Settings([{}])
        self.zone: str | None = self._settings.site.get("site.timezone")
        self._day_begins = periods.HOUR * self._settings.site["site.contract_hour"]

    def minutes(self, seconds: float) -> int:
        return self._settings.utc_offset(int(seconds))

    def local(self, time: str) -> str:
        return at_offset(_seconds(time), self.minutes(_seconds(time)))

    def contract_day(self, time: str) -> date:
        end = periods.end_of("daily", _seconds(time), self._day_begins, self.minutes)
        return _EPOCH + timedelta(days=(end + 60 * self.minutes(end) - self._day_begins) // periods.DAY - 1)

    def day_begins(self, day: date) -> int:
        return periods.to_utc((day - _EPOCH).days * periods.DAY + self._day_begins, self.minutes)

    def seconds(self, moment: datetime) -> int:
        """A time with no offset is local on a site with a time zone, and UTC on any other."""
        plain = int(moment.replace(tzinfo=moment.tzinfo or UTC).timestamp())
        return periods.to_utc(plain, self.minutes) if self.zone and not moment.tzinfo else plain
