"""What is installed and what is set, and the site file that says so. Values are in kg/m³, °F and psig."""

from dataclasses import dataclass

from host_tests.billing import physics

CYCLE_SECONDS = 5
CUTOFF_PULSES = 20  # in a cycle, at a K-factor of 1000
MASTER_K = 10000
PRESSURE_EFFECT = -0.0008  # a mass meter's, in % per psi
T, P, WATER = "temperature", "pressure", "sediment_and_water"
TUBE, TUBE_T, TUBE_P = "densimeter", "densimeter.temperature", "densimeter.pressure"
RANGES = {T: (-20, 160), P: (0, 3000), WATER: (0, 10), TUBE: (0, 1600)}
DEFAULTS = {T: 70.0, P: 300.0, WATER: 0.5}
HIGH = {T: 120.0, P: 1000.0, WATER: 2.0}
TUBE_LOW = 520.0
TUBE_K0, TUBE_K2 = -1100.0, 1.2e-3
SAMPLER, COUNTER, DIVERT = "output1", "output2", "output3"
CONTACT, DIRECTION = "digital1", "digital2"
PER_PULSE = 150.0
DIVERT_LIMIT, DIVERT_SECONDS = 1.0, 10
TECHNICIANS, OPERATOR = ("ted", "tess"), "opal"
ROLES = dict.fromkeys(TECHNICIANS, "technician") | {OPERATOR: "operator"}


def kind(sensor):
    return sensor.rpartition(".")[2]


@dataclass(frozen=True)
class Recipe:
    """What describes a batch's liquid and its meter's factor."""

    product: str
    density: float | None  # in `unit`: at base conditions, or the lab's reading
    unit: str = "kg/m3"
    lab_t: float | None = None
    water: float = 0.0
    pe: float | None = None
    composite: bool = False
    compensated: bool = False
    k_factor: float = 1000.0
    meter_factor: float = 1.0

    def shares_a_ticket_with(self, other):
        return all(
            getattr(self, key) == getattr(other, key) for key in ("product", "composite", "compensated")
        )


