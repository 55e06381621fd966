"""When a run's meter is to be proved again."""

from flowcomp.settings.setting import LOGIN, declare, table

SETTINGS = table(
    "proving_due.",
    1800,
    declare("days", "integer", None, (1, 3660), LOGIN, doc="Alarm this many days after the last proving"),
    declare("volume", "number", None, (1e-3, 1e12), LOGIN, doc="Alarm after this many gross bbl or m³"),
    declare("least_days", "integer", 0, (0, 3660), LOGIN, doc="No alarm for volume before this many days"),
)
