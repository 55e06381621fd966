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


def channel(prefix: str, offset: int, inputs: tuple[str, ...] = _LOOP, *more: Setting) -> list[Setting]:
    return table(
        prefix,
        offset,
        declare("input", "input", None, inputs, DEPLOY, doc="The board input"),
        declare("range", "range", None, _ANY, doc="A loop's values at 4 and 20 mA"),
        declare("low", "number", None, _ANY, LOGIN, doc="Alarm below this"),
        declare("high", "number", None, _ANY, LOGIN, doc="Alarm above this"),
        declare("fallback", "choice", "last_good", FALLBACKS, doc="What stands in for a failed sensor"),
        declare("default", "number", None, _ANY, doc="The fallback value; also used until a good reading"),
        declare("override", "number", None, _ANY, doc="Replaces the reading, under an alarm"),
        declare("fixed", "number", None, _ANY, doc="The value where there is no sensor"),
        *more,
    )


def temperature(prefix: str, offset: int) -> list[Setting]:
    return channel(
        prefix,
        offset,
        _RTD_OR_LOOP,
        declare("r0", "number", 100.0, (1, 10000), doc="An RTD's ohms at 0 °C"),
        declare("a", "number", 3.9083e-3, (3e-3, 5e-3), doc="Callendar-Van Dusen A"),
        declare("b", "number", -5.775e-7, (-1e-6, 0), doc="Callendar-Van Dusen B"),
        declare("c", "number", -4.183e-12, (-1e-10, 1e-10), doc="Callendar-Van Dusen C"),
    )


def pressure(prefix: str, offset: int) -> list[Setting]:
    absolute = declare("absolute", "flag", False, doc="The range is absolute; all else stays gauge")
    return channel(prefix, offset, _LOOP, absolute)
