"""The part for a calibration under way, and what a host sees of it."""

import struct

from flowcomp.device import calibration
from flowcomp.device.calibration import freeze as freeze
from flowcomp.hosts.commands import command
from flowcomp.hosts.registers import area, block, field
from flowcomp.records.calibrations import MOST_POINTS, STAGES
from flowcomp.settings import channel
from flowcomp.settings.site import UNITS
from flowcomp.signals.rtd import NAN

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any

    from flowcomp.device.computer import Computer

_POINTS = tuple(
    field("%s%d" % (key, n + 1), doc="NaN until taken")
    for n in range(MOST_POINTS)
    for key in ("reference", "reading")
)
_TEXTS = ("technician", "reference", "input", "name")


def _counts(c: "Computer", _: int) -> "Sequence[int]":
    part = c.parts.running["calibration"]
    state = part.state
    place, units = channel.NAMES.index(state["channel"]), UNITS.index(state["units"])
    return state["run"], place, units, state["scopes"], state["began"], part.seconds_left(), part.is_back()


def _figures(c: "Computer", _: int) -> "Sequence[float]":
    part = c.parts.running["calibration"]
    trims = [part.state[trim][key] for trim in ("trim_found", "trim_left") for key in ("offset", "gain")]
    return [part.reading(), part.state["held"], part.state["tolerance"]] + trims


def _points(offset: int, stage: str) -> "Any":
    def read(c: "Computer", _: int) -> "Sequence[float]":
        data = c.parts.running["calibration"].state[stage]
        figures = struct.unpack(">%df" % (len(data) // 4), data)
        return figures + (NAN,) * (2 * MOST_POINTS - len(figures))

    return block(offset, "f", read, *_POINTS, prefix=stage + ".")


AREA = area(
    "calibration",
    55000,
    400,
    1,
    lambda _: 1,
    block(
        0,
        "I",
        _counts,
        field("run", doc="The run's number, or 0 for the prover"),
        field("channel", doc="Numbered as on the calibration page"),
        field("units", doc="0 usc, 1 metric"),
        field("scopes", doc="Who takes the input: bit 0 for the prover, and bit n for run n"),
        field("began", doc="When the input was frozen, in UTC seconds since 1970"),
        field("seconds_left", doc="Seconds until the freeze ends by itself"),
        field("back", doc="1 while it reads near what it read before the freeze"),
    ),
    block(
        30,
        "d",
        _figures,
        field("reading", doc="The signal now, with its trim; it is not billed"),
        field("held", doc="What is billed; NaN for a densimeter or the prover"),
        field("tolerance", doc="The largest error that passes, in the reading's unit"),
        field("trim_found.offset", doc="The trim's offset at the freeze"),
        field("trim_found.gain", doc="The trim's gain at the freeze"),
        field("trim_left.offset", doc="The trim's offset now"),
        field("trim_left.gain", doc="The trim's gain now"),
    ),
    _points(80, STAGES[0]),
    _points(120, STAGES[1]),
    block(
        160,
        "32t",
        lambda c, _: [c.parts.running["calibration"].state[key] for key in _TEXTS],
        field("technician", doc="The technician's name, for the certificate"),
        field("reference", doc="The reference instrument, for the certificate"),
        field("input", doc="The frozen input's name, such as rtd1"),
        field("name", doc="The name of the run or the prover"),
    ),
    commands=(
        command(300, "describe_calibration", calibration.describe, "32t", 2, doc="Technician, reference"),
        command(340, "take_point", calibration.take_point, "d", 2, doc="0 as found or 1 as left, reference"),
        command(350, "adjust_input", calibration.adjust, "d", 2, doc="Offset, gain; needs the seal open"),
        command(360, "release_input", calibration.release, doc="0, or 1 even if it has not come back"),
    ),
)


class Part(calibration.Calibration):
    area = AREA
