"""The settings of the site's alarm contact."""

from flowcomp.settings.setting import DEPLOY, LOGIN, declare, table

SETTINGS = table(
    "alarm_contact.",
    620,
    declare("output", "output", None, ("output",), DEPLOY,
        doc="Required. The output of the contact, which is on while all is well"),
    declare("alarms", "blocks", access=LOGIN,
        doc="The names of the alarms that turn it off; if left out, every alarm does"),
)  # fmt: skip
