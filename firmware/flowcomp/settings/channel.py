"""The settings that every measured input shares."""

from flowcomp.settings.setting import DEPLOY, LOGIN, Setting, declare, table

FALLBACKS = ("last_good", "default")
# The tables that can be trimmed and calibrated. A record stores a place in NAMES.
OF_RUN = (
    "temperature",
    "pressure",
    "sediment_and_water",
    "equilibrium_pressure",
    "densimeter",
    "densimeter.temperature",
    "densimeter.pressure",
)
OF_PROVER = ("prover.temperature", "prover.pressure", "prover.detector_temperature")
NAMES = OF_RUN + OF_PROVER
_ANY = (-1e6, 1e6)
_RTD_OR_LOOP = ("rtd", "loop", "bus")
_LOOP = ("loop", "bus")


def channel(prefix: str, offset: int, inputs: tuple[str, ...] = _LOOP, *more: Setting) -> tuple[Setting, ...]:
    return table(
        prefix,
        offset,
        declare("input", "input", None, inputs, DEPLOY, doc="The input to which the sensor is wired"),
        declare("range", "range", None, _ANY, doc="For a loop input, the values at 4 and 20 mA"),
        declare("low", "number", None, _ANY, LOGIN,
            doc="Alarm when the reading is below this; the reading is still used"),
        declare("high", "number", None, _ANY, LOGIN,
            doc="Alarm when the reading is above this; the reading is still used"),
        declare("fallback", "choice", "last_good", FALLBACKS,
            doc="If the sensor fails, use its last good reading, or the default"),
        declare("default", "number", None, _ANY,
            doc="Stands in for a failed sensor if fallback says so, or if it has never been good"),
        declare("override", "number", None, _ANY,
            doc="A value to use in place of the reading, under an alarm"),
        declare("fixed", "number", None, _ANY,
            doc="A constant value for a site with no such sensor, in place of input"),
        *more,
    )  # fmt: skip


def temperature(prefix: str, offset: int) -> tuple[Setting, ...]:
    return channel(
        prefix,
        offset,
        _RTD_OR_LOOP,
        declare("r0", "number", 100.0, (1, 10000), doc="The RTD's resistance at 0 °C, in ohms"),
        declare("a", "number", 3.9083e-3, (3e-3, 5e-3),
            doc="The Callendar-Van Dusen constant A, from the RTD's certificate"),
        declare("b", "number", -5.775e-7, (-1e-6, 0),
            doc="The Callendar-Van Dusen constant B, from the RTD's certificate"),
        declare("c", "number", -4.183e-12, (-1e-10, 1e-10),
            doc="The Callendar-Van Dusen constant C, from the RTD's certificate"),
    )  # fmt: skip


def pressure(prefix: str, offset: int) -> tuple[Setting, ...]:
    absolute = declare(
        "absolute",
        "flag",
        False,
        doc="Whether range is in absolute pressure. The other keys are always gauge",
    )
    return channel(prefix, offset, _LOOP, absolute)
