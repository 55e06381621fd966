"""The proving's part of the site's registers. They answer whether or not the site has a prover."""

from flowcomp.hosts.registers import PROVING_AT, block, field
from flowcomp.records import formats
from flowcomp.signals.rtd import NAN

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any

    from flowcomp.device.computer import Computer


def _status(c: "Computer", _: int) -> "Sequence[int]":
    proving = c.parts.running.get("proving")
    return proving.status() if proving else [0] * 5


def _sequencer(c: "Computer") -> "Any":
    proving = c.parts.running.get("proving")
    return proving and proving.sequencer


def _factors(c: "Computer", _: int) -> "Sequence[float]":
    factors: list[float] = _sequencer(c).factors if _sequencer(c) else []
    return [c.ledger.kept.get("pending", (0, 0, NAN))[2]] + factors + [NAN] * (20 - len(factors))


PROVING = (
    block(
        PROVING_AT,
        "H",
        _status,
        field("state", doc="The step of the sequence, as on the proving page; 0 before the first"),
        field("reason", doc="Why it was aborted"),
        field("run", doc="The number of the meter run being proved"),
        field("runs_done", doc="Proving runs so far"),
        field("busy", doc="1 from the start until the report is stored"),
        prefix="proving.",
    ),
    block(
        416,
        "I",
        lambda c, _: (c.ledger.logs[formats.PROVINGS].newest, c.ledger.kept.get("pending", (0,))[0]),
        field("report", doc="The newest report's number"),
        field("pending_report", doc="The report whose factor waits to be accepted, or 0"),
        prefix="proving.",
    ),
    block(
        430,
        "d",
        _factors,
        field("pending_factor", doc="The factor that waits to be accepted"),
        *[field("factor%d" % n, doc="Of that proving run") for n in range(1, 21)],
        prefix="proving.",
    ),
    block(
        540,
        "120t",
        lambda c, _: (_sequencer(c).detail if _sequencer(c) else "",),
        field("detail", doc="What the proving waits for, or why it was aborted, in words"),
        prefix="proving.",
    ),
)
