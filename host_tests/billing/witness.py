"""What the manual lets the device take for each value: the truth, or under a fault its stand-in."""

import math
from typing import NamedTuple

from host_tests.billing import physics
from host_tests.billing.plant import FALSE_READINGS
from host_tests.billing.site import DEFAULTS, HIGH, TUBE, TUBE_LOW, TUBE_P, TUBE_T, WATER, P, T, kind
from host_tests.billing.spans import corners, hull

GOOD, DOUBTFUL, BAD, OVERRIDDEN = "good", "doubtful", "bad", "overridden"
HELD_CPL = (1.0, 1.1)  # the least and most that the plant's NGL can have had


class Conditions(NamedTuple):
    """Spans. Without a fault or a saturated sensor, each is the true value alone."""

    t: tuple
    p: tuple
    water: tuple
    rho60: tuple | None
    no_density: bool  # is possible
    fault: tuple  # whether the volume (must, may) be fault volume


class Witness:
    """Keeps each sensor's last good value, or the few values that could be it."""

    def __init__(self, plant):
        self._plant, self._site = plant, plant.site
        self.overrides = {}
        self.frozen = {}  # the span at which a sensor is held
        self._wild_when_frozen = False
        self.used = {}  # each sensor's span in the last cycle
        self._held = {sensor: {None} for sensor in plant.inputs}  # None: no good value yet

    def forget(self, sensors, surely):
        for sensor in self._held.keys() & sensors:
            self._held[sensor] = {None} if surely else self._held[sensor] | {None}

    def _keep(self, sensor, values, surely):
        self._held[sensor] = set(values) if surely else self._held[sensor] | set(values)

    def freeze(self, sensor):
        self.frozen = {sensor: self.used.get(sensor, (math.nan, math.nan))}
        self._wild_when_frozen = self._plant.troubles.get(sensor) == "wild"
        return self.frozen[sensor]

    def failed(self, sensor):
        return sensor not in self.overrides and self._plant.troubles.get(sensor) == "open"

    def wild_pressure(self):
        """One that only a standard can refuse, if the meter's is such."""
        wild = self._wild_when_frozen if P in self.frozen else self._plant.troubles.get(P) == "wild"
        return (FALSE_READINGS["wild"][P],) * (wild and self._plant.recipe.product == "ngl")

    def _channel(self, sensor):
        plant, site, quantity = self._plant, self._site, kind(sensor)
        if sensor in self.frozen:
            return self.frozen[sensor], BAD
        if sensor in self.overrides:
            self.forget([sensor], surely=False)
            return hull([self.overrides[sensor]]), OVERRIDDEN
        value, trouble = plant.reading(sensor), plant.troubles.get(sensor)
        if trouble in ("open", "wild"):
            if site.fallback == "default":
                return hull([DEFAULTS[quantity]]), BAD
            neutral = {T: site.base_f, P: 0.0, WATER: plant.recipe.water}[quantity]
            return hull(neutral if held is None else held for held in self._held[sensor]), BAD
        if trouble or site.limits and value > HIGH[quantity]:
            return (value, value), DOUBTFUL
        self._keep(sensor, [value], surely=sensor == quantity or TUBE not in self.overrides)
        return (value, value), GOOD

    def _fallback(self):
        held = self._held[TUBE] if self._site.fallback == "last_good" or TUBE in self.frozen else {None}
        return {rho60 or self._site.fixed_rho60(self._plant.recipe) for rho60 in held}

    def _supercritical(self, densities, t):
        ngl = self._plant.recipe.product == "ngl"
        return {rho60 for rho60 in densities if ngl and rho60 and not physics.factors("ngl", rho60, t, 0).ctl}

    def _density(self, t, p, judged, flow, meter_t):
        """The densities at 60 °F that may be in use, and whether that (must, may) be a fault."""
        plant, site, recipe = self._plant, self._site, self._plant.recipe
        if TUBE in self.overrides:
            return {site.rho60(recipe.product, self.overrides[TUBE])}, (True, True)
        if TUBE in self.frozen or TUBE in plant.troubles or plant.reading(TUBE) < 100:
            return self._fallback(), (True, True)
        rho60, observed = plant.rho60(), plant.reading(TUBE)
        states = list(corners(t, p))
        true = [plant.true(sensor) for sensor in ((TUBE_T, TUBE_P) if site.tube_sensors else (T, P))]
        there = physics.factors(recipe.product, rho60, *true, recipe.pe)
        plain = states == [tuple(true)] and there.covered and true[1] > there.pe and not plant.drained
        found = {rho60}
        if not plain:  # worked out at stand-ins, perhaps with a held CPL, or refused
            found = {physics.rho60_of(recipe.product, observed, *state, recipe.pe) for state in states}
            if recipe.product == "ngl" and t[1] > 140:
                found |= {physics.rho60_of("ngl", observed / cpl, at) for cpl, at in corners(HELD_CPL, t)}
            fallback = self._fallback()
            usable = None not in fallback and not self._supercritical(fallback, meter_t[1])
            gases = self._supercritical(found, meter_t[0])
            if gases and usable and judged != {GOOD}:  # they give way to the fallback
                found = found - gases | {physics.lightest_ngl(meter_t[0])} if found - gases else fallback
        usual = not (site.limits and observed < TUBE_LOW)
        may_use = found if plain else found | self._fallback()
        if usual and flow[1] and not plant.drained and not {BAD, DOUBTFUL} & judged:
            self._keep(TUBE, found, surely=plain and flow[0] and judged == {GOOD})
        return may_use, (False, not plain)

    def set_overrides(self, overrides):
        self.overrides = overrides
        if TUBE in overrides:  # its own sensors need not be read meanwhile
            self.forget([TUBE_T, TUBE_P], surely=False)

    def cycle(self, flow):
        """`flow` is whether the device (must, may) see one."""
        plant, site = self._plant, self._site
        earlier = self._held[T]
        read = {sensor: self._channel(sensor) for sensor in plant.inputs if sensor != TUBE}
        must = may = any(quality in (BAD, OVERRIDDEN) for _, quality in read.values())
        if site.densimeter:
            (t, of_t), (p, of_p) = read.get(TUBE_T, read[T]), read.get(TUBE_P, read[P])
            densities, fault = self._density(t, p, {of_t, of_p}, flow, read[T][0])
            must, may = must or fault[0], may or fault[1]
            if self._supercritical(densities, read[T][0][1]):  # the temperature is then a bad reading
                stand_ins = earlier - {None} | {site.base_f, DEFAULTS[T]}
                read[T], self._held[T] = (hull([*read[T][0], *stand_ins]), BAD), self._held[T] | earlier
        else:
            densities = {plant.rho60()}
        self.used = {sensor: span for sensor, (span, _) in read.items()}
        water = read[WATER][0] if site.probe else hull([plant.recipe.water])
        known = densities - {None}
        rho60 = hull(known) if known else None
        return Conditions(read[T][0], read[P][0], water, rho60, None in densities, (must, may))
