"""The settings of a meter that flows both ways."""

from flowcomp.settings.setting import DEPLOY, declare, table

SETTINGS = table(
    "meter.",
    1440,
    declare("direction", "choice", "forward", ("forward", "reverse"), DEPLOY,
        doc="The direction of flow that this run bills"),
    declare("direction_input", "input", None, ("digital",), DEPLOY,
        doc="The input of a contact that is closed while the flow is in reverse"),
)  # fmt: skip
