"""The alarms. A bit's place is its place in these lists, so they only grow at the end."""


def _alarm(name: str, doc: str) -> tuple[str, str]:
    return name, doc


def _sensors(*names: str) -> "tuple[tuple[str, str], ...]":
    """Two bits for each: failed, and one higher, out of limits."""
    each = (
        _alarm("_failed", doc="No valid reading; the fallback is in use"),
        _alarm("_limit", doc="Past an alarm limit or a loop's measuring range; the reading is used"),
    )
    return tuple((name + ending, doc) for name in names for ending, doc in each)


def _bit(group: "tuple[tuple[str, str], ...]", name: str) -> int:
    return 1 << [alarm[0] for alarm in group].index(name)


RUN = (
    _alarm("meter_failed", doc="The pulse counter or the direction contact cannot be read"),
    _alarm("flow_limit", doc="The flow rate is past an alarm limit"),
) + _sensors(
    "temperature",
    "pressure",
    "densimeter",
    "densimeter_temperature",
    "densimeter_pressure",
    "sediment_and_water",
    "equilibrium_pressure",
) + (
    _alarm("override", doc="An override stands in for a sensor"),
    _alarm("pulse_mismatch", doc="The two pick-ups disagree"),
    _alarm("below_cutoff", doc="Pulses under the low-flow cut-off are totalled apart"),
    _alarm("outside_standard", doc="Out of the standard's range; a fallback or the last CPL is used"),
    _alarm("not_converged", doc="The base density could not be worked out exactly"),
    _alarm("no_density", doc="There has been no good density yet, and none is set"),
    _alarm("near_vapor_pressure", doc="The pressure is close to the vapour pressure"),
    _alarm("supercritical", doc="The NGL is above its critical temperature"),
    _alarm("run_error", doc="The firmware met an error in this run's cycle"),
    _alarm("maintenance", doc="Flow is totalled apart and goes on no ticket"),
    _alarm("below_vapor_pressure", doc="The liquid is flashing; CPL is 1"),
    _alarm("counter_cleared", doc="The count jumped as no flow can; pulses may be lost"),
    _alarm("reverse_flow", doc="Pulses against the run's direction are kept apart"),
    _alarm("input_frozen", doc="An input is held at its last value while it is calibrated"),
    # The rest are too big for a board's small integers, so they stay out of the cycle: a part raises one
    # with `Run.flag`. There is room up to bit 61.
    _alarm("totalizer_mismatch", doc="A transmitter's own total and the pulses disagree"),
    _alarm("totalizer_failed", doc="A transmitter's own total cannot be read"),
    _alarm("sampler_rate", doc="Grabs fall due faster than the sampler can take them"),
    _alarm("sampler_full", doc="The sample container is full; the grabs go on"),
    _alarm("counter_backlog", doc="A remote counter's pulses are late; they will follow"),
    _alarm("diverted", doc="The oil is turned back: it is wet, or its probe has failed"),
    _alarm("permissive_dropped", doc="A long divert has stopped the unit until a reset"),
    _alarm("proving_due", doc="The meter is due to be proved, by time or by volume"),
)  # fmt: skip
SITE = (
    _alarm("not_metering", doc="The self-test failed or the board could not start"),
    _alarm("store_failed", doc="Nothing is being stored; totals count on in RAM"),
    _alarm("totals_not_restored", doc="Stored totals were unreadable at power-up"),
    _alarm("record_damaged", doc="A stored record was found to be damaged"),
    _alarm("settings_refused", doc="The deployed site file is not in use"),
    _alarm("overrun", doc="A cycle began a whole period late"),
    _alarm("clock_not_set", doc="The clock reads before 2020"),
    _alarm("login_locked", doc="Too many wrong passwords"),
    _alarm("firmware_error", doc="The firmware met an error outside a run, and went on"),
    _alarm("clock_inexact", doc="The clock runs without its crystal, and drifts by the hour"),
    _alarm("records_unread", doc="A log will soon overwrite records that no host has read"),
    _alarm("output_forced", doc="An output is held on or off for a test"),
)

METER = _bit(RUN, "meter_failed")
FLOW_LIMIT = _bit(RUN, "flow_limit")
TEMPERATURE = _bit(RUN, "temperature_failed")
PRESSURE = _bit(RUN, "pressure_failed")
DENSIMETER = _bit(RUN, "densimeter_failed")
DENSIMETER_TEMPERATURE = _bit(RUN, "densimeter_temperature_failed")
DENSIMETER_PRESSURE = _bit(RUN, "densimeter_pressure_failed")
SEDIMENT_AND_WATER = _bit(RUN, "sediment_and_water_failed")
EQUILIBRIUM_PRESSURE = _bit(RUN, "equilibrium_pressure_failed")
OVERRIDE = _bit(RUN, "override")
PULSE_MISMATCH = _bit(RUN, "pulse_mismatch")
BELOW_CUTOFF = _bit(RUN, "below_cutoff")
OUTSIDE_STANDARD = _bit(RUN, "outside_standard")
NOT_CONVERGED = _bit(RUN, "not_converged")
NO_DENSITY = _bit(RUN, "no_density")
NEAR_VAPOR_PRESSURE = _bit(RUN, "near_vapor_pressure")
SUPERCRITICAL = _bit(RUN, "supercritical")
RUN_ERROR = _bit(RUN, "run_error")
MAINTENANCE = _bit(RUN, "maintenance")
BELOW_VAPOR_PRESSURE = _bit(RUN, "below_vapor_pressure")
COUNTER_CLEARED = _bit(RUN, "counter_cleared")
REVERSE_FLOW = _bit(RUN, "reverse_flow")
INPUT_FROZEN = _bit(RUN, "input_frozen")
TOTALIZER_MISMATCH = _bit(RUN, "totalizer_mismatch")
TOTALIZER_FAILED = _bit(RUN, "totalizer_failed")
SAMPLER_RATE = _bit(RUN, "sampler_rate")
SAMPLER_FULL = _bit(RUN, "sampler_full")
COUNTER_BACKLOG = _bit(RUN, "counter_backlog")
DIVERTED = _bit(RUN, "diverted")
PERMISSIVE_DROPPED = _bit(RUN, "permissive_dropped")
PROVING_DUE = _bit(RUN, "proving_due")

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

NOT_METERING = _bit(SITE, "not_metering")
STORE_FAILED = _bit(SITE, "store_failed")
TOTALS_NOT_RESTORED = _bit(SITE, "totals_not_restored")
RECORD_DAMAGED = _bit(SITE, "record_damaged")
SETTINGS_REFUSED = _bit(SITE, "settings_refused")
OVERRUN = _bit(SITE, "overrun")
CLOCK_NOT_SET = _bit(SITE, "clock_not_set")
LOGIN_LOCKED = _bit(SITE, "login_locked")
FIRMWARE_ERROR = _bit(SITE, "firmware_error")
CLOCK_INEXACT = _bit(SITE, "clock_inexact")
RECORDS_UNREAD = _bit(SITE, "records_unread")
OUTPUT_FORCED = _bit(SITE, "output_forced")


def names(group: "tuple[tuple[str, str], ...]", bits: int) -> list[str]:
    return [name for bit, (name, _) in enumerate(group) if bits >> bit & 1]
