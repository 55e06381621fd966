"""The same plant, run and serviced as a LACT: outputs, calibrations, named users and two-way flow."""

from typing import NamedTuple

import pytest
from hypothesis.stateful import rule

from flowcomp.records import formats
from flowcomp.settings.channel import NAMES
from host_tests.billing.choices import SENSOR, THEN, one
from host_tests.billing.machine import Billing
from host_tests.billing.outputs import Outputs
from host_tests.billing.site import OPERATOR, TECHNICIANS, TUBE, TUBE_P, TUBE_T, WATER, P, T, kind
from host_tests.billing.spans import hull
from host_tests.rig import Refusal

TOLERANCES = {T: 0.5, P: 2.0, WATER: 0.05, TUBE: 0.5}
BAND = 10  # tolerances, within which an input has come back
# Far from anything that the process reads.
TEST_SIGNALS = {T: (-15.0, 159.0), P: (1800.0, 2950.0), WATER: (9.0, 7.0), TUBE: (1100.0, 1550.0)}


class Freeze(NamedTuple):
    sensor: str
    was: tuple  # the span of the reading to which it should come back
    until: int
    seconds: int
    user: str
    trimmed: bool = False


class Lact(Billing):
    outputs = freeze = near_at_start = None
    calibrations = 0

    def _watch(self, pulses):
        site, plant, batch, witness = self.site, self.plant, self.batch, self.witness
        self.outputs = self.outputs or Outputs(plant)
        before = batch.sums["gross_volume"]
        # As the cycle saw it, since a ticket may bring another liquid.
        near, self.near_at_start = self.near_at_start or self.freeze and self._near(), None
        super()._watch(pulses)
        if site.counted:
            gross = [now - then for now, then in zip(batch.sums["gross_volume"], before, strict=True)]
            self.outputs.sampled(gross, self.volume_per_grab)
            if site.probe:
                self._watch_divert()
            if self.outputs.closes() and batch.pulses:
                self._collect()
                assert self.batch is not batch, "the contact closed no batch"
                self.tally["closings by contact"] += 1
        if self._expired():
            self._watch_return(witness.frozen, *near)
        self.device.check_events("")

    def _watch_divert(self):
        water, failed = self.witness.used[WATER], self.witness.failed(WATER)
        frozen = WATER in self.witness.frozen
        before = self.outputs.diverted
        self.outputs.divert(water, self._expired() if frozen else failed, frozen, self.device.cycles)
        self.tally["diverts"] += self.outputs.diverted > before

    def _expired(self):
        return bool(self.freeze) and self.device.seconds >= self.freeze.until

    def _near(self):
        """Whether the input (must, may) count as having come back."""
        sensor, (low, high) = self.freeze.sensor, self.freeze.was
        reading, band = self.plant.reading(sensor), BAND * TOLERANCES[kind(sensor)]
        if reading is None or low != low:
            return False, False
        misses = abs(reading - low), abs(reading - high)
        return max(misses) < band - 1e-6, low <= reading <= high or min(misses) < band + 1e-6

    def _watch_return(self, frozen, must, may):
        """A forgotten freeze ends when the input comes back, and no sooner."""
        ended = not self.device.calibrating()
        assert must <= ended <= may, f"the freeze of {frozen} has {'' if ended else 'not '}ended"
        if ended:
            self._thaw("expired")

    def _thaw(self, outcome):
        self.calibrations += 1
        record = self.device.record(formats.CALIBRATIONS, self.calibrations)
        assert (record["channel"], record["user"]) == (self.freeze.sensor, self.freeze.user)
        assert record["outcome"] == outcome
        self.tally["freezes " + outcome] += 1
        self.freeze = None
        self.witness.frozen = {}

    def _issued(self, ticket):
        if self.site.counted:
            self.outputs.issued(ticket)
            self.tally["grabs"] += ticket["grabs"]

    def _restarted(self):
        self.outputs.restart()
        self.near_at_start = self.freeze and self._near()
        self.tally["restarts while frozen"] += bool(self.freeze)

    @rule(volume=one(250.0, 37.7, 100.0, 1234.5), then=THEN)
    def pace_sampler(self, volume, then):
        if self.site.counted:
            self.volume_per_grab = volume
            self._apply()
        self._then(then)

    @rule(readings=one([True, True, False], [True, False], [True], [False]), then=THEN)
    def work_contact(self, readings, then):
        for self.plant.contact in readings:
            self._cycle(then or 0)
        self._then(None)

    @rule(reverse=one(False, True, False), then=THEN)
    def turn_flow(self, reverse, then):
        self.plant.reverse = reverse and self.site.two_way
        self._then(then)

    @rule(user=one(*TECHNICIANS, OPERATOR), then=THEN)
    def change_shift(self, user, then):
        """An operator may close the batch, but may not take flow off the ticket."""
        if self.site.users:
            on_duty = self.device.user
            self.device.log_in(user)
            if user == OPERATOR:
                with pytest.raises(Refusal, match="role of technician"):
                    self.device.command("start_maintenance", 1)
                self.device.command("close_batch", 1)
                self._collect()
                self.device.log_in(on_duty)
        self._then(then)

    @rule(i=SENSOR, minutes=one(1, 60, 1, 120), test=one(0, 1, None), before=THEN, then=THEN)
    def freeze_input(self, i, minutes, test, before, then):
        """And put a test signal on it. While one is frozen, only the signal changes."""
        self._cycle(before or 0)
        sensor, overridden = self._sensor(i), self.overridden | self.witness.overrides.keys()
        if not (self.freeze or sensor in overridden or sensor in (TUBE_T, TUBE_P) and TUBE in overridden):
            tolerance = self.site.shown_step(sensor, TOLERANCES[kind(sensor)])
            self.device.command("freeze_input", 1, NAMES.index(sensor), minutes, tolerance)
            reading, held = self.plant.reading(sensor), self.witness.freeze(sensor)
            was = held if reading is None else hull([reading])
            until, user = self.device.seconds + 60 * minutes, self.device.user
            self.freeze = Freeze(sensor, was, until, 60 * minutes, user)
        if self.freeze:
            sensor = self.freeze.sensor
            self.plant.tests[sensor] = None if test is None else TEST_SIGNALS[kind(sensor)][test]
        self._then(then)

    @rule(offset=one(1.0, -0.8, 0.0), gain=one(1.0, 1.004, 0.997), then=THEN)
    def trim(self, offset, gain, then):
        """The input has gone off by so much, and is adjusted. From then on it must read true."""
        if self.freeze:
            sensor = self.freeze.sensor
            self.plant.tests[sensor] = reference = TEST_SIGNALS[kind(sensor)][0]
            self._cycle(100)
        if self.freeze and not self._expired() and not self.freeze.trimmed:
            site, offset = self.site, offset * TOLERANCES[kind(sensor)]
            self.device.command("take_point", 0, site.shown(sensor, reference))
            shown = site.shown(sensor, offset) - gain * site.shown(sensor, 0.0)
            self.device.command("adjust_input", shown, gain)
            old_offset, old_gain = self.plant.errors.get(sensor, (0.0, 1.0))
            was = tuple((end - old_offset) / old_gain * gain + offset for end in self.freeze.was)
            until = self.device.seconds + self.freeze.seconds
            self.freeze = self.freeze._replace(was=was, until=until, trimmed=True)
            self.plant.errors[sensor], self.trims[sensor] = (offset, gain), (shown, gain)
            self.tally["trims"] += 1
        self._then(then)

    @rule(then=THEN)
    def release(self, then):
        if self.freeze and self.plant.tests:
            self._cycle(0)
            if self.freeze:
                with pytest.raises(Refusal, match="reconnect"):
                    self.device.command("release_input", 0)
        self.plant.tests.clear()
        if self.freeze:
            self.device.command("release_input", 1)
            self._thaw("expired" if self._expired() else "released")
        self._then(then)

    @rule(reconnected=one(True, False, True), then=THEN)
    def forget_freeze(self, reconnected, then):
        if reconnected:
            self.plant.tests.clear()
        while self.freeze and 0 <= self.freeze.until - self.device.seconds <= 60:
            self._cycle(then or 0)
        self._then(then)