@dataclass(frozen=True)
class Site:
    """What only a deployment changes."""

    metric: bool
    base: str
    densimeter: str | None  # its input
    tube_sensors: bool
    temperature: str  # its input
    probe: bool
    pickups: int
    cutoff: bool
    limits: bool
    fallback: str
    by_mass: bool = False
    counted: str | None = None  # the remote counter's total; with None, there are no outputs at all
    users: bool = False
    two_way: bool = False

    @property
    def base_f(self):
        return physics.BASE_F[self.base]

    @property
    def mass_unit(self):
        return 1.0 if self.metric else physics.LB_PER_BBL

    def inputs(self):
        inputs = {T: self.temperature, P: "loop1"}
        if self.probe:
            inputs[WATER] = "loop3"
        if self.densimeter:
            inputs[TUBE] = self.densimeter
            if self.tube_sensors:
                inputs |= {TUBE_T: "rtd2", TUBE_P: "loop2"}
        return inputs

    def shown(self, sensor, value):
        """In the site's units."""
        if value is None or not self.metric:
            return value
        return {T: (value - 32) / 1.8, P: value * physics.KPA_PER_PSI}.get(kind(sensor), value)

    def shown_step(self, sensor, step):
        return self.shown(sensor, step) - self.shown(sensor, 0.0)

    def base_density(self, product, rho60):
        return rho60 if self.base == "60F" else physics.density(product, rho60, self.base_f)

    def rho60(self, product, base_density):
        return base_density if self.base == "60F" else physics.rho60_of(product, base_density, self.base_f)

    def fixed_rho60(self, recipe):
        if recipe.density is None:
            return None
        rho = physics.from_unit(recipe.unit, recipe.density)
        if recipe.lab_t is not None:
            return physics.rho60_of(recipe.product, rho, recipe.lab_t)
        return self.rho60(recipe.product, rho) if recipe.unit == "kg/m3" else rho

    def tables(self, recipe, overrides, volume_per_grab, trims):
        run = {
            "name": "M1",
            "base_temperature": self.base,
            "product": recipe.product,
            "density_unit": recipe.unit,
            "base_density" if recipe.lab_t is None else "observed_density": recipe.density,
            "observed_temperature": self.shown(T, recipe.lab_t),
            "sediment_and_water_percent": recipe.water,
            "equilibrium_pressure.fixed": self.shown(P, recipe.pe),
            "meter.input": "pulse1",
            "meter.second_input": "pulse1b" if self.pickups == 2 else None,
            "meter.k_factor": recipe.k_factor,
            "meter.meter_factor": recipe.meter_factor,
            "meter.composite": recipe.composite,
            "meter.temperature_compensated": recipe.compensated,
            "meter.low_flow_cutoff": self.cutoff * CUTOFF_PULSES / 1000 * 3600 / CYCLE_SECONDS,
            "ticket.schedule": "daily",
            "meter.direction_input": DIRECTION if self.two_way else None,
        }
        if self.counted:
            run |= self._outputs(volume_per_grab)
        if self.by_mass:
            per_bar = 100 / physics.KPA_PER_PSI if self.metric else 1.0
            run |= {"meter.quantity": "mass", "meter.pressure_effect": PRESSURE_EFFECT * per_bar}
        for sensor, name in self.inputs().items():
            keys = self._sensor(sensor, name) | {"override": self.shown(sensor, overrides.get(sensor))}
            keys |= dict(zip(("trim_offset", "trim_gain"), trims.get(sensor, ()), strict=False))
            run |= {f"{sensor}.{key}": value for key, value in keys.items()}
        users = [{"name": name, "role": role} for name, role in ROLES.items()]
        return ({"user": users} if self.users else {}) | {
            "site": {"units": "metric" if self.metric else "usc", "cycle_ms": CYCLE_SECONDS * 1000},
            "modbus.login_seconds": 3600,
            "prover": {"type": "master_meter", "input": "pulse8", "k_factor": MASTER_K},
            "prover.temperature.input": "rtd5",
            "prover.pressure": {"input": "loop7", "range": [self.shown(P, end) for end in RANGES[P]]},
            "proving": {"runs": 2, "stable_seconds": 0, "return_seconds": 0, "max_shift": 0.1},
            "run": [{key: value for key, value in run.items() if value is not None}],
        }

    def _outputs(self, volume_per_grab):
        keys = {
            "sampler": {"output": SAMPLER, "volume_per_grab": volume_per_grab, "pulse_ms": 10},
            "counter": {"output": COUNTER, "total": self.counted, "per_pulse": PER_PULSE, "pulse_ms": 10},
            "ticket.close_input": CONTACT,
        }
        if self.probe:
            keys["divert"] = {"output": DIVERT, "limit_percent": DIVERT_LIMIT}
            keys["divert"] |= dict.fromkeys(("delay_seconds", "clear_seconds"), DIVERT_SECONDS)
        return keys

    def _sensor(self, sensor, name):
        keys = {"input": name}
        if name.startswith("loop"):
            keys["range"] = [self.shown(sensor, end) for end in RANGES[kind(sensor)]]
        if name.startswith("period"):
            keys |= dict.fromkeys(("k1", "k18", "k19", "k20a", "k20b", "k21a", "k21b"), 0.0)
            keys |= {"model": "solartron", "k0": TUBE_K0, "k2": TUBE_K2}
        if self.limits:
            keys |= {"low": TUBE_LOW} if sensor == TUBE else {"high": self.shown(sensor, HIGH[kind(sensor)])}
        if self.fallback == "default":
            keys["fallback"] = "default"
            if sensor != TUBE:
                keys["default"] = self.shown(sensor, DEFAULTS[kind(sensor)])
        return keys
