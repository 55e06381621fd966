"""A calibration under way: the freeze, the points, the adjustment and the release.

The ledger keeps "calibration" from the freeze until the input is live again, so a power cut ends nothing.
It has the record's fields so far, and: "values", what each channel is held at; "was", the reading to which
the input should come back; "seconds" and "until", the time limit; and "expired", once that has passed.
"""

import struct

from flowcomp.device import frozen, operations
from flowcomp.mpms.rounding import half_away
from flowcomp.records import calibrations
from flowcomp.records.calibrations import MOST_POINTS, POINT, POINT_BYTES, STAGES
from flowcomp.runtime.errors import NotAllowed
from flowcomp.settings import channel, checks, config
from flowcomp.settings.setting import declare
from flowcomp.signals.rtd import NAN

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from flowcomp.device.computer import Computer
    from flowcomp.device.operations import Change
    from flowcomp.runtime.steps import Steps
    from flowcomp.settings.config import Settings

MOST_MINUTES = 480
BAND = 10  # tolerances: further than this from where it was frozen, a reading may be a test signal
_TEXT = declare("", "text")


def _reading(computer: "Computer", n: int, table: str) -> float:
    """The signal as that channel would take it, trim and all."""
    if table == "densimeter":
        density = frozen.stage(computer, n, table)
        return float(density.sense(computer.raw, computer.runs[n - 1].conditions)) if density else NAN
    name = computer.settings.scopes[n][table + ".input"]
    return frozen.conversion(computer.settings, n, table)(computer.raw.get(name, NAN))


def _trim(settings: "Settings", n: int, table: str) -> "dict[str, float]":
    scope = settings.scopes[n]
    return {
        "offset": scope.get(table + ".trim_offset") or 0.0,
        "gain": scope.get(table + ".trim_gain") or 1.0,
    }


def _chosen(change: "Change", run: float, place: float) -> tuple[int, str]:
    if place not in range(len(channel.NAMES)) or run not in range(config.MAX_RUNS + 1):
        raise ValueError("give a run, and a channel from 0 to %d" % (len(channel.NAMES) - 1))
    table = channel.NAMES[int(place)]
    n = 0 if table in channel.OF_PROVER else int(run)
    if table in channel.OF_RUN:
        change.need_run(n)
    if not change.settings.scopes[n].get(table + ".input"):
        raise ValueError(config.label(n, table) + " has no input")
    return n, table


def freeze(change: "Change", run: float, place: float, minutes: float, tolerance: float) -> None:
    """Asked again of the same channel, it only starts the time limit anew."""
    computer, settings, kept = change.computer, change.settings, change.ledger.kept
    n, table = _chosen(change, run, place)
    if not (1.0 <= minutes <= MOST_MINUTES and 1e-6 <= tolerance <= 1e6):
        raise ValueError("give 1 to %d minutes, and a tolerance above 0" % MOST_MINUTES)
    change.need_open_seal("freezing an input")
    name, before = settings.scopes[n][table + ".input"], kept.get("calibration")
    scopes = sum({1 << taker for taker, _ in frozen.takers(settings, name)})
    if before and (before["run"], before["channel"], before["input"]) != (n, table, name):
        raise NotAllowed(before["input"] + " is being calibrated: release it first")
    if "proving" in kept and scopes & (1 | 1 << kept["proving"]):
        raise NotAllowed("a proving is under way, and needs " + name)
    if calibrations.log(change.ledger).end > computer.board.store.size:
        raise NotAllowed("the store has no room for calibration records")
    if not before or before["expired"]:
        values = before["values"] if before else frozen.values(computer, name)
        held = values.get(config.label(n, table), NAN)
        was = before["was"] if before else _reading(computer, n, table)
        kept["calibration"] = {
            "run": n,
            "channel": table,
            "input": name,
            "scopes": scopes,
            "name": settings.scopes[n]["name" if n else "prover.name"],
            "units": "metric" if frozen.is_metric(settings, n) else "usc",
            "user": change.user,
            "technician": "",
            "reference": "",
            "began": change.ledger.time,
            "tolerance": tolerance,
            "held": held,
            "trim_found": _trim(settings, n, table),
            "trim_left": _trim(settings, n, table),
            "as_found": b"",
            "as_left": b"",
            "values": values,
            "was": was if was == was else held,
            "expired": False,
        }
        change.log("input_frozen", n, name, held if held == held else None)
    kept["calibration"]["seconds"] = int(60.0 * minutes)
    _renew(change)


