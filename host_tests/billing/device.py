"""The firmware, seen from outside: raw readings go in, and everything else is Modbus."""

import struct
from contextlib import redirect_stdout

from flowcomp.hosts import files, registers
from flowcomp.records import formats
from host_tests import rig, virtual
from host_tests.billing.site import COUNTER, CYCLE_SECONDS, ROLES, SAMPLER, TECHNICIANS
from host_tests.hosts.test_users import Host, key_of

_TOTALS = next(b for b in registers.RUN if b.code == "d" and b.fields[0][0] == "pulses")
_COUNTS = ("pulses", "cutoff_pulses", "maintenance_pulses")
_PLACES = [[field[0] for field in _TOTALS.fields].index(name) for name in _COUNTS]
_CALIBRATION_AT = 55000
# Nothing may have changed, or the command is a repeat, or it only adds to a record.
_MAY_LOG_NOTHING = (
    "apply_settings",
    "open_batch",
    "close_batch",
    "revise_ticket",
    "take_point",
    "adjust_input",
)


class Board(virtual.Board):
    """Wired to the true plant, since the simulated one uses the firmware's own calculations."""

    def __init__(self, plant, store, time):
        super().__init__(store, time, max_runs=1)
        self._raw, self._switch = plant.raw, plant.switch

    def start(self, settings):
        pass

    def latch(self, raw):
        readings = self._raw()
        for name in raw:
            raw[name] = readings[name]


class Rig(rig.Rig):
    """Once a named user has logged in, each write is signed."""

    host = None

    def ask(self, request):
        if self.host and request[0] in (16, 21):
            super().ask(self.host.signature(request))
        return super().ask(request)


class Device:
    def __init__(self, plant, tables, tally):
        made = _settings(tables, rig.PASSWORD)
        made.password += (b"s" * 16 + key_of("")) * plant.site.users
        self._plant, self._deployed, self._tally = plant, made.encode(), tally
        self.seconds, self.user = 0, ""
        self._boot(virtual.Store(1 << 20), virtual.MARCH_2)
        if plant.site.users:
            first = Host(self._rig, "")
            for name in ROLES:
                first.give(name)
            self.log_in(TECHNICIANS[0])
        self._events_seen = self.newest(formats.EVENTS)

    def _boot(self, store, time):
        self._plant.on.clear()
        self.cycles = 1  # in the last step
        with redirect_stdout(None):
            self._rig = Rig(self._deployed, Board(self._plant, store, time))
        if not self._plant.site.users:
            self._rig.login()

    def log_in(self, user):
        self._rig.host = None
        self._rig.host, self.user = Host(self._rig, user), user

    def restart(self, outage):
        self.seconds += outage
        self._boot(self._rig.board.store, virtual.MARCH_2 + self.seconds)
        if self.user:
            self.log_in(self.user)

    def cycle(self):
        """And then the time that the outputs need to send what fell due, in which more cycles may come."""
        board, plant, period = self._rig.board, self._plant, CYCLE_SECONDS * 10**6
        before = board.us // period
        board.us = (before + 1) * period
        self._rig.settle()
        while plant.on[SAMPLER] or plant.on[COUNTER]:
            self._rig.run(0.02, 0.01)
        self.cycles = board.us // period - before
        self.seconds += CYCLE_SECONDS * self.cycles

    def command(self, name, *values):
        result = self._rig.command(name, *values)
        if name not in _MAY_LOG_NOTHING:
            assert not self.user or self.newest(formats.EVENTS) > self._events_seen, f"{name} left no event"
        self.check_events(self.user)
        return result

    def check_events(self, user):
        """Each since the last look names that user. What the device does by itself names nobody."""
        while self.user and self._events_seen < self.newest(formats.EVENTS):
            self._events_seen += 1
            event = self.record(formats.EVENTS, self._events_seen)
            assert event.get("user", "") == (user if event["port"] != "device" else ""), event
            assert user or event["port"] == "device", event
            self._tally["named events"] += "user" in event

    def calibrating(self):
        try:
            return bool(self._rig.read(_CALIBRATION_AT, "I"))
        except rig.Refusal:
            return False

    def apply(self, tables):
        data, step = b"".join(files.as_file(_settings(tables, None).public)), 2 * files.MAX_WORDS
        for at in range(0, len(data), step):
            part = data[at : at + step]
            head = struct.pack(">BBBHHH", 21, 7 + len(part), 6, files.STAGING_FILE, at // 2, len(part) // 2)
            self._rig.ask(head + part)
        self.command("apply_settings")

    def counts(self):
        """Pulses on tickets, under the cut-off, and in maintenance."""
        totals = self._rig.read(registers.RUN_STEP + _TOTALS.offset, "d", max(_PLACES) + 1)
        return [round(totals[i]) for i in _PLACES]

    def proving(self):
        return bool(self._rig.read(registers.PROVING_AT + 4, "H"))

    def record(self, log, number):
        def words(start, count):
            file = files.record_file(log, number)
            return self._rig.ask(struct.pack(">BBBHHH", 20, 7, 6, file, start, count))[4:]

        size = int.from_bytes(words(1, 1))
        count, step = (size + 1) // 2, files.MAX_WORDS
        data = b"".join(words(at, min(step, count - at)) for at in range(0, count, step))
        return formats.decode(data[:size])

    def newest(self, log):
        size = struct.calcsize(registers.LOG_ENTRY) // 2
        reply = self._rig.ask(struct.pack(">BHH", 4, registers.LOGS_AT + size * log, size))
        return struct.unpack(registers.LOG_ENTRY, reply[2:])[1]


def _settings(tables, password):
    made = rig.site.from_tables(tables)
    made.password = rig.config.hash_password(password.encode(), b"saltsalt") if password else b""
    return made
