"""The site's [[station]] tables."""

from flowcomp.settings.setting import declare, table

MOST = 8
SETTINGS = table(
    "",
    550,
    declare("station", "blocks", doc="Stations, each of which adds and subtracts the totals of some runs"),
)
COLUMNS = (
    declare("name", "text", doc="Required. The station's name"),
    declare("add", "blocks", doc="The names of the runs to add"),
    declare("subtract", "blocks", doc="The names of the runs to subtract"),
)
