"""Cuts the power in each kind of write. It runs on MicroPython too.

A step's writes are recorded once, then played onto the store a byte at a time.
"""

import struct

from flowcomp import app
from flowcomp.device import calibration, operations
from flowcomp.hosts import users
from flowcomp.hosts.session import Session
from flowcomp.records import events, formats, opening
from flowcomp.records.ledger import Ledger
from flowcomp.runtime import steps
from flowcomp.settings import alarms, config
from host_tests.records import books
from host_tests.virtual import Board, Store

MARCH_31_2350 = 1775001000
_STATE_BYTES = 10240  # for each copy, on a board of one run
_LOST = alarms.TOTALS_NOT_RESTORED | alarms.STORE_FAILED | alarms.RECORD_DAMAGED | alarms.SETTINGS_REFUSED


class Tape(Store):
    """A store that can take its writes back."""

    def __init__(self):
        super().__init__(1 << 20)
        self.writes = []

    def write(self, address, data):
        self.writes.append((address, bytes(data), self.read(address, len(data))))
        super().write(address, data)

    def rewind(self, mark):
        """Returns the writes since that many had been made. The pieces of a copy of the state make one."""
        undone, self.writes = self.writes[mark:], self.writes[:mark]
        for address, _, before in reversed(undone):
            self.data[address : address + len(before)] = before
        writes = []
        for address, data, _ in undone:
            if writes and writes[-1][0] + len(writes[-1][1]) == address < 2 * _STATE_BYTES:
                writes[-1][1] += data
            else:
                writes.append([address, data])
        return writes

    def replay(self, writes, stride=1):
        """Stops after every `stride` bytes, and near each end of a write.

        Yields "middle" or "end" at those two places of each write, and else None.
        """
        for address, data in writes:
            self.write(address, self.read(address, len(data)))
            for i in range(len(data)):
                self.data[address + i] = data[i]
                marked = "middle" if i == len(data) // 2 else "end" if i == len(data) - 1 else None
                if marked or i % stride == 0 or not 10 <= i < len(data) - 5:
                    yield marked


class Life:
    """From one power-up to the next cut."""

    def __init__(self, store, site, time):
        self.store, self.site = store, site
        self.board = Board(store, time, 1)
        self.app = app.App(self.board, site, bytes(32))
        self.computer, self.ledger = self.app.computer, self.app.computer.ledger

    def run(self, *steps):
        for seconds in steps:
            self.board.us += seconds * 1000000
            while self.app.turn():
                pass
        return self

    def cycle(self, seconds):
        """Without the record-keeping that follows it."""
        self.board.us += seconds * 1000000
        self.computer.cycle(seconds)

    def perform(self, operation, *arguments):
        operations.perform(self.computer, "tcp", [(operation, arguments)])


def whole(ledger):
    """All that a ledger holds, with the records at both ends of each log."""
    rings = ledger.logs + [ledger.last_ring()]
    held = [ring.read(n) for ring in rings if ring.newest for n in (ring.oldest(), ring.newest)]
    return b"".join(ledger.next_state()), held


def custody(ledger):
    """What no power-up may alter."""
    return [account.totals.counts() for account in ledger.accounts], ledger.kept.get("settings")


def reopened(store):
    ledger = Ledger(store, 1)
    try:
        assert "checkpoint_lost" not in opening.restore(ledger)
    except opening.Unreadable:
        return None
    return ledger


def _checkpoint(life):
    return lambda: life.cycle(1)


def _ticket(life):
    return lambda: life.perform(operations.close_batch, 1)


def _revision(life):
    life.perform(operations.close_batch, 1)
    nan = float("nan")
    return lambda: life.perform(operations.revise_ticket, 1, 860.0, nan, nan, 0.5)


def _month_end(life):
    life.cycle(600)
    return lambda: life.run(0)


def _settings(life):
    changes = [(1, "meter.meter_factor", 1.002), (1, "meter.k_factor", 999.0)]
    return lambda: life.perform(operations.write_settings, changes)


def _alarm(life):
    life.board.faults["rtd1"] = "fail"
    life.cycle(1)
    return lambda: life.run(0)


def _with_user(life):
    life.perform(operations.write_settings, [(0, "user", [{"name": "ann", "role": "administrator"}])])
    life.perform(users.keep_secret, "ann", bytes(range(48)))


def _as_user(life, operation, *arguments):
    _with_user(life)
    return lambda: steps.finish(operations.performing(life.computer, "tcp", [(operation, arguments)], "ann"))


def _new_key(life):
    return _as_user(life, users.keep_secret, "ann", bytes(range(100, 148)))


def _user_removed(life):
    """The user, the key and the event that names both go together."""
    return _as_user(life, operations.write_settings, [(0, "user", None)])


def _wrong_password(life):
    _with_user(life)
    session, server = Session("tcp"), life.app.server
    server.answer(struct.pack(">BHHB24s", 16, 56100, 12, 24, b"ann"), session)
    return lambda: server.answer(struct.pack(">BHHB32s", 16, 56120, 16, 32, b"wrong"), session)


def _freeze(life):
    return lambda: life.perform(calibration.freeze, 1, 0, 60, 0.5)


def _calibration(life):
    """The second, so that the log has a record to lose."""
    for first in (True, False):
        _freeze(life)()
        life.run(1).perform(calibration.take_point, 0, 75.0)
        if first:
            life.perform(calibration.release, 0)
    return lambda: life.perform(calibration.release, 0)


