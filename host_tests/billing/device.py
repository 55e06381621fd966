"""The firmware, seen from outside: raw readings go in, and everything else is Modbus."""

import struct
from contextlib import redirect_stdout

from flowcomp.hosts import files, registers
from flowcomp.records import formats
from host_tests import rig, virtual
from host_tests.billing.site import CYCLE_SECONDS

_TOTALS = next(b for b in registers.RUN if b.code == "d" and b.fields[0][0] == "pulses")
_COUNTS = ("pulses", "cutoff_pulses", "maintenance_pulses")
_PLACES = [[field[0] for field in _TOTALS.fields].index(name) for name in _COUNTS]


class Board(virtual.Board):
    """Wired to the true plant, since the simulated one uses the firmware's own calculations."""

    def __init__(self, plant, store, time):
        super().__init__(store, time, max_runs=1)
        self._raw = plant.raw

    def start(self, settings):
        pass

    def latch(self, raw):
        readings = self._raw()
        for name in raw:
            raw[name] = readings[name]


class Device:
    def __init__(self, plant, tables):
        self._plant, self._deployed = plant, _settings(tables, rig.PASSWORD).encode()
        self._boot(virtual.Store(1 << 20), virtual.MARCH_2)

    def _boot(self, store, time):
        with redirect_stdout(None):
            self._rig = rig.Rig(self._deployed, Board(self._plant, store, time)).login()
        self.command = self._rig.command

    def restart(self, outage):
        self._boot(self._rig.board.store, self._rig.board.time() + outage)

    def cycle(self):
        self._rig.run(CYCLE_SECONDS, CYCLE_SECONDS)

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
