"""The settings of a run's flow-paced sampler."""

from flowcomp.settings.setting import DEPLOY, LOGIN, declare, table

_AMOUNT = (1e-4, 1e9)
SETTINGS = table(
    "sampler.",
    1520,
    declare("output", "output", None, ("output",), DEPLOY,
        doc="Required. The output to the sampler, which is on during a grab"),
    declare("volume_per_grab", "number", None, _AMOUNT, LOGIN,
        doc="The gross volume from one grab to the next, in bbl or m³"),
    declare("parcel_volume", "number", None, _AMOUNT, LOGIN,
        doc="The parcel expected, in bbl or m³, from which volume_per_grab is worked out"),
    declare("grab_ml", "number", None, (0.01, 1000), LOGIN, doc="The size of one grab, in millilitres"),
    declare("container_volume", "number", None, (0.01, 1e4), LOGIN,
        doc="The usable volume of the sample container, in US gallons or litres"),
    declare("highest_flow", "number", None, _AMOUNT, LOGIN,
        doc="The highest flow expected during the parcel, in bbl or m³ an hour"),
    declare("grabs_per_minute", "number", None, (0.1, 3000), LOGIN,
        doc="The most grabs that the sampler can take in a minute"),
    declare("pulse_ms", "integer", 250, (10, 30000), LOGIN,
        doc="How many milliseconds the output stays on for a grab"),
)  # fmt: skip
