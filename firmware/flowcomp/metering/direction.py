"""Two-way flow: a contact says which run each cycle's pulses belong to.

The two runs of a meter each count every pulse, alike, and each keeps only those of its own direction.
"""

from flowcomp.settings import alarms
from flowcomp.settings.setting import SettingError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any

    from flowcomp.metering.run import Run
    from flowcomp.settings.config import Scope, Settings
    from flowcomp.signals.meter import Meter

_OF_THE_RATE = alarms.BELOW_CUTOFF | alarms.FLOW_LIMIT
# Two runs count alike only if they agree on these.
_SHARED = ("meter.direction_input", "meter.second_input", "meter.pulse_tolerance", "meter.quantity")


class Gate:
    def __init__(self, run: "Scope", shared: bool) -> None:
        self._input, self._shared = run["meter.direction_input"], shared
        self._bills_reverse = run["meter.direction"] == "reverse"
        self._reverse = False  # as the contact last read

    def admit(self, meter: "Meter", raw: "dict[str, float]", pulses: int) -> int:
        """The pulses for this run to bill or to keep apart. Also updates the meter's rate and alarms."""
        contact = raw[self._input]
        if contact == contact:
            self._reverse = contact != 0
        else:
            meter.alarms |= alarms.METER
        if self._reverse == self._bills_reverse:
            return pulses
        moving, meter.rate = pulses or meter.rate, 0.0
        meter.alarms &= ~_OF_THE_RATE
        if self._shared:
            return 0
        if moving:
            meter.alarms |= alarms.REVERSE_FLOW
        return pulses


def _partner(settings: "Settings", run: "Scope") -> "Scope | None":
    others = [o for o in settings.runs if o is not run and o["meter.input"] == run["meter.input"]]
    return others[0] if others else None


def fit(settings: "Settings", runs: "Sequence[Run]") -> None:
    for scope, run in zip(settings.runs, runs):
        if scope["meter.direction_input"]:
            run.gate = Gate(scope, _partner(settings, scope) is not None)


def start(computer: "Any") -> None:
    fit(computer.settings, computer.runs)


def check(settings: "Settings") -> None:
    for n, run in enumerate(settings.runs, 1):
        other = _partner(settings, run)
        if not run["meter.direction_input"] and (other or run["meter.direction"] == "reverse"):
            mend = 'missing; give the contact that tells the direction, such as "digital1"'
            raise SettingError("run%d.meter.direction_input: %s" % (n, mend))
        for key in _SHARED if other else ():
            if other and run.get(key) != other.get(key):
                raise SettingError("run%d.%s: the two runs of one meter must agree on it" % (n, key))
