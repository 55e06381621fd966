"""Joins the sequencer to a running flow computer: its readings, its records and the new factor.

The ledger keeps "proving", the run being proved; "aborted", that run if the power was cut meanwhile;
and "pending", [report number, run, new factor, shift] while a factor waits to be accepted.
"""

from flowcomp.device import operations
from flowcomp.metering.recipe import recipe, same_product
from flowcomp.mpms import units
from flowcomp.mpms.rounding import half_away
from flowcomp.proving import fields, stored
from flowcomp.proving.sequencer import REASONS, STATES, Sequencer
from flowcomp.records import closing, formats
from flowcomp.runtime.errors import NotAllowed
from flowcomp.runtime.loading import load
from flowcomp.settings import alarms, prover
from flowcomp.settings.run import by_mass
from flowcomp.signals.channel import Channel, configured, used

TYPE_CHECKING = False
if TYPE_CHECKING:
    from flowcomp.device.computer import Computer
    from flowcomp.device.operations import Change
    from flowcomp.proving.fields import Values
    from flowcomp.runtime.steps import Steps
    from flowcomp.settings.config import Settings

_SENSORS = (
    ("prover.temperature.", "prover_temperature"),
    ("prover.pressure.", "prover_pressure"),
    ("prover.detector_temperature.", "detector_temperature"),
)
_FAILED = 1
_MOST_TRIES = 20
# An override is an operator's own figure, S&W has no part in a proving, and its report judges flashing.
_SPOILERS = alarms.FAULTS & ~(alarms.OVERRIDE | alarms.SEDIMENT_AND_WATER | alarms.BELOW_VAPOR_PRESSURE)
_OF_DENSITY = (
    alarms.DENSIMETER | alarms.DENSIMETER_TEMPERATURE | alarms.DENSIMETER_PRESSURE | alarms.NO_DENSITY
)


def check(settings: "Settings") -> None:
    prover.check(settings.site)
    if any(map(by_mass, settings.runs)):  # now, rather than in a cycle
        load("proving.mass")


