"""The settings of a contact that closes a run's batch."""

from flowcomp.settings.setting import DEPLOY, LOGIN, declare, table

SETTINGS = table(
    "ticket.",
    1660,
    declare("close_input", "input", None, ("digital",), DEPLOY,
        doc="The input of a contact, such as a button, that closes the batch"),
    declare("close_seconds", "number", 0.2, (0, 60), LOGIN, doc="How long that contact must stay closed"),
)  # fmt: skip
