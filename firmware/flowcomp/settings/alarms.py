"""The alarms. A bit's place is its place in these lists, so they only grow at the end."""

RUN: list[tuple[str, str]] = []
SITE: list[tuple[str, str]] = []


def _bit(group: list[tuple[str, str]], name: str, doc: str) -> int:
    group.append((name, doc))
    return 1 << len(group) - 1


def _sensor(name: str) -> int:
    """Two bits: failed, and one higher, out of limits."""
    failed = _bit(RUN, name + "_failed", doc="No valid reading; the fallback is in use")
    _bit(RUN, name + "_limit", doc="Past an alarm limit or a loop's measuring range; the reading is used")
    return failed


METER = _bit(RUN, "meter_failed", doc="The pulse counter or the direction contact cannot be read")
FLOW_LIMIT = _bit(RUN, "flow_limit", doc="The flow rate is past an alarm limit")
TEMPERATURE = _sensor("temperature")
PRESSURE = _sensor("pressure")
DENSIMETER = _sensor("densimeter")
DENSIMETER_TEMPERATURE = _sensor("densimeter_temperature")
DENSIMETER_PRESSURE = _sensor("densimeter_pressure")
SEDIMENT_AND_WATER = _sensor("sediment_and_water")
EQUILIBRIUM_PRESSURE = _sensor("equilibrium_pressure")
OVERRIDE = _bit(RUN, "override", doc="An override stands in for a sensor")
PULSE_MISMATCH = _bit(RUN, "pulse_mismatch", doc="The two pick-ups disagree")
BELOW_CUTOFF = _bit(RUN, "below_cutoff", doc="Pulses under the low-flow cut-off are totalled apart")
OUTSIDE_STANDARD = _bit(
    RUN, "outside_standard", doc="Out of the standard's range; a fallback or the last CPL is used"
)
NOT_CONVERGED = _bit(RUN, "not_converged", doc="The base density could not be worked out exactly")
NO_DENSITY = _bit(RUN, "no_density", doc="There has been no good density yet, and none is set")
NEAR_VAPOR_PRESSURE = _bit(RUN, "near_vapor_pressure", doc="The pressure is close to the vapour pressure")
SUPERCRITICAL = _bit(RUN, "supercritical", doc="The NGL is above its critical temperature")
RUN_ERROR = _bit(RUN, "run_error", doc="The firmware met an error in this run's cycle")
MAINTENANCE = _bit(RUN, "maintenance", doc="Flow is totalled apart and goes on no ticket")
BELOW_VAPOR_PRESSURE = _bit(RUN, "below_vapor_pressure", doc="The liquid is flashing; CPL is 1")
COUNTER_CLEARED = _bit(RUN, "counter_cleared", doc="The count jumped as no flow can; pulses may be lost")
REVERSE_FLOW = _bit(RUN, "reverse_flow", doc="Pulses against the run's direction are kept apart")
INPUT_FROZEN = _bit(RUN, "input_frozen", doc="An input is held at its last value while it is calibrated")
# The rest are too big for a board's small integers, so they stay out of the cycle: a part raises one with
# `Run.flag`. There is room up to bit 61.
TOTALIZER_MISMATCH = _bit(RUN, "totalizer_mismatch", doc="A transmitter's own total and the pulses disagree")
TOTALIZER_FAILED = _bit(RUN, "totalizer_failed", doc="A transmitter's own total cannot be read")
SAMPLER_RATE = _bit(RUN, "sampler_rate", doc="Grabs fall due faster than the sampler can take them")
SAMPLER_FULL = _bit(RUN, "sampler_full", doc="The sample container is full; the grabs go on")
COUNTER_BACKLOG = _bit(RUN, "counter_backlog", doc="A remote counter's pulses are late; they will follow")
DIVERTED = _bit(RUN, "diverted", doc="The oil is turned back: it is wet, or its probe has failed")
PERMISSIVE_DROPPED = _bit(RUN, "permissive_dropped", doc="A long divert has stopped the unit until a reset")
PROVING_DUE = _bit(RUN, "proving_due", doc="The meter is due to be proved, by time or by volume")

NOT_BILLED = BELOW_CUTOFF | MAINTENANCE | REVERSE_FLOW
# Volume that passes under one of these is also totalled as fault volume.
FAULTS = (
    METER
    | TEMPERATURE
    | PRESSURE
    | DENSIMETER
    | DENSIMETER_TEMPERATURE
    | DENSIMETER_PRESSURE
    | SEDIMENT_AND_WATER
    | EQUILIBRIUM_PRESSURE
    | OVERRIDE
    | PULSE_MISMATCH
    | OUTSIDE_STANDARD
    | NO_DENSITY
    | SUPERCRITICAL
    | RUN_ERROR
    | BELOW_VAPOR_PRESSURE
    | COUNTER_CLEARED
    | INPUT_FROZEN
)

NOT_METERING = _bit(SITE, "not_metering", doc="The self-test failed or the board could not start")
STORE_FAILED = _bit(SITE, "store_failed", doc="Nothing is being stored; totals count on in RAM")
TOTALS_NOT_RESTORED = _bit(SITE, "totals_not_restored", doc="Stored totals were unreadable at power-up")
RECORD_DAMAGED = _bit(SITE, "record_damaged", doc="A stored record was found to be damaged")
SETTINGS_REFUSED = _bit(SITE, "settings_refused", doc="The deployed site file is not in use")
OVERRUN = _bit(SITE, "overrun", doc="A cycle began a whole period late")
CLOCK_NOT_SET = _bit(SITE, "clock_not_set", doc="The clock reads before 2020")
LOGIN_LOCKED = _bit(SITE, "login_locked", doc="Too many wrong passwords")
FIRMWARE_ERROR = _bit(SITE, "firmware_error", doc="The firmware met an error outside a run, and went on")
CLOCK_INEXACT = _bit(SITE, "clock_inexact", doc="The clock runs without its crystal, and drifts by the hour")
RECORDS_UNREAD = _bit(SITE, "records_unread", doc="A log will soon overwrite records that no host has read")
OUTPUT_FORCED = _bit(SITE, "output_forced", doc="An output is held on or off for a test")


def names(group: list[tuple[str, str]], bits: int) -> list[str]:
    return [name for bit, (name, _) in enumerate(group) if bits >> bit & 1]
