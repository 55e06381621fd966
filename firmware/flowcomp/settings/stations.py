"""The site's [[station]] tables."""

from flowcomp.settings.setting import declare, table

MOST = 8
SETTINGS = table("", 550, declare("station", "blocks", doc="Signed sums of runs; see the page on stations"))
COLUMNS = (
    declare("name", "text", doc="Required"),
    declare("add", "blocks", doc="The names of the runs that count for it"),
    declare("subtract", "blocks", doc="The names of those that count against it"),
)
