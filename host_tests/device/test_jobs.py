"""Long jobs, with a cycle between every two of their steps."""

import struct

import pytest

from flowcomp.hosts import registers
from flowcomp.records import formats, site_settings
from flowcomp.settings import config
from host_tests.rig import Rig, plain_run, settings
from host_tests.test_app import passed

_OFFSET = next(setting.offset for setting in config.declared(1) if setting.key == "meter.k_factor")
_NEW_K = struct.pack(">BHHBd", 16, registers.SETTINGS_AT + registers.SETTINGS_STEP + _OFFSET, 4, 8, 2000.0)


def begun():
    rig = Rig(settings(runs=[plain_run(1), plain_run(2)])).login().run(1)
    assert rig.app.server.take(_NEW_K, rig.session) == b""
    return rig


def turns(rig):
    while rig.computer.jobs:
        rig.board.us += 125000
        rig.app.turn()
        yield


def test_cycles_go_on_during_a_change_of_settings_and_no_pulse_is_lost():
    rig = begun()
    cycles = rig.computer.cycles
    list(turns(rig))
    assert rig.computer.cycles > cycles + 5 and not rig.computer.overruns
    assert rig.app.server.outcome(rig.session) == _NEW_K[:5]
    rig.run(1)
    assert [rig.totals(n)["pulses"] for n in (1, 2)] == [passed(rig, n) for n in (1, 2)]
    assert rig.restarted().computer.runs[0].meter.k_factor == 2000.0


def test_a_power_cut_at_any_step_leaves_the_change_and_its_event_or_neither():
    rig, seen = begun(), set()
    for _ in turns(rig):
        store = bytes(rig.board.store.data)
        after = rig.restarted()
        seen.add((after.computer.runs[0].meter.k_factor, after.events().count("setting_changed")))
        assert after.totals(2)["pulses"] == rig.totals(2)["pulses"]
        rig.board.store.data[:] = store
    assert seen == {(1000.0, 0), (2000.0, 1)}


@pytest.mark.parametrize("failing", ["log", "adopt"])
def test_a_change_that_fails_takes_back_nothing_that_the_cycles_counted(monkeypatch, failing):
    def fail(*_):
        raise ValueError("no")

    rig = begun()
    events = rig.ledger.logs[formats.EVENTS].newest
    monkeypatch.setattr(site_settings, failing, fail)
    list(turns(rig))
    assert rig.app.server.outcome(rig.session) == bytes([0x90, 3])
    assert rig.ledger.logs[formats.EVENTS].newest == events
    assert rig.run(1).totals()["pulses"] == passed(rig)
    assert rig.totals()["iv"] == pytest.approx(passed(rig) / 1000)
