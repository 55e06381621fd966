import contextlib

import pytest

from flowcomp.records import formats
from host_tests import rig
from host_tests.records import books
from host_tests.virtual import MARCH_2, Board, Store


@pytest.fixture
def running():
    return rig.Rig(rig.settings(runs=[rig.plain_run()]), Board(Store(1 << 20), MARCH_2, 1))


def fail(running, seconds, then, step=1):
    running.board.faults["rtd1"] = "fail"
    running.run(seconds, step).board.faults.clear()
    return running.run(then, step)


def alarms(running):
    return [(r["cleared"], r["duration"], r["count"]) for r in running.records(formats.ALARMS) if r["run"]]


def newest(running):
    event = running.records(formats.EVENTS)[-1]
    return tuple(event[key] for key in ("kind", "port", "run", "old", "new"))


def test_an_alarm_is_logged_when_raised_and_with_its_duration_when_over(running):
    assert alarms(fail(running, 42, 5)) == [(0, 0, 1)]
    assert alarms(running.run(10, 1)) == [(0, 0, 1), (1, 42, 1)]
    assert {(r["bit"], r["raised"]) for r in running.records(formats.ALARMS) if r["run"]} == {
        (2, MARCH_2 + 1)
    }


def test_an_alarm_of_one_cycle_is_logged_and_waits_for_its_acknowledgement(running):
    running = fail(running, 0.25, 20, 0.25).restarted()
    assert alarms(running) == [(0, 0, 1), (1, 0, 1)] and running.read(1002, "I") == 0b100
    running.login().command("acknowledge_alarms", 1)
    assert running.restarted().read(1002, "I") == 0


@pytest.mark.parametrize("jump", [-86400 * 400, 7200])
def test_a_duration_leaves_out_a_change_of_the_clock_and_an_outage(running, jump):
    running.board.faults["rtd1"] = "fail"
    running.run(30, 1).login().command("set_clock", running.board.time() + jump)
    assert alarms(running.run(31, 1).restarted(after=jump).run(20, 1)) == [(0, 0, 1), (1, 60, 1)]


def test_a_chattering_alarm_makes_two_records_and_a_count(running):
    for _ in range(200):
        fail(running, 1, 2)
    assert alarms(running.run(10, 1)) == [(0, 0, 1), (1, 598, 200)]


def test_more_alarms_at_once_than_one_commit_takes_are_all_logged():
    channels = ("sediment_and_water", "equilibrium_pressure", "densimeter")
    loops = {f"{name}__input": "loop1" for name in channels} | {f"{c}__range": [0, 900] for c in channels}
    running = rig.Rig(rig.settings(runs=[rig.plain_run(n, **loops) for n in range(1, 9)]))
    running.board.forced = {name: float("nan") for name in running.computer.raw}
    raised = {(r["run"], r["bit"]) for r in running.run(3).records(formats.ALARMS)}
    assert raised >= {(n, bit) for n in range(1, 9) for bit in (0, 2, 4, 6, 12, 14)}


def test_floods_of_alarms_and_bad_logins_push_out_no_settings_change(running):
    running.login().set("meter.meter_factor", "d", 1.001)
    events = running.events()
    for _ in range(1050):
        fail(running, 20, 40, 20)
    assert alarms(running)[-1998:] == [(0, 0, 1), (1, 20, 1)] * 999
    assert len(running.records(formats.ALARMS)) == 2000 and "records_unread" in running.alarms(0)
    for _ in range(200):
        with contextlib.suppress(rig.Refusal):
            running.run(3600, 3600).command("login", "guess")
    assert set(running.events(formats.ACCESS)) == {"login_locked"}
    assert running.events() == events and events[-1] == "setting_changed"


def test_the_event_log_holds_the_newest_1000(running):
    for n in range(1250):
        running.login().command("set_clock", MARCH_2 + 2 + 2 * n)
    held = books.chained(running.restarted().ledger, formats.EVENTS)
    assert [event["new"] - MARCH_2 for event in held[:-1]] == list(range(504, 2502, 2))


@pytest.mark.parametrize(
    ("cause", "kind"), [("power", "power_up"), ("watchdog", "watchdog_reset"), ("reset", "restart")]
)
def test_a_start_is_logged_with_its_cause_and_the_outage(running, cause, kind):
    board = Board(running.run(30).board.store, MARCH_2 + 100, 1)
    board.reset_cause = cause
    assert newest(rig.Rig(running.site, board)) == (kind, "device", 0, MARCH_2 + 30, MARCH_2 + 100)


def test_a_change_of_firmware_is_logged_once(running):
    after = running.restarted(firmware=bytes(32))
    assert newest(after) == ("firmware_changed", "deployment", 0, rig.FIRMWARE, bytes(32))
    assert newest(after.restarted(firmware=bytes(32)))[0] == "power_up"


def test_a_change_of_the_clock_is_logged_and_a_senseless_one_refused(running):
    running.login().command("set_clock", MARCH_2 - 500)
    for seconds in (0, 1577836799, 4102444800):
        with pytest.raises(rig.Refusal, match="2020 to 2099"):
            running.command("set_clock", seconds)
    assert newest(running) == ("clock_set", "tcp", 0, MARCH_2, MARCH_2 - 500)
    assert running.board.time() == MARCH_2 - 500 and running.records(formats.EVENTS)[-1]["time"] == MARCH_2


def test_an_override_is_an_event_and_an_alarm_when_set_and_when_lifted(running):
    running.login().set("temperature.override", "d", 71.5)
    assert newest(running) == ("setting_changed", "tcp", 1, None, 71.5)
    assert running.run(5, 1).alarms() == ["override"]
    running.set("temperature.override", "d", float("nan"))
    assert newest(running) == ("setting_changed", "tcp", 1, 71.5, None)
    assert alarms(running.run(20, 1)) == [(0, 0, 1), (1, 5, 1)]


def test_a_curve_is_logged_point_by_point(running):
    for points in ([100, 1.001, 500, 1.002], [100, 1.001, 500, 1.003, 900, 1.004]):
        running.login().set("meter.meter_factor_curve", "24d", *points + [float("nan")] * (24 - len(points)))
    assert [(e["point"], e["old"], e["new"]) for e in running.records(formats.EVENTS)[-2:]] == [
        (2, [500, 1.002], [500, 1.003]),
        (3, None, [900, 1.004]),
    ]
