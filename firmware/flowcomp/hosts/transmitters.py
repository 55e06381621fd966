"""The part for transmitters on a bus, and what a host sees of them."""

from flowcomp.device.bus import Bus
from flowcomp.hosts.registers import area, block, field
from flowcomp.settings.transmitters import MEASURED, MOST
from flowcomp.settings.transmitters import check as check
from flowcomp.signals.rtd import NAN

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from flowcomp.device.computer import Computer


def _counts(c: "Computer", i: int) -> "Sequence[int]":
    each = c.parts.running["transmitters"].transmitters[i]
    return each.station["address"], each.requests, each.errors, each.status


def _values(c: "Computer", i: int) -> "Sequence[float]":
    bus = c.parts.running["transmitters"]
    readings = {point.name: point.reading for point in bus.transmitters[i].values}
    amounts = [NAN] * 3
    if total := bus.totals.get(bus.transmitters[i]):
        amounts = [
            x / total.unit for x in (total.point.reading, total.comparison.totalled, total.comparison.counted)
        ]
    return [readings.get(name, NAN) for name in MEASURED] + amounts


def _faults(c: "Computer", i: int) -> "Sequence[str]":
    points = c.parts.running["transmitters"].transmitters[i].values
    if all(point.fault == points[0].fault for point in points):
        return (points[0].fault,)
    return ("; ".join([point.name + ": " + point.fault for point in points if point.fault]),)


AREA = area(
    "transmitter",
    52000,
    125,
    MOST,
    lambda settings: len(settings.site["transmitter"] or ()),
    block(
        0,
        "I",
        _counts,
        field("address", doc="The transmitter's Modbus address"),
        field("requests", doc="Requests since power-up or a change to its table; wraps at 2³⁰"),
        field("errors", doc="Requests that brought no registers"),
        field("status", doc="Its status word, as last read"),
    ),
    block(
        20,
        "d",
        _values,
        *[
            field(name, doc="In the units of the run that takes it; NaN if failed or unused")
            for name in MEASURED
        ],
        field("total", doc="Its totalizer, in that table's unit"),
        field("total_added", doc="What that has added in the stretch now being compared"),
        field("pulses_added", doc="What the pulses have added in it, in the same unit"),
    ),
    block(70, "100t", _faults, field("faults", doc="Why its values have failed")),
)


class Transmitters(Bus):
    area = AREA
