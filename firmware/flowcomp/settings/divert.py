"""The settings of a run's divert valve."""

from flowcomp.settings.setting import DEPLOY, declare, table

_SECONDS = (0, 86400)
SETTINGS = table(
    "divert.",
    1620,
    declare("output", "output", None, ("output",), DEPLOY,
        doc="Required. The valve's output: on sends the oil to sales, and off diverts it"),
    declare("limit_percent", "number", None, (0, 100),
        doc="Required. The most S&W that may be sold, in percent"),
    declare("delay_seconds", "number", 30.0, _SECONDS,
        doc="Divert when S&W has been over the limit for this long"),
    declare("clear_seconds", "number", 30.0, _SECONDS,
        doc="Go back to sales when S&W has been within the limit for this long"),
    declare("permissive_output", "output", None, ("output",), DEPLOY,
        doc="An output that is on while the unit may run"),
    declare("longest_seconds", "number", 900.0, _SECONDS,
        doc="A divert that lasts this long turns the permissive off until it is reset"),
)  # fmt: skip
