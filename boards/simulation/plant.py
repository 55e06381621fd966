"""A flowing plant: a physical state, and the raw signals that the site's instruments would give for it.

All runs hang on one manifold, so they share a temperature and a pressure. Inside, the units are °F,
psig and kg/m³; volumes are in each run's own unit.
"""

from math import sin

from flowcomp.metering.recipe import Basis, recipe
from flowcomp.mpms import units
from flowcomp.runtime.loading import load
from flowcomp.settings.compact import curve
from flowcomp.settings.run import by_mass
from flowcomp.signals.densimeter import densimeter

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from flowcomp.settings.config import Scope, Settings

# What a proving should find. It is within the shift allowed from a factor of 1.
TRUE_FACTOR = 1.002
_TYPICAL_RHO60 = {"ngl": 507.0, "refined": 840.0, "lube": 880.0, "mtbe": 745.0, "gasohol": 750.0}
_TYPICAL_RHO60.update({"ethanol": 793.0, "biodiesel": 883.0, "asphalt": 1020.0})
_MOST_HERTZ = 5000.0


class Line:
    """One meter run's liquid and meter."""

    def __init__(self, settings: "Settings", run: "Scope") -> None:
        self.run = run
        self.metric = settings.units(run) == "metric"
        given = recipe(settings, run)
        self.liquid = Basis(settings, run, given).liquid
        self.rho60: float = given.rho60 or _TYPICAL_RHO60.get(given.product, 876.0)
        self.factor = TRUE_FACTOR
        self.by_mass = by_mass(run)
        self.per_volume = self.gain = 1.0  # a mass meter's lb/bbl or kg/m³, and its pressure effect
        self.weigh(60.0, 0.0)
        self.flow = 80.0 if self.metric else 500.0  # true volume an hour
        self.flow = min(self.flow, _MOST_HERTZ * 3600.0 / self.k_factor())
        self.pulses = 4294900000.5  # near the wrap, so that every simulation crosses it
        self.hertz = 0.0
        self.water: float = run["sediment_and_water_percent"] or 0.2
        # The divert valve is ahead of the meter, and the permissive runs the pump.
        self.valves = [run[key] for key in ("divert.output", "divert.permissive_output") if run.get(key)]

    def k_factor(self) -> float:
        """Pulses per volume, whatever the meter counts."""
        points, counted = curve(self.run["meter.k_factor_curve"]), self.per_volume * self.gain
        k_factor: float = points.at(self.flow * counted) if points else self.run["meter.k_factor"]
        return k_factor * counted

    def density(self, t: float, p: float) -> float:
        return float(self.rho60 * self.liquid.base_to_alternate(self.rho60, t, p).ctpl)

    def effect(self, table: str, p: float) -> float:
        """How much too high a mass meter reads at that pressure: its mass in percent, or its density."""
        size, metric = self.run.get(table + "pressure_effect"), self.metric
        if not size:
            return 0.0
        p = units.psi_to_kpa(p) if metric else p
        return float(size * load("settings.mass").excess(p, self.run["meter.calibration_pressure"], metric))

    def weigh(self, t: float, p: float) -> None:
        if self.by_mass:
            try:
                density = self.density(t, p)
            except ValueError:  # past what the standard knows of the liquid
                density = self.rho60
            self.per_volume = density * (1.0 if self.metric else units.M3_PER_BBL / units.KG_PER_LB)
            self.gain = 1.0 / (1.0 - self.effect("meter.", p) / 100.0)


