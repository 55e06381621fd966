"""What can happen to a plant and its flow computer, in any order. Each step may end with a cycle's flow."""

import math
import sys
from collections import Counter
from dataclasses import replace

from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, rule

from flowcomp.records import formats
from host_tests.billing import checks, mass, physics
from host_tests.billing.batch import Batch
from host_tests.billing.choices import HEAVINESS, PRESSURES, PRODUCTS, SENSOR, SITES, TEMPERATURES, THEN, one
from host_tests.billing.counting import FIRST, SECOND, Counting
from host_tests.billing.device import Device
from host_tests.billing.plant import Plant, liquid
from host_tests.billing.site import CUTOFF_PULSES, MASTER_K, TUBE, WATER, P, Recipe, T, kind
from host_tests.billing.spans import within
from host_tests.billing.witness import Witness
from host_tests.rig import Refusal

OVERRIDES = {T: 82.0, P: 520.0, WATER: 0.8}
WAITING = (TUBE, WATER)  # the overrides that describe the liquid, and so wait with a change of product


class Billing(RuleBasedStateMachine):
    tally = Counter()  # of all examples, to show that they reach what they are meant to

    @initialize(site=SITES, product=PRODUCTS, flags=one((0, 0), (0, 0), (1, 0), (0, 1), (1, 1)))
    def install(self, site, product, flags):
        self.site, flags = site, (0, 0) if site.by_mass else flags
        first = Recipe("crude", None, composite=bool(flags[0]), compensated=bool(flags[1]))
        self.wanted = self._described(first, *product)
        self.plant = Plant(site, self.wanted)
        self.witness, self.counting = Witness(self.plant), Counting(self.plant)
        self.batch = Batch(site, self.wanted)
        self.maintenance, self.overridden = False, set()
        self.tickets, self.last = [], None
        self.volume_per_grab, self.trims = 250.0, {}
        self.device = Device(self.plant, self._tables(), self.tally)
        self._watch(0)

    def _described(self, recipe, product, heaviness, unit, how, water):
        lab_t = 77.0 if how == "lab" else None
        rho = physics.density(product, liquid(product, heaviness), lab_t or 60.0)
        density = round(physics.to_unit(unit, rho), 4 if unit == "rd" else 1)
        if how == "none" and self.site.densimeter and self.site.fallback == "last_good":
            density = None
        pe = 150.0 if how == "pe" and product == "ngl" else None
        return replace(recipe, product=product, density=density, unit=unit, lab_t=lab_t, water=water, pe=pe)

    def _watch(self, pulses):
        """Follow the cycle that the device has just run."""
        billed, meter_fault = self.counting.check(pulses, self.device.counts(), self.maintenance)
        flow = pulses > CUTOFF_PULSES and not (meter_fault[1] or self.maintenance or self.plant.reverse)
        now = self.witness.cycle((flow, bool(pulses or billed or meter_fault[1])))
        self.batch.cycle(self.plant.recipe, billed, now, meter_fault, self.witness.wild_pressure())
        self.tally["cycles"] += 1

    def _cycle(self, pulses, master_pulses=0):
        self.plant.turn(pulses, master_pulses)
        self.device.cycle()
        self._watch(pulses)

    def _then(self, pulses):
        self.tally["steps"] += 1
        if pulses is not None:
            self._cycle(pulses)

    def _follow(self):
        """The pipe holds what the settings say, once the open batch can take it."""
        same = self.wanted.shares_a_ticket_with(self.plant.recipe)
        if same or not self.batch.pulses:
            if self.wanted.product != self.plant.recipe.product:
                self.witness.forget([TUBE, WATER], surely=True)
            self.plant.recipe = self.wanted
            self.witness.set_overrides(self._overrides())
        else:
            held = {key: value for key, value in self.witness.overrides.items() if key in WAITING}
            at_once = {key: value for key, value in self._overrides().items() if key not in WAITING}
            self.witness.set_overrides(held | at_once)
            self.tally["waits"] += 1

    def _overrides(self):
        values = OVERRIDES | {TUBE: liquid(self.wanted.product, 0.4)}
        return {sensor: values[kind(sensor)] for sensor in self.overridden}

    def _tables(self):
        return self.site.tables(self.wanted, self._overrides(), self.volume_per_grab, self.trims)

    def _apply(self, **changes):
        self.wanted = replace(self.wanted, **changes)
        self.device.apply(self._tables())
        self._follow()

    def _collect(self):
        """Check the ticket that has just been issued, if there is one."""
        number = self.device.newest(formats.TICKETS)
        if number > len(self.tickets):
            ticket, batch = self.device.record(formats.TICKETS, number), self.batch
            checks.issued(ticket, batch, self.last)
            self._issued(ticket)
            self.tickets.append((ticket, batch, checks.averages(batch)))
            self.last, self.batch = ticket, Batch(self.site, self.wanted, batch)
            if batch.pulses:
                self.tally["mass tickets"] += self.site.by_mass
                self.tally["tickets under a fault" if batch.sums["fault_iv"][1] else "sound tickets"] += 1
            self._follow()

    def _issued(self, ticket):
        pass

    def _restarted(self):
        pass

    def _sensor(self, i):
        return list(self.plant.inputs)[i % len(self.plant.inputs)]

    @rule(pulses=THEN, cycles=one(1, 2, 6))
    def flow(self, pulses, cycles):
        for _ in range(cycles):
            self._cycle(pulses or 0)
        self._then(None)

    @rule(t=TEMPERATURES, then=THEN)
    def drift_temperature(self, t, then):
        self.plant.state[T] = t
        self._then(then)

    @rule(p=PRESSURES, then=THEN)
    def drift_pressure(self, p, then):
        self.plant.state[P] = p
        self._then(then)

    @rule(heaviness=HEAVINESS, then=THEN)
    def drift_density(self, heaviness, then):
        self.plant.state[TUBE] = heaviness
        self._then(then)

    @rule(water=one(0.05, 1.234, 4.0), then=THEN)
    def drift_water(self, water, then):
        self.plant.state[WATER] = water
        self._then(then)

    @rule()
    def stop(self):
        self._then(0)

    @rule(i=SENSOR, troubles=one(["open"], ["wild"], ["wild", "open"], ["saturated", "open"]), then=THEN)
    def fail_sensor(self, i, troubles, then):
        sensor = self._sensor(i)
        loop = self.plant.inputs[sensor].startswith("loop")
        can = {
            "open": True,
            "wild": sensor != WATER and (sensor != T or not loop),
            "saturated": sensor == T and loop,
        }
        for trouble in filter(can.get, troubles):
            self.plant.troubles[sensor] = trouble
            self._cycle(then or 0)
        self._then(None)

    @rule(fails=st.booleans(), then=THEN)
    def drain_densimeter(self, fails, then):
        if self.site.densimeter:
            for self.plant.drained in (0.98, 0.8, 0.001):
                self._cycle(0)
            if fails:
                self.plant.troubles[TUBE] = "open"
            self._cycle(100)
        self._then(then)

    @rule(name=one(FIRST, FIRST, SECOND), trouble=one("unreadable", "dead"), then=THEN)
    def fail_pickup(self, name, trouble, then):
        """Never so that pulses leave no trace: a pick-up dies only beside one that works."""
        troubles = self.plant.troubles
        others = {troubles.get(FIRST), troubles.get(SECOND)} - {None}
        if name in self.plant.counts and self.counting.opened and "dead" not in others:
            if trouble == "unreadable":
                troubles[name] = trouble
            elif self.site.pickups == 2 and not others:
                self._cycle(0)
                troubles[name] = trouble
        self._then(then)

    @rule(which=one(None, None, 0, -1), then=THEN)
    def mend(self, which, then):
        names = list(self.plant.troubles)
        for name in names if which is None or not names else [names[which]]:
            del self.plant.troubles[name]
        self._then(then)

    @rule(i=SENSOR, on=one(False, True, False), then=THEN)
    def override(self, i, on, then):
        if self._sensor(i) not in self.witness.frozen if on else self.overridden:
            self.overridden = self.overridden | {self._sensor(i)} if on else set()
            self._apply()
        self._then(then)

    @rule(on=one(False, True, False, False), then=THEN)
    def maintain(self, on, then):
        if on != self.maintenance:
            self.device.command("start_maintenance" if on else "end_maintenance", 1)
            self.maintenance = on
        self._then(then)

    @rule(product=PRODUCTS, then=THEN)
    def change_product(self, product, then):
        self.wanted = self._described(self.wanted, *product)
        self._apply()
        self._then(then)

    @rule(
        factor=one(1.0, 0.9962, 1.003, 1.00125),
        k=one(1000.0, 1000.0, 1043.7),
        flag=one(None, None, "composite", "compensated"),
        then=THEN,
    )
    def change_factor(self, factor, k, flag, then):
        flag = None if self.site.by_mass else flag
        self._apply(
            meter_factor=factor, k_factor=k, **({flag: not getattr(self.wanted, flag)} if flag else {})
        )
        self._then(then)

    @rule(outage=one(0, 3600, 86400), then=THEN)
    def restart(self, outage, then):
        if self.plant.troubles.get(FIRST) == "unreadable":  # one count must open
            self.plant.troubles.pop(SECOND, None)
        self.device.restart(outage)
        self.counting.restart()
        self._restarted()
        self.witness.forget(self.plant.inputs.keys() - {TUBE}, surely=False)
        self._collect()
        self._watch(0)
        self._then(then)

    @rule(command=one("close_batch", "open_batch"), then=THEN)
    def close(self, command, then):
        self.device.command(command, 1)
        self._collect()
        assert not self.batch.pulses, "what passed got no ticket"
        self._then(then)

    @rule(factor=one(0.9975, 1.0008, 1.0041), then=THEN)
    def prove(self, factor, then):
        """Against a master meter. An accepted factor is the meter's true one."""
        plant, recipe = self.plant, self.plant.recipe
        amiss = plant.troubles or self.overridden or self.witness.overrides or self.witness.frozen
        if recipe == self.wanted and not (amiss or plant.reverse):
            line = physics.factors(recipe.product, plant.rho60(), plant.state[T], plant.state[P], recipe.pe)
            ctl = line.ctl * plant.rho60() / self.site.base_density(recipe.product, plant.rho60())
            volume = 100000 / recipe.k_factor * factor / (ctl if recipe.compensated else 1.0)
            volume *= mass.correction(plant.state[P]) if self.site.by_mass else 1.0
            self._cycle(100000)
            self.device.command("start_proving", 1)
            for _ in range(30):
                self._cycle(100000, round(volume * MASTER_K))
                if not self.device.proving():
                    break
            self._accept(factor * (line.cpl if recipe.composite else 1.0), line.cpl - 1)
        self._then(then)

    def _accept(self, true_factor, squeeze):
        try:
            self.device.command("accept_proving", 0)
        except Refusal:
            assert not self.device.proving()
            return
        report = self.device.record(formats.PROVINGS, self.device.newest(formats.PROVINGS))["report"]
        factor = report["results"]["new_factor"]
        # Its fourth place, twice for a composite; and CTL and CPL at readings rounded to 0.1 °F and 1 psi.
        within("the proved factor", factor, (true_factor, true_factor), 2.5e-4 + 0.002 * squeeze)
        self.wanted = replace(self.wanted, meter_factor=factor)
        self._follow()
        self.tally["provings"] += 1

    @rule(back=one(1, 2, 3), heaviness=HEAVINESS, given=one("base", "lab", "water", "both"), then=THEN)
    def revise(self, back, heaviness, given, then):
        if billed := [entry for entry in self.tickets if entry[1].pulses]:
            ticket, batch, figures = billed[-min(back, len(billed))]
            site, product = self.site, batch.recipe.product
            water = 0.35 if given in ("water", "both") else None
            lab, rho60 = [math.nan] * 3 + [water or math.nan], None
            if given == "lab":
                lab[1:3] = liquid(product, heaviness) - 3.3, site.shown(T, 86.0)
                rho60 = physics.rho60_of(product, lab[1], 86.0)
            elif given != "water":
                lab[0] = liquid(product, heaviness) + 0.2
                rho60 = site.rho60(product, lab[0])
            number = self.device.command("revise_ticket", ticket["sequence"], *lab)
            revision = self.device.record(formats.TICKETS, number)
            figures = checks.revised(batch, figures, rho60, water)
            if number > len(self.tickets):  # a command that is repeated gets the same revision
                self.tickets.append((revision, batch, figures))
            assert (revision["opening"], revision["closing"]) == (ticket["opening"], ticket["closing"])
            assert not site.by_mass or revision["result"]["mass"] == ticket["result"]["mass"]
            checks.quantities(revision, batch, figures)
            self.tally["revisions"] += 1
        self._then(then)

    def teardown(self):
        if getattr(self, "device", None) and not sys.exception():
            self.device.command("close_batch", 1)
            self._collect()
