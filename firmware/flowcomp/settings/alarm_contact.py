"""The settings of the site's alarm contact."""

from flowcomp.settings.setting import DEPLOY, LOGIN, declare, table

SETTINGS = table(
    "alarm_contact.",
    620,
    declare("output", "output", None, ("output",), DEPLOY, doc="Required; on while all is well"),
    declare("alarms", "blocks", access=LOGIN, doc="A list of the alarms' names; else it follows every alarm"),
)