def _ring_wrap(life):
    """The change fills every spare slot, across the end of the ring."""
    ledger = life.ledger
    ring = ledger.logs[formats.ACCESS]

    def log(count):
        with ledger:
            for _ in range(count):
                events.log(ledger, "login")

    while ring.newest < 2 * (ring.capacity + ring.spare) - 5:
        log(1)
    return lambda: log(ring.spare)


STEPS = {
    "checkpoint": _checkpoint,
    "ticket": _ticket,
    "revision": _revision,
    "month_end": _month_end,
    "settings": _settings,
    "alarm": _alarm,
    "freeze": _freeze,
    "calibration": _calibration,
    "ring_wrap": _ring_wrap,
    "new_key": _new_key,
    "user_removed": _user_removed,
    "wrong_password": _wrong_password,
}


def _new_pace(life):
    changes = [(1, "sampler.volume_per_grab", 3.0), (1, "counter.total", "nsv")]
    return lambda: life.perform(operations.write_settings, changes)


def _emptied(life):
    return lambda: life.perform(life.computer.parts.running["sampler"].area.commands[0].operation, 1)


def _divert(life):
    life.board.faults["loop2"] = "fail"
    life.cycle(1)
    return lambda: steps.finish(_job_of(life, "divert"))


def _backlog(life):
    life.cycle(1)
    life.computer.uptime += 1
    return lambda: steps.finish(_job_of(life, "counter"))


def _job_of(life, part):
    assert life.computer.parts.running[part].keep_records()
    return life.computer.jobs.pop()


# For a site with a sampler, a counter that is behind, and a divert.
OUTPUT_STEPS = {
    "grabs": _ticket,
    "new_pace": _new_pace,
    "emptied": _emptied,
    "divert": _divert,
    "backlog": _backlog,
}


def cut_step(name, site, stride=1, thorough=False):
    """Returns how many cuts were made in the step, and how many in recoveries.

    With `thorough`, the recovery from a torn copy, of either kind, is cut at every byte too.
    """
    store = Tape()
    life = Life(store, site, MARCH_31_2350).run(0, 60, 60)
    step = (STEPS.get(name) or OUTPUT_STEPS[name])(life)
    old, mark = whole(life.ledger), len(store.writes)
    step()
    new = whole(life.ledger)
    assert new != old and life.ledger.accounts[0].totals.counts()[0] > 0
    cuts = again = 0
    landed = False
    writes = store.rewind(mark)
    for marked in store.replay(writes, stride):
        found = whole(reopened(store))
        assert found == new or found == old and not landed, (name, cuts)
        landed = found == new
        cuts += 1
        if marked:
            torn = marked == "middle" and len(store.writes) - mark >= len(writes) - 1
            again += _cut_recovery(store, site, life.board.time(), 1 if thorough and torn else 499)
    assert landed
    return cuts, again


def _cut_recovery(store, site, time, stride):
    before, mark = reopened(store), len(store.writes)
    kept, tickets = custody(before), before.logs[formats.TICKETS].newest
    by_command = len([t for t in books.chained(before, formats.TICKETS) if t["reason"] != "schedule"])
    Life(store, site, time)
    cuts = 0
    for marked in store.replay(store.rewind(mark), stride):
        ledger = reopened(store)
        assert custody(ledger) == kept and ledger.logs[formats.TICKETS].newest >= tickets
        cuts += 1
        if marked == "middle":
            inner = len(store.writes)
            life = Life(store, site, time)
            assert custody(life.ledger) == kept
            _go_on_into_april(life, by_command)
            store.rewind(inner)
    store.rewind(mark)
    return cuts


def _go_on_into_april(life, by_command):
    """Whenever the power went, March ends exactly once."""
    life.run(0, 1, 600, 1)
    assert not life.computer.site_alarms() & (_LOST | alarms.FIRMWARE_ERROR), life.computer.status
    logs = life.ledger.logs
    made = [logs[log].newest for log in (formats.TICKETS, formats.HOURLY, formats.DAILY)]
    assert made == [by_command + 1, 1, 1], made
    books.balance(life.ledger)


def cut_first_boot(site, fill, stride=1):
    store = Tape()
    store.data = bytearray(fill * store.size)
    Life(store, site, MARCH_31_2350).run(0)
    cuts = 0
    for marked in store.replay(store.rewind(0), stride):
        cuts += 1
        if reopened(store) is None or marked:
            mark = len(store.writes)
            life = Life(store, site, MARCH_31_2350)
            assert life.computer.settings.checksum == config.decode(site).checksum
            kinds = [event["kind"] for event in books.chained(life.ledger, formats.EVENTS)]
            assert kinds.count("store_started") == kinds.count("settings_loaded") == 1, kinds
            _go_on_into_april(life, 0)
            store.rewind(mark)
    return cuts


def cut_reset(site, stride=1):
    """The store is still unreadable, or holds the new totals; its old checkpoint never comes back."""
    store = Tape()
    Life(store, site, MARCH_31_2350 - 200).run(0, 100)
    for address in (20, 20 + _STATE_BYTES):
        store.data[address] ^= 1
    life = Life(store, site, MARCH_31_2350).run(0, 30)
    mark = len(store.writes)
    operations.reset_store(life.computer, "tcp")
    cuts, landed = 0, False
    for marked in store.replay(store.rewind(mark), stride):
        ledger = reopened(store)
        assert custody(ledger) == custody(life.ledger) if ledger else not landed
        landed = ledger is not None
        cuts += 1
        if marked == "middle" and landed:
            _cut_recovery(store, site, life.board.time(), 499)
    assert landed
    return cuts