def _renew(change: "Change") -> None:
    state = change.ledger.kept["calibration"]
    state["until"] = change.ledger.time + state["seconds"]


def _part(change: "Change") -> "Calibration":
    if "calibration" not in change.ledger.kept:  # it ended while this request waited
        raise NotAllowed("no input is frozen")
    part: Calibration = change.computer.parts.running["calibration"]
    return part


def _under_way(change: "Change") -> "Any":
    if not _part(change).seconds_left():
        raise NotAllowed("the freeze has run out: freeze the input again, or release it")
    return change.ledger.kept["calibration"]


def describe(change: "Change", technician: bytes, reference: bytes) -> None:
    state = _under_way(change)
    for key, given in (("technician", technician), ("reference", reference)):
        state[key] = given.decode()  # what is not UTF-8 raises a ValueError
        if mend := checks.wrong_value(_TEXT, state[key]):
            raise ValueError("%s: %s" % (key, mend))


def take_point(change: "Change", left: float, reference: float) -> None:
    """The reading is the device's own, so a host cannot make one up."""
    state, reading = _under_way(change), _part(change).reading()
    if left not in (0.0, 1.0) or not -1e6 <= reference <= 1e6:
        raise ValueError("give 0 for as found or 1 for as left, and the reference's value")
    if not left and (state["as_left"] or state["trim_left"] != state["trim_found"]):
        raise NotAllowed("as-found points come before the adjustment and the as-left points")
    if left and not state["as_found"]:
        raise NotAllowed("take an as-found point first")
    if len(state[STAGES[int(left)]]) == POINT_BYTES * MOST_POINTS:
        raise NotAllowed("a record has room for %d points of each kind" % MOST_POINTS)
    if not -1e9 < reading < 1e9:
        raise NotAllowed(state["input"] + " has no valid reading")
    state[STAGES[int(left)]] += struct.pack(POINT, reference, reading)
    _renew(change)


def adjust(change: "Change", offset: float, gain: float) -> "Steps[None]":
    """A new trim, for every channel on the input. As-left points of the trim before it are void."""
    state, settings = _under_way(change), change.settings
    change.need_open_seal("a new trim")
    if not state["as_found"]:
        raise NotAllowed("take an as-found point first")
    if not (-1e4 <= offset <= 1e4 and 0.9 <= gain <= 1.1):
        raise ValueError("a trim has a gain of 0.9 to 1.1, and an offset within 10000")
    own, takers = (state["run"], state["channel"]), frozen.takers(settings, state["input"])
    if own not in takers:
        raise NotAllowed("a deployment has moved the input: release it")
    changes = []
    for n, table in takers:
        shift = _offset_for(settings, own, (n, table), offset, gain)
        changes += [(n, table + ".trim_offset", shift), (n, table + ".trim_gain", gain)]
    old, new = state["trim_left"], {"offset": offset, "gain": gain}
    if new != old:
        state["was"] = (state["was"] - old["offset"]) / old["gain"] * gain + offset
        state["trim_left"], state["as_left"] = new, b""
    _renew(change)
    yield from operations.change_settings(change, settings.changing(changes), proved=True)


def _offset_for(
    settings: "Settings", own: tuple[int, str], other: tuple[int, str], offset: float, gain: float
) -> float:
    """The same correction for a channel that may have other units: its value is a × this one's + b."""
    if own == other or "densimeter" in (own[1], other[1]):
        return offset
    scope = settings.scopes[own[0]]
    r0 = scope[own[1] + ".r0"] if scope[own[1] + ".input"].startswith("rtd") else 0.0
    signals = (r0, 1.2 * r0) if r0 else (4.0, 20.0)
    x, y = [list(map(frozen.conversion(settings, n, table, False), signals)) for n, table in (own, other)]
    a = (y[1] - y[0]) / (x[1] - x[0])
    return half_away(a * offset + (y[0] - a * x[0]) * (1.0 - gain), 8)


