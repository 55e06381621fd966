"""The true plant: what is in the pipe, and the raw readings that its instruments give of it."""

import math
from collections import Counter, defaultdict

from host_tests.billing import physics
from host_tests.billing.site import CONTACT, DIRECTION, RANGES, TUBE, TUBE_K0, TUBE_K2, WATER, P, T, kind

PICKUPS = ("pulse1", "pulse1b")
LIQUIDS = {"crude": (790, 960), "refined": (700, 900), "ngl": (495, 620)}
# What a sensor reads in each trouble but "open". A wild reading is outside every product's standard.
FALSE_READINGS = {
    "wild": {T: 650.0, P: 2900.0, TUBE: 1500.0},
    "saturated": {T: 169.0},  # 20.8 mA
}
TUBE_WARMER, TUBE_LOWER = 1.5, 4.0  # than the meter, where it has sensors of its own


def liquid(product, heaviness):
    """A density at 60 °F, for a heaviness from 0 to 1."""
    lightest, heaviest = LIQUIDS[product]
    return float(round(lightest + heaviness * (heaviest - lightest)))


def signal(name, quantity, value):
    """Ohms, milliamps or microseconds. None is a broken wire."""
    if name.startswith("rtd"):
        if value is None:
            return 1e5
        c = (value - 32) / 1.8
        return 100 * (1 + 3.9083e-3 * c - 5.775e-7 * c * c - (c < 0) * 4.183e-12 * (c - 100) * c**3)
    if name.startswith("loop"):
        low, high = RANGES[quantity]
        return 0.0 if value is None else 4 + 16 * (value - low) / (high - low)
    return math.nan if value is None else math.sqrt((value - TUBE_K0) / TUBE_K2)


class Plant:
    """What no sensor measures is as `recipe` says. A pick-up can be "unreadable" or "dead"."""

    def __init__(self, site, recipe):
        self.site, self.recipe, self.inputs = site, recipe, site.inputs()
        self.state = {T: 75.0, P: 400.0, WATER: 0.3, TUBE: 0.5}  # the last is the liquid's heaviness
        self.troubles = {}
        self.tests = {}  # a calibrator's signal in a sensor's place; None for an open circuit
        self.errors = {}  # the offset and gain that make an input read true
        self.contact = self.reverse = False
        self.on, self.strokes = defaultdict(bool), Counter()  # of the outputs
        self.drained = None  # the part of the liquid's density that a standing densimeter reads
        self.counts = dict.fromkeys(PICKUPS[: site.pickups], 2**32 - 150000) | {"pulse8": 0}

    def rho60(self):
        if self.site.densimeter:
            return liquid(self.recipe.product, self.state[TUBE])
        return self.site.fixed_rho60(self.recipe)

    def true(self, sensor):
        own = self.site.tube_sensors
        t, p = self.state[T] + own * TUBE_WARMER, self.state[P] - own * TUBE_LOWER
        if sensor == TUBE:
            return physics.density(self.recipe.product, self.rho60(), t, p, self.recipe.pe)
        return self.state[sensor] if sensor in self.state else t if kind(sensor) == T else p

    def reading(self, sensor):
        if sensor in self.tests:
            return self.tests[sensor]
        trouble = self.troubles.get(sensor)
        if trouble:
            return FALSE_READINGS.get(trouble, {}).get(kind(sensor))
        return self.true(sensor) * (self.drained if sensor == TUBE and self.drained else 1.0)

    def turn(self, pulses, master_pulses=0):
        if pulses:
            self.drained = None
        for name in PICKUPS[: self.site.pickups]:
            self.counts[name] += pulses * (self.troubles.get(name) != "dead")
        self.counts["pulse8"] += master_pulses

    def switch(self, name, on):
        self.on[name] = on
        self.strokes[name] += on

    def _untrimmed(self, sensor):
        reading, (offset, gain) = self.reading(sensor), self.errors.get(sensor, (0.0, 1.0))
        return None if reading is None else (reading - offset) / gain

    def raw(self):
        raw = {name: signal(name, kind(each), self._untrimmed(each)) for each, name in self.inputs.items()}
        raw |= {CONTACT: float(self.contact), DIRECTION: float(self.reverse)}
        for name, count in self.counts.items():
            raw[name] = math.nan if self.troubles.get(name) == "unreadable" else count % 2**32
        return raw | {"rtd5": signal("rtd5", T, self.state[T]), "loop7": signal("loop7", P, self.state[P])}
