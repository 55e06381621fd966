"""The settings of a meter that flows both ways."""

from flowcomp.settings.setting import DEPLOY, declare, table

SETTINGS = table(
    "meter.",
    1440,
    declare("direction", "choice", "forward", ("forward", "reverse"), DEPLOY, doc="The flow that it bills"),
    declare("direction_input", "input", None, ("digital",), DEPLOY, doc="A contact that reads 1 for reverse"),
)
