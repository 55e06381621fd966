"""The settings of a run's flow-paced sampler."""

from flowcomp.settings.setting import DEPLOY, LOGIN, declare, table

_AMOUNT = (1e-4, 1e9)
SETTINGS = table(
    "sampler.",
    1520,
    declare("output", "output", None, ("output",), DEPLOY, doc="Required; it is on during a grab"),
    declare("volume_per_grab", "number", None, _AMOUNT, LOGIN, doc="Of gross volume, in bbl or m³"),
    declare("parcel_volume", "number", None, _AMOUNT, LOGIN, doc="To work that out from, in bbl or m³"),
    declare("grab_ml", "number", None, (0.01, 1000), LOGIN, doc="The size of one grab"),
    declare("container_volume", "number", None, (0.01, 1e4), LOGIN, doc="Usable, in US gallons or litres"),
    declare("highest_flow", "number", None, _AMOUNT, LOGIN, doc="The parcel's, in bbl or m³ an hour"),
    declare("grabs_per_minute", "number", None, (0.1, 3000), LOGIN, doc="The most that the sampler can take"),
    declare("pulse_ms", "integer", 250, (10, 30000), LOGIN, doc="How long the output is on for a grab"),
)
