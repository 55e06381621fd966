"""A live proving: a state machine that is stepped once a cycle and never waits.

    stabilizing -> launched -> counting -> clearing -> returning -> launched ... -> finished

A master meter goes from stabilizing to counting and stays there. Any state can end in aborted.
"""

from math import isfinite

from flowcomp.proving import acceptance, corrections, fields, report
from flowcomp.proving.stability import Stability
from flowcomp.settings import prover as schema

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import TypeAlias

    from flowcomp.proving.fields import Values
    from flowcomp.runtime.hardware import Prover

    Hit: TypeAlias = tuple[int, int, float, float]

# A place in these lists is a code, so they only grow at the end.
STATES = ("stabilizing", "launched", "counting", "clearing", "returning", "finished", "aborted")
REASONS = (
    "",
    "operator",
    "power_cut",
    "timeout",
    "detector_stuck",
    "detector_bounce",
    "detector_order",
    "sensor_failed",
    "unstable",
    "no_pulses",
    "not_calculable",
)
_AVERAGED = (
    "flow_rate",
    "base_density",
    "meter_temperature",
    "meter_pressure",
    "prover_temperature",
    "prover_pressure",
)
_MOST_HITS = 16  # all that a board keeps


class _Abort(Exception):
    """Its arguments are a reason and the detail."""