class LiveProving:
    def __init__(self, computer: "Computer") -> None:
        self._computer = computer
        self.sequencer: Sequencer | None = None
        self._n = computer.ledger.kept.get("aborted", 0)
        self._unfiled = False
        self._tries = 0
        self._channels: list[tuple[str, Channel]] = []

    def status(self) -> list[int]:
        """State and reason as codes, the run, its runs so far, and whether its report is still to come."""
        sequencer = self.sequencer
        if sequencer:
            state, reason, runs = sequencer.state, sequencer.reason, len(sequencer.runs)
        elif self._n:
            state, reason, runs = "aborted", "power_cut", 0
        else:
            return [0] * 5
        return [1 + STATES.index(state), REASONS.index(reason), self._n, runs, int(self._unfiled)]

    def start(self, change: "Change", n: int) -> None:
        if self._unfiled:
            raise NotAllowed("a proving is under way")
        calibration = change.ledger.kept.get("calibration")
        if calibration and calibration["scopes"] & (1 | 1 << n):
            raise NotAllowed(calibration["input"] + " is being calibrated: release it first")
        board, settings, meter = self._computer.board, change.settings, self._computer.runs[n - 1].meter
        site, scope = settings.site, settings.runs[n - 1]
        if not same_product(recipe(settings, scope), self._computer.runs[n - 1].recipe):
            raise NotAllowed(
                "a change of product or meter type waits for the next batch: close this one first"
            )
        setup = fields.live_setup(settings, scope, meter.k_factor, meter.meter_factor)
        master_bits = board.counter_bits(site["prover.input"]) if site["prover.input"] else 32
        name = scope["meter.input"]
        sequencer = Sequencer(setup, board.prover, name, board.counter_bits(name), master_bits)
        usc, atmosphere = site["site.units"] == "usc", site["site.atmosphere_kpa"]
        zero = units.kpa_to_psi(atmosphere) if usc else atmosphere
        channels = [
            (key, configured(site, at, _FAILED, 0.0, usc, zero)) for at, key in _SENSORS if used(site, at)
        ]
        change.log("proving_started", n)
        change.ledger.kept["proving"] = n
        for key in ("aborted", "pending"):
            change.ledger.kept.pop(key, None)

        def begin() -> None:
            self.sequencer, self._n, self._channels, self._unfiled = sequencer, n, channels, True
            self._tries = 0

        change.afterwards.append(begin)

    def abort(self, change: "Change") -> None:
        if not (self.sequencer and self.sequencer.active):
            raise NotAllowed("no proving is under way")
        change.log("proving_aborted", self._n, new="operator")
        change.afterwards.append(self.sequencer.abort)

    def changing(self, change: "Change", scope: int, key: str) -> None:
        """A setting is about to change. A factor found before is for the old meter and the old product."""
        equipment = key.startswith(("meter.", "prov"))
        if equipment and self._unfiled and scope in (0, self._n):
            raise NotAllowed("a proving is under way: abort it first")
        outdated = scope and (equipment or key in ("product", "alpha60", "edition"))
        if outdated and change.ledger.kept.get("pending", (0, 0))[1] == scope:
            del change.ledger.kept["pending"]

    def step(self, seconds: float) -> None:
        if self.sequencer and self.sequencer.active:
            if self.sequencer.state == "stabilizing":  # on a curve, they are those of the steady flow
                meter, setup = self._computer.runs[self._n - 1].meter, self.sequencer.setup
                setup["k_factor"], setup["previous_meter_factor"] = meter.k_factor, meter.meter_factor
            scope = self._computer.settings.runs[self._n - 1]
            if any(scope[key] != self.sequencer.setup[key] for key in ("product", "alpha60", "edition")):
                self.sequencer.abort("unstable", "the product changed")
            try:
                self.sequencer.step(seconds, self._readings())
            except Exception as error:  # the launch outputs must not stay driven
                self.sequencer.abort("not_calculable", repr(error))

    def _readings(self) -> "Values":
        computer = self._computer
        raw, run, scope = computer.raw, computer.runs[self._n - 1], computer.settings.runs[self._n - 1]
        weighed = prover.mass_master(computer.settings.site, scope.get("meter.quantity"))
        spoiled = run.alarms & (_SPOILERS & ~_OF_DENSITY if weighed else _SPOILERS)
        readings = {
            "counter": raw[scope["meter.input"]],
            "master_counter": raw.get(computer.settings.site["prover.input"]),
            "flow_rate": run.meter.rate,
            "base_density": run.factors.base_density,
            "meter_temperature": run.conditions.meter.temperature.value,
            "meter_pressure": run.conditions.meter.pressure.value,
            "equilibrium_pressure": run.factors.vapor_pressure if run.conditions.meter.equilibrium else None,
            "failed": ", ".join(alarms.names(alarms.RUN, spoiled)) if spoiled else "",
        }
        for key, channel in self._channels:
            if channel.read(raw) & _FAILED:
                readings["failed"] = key
            readings[key] = channel.value
        return readings

    def keep_records(self) -> bool:
        """Make a job of storing the report of a proving that has ended. False if there is none to store."""
        sequencer = self.sequencer
        if not self._unfiled or sequencer is None or sequencer.active:
            return False
        self._computer.jobs.append(self._try_filing(sequencer))
        return True

    def _try_filing(self, sequencer: Sequencer) -> "Steps[None]":
        ledger, short = self._computer.ledger, False
        try:
            yield from operations.performing(self._computer, "device", [(self._file, (sequencer,))])
        except MemoryError:
            self._tries += 1
            short = self._tries < _MOST_TRIES
            raise
        finally:  # only the store and the heap are worth waiting for
            self._unfiled = "proving" in ledger.kept and (ledger.failed or short)
            if not self._unfiled:
                sequencer.forget()
                self._channels = []

    def _file(self, change: "Change", sequencer: Sequencer) -> "Steps[None]":
        yield from change.ledger.aside(self._report(change, sequencer))
        if change.settings.site["proving.auto_accept"] and "pending" in change.ledger.kept:
            yield from self.accept(change, 0)

    def _report(self, change: "Change", sequencer: Sequencer) -> "Steps[None]":
        ledger, settings, n = change.ledger, change.settings, self._n
        del ledger.kept["proving"]
        if sequencer.reason not in ("", "operator"):
            change.log("proving_aborted", n, new=sequencer.reason)
        report = yield from stored.packing(
            sequencer.setup, sequencer.runs, sequencer.reason, sequencer.detail
        )
        yield
        record = {"run": n, "name": settings.runs[n - 1]["name"], "settings_checksum": settings.checksum}
        record["report"] = report
        number = closing.append_anchored(ledger, formats.PROVINGS, record)
        if report["results"]["accepted"]:
            factor = report["results"]["new_factor"]
            ledger.kept["pending"] = [number, n, factor, factor - sequencer.setup["previous_meter_factor"]]

    def accept(self, change: "Change", report: int) -> "Steps[None]":
        pending = change.ledger.kept.pop("pending", None)
        if not pending or report not in (0, pending[0]):
            raise NotAllowed("no factor of that proving is waiting to be accepted")
        number, n, factor, shift = pending
        curve = change.settings.runs[n - 1]["meter.meter_factor_curve"]
        if curve:  # one proving finds one point, so the curve keeps its shape and moves through it
            moved = [[rate, half_away(value + shift, 8)] for rate, value in curve]
            making = change.settings.changing([(n, "meter.meter_factor_curve", moved)])
        else:
            making = change.settings.changing([(n, "meter.meter_factor", factor)])
        change.ledger.kept.get("proved", {}).pop(n, None)  # `proving_due` counts from now
        change.log("proving_accepted", n, number, factor)
        yield from operations.change_settings(change, making, proved=True)
