"""The settings of a run's divert valve."""

from flowcomp.settings.setting import DEPLOY, declare, table

_SECONDS = (0, 86400)
SETTINGS = table(
    "divert.",
    1620,
    declare("output", "output", None, ("output",), DEPLOY, doc="Required; on for sales, off to divert"),
    declare("limit_percent", "number", None, (0, 100), doc="Required; the most S&W that may be sold"),
    declare("delay_seconds", "number", 30.0, _SECONDS, doc="Divert after this long over the limit"),
    declare("clear_seconds", "number", 30.0, _SECONDS, doc="Go back after this long within it"),
    declare("permissive_output", "output", None, ("output",), DEPLOY, doc="On while the unit may run"),
    declare("longest_seconds", "number", 900.0, _SECONDS, doc="A divert this long drops the permissive"),
)