class Sequencer:
    """`setup` comes from `fields.live_setup`. `prover` may be None for a master meter.

    `state` is one of STATES. `runs` and `factors` grow as runs end. After an abort, `reason` is one of
    REASONS and `detail` says more; while stabilizing, `detail` says what is awaited.
    """

    def __init__(
        self, setup: "Values", prover: "Prover | None", meter: str, bits: int = 32, master_bits: int = 32
    ) -> None:
        """`meter` names the meter's pulse input. The counters wrap at `bits` and `master_bits`."""
        self.setup = fields.complete(setup)
        self.state = "stabilizing"
        self.reason = self.detail = ""
        self.runs: list[Values] = []
        self.factors: list[float] = []
        self._options = {s.key.split(".")[1]: setup.get(s.key, s.default) for s in schema.SEQUENCE}
        self._stability = Stability(self._options, self.setup["units"] == "metric")
        self._kind = self.setup["prover.type"]
        self._master = self._kind == "master_meter"
        if self._kind == "tank" or prover is None and not self._master:
            raise ValueError("this board cannot run a %s prover" % self._kind)
        self._prover = None if self._master else prover
        self._meter = meter
        self._wraps = {"counter": 1 << bits}
        if self._master:
            self._wraps["master_counter"] = 1 << master_bits
        self._averaged: tuple[str, ...] = _AVERAGED
        if schema.mass_master(self.setup, self.setup["quantity"]):  # it needs no density
            self._averaged = tuple([key for key in _AVERAGED if key != "base_density"])
        if schema.external_detectors(self.setup):
            self._averaged += ("detector_temperature",)
        self._last: dict[str, int] = {}
        self._counted = {key: 0 for key in self._wraps}  # noqa: C420  # fromkeys is optional in MicroPython
        self._closed_for = [0.0, 0.0]
        self._in_state = self._steady = 0.0
        self._reverse = self._fetching = False
        self._launches = 0
        self._new_run()

    @property
    def active(self) -> bool:
        return self.state not in ("finished", "aborted")

    def step(self, seconds: float, readings: "Values") -> None:
        """Advance by the time since the last step. The readings are in the setup's units.

        Always: counter, flow_rate, base_density (kg/m³), and meter_ and prover_temperature and _pressure.
        Where they apply: master_counter, detector_temperature, equilibrium_pressure, and `failed`, the
        name of a sensor that has failed.
        """
        if not self.active:
            return
        self._in_state += seconds
        try:
            self._read(readings)
            if self._prover:
                self._watch_switches(self._prover.closed(), seconds)
            upset = self._stability.upset(readings)
            if self.state == "stabilizing":
                self._stabilize(seconds, upset, readings)
            elif upset:
                raise _Abort("unstable", upset)
            elif self._prover:
                self._follow_displacer(self._prover, readings)
            else:
                self._follow_master(readings)
        except _Abort as abort:
            self.abort(*abort.args)

    def abort(self, reason: str = "operator", detail: str = "") -> None:
        if self.active:
            self.reason, self.detail = reason, detail
            self._end("aborted")

    def report(self) -> "Values":
        """The report of the runs so far. An aborted proving has too few that agree, so is never accepted."""
        return report.calculate(self.setup, self.runs)

    def forget(self) -> None:
        """Once the report is stored. What a host can still read stays: the factors, and how many runs."""
        self.runs = [{}] * len(self.runs)
        self.setup = self._options = {}

    def _enter(self, state: str) -> None:
        self.state = state
        self._in_state = 0.0

    def _end(self, state: str) -> None:
        self._enter(state)
        if self._prover:
            self._prover.release()

    def _read(self, readings: "Values") -> None:
        if readings.get("failed"):
            raise _Abort("sensor_failed", str(readings["failed"]))
        for key in self._averaged + tuple(self._wraps):
            if readings.get(key) is None or not isfinite(readings[key]):
                raise _Abort("sensor_failed", key)
        for key, wrap in self._wraps.items():
            count = int(readings[key])
            self._counted[key] += (count - self._last.get(key, count)) % wrap
            self._last[key] = count

    def _watch_switches(self, closed: int, seconds: float) -> None:
        for i in (0, 1):
            self._closed_for[i] = self._closed_for[i] + seconds if closed >> i & 1 else 0.0
            if self._closed_for[i] > self._options["stuck_seconds"]:
                raise _Abort("detector_stuck", "detector %d stays closed" % (i + 1))

    def _stabilize(self, seconds: float, upset: str, readings: "Values") -> None:
        if upset:
            self.detail, self._steady = upset, 0.0
            self._stability.restart(readings)
        else:
            self._steady += seconds
        if not upset and self._steady >= self._options["stable_seconds"]:
            self.detail = ""
            self._stability.restart(readings)
            self._new_run()
            self._enter("counting" if self._master else "returning")
        elif self._in_state > self._options["stable_timeout_seconds"]:
            raise _Abort("unstable", self.detail)

    def _follow_master(self, readings: "Values") -> None:
        """Both counters are latched in the same cycle, so a run is simply a number of whole cycles."""
        self._sample(readings)
        pulses, master = self._counted["counter"], self._counted["master_counter"]
        enough = min(pulses, master) >= self.setup["proving.min_pulses"]
        if enough and master >= (self.setup["prover.base_volume"] or 0.0) * self.setup["prover.k_factor"]:
            self._enter("counting")
            self._end_run({"pulses": pulses, "master_pulses": master}, readings)
        elif self._in_state > self._options["timeout_seconds"]:
            detail = "the meter gave %d pulses and the master %d" % (pulses, master)
            raise _Abort("timeout" if pulses and master else "no_pulses", detail)

    def _follow_displacer(self, prover: "Prover", readings: "Values") -> None:
        if self.state == "returning":
            rested = not self._launches or self._in_state >= self._options["return_seconds"]
            if rested and not prover.closed():
                self._launches += 1
                prover.launch(self._meter, self._reverse)
                self._enter("launched")
            return

        hits = self._closings(prover.hits())
        if self.state == "clearing":
            # At least a cycle after the second closing, so that its bounces have been seen.
            if not prover.closed():
                prover.release()
                self._enter("returning")
                self._end_pass(hits[0], hits[1], readings)
            return
        if hits and self.state == "launched":
            self._counted["counter"] = 0
            self._enter("counting")
        if hits and not self._fetching:
            self._sample(readings)
        if len(hits) == 2:
            self._by_cycles = self._counted["counter"]
            self._enter("clearing")
        elif self._in_state > self._options["timeout_seconds"]:
            if hits or self._kind != "bidirectional" or self._launches > 1:
                raise _Abort("timeout", "detector %d did not close" % self._expected(len(hits)))
            # An abort may have left the sphere at the far end. Fetch it with a pass that does not count.
            prover.release()
            self._reverse = self._fetching = True
            self._enter("returning")

    def _expected(self, index: int) -> int:
        return 2 - index if self._reverse else 1 + index

    def _closings(self, hits: "list[Hit]") -> "list[Hit]":
        """The first closing of each detector, in the order that this pass must meet them."""
        kept: list[Hit] = []
        debounce = self._options["debounce_seconds"]
        for hit in hits:
            earlier = [first for first in kept if first[0] == hit[0]]
            if earlier:
                if not debounce or hit[2] - earlier[0][2] > debounce or len(hits) >= _MOST_HITS:
                    raise _Abort("detector_bounce", "detector %d closed again" % hit[0])
            elif hit[0] == self._expected(len(kept)):
                kept.append(hit)
            else:
                raise _Abort("detector_order", "detector %d closed before the other" % hit[0])
        return kept

    def _end_pass(self, first: "Hit", second: "Hit", readings: "Values") -> None:
        bidirectional = self._kind == "bidirectional"
        self._reverse = bidirectional and not self._reverse
        if self._fetching:
            self._fetching = False
            return
        # The latched counts are exact. The cycles' own count only says how often the counter wrapped.
        wrap = self._wraps["counter"]
        whole = (second[1] - first[1]) % wrap
        whole += max(self._by_cycles - whole + wrap // 2, 0) // wrap * wrap
        if not whole or second[3] <= first[3]:
            raise _Abort("no_pulses", "no whole pulse came between the detectors")
        self._whole += whole
        self._interpolated += corrections.interpolate(whole, second[2] - first[2], second[3] - first[3])
        self._passes += 1
        passes, mode = self._options["passes"], self._options["interpolation"]
        if self._passes < passes * (2 if bidirectional else 1):
            return
        wanted = self._kind == "small_volume" or self._whole < passes * self.setup["proving.min_pulses"]
        interpolated = mode == "always" or mode == "auto" and wanted
        pulses = (self._interpolated if interpolated else self._whole) / passes
        self._end_run({"pulses": pulses, "interpolated": interpolated, "passes": passes}, readings)

    def _new_run(self) -> None:
        self._sums: dict[str, float] = {}
        self._samples = self._passes = self._whole = self._by_cycles = 0
        self._interpolated = 0.0
        for key in self._counted:
            self._counted[key] = 0

    def _sample(self, readings: "Values") -> None:
        self._samples += 1
        measured = () if readings.get("equilibrium_pressure") is None else ("equilibrium_pressure",)
        for key in self._averaged + measured:
            self._sums[key] = self._sums.get(key, 0.0) + readings[key]

    def _end_run(self, run: "Values", readings: "Values") -> None:
        for key, total in self._sums.items():
            run[key] = total / self._samples
        try:
            self.factors.append(corrections.correct(self.setup, run)["meter_factor"])
        except ValueError as error:
            raise _Abort("not_calculable", str(error))
        self.runs.append(run)
        self._new_run()
        self._stability.restart(readings)
        if acceptance.repeats(self.setup, self.factors) or len(self.runs) >= self._options["max_runs"]:
            self._end("finished")
