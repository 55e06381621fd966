"""The part that raises `proving_due`.

The ledger keeps "proved": for each run's number, [time, gross volume total, a mark of its meter factor] as of
its last proving. A run whose entry is gone, or whose factor has changed, gets a new one.
"""

from hashlib import sha256

from flowcomp.device import operations
from flowcomp.device.computer import EARLIEST_TIME
from flowcomp.hosts.commands import command
from flowcomp.hosts.registers import area, block, field
from flowcomp.metering.periods import DAY
from flowcomp.metering.totals import GROSS_VOLUME, MICRO
from flowcomp.runtime import values
from flowcomp.settings import alarms, config
from flowcomp.signals.rtd import NAN

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from flowcomp.device.computer import Computer
    from flowcomp.device.operations import Change
    from flowcomp.settings.config import Scope, Settings


def _factor(run: "Scope") -> bytes:
    return sha256(values.pack([run["meter.meter_factor"], run["meter.meter_factor_curve"]])).digest()[:4]


def _entry(c: "Computer", n: int) -> "Any":
    return c.ledger.kept.get("proved", {}).get(n)


def _since(c: "Computer", i: int) -> tuple[float, float]:
    """Days and gross volume."""
    entry = _entry(c, i + 1)
    if not entry:
        return NAN, NAN
    days = max(c.ledger.time - entry[0], 0) / DAY if entry[0] >= EARLIEST_TIME else 0.0
    return days, (c.runs[i].totals.counts()[GROSS_VOLUME] - entry[1]) / MICRO


def _mark(change: "Change", n: int) -> None:
    ledger, run = change.ledger, change.settings.runs[n - 1]
    volume = ledger.accounts[n - 1].totals.counts()[GROSS_VOLUME]
    ledger.kept.setdefault("proved", {})[n] = [ledger.time, volume, _factor(run)]


def _date(change: "Change", n: int) -> None:
    """An entry that was made before the clock was set."""
    change.ledger.kept["proved"][n][0] = change.ledger.time


def note_proving(change: "Change", n: int) -> None:
    change.need_run(n)
    if not change.repeats("proved", n, True):
        change.log("proving_noted", n)
        _mark(change, n)


AREA = area(
    "proving_due",
    55500,
    20,
    config.MAX_RUNS,
    lambda settings: len(settings.runs),
    block(
        0,
        "d",
        _since,
        field("days", doc="Since that run's last proving"),
        field("volume", doc="Gross volume since then"),
    ),
    commands=(command(19, "note_proving", note_proving, doc="A run that was proved by other means"),),
)


class ProvingDue:
    area = AREA

    def __init__(self, computer: "Computer") -> None:
        self._computer = computer

    def follow(self, settings: "Settings") -> None:
        self._factors = [_factor(run) for run in settings.runs]
        self._second = -1

    def step(self, seconds: float) -> None:
        c = self._computer
        if self._second == c.uptime:
            return
        self._second = c.uptime
        for i, run in enumerate(c.settings.runs):
            days, volume = _since(c, i)
            most_days, most = run.get("proving_due.days"), run.get("proving_due.volume")
            by_volume = most and volume >= most and days >= run["proving_due.least_days"]
            c.runs[i].flag(alarms.PROVING_DUE, by_volume or most_days and days >= most_days)

    def keep_records(self) -> bool:
        c = self._computer
        for n, factor in enumerate(self._factors, 1):
            entry = _entry(c, n)
            new = not entry or entry[2] != factor
            if new or entry[0] < EARLIEST_TIME <= c.ledger.time:
                c.jobs.append(operations.performing(c, "device", [(_mark if new else _date, (n,))]))  # type: ignore[arg-type]
                return True
        return False

    def stop(self) -> None:
        for run in self._computer.runs:
            run.flag(alarms.PROVING_DUE, False)