class Plant:
    def __init__(self, settings: "Settings") -> None:
        self.lines = [Line(settings, run) for run in settings.runs]
        self.seconds = 0.0
        self.wander = 1.0  # how much the state drifts about its set points; 0 holds it still
        self.temperature = 75.0
        self.pressure = 400.0 if any(run["product"] == "ngl" for run in settings.runs) else 150.0
        self.proved = self.lines[0] if self.lines else None  # the line that the prover is lined up with
        self.signals: dict[str, Callable[[], float]] = {}
        self.tests: dict[str, dict[str, float | None]] = {}  # the test signals and drifts that are steered
        self._atmosphere_kpa = settings.site["site.atmosphere_kpa"]
        self._master, self._volume_master = 0.0, settings.site.get("prover.quantity") == "volume"
        self._t, self._p = self.temperature, self.pressure
        self.on = {name: False for _, _, name in settings.outputs()}
        self.strokes = {name: 0 for name in self.on}  # noqa: C420
        self.valves = [name for line in self.lines for name in line.valves]
        self.closed: set[str] = set()  # contacts
        for name in settings.inputs():
            if name.startswith("digital"):
                self._fit_contact(name)
        for line in self.lines:
            self._fit_run(line)
        if settings.has_prover:
            self._fit_prover(settings.site)

    def advance(self, seconds: float) -> None:
        self.seconds += seconds
        self._t = self.temperature + 0.1 * self.wander * sin(self.seconds / 23.0)
        self._p = self.pressure + 1.5 * self.wander * sin(self.seconds / 7.0)
        swing = (1.0 + 0.01 * self.wander * sin(self.seconds / 5.0)) / 3600.0
        for line in self.lines:
            line.weigh(self._t, self._p)
            line.hertz = line.flow * swing * line.k_factor() / line.factor
            if line.valves and not all(self.on[name] for name in line.valves):
                line.hertz = 0.0
            line.pulses += line.hertz * seconds
        if self.proved:
            counted = 1.0 if self._volume_master else self.proved.per_volume
            self._master += self.proved.flow * counted * swing * seconds

    def line_temperature(self, metric: bool) -> float:
        return units.f_to_c(self._t) if metric else self._t

    def line_pressure(self, metric: bool) -> float:
        return units.psi_to_kpa(self._p) if metric else self._p

    def _fit_contact(self, name: str) -> None:
        self.signals[name] = lambda: int(name in self.closed)

    def _fit_run(self, line: Line) -> None:
        run, metric = line.run, line.metric
        for key in ("meter.input", "meter.second_input"):
            if run[key] and run[key] not in self.signals:  # two runs may share a meter
                self.signals[run[key]] = lambda: int(line.pulses) & 0xFFFFFFFF
        for table in ("", "densimeter."):
            self._fit_conditions(run, table, metric)
        self._fit_loop(run, "sediment_and_water.", metric, lambda: line.water)
        self._fit_loop(run, "equilibrium_pressure.", metric, lambda: 0.2 * self.line_pressure(metric))

        def density() -> float:
            rho = line.density(self._t, self._p) + line.effect("densimeter.", self._p)
            return float(rho / run["densimeter.factor"])

        if (run["densimeter.input"] or "").startswith("period"):
            self._fit_tube(run, density)
        else:
            self._fit_loop(run, "densimeter.", metric, density)

    def _fit_prover(self, site: "Scope") -> None:
        metric = site["site.units"] == "metric"
        self._fit_conditions(site, "prover.", metric)
        self._fit_thermometer(site, "prover.detector_temperature.", metric)
        if site["prover.input"] and site["prover.k_factor"]:
            per_volume = site["prover.k_factor"] / site["prover.meter_factor"]
            self.signals[site["prover.input"]] = lambda: int(self._master * per_volume) & 0xFFFFFFFF

    def _fit_conditions(self, scope: "Scope", table: str, metric: bool) -> None:
        self._fit_thermometer(scope, table + "temperature.", metric)
        self._fit_loop(scope, table + "pressure.", metric, lambda: self.line_pressure(metric))
        if scope[table + "pressure.range"]:  # stay well inside every transmitter's range
            top = max(scope[table + "pressure.range"])
            self._p = self.pressure = min(self.pressure, 0.6 * (units.kpa_to_psi(top) if metric else top))

    def _fit_thermometer(self, scope: "Scope", prefix: str, metric: bool) -> None:
        name = scope[prefix + "input"] or ""
        if not name.startswith("rtd"):
            self._fit_loop(scope, prefix, metric, lambda: self.line_temperature(metric))
            return
        r0, a, b, c = [scope[prefix + key] for key in ("r0", "a", "b", "c")]

        def ohms() -> float:
            t = self.line_temperature(True)
            return float(r0 * (1.0 + a * t + b * t * t + (c * (t - 100.0) * t**3 if t < 0.0 else 0.0)))

        self.signals[name] = ohms

    def _fit_loop(self, scope: "Scope", prefix: str, metric: bool, value: "Callable[[], float]") -> None:
        if (scope[prefix + "input"] or "").startswith("bus"):  # what a transmitter will be asked for
            self.signals[scope[prefix + "input"]] = value
        elif scope[prefix + "input"]:
            start, end = scope[prefix + "range"]
            zero = self._atmosphere_kpa if metric else units.kpa_to_psi(self._atmosphere_kpa)
            start, end = (start - zero, end - zero) if scope.get(prefix + "absolute") else (start, end)

            def milliamps() -> float:  # a transmitter saturates
                return float(min(max(4.0 + 16.0 * (value() - start) / (end - start), 3.7), 20.8))

            self.signals[scope[prefix + "input"]] = milliamps

    def _fit_tube(self, run: "Scope", density: "Callable[[], float]") -> None:
        tube, last = densimeter(run, self._atmosphere_kpa), [1.2 * (run["densimeter.t0"] or 1200.0)]

        def period() -> float:
            """The certificate's equation backwards, by Newton's method."""
            wanted, tau = density(), last[0]
            for _ in range(30):
                here = tube(tau, self._t, self._p)
                step = (here - wanted) * 0.01 / (tube(tau + 0.01, self._t, self._p) - here)
                tau -= step
                if not abs(step) > 1e-6:
                    break
            last[0] = tau if tau == tau else last[0]
            return tau

        self.signals[run["densimeter.input"]] = period