def release(change: "Change", anyway: int) -> None:
    part, state = _part(change), change.ledger.kept["calibration"]
    if not (anyway == 1 or part.is_back()):
        reading = part.reading()
        said = "reads %.6g" % reading if reading == reading else "has no valid reading"
        raise NotAllowed("%s %s, and read %.6g before: reconnect it" % (state["input"], said, state["was"]))
    if state["expired"]:
        change.log("input_released", state["run"], state["input"])
    else:
        _file(change, "input_released", "released")
    del change.ledger.kept["calibration"]


def _file(change: "Change", kind: str, outcome: str) -> None:
    ledger = change.ledger
    state = ledger.kept["calibration"]
    change.log(kind, state["run"], state["input"], calibrations.log(ledger).newest + 1)
    calibrations.file(ledger, state, outcome, change.settings.checksum)


def _expire(change: "Change") -> None:
    _file(change, "freeze_expired", "expired")
    change.ledger.kept["calibration"]["expired"] = True


class Calibration:
    """Runs while the ledger keeps "calibration". A freeze ends on time even if the store has failed."""

    def __init__(self, computer: "Computer") -> None:
        self._computer = computer
        self._holds: dict[tuple[int, str], frozen.Hold] = {}
        self._limit = None  # the state's, from which `_deadline` was worked out
        self._back = False  # the freeze has run out, and the input has come back since

    def follow(self, settings: "Settings") -> None:
        computer = self._computer
        state = self.state = computer.ledger.kept["calibration"].copy()
        self._takers = frozen.takers(settings, state["input"])
        if state["until"] != self._limit:  # in uptime, which a change of the clock does not move
            self._limit, self._back = state["until"], False
            self._deadline: int = computer.uptime + min(
                state["until"] - computer.ledger.time, state["seconds"]
            )

    def seconds_left(self) -> int:
        return 0 if self.state["expired"] else max(self._deadline - self._computer.uptime, 0)

    def reading(self) -> float:
        own = self.state["run"], self.state["channel"]
        return _reading(self._computer, *own) if own in self._takers else NAN

    def is_back(self) -> bool:
        return bool(abs(self.reading() - self.state["was"]) <= BAND * self.state["tolerance"])

    def read(self, raw: "dict[str, float]", seconds: float) -> None:
        """Every cycle, since a change of settings makes a run's channels anew."""
        failed = not self.seconds_left()
        for taker in () if self._back else self._takers:
            stage, hold = frozen.stage(self._computer, *taker), self._holds.get(taker)
            if stage:
                if not (hold and hold.stage is stage):
                    hold = frozen.Hold(stage, self.state["values"].get(config.label(*taker)))
                    self._holds[taker] = hold
                hold.failed = failed

    def step(self, seconds: float) -> None:
        if not (self._back or self.seconds_left()) and (self.is_back() or not self._takers):
            self._back = True
            self.stop()

    def keep_records(self) -> bool:
        if self.seconds_left() or self.state["expired"] and not self._back:
            return False
        step: Any = (release, (1,)) if self.state["expired"] else (_expire, ())
        self._computer.jobs.append(operations.performing(self._computer, "device", [step]))  # type: ignore[arg-type]
        return True

    def changing(self, change: "Change", scope: int, key: str) -> None:
        if self.seconds_left() and (scope, key.rpartition(".")[0]) in self._takers:
            raise NotAllowed(self.state["input"] + " is being calibrated: release it first")

    def fault(self, name: str) -> str:
        return (
            "may still be on a test signal" if name == self.state["input"] and not self.seconds_left() else ""
        )

    def stop(self) -> None:
        while self._holds:
            self._holds.popitem()[1].end()
