"""A time zone, and the rule that the board keeps for it. The host makes the rule from the name.

A rule is the standard offset in minutes. With daylight saving, its offset follows, then when it begins and
ends: month.week.day.minutes, by the clock that is being left. Week 5 is the last, and day 0 is Sunday.
Chicago's is -360,-300,3.2.0.120,11.1.0.120.
"""

from flowcomp.settings.setting import LOGIN, SettingError, declare, table

TYPE_CHECKING = False
if TYPE_CHECKING:
    from flowcomp.settings.config import Settings

SETTINGS = table(
    "site.",
    500,
    declare("timezone", "text", access=LOGIN,
        doc="The site's time zone, such as America/Chicago, in place of utc_offset_minutes"),
    declare("timezone_rule", "text", access=LOGIN,
        doc="The zone's rule for daylight saving. Leave it out: the tools work it out"),
)  # fmt: skip
_DAY = 86400
_span: tuple[str, int, int, int] = ("", 0, 0, 0)  # the last answer: its rule, from when, until when, minutes


def _first_of(year: int, month: int) -> int:
    """In days since 1970. Month 13 is the next January."""
    year, month = (year, month - 3) if month > 2 else (year - 1, month + 9)
    return 365 * year + year // 4 - year // 100 + year // 400 + (153 * month + 2) // 5 - 719468


def _change(year: int, when: str, offset: int) -> int:
    month, week, weekday, minute = map(int, when.split("."))
    if not (1 <= month <= 12 and 1 <= week <= 5 and 0 <= weekday <= 6 and abs(minute) < 10080):
        raise ValueError
    first = _first_of(year, month)
    day = first + (weekday - first - 4) % 7 + 7 * (week - 1)  # 1970 began on a Thursday
    if day >= _first_of(year, month + 1):
        day -= 7
    return day * _DAY + 60 * (minute - offset)


def minutes(rule: str, seconds: int) -> int:
    """Local time less UTC, at that many seconds since 1970."""
    global _span
    if rule != _span[0] or not _span[1] <= seconds < _span[2]:
        parts = rule.split(",")
        if len(parts) == 1:
            return int(rule)
        usual, saving, year = int(parts[0]), int(parts[1]), 1970 + seconds // 31556952
        changes = []
        for near in range(year - 2, year + 3):
            changes += [(_change(near, parts[2], usual), saving), (_change(near, parts[3], saving), usual)]
        began, offset = max([change for change in changes if change[0] <= seconds])
        _span = rule, began, min([at for at, _ in changes if at > seconds]), offset
    return _span[3]


def check(settings: "Settings") -> None:
    name, rule = settings.site["site.timezone"], settings.site["site.timezone_rule"]
    if name and settings.site["site.utc_offset_minutes"]:
        raise SettingError("site.timezone: give it or utc_offset_minutes, not both")
    if name or rule:
        try:
            offsets = [minutes(rule, 0)] + [int(part) for part in rule.split(",")[:2]]
            if name and rule.count(",") in (0, 3) and all(-720 <= x <= 840 for x in offsets):
                return
        except (ValueError, IndexError, AttributeError):
            pass
        raise SettingError("site.timezone: it needs its timezone_rule, so set it with `flowcomp config`")
