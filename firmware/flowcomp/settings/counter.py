"""The settings of a run's two pulse outputs for remote counters."""

from flowcomp.settings.setting import DEPLOY, LOGIN, declare, table

TABLES = ("counter.", "second_counter.")
# Those of `metering.totals`, in their order.
TOTALS = ("pulses", "iv", "gross_volume", "gsv", "nsv", "mass", "weight_in_air", "fault_iv", "fault_gsv")
TOTALS_APART = ("cutoff_pulses", "maintenance_pulses", "maintenance_iv")

_EACH = (
    declare("output", "output", None, ("output",), DEPLOY, doc="Required; it is on during a pulse"),
    declare("total", "choice", "gross_volume", TOTALS + TOTALS_APART, doc="Which total it follows"),
    declare("per_pulse", "number", None, (1e-4, 1e9), doc="Required; how much of that total makes a pulse"),
    declare("pulse_ms", "integer", 50, (5, 30000), LOGIN, doc="How long it is on, and at least off"),
    declare("backlog", "integer", 10, (0, 1000000), LOGIN, doc="Alarm when more pulses than this are late"),
)
SETTINGS = table(TABLES[0], 1580, *_EACH) + table(TABLES[1], 1600, *_EACH)
