"""The settings of a run's two pulse outputs for remote counters."""

from flowcomp.settings.setting import DEPLOY, LOGIN, declare, table

TABLES = ("counter.", "second_counter.")
# Those of `metering.totals`, in their order.
TOTALS = ("pulses", "iv", "gross_volume", "gsv", "nsv", "mass", "weight_in_air", "fault_iv", "fault_gsv")
TOTALS_APART = ("cutoff_pulses", "maintenance_pulses", "maintenance_iv")

_EACH = (
    declare("output", "output", None, ("output",), DEPLOY,
        doc="Required. The output to the counter, which is on during a pulse"),
    declare("total", "choice", "gross_volume", TOTALS + TOTALS_APART,
        doc="Which of the run's totals the counter follows"),
    declare("per_pulse", "number", None, (1e-4, 1e9), doc="Required. How much of that total makes one pulse"),
    declare("pulse_ms", "integer", 50, (5, 30000), LOGIN,
        doc="How many milliseconds a pulse lasts; the pause after it is at least as long"),
    declare("backlog", "integer", 10, (0, 1000000), LOGIN,
        doc="Alarm when more pulses than this are waiting to be sent"),
)  # fmt: skip
SETTINGS = table(TABLES[0], 1580, *_EACH) + table(TABLES[1], 1600, *_EACH)
