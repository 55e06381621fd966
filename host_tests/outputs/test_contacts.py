"""Safe states, forcing, the divert, the alarm contact and the batch input, in the whole firmware."""

import pytest

from flowcomp import app
from flowcomp.records import formats
from flowcomp.settings import alarms
from flowcomp.settings.setting import SettingError
from flowcomp_tools import site
from host_tests.outputs.skid import COUNTER, DIVERT, SAMPLER, Skid, made
from host_tests.rig import Refusal
from host_tests.virtual import Board

CONTACT = {"alarm_contact.output": "output5"}
CLOSING = {"ticket.close_input": "digital1"}


def diverts(skid):
    bit = alarms.DIVERTED.bit_length() - 1
    return [r["duration"] for r in skid.records(formats.ALARMS) if (r["bit"], r["cleared"]) == (bit, 1)]


def test_every_output_is_off_until_the_first_cycle():
    board = Board()
    running = app.App(board, made(SAMPLER | COUNTER | DIVERT, CONTACT).encode(), bytes(32))
    running.computer.parts.running["outputs"].poll()
    assert list(board.plant.on.values()) == [False] * 5


@pytest.mark.parametrize("end", [KeyboardInterrupt, MemoryError])
def test_ctrl_c_and_a_crash_turn_every_output_off(end):
    board, before = Board(), []

    def idle():
        before.extend(board.plant.on.values())
        raise end

    board.idle = idle
    with pytest.raises(end):
        app.run(board, made(DIVERT, CONTACT).encode(), bytes(32))
    assert (before, list(board.plant.on.values())) == ([True] * 3, [False] * 3)


@pytest.mark.parametrize("broken", ["latch", "divert"])
def test_outputs_that_the_cycle_stops_refreshing_go_off_even_if_forced(broken):
    skid = Skid(made(SAMPLER | DIVERT)).login()
    skid.command("force_output", 1, 1, 600)
    skid.watch(1).may_fail = True
    owner, name = (skid.board, "latch")
    if broken == "divert":
        owner, name = skid.computer.parts.running["divert"].by_run[1], "cycle"
    setattr(owner, name, None)
    assert [skid.watch(1).on(1), skid.on(3), skid.on(4)] == [True] * 3
    assert [skid.watch(0.02).on(1), skid.on(3), skid.on(4)] == [False] * 3
    delattr(owner, name)
    assert skid.watch(0.5).on(3)


def test_a_force_needs_a_login_is_logged_and_ends_by_itself():
    skid = Skid(made(DIVERT))
    with pytest.raises(Refusal, match="log in"):
        skid.command("force_output", 3, 0, 10)
    skid.login().command("force_output", 3, 0, 10)
    assert not skid.run(9.75).on(3) and skid.alarms(0) == ["output_forced"]
    assert skid.read(53020, "H", 4) == [1, 0, 1, 1]
    assert skid.run(0.25).on(3) and skid.alarms(0) == []
    assert [(e["kind"], e["port"], e["old"], e["new"]) for e in skid.records(formats.EVENTS)[-2:]] == [
        ("output_forced", "tcp", "output3 off", 10),
        ("output_released", "device", "output3", None),
    ]


def test_a_force_ends_on_command_at_a_restart_and_while_the_store_fails():
    skid = Skid(made(SAMPLER)).login()
    skid.command("force_output", 1, 1, 60)
    assert skid.run(1).on(1) and not skid.cut().run(1).on(1)
    skid.command("release_output", 1)
    assert not skid.run(0.25).on(1)
    skid.command("force_output", 1, 1, 2)
    skid.board.store.broken = True
    assert skid.run(1).on(1) and not skid.run(2).on(1)
    skid.board.store.broken = False
    assert skid.run(10).events().count("output_released") == 2


@pytest.mark.parametrize("asked", [(2, 1, 5), (0, 1, 5), (1, 2, 5), (1, 1, 0), (1, 1, 3601)])
def test_a_wrong_force_is_refused(asked):
    skid = Skid(made(SAMPLER)).login()
    with pytest.raises(Refusal, match="does not use|1 to 3600"):
        skid.command("force_output", *asked)
    assert "output_forced" not in skid.events()


def test_oil_that_stays_wet_is_diverted_and_the_divert_is_logged_with_its_length():
    skid = Skid(made(DIVERT))
    assert skid.water(1.0, 40).water(1.5, 30).water(0.9, 1).water(1.5, 30).on(3)
    assert not skid.run(0.25).on(3) and skid.alarms() == ["diverted"]
    assert not skid.run(25).water(0.5, 19).water(2, 1).water(0.5, 20).on(3)
    assert skid.run(0.25).on(3) and skid.on(4) and skid.read(53900, "I", 3) == [0, 0, 65]
    assert diverts(skid.run(12)) == [pytest.approx(65, abs=1)]


def test_a_failed_probe_diverts_at_once_and_so_does_wet_oil_at_power_up():
    assert not Skid(made(DIVERT)).run(1).water(-1, 0.25).on(3)
    assert Skid(made(DIVERT), water=2).run(5).strokes(3) == 0


def test_a_power_cut_does_not_end_a_divert():
    skid = Skid(made(DIVERT), water=2).run(10).cut(water=0.5)
    assert not skid.run(19).on(3) and skid.run(2).on(3)
    assert diverts(skid.run(12)) == [pytest.approx(30, abs=1)]


def test_a_long_divert_drops_the_permissive_until_it_is_reset():
    skid = Skid(made(DIVERT), water=2)
    assert skid.run(119.75).on(4) and not skid.run(0.25).on(4)
    skid.login().command("reset_permissive", 1)
    assert skid.run(119).on(4) and not skid.run(1).on(4)
    skid = skid.cut().run(30)
    assert skid.on(3) and skid.strokes(4) == 0 and skid.alarms() == ["permissive_dropped"]
    skid.login().command("reset_permissive", 1)
    assert skid.cut().on(4) and skid.events().count("permissive_reset") == 2


def test_the_alarm_contact_follows_only_the_chosen_alarms():
    skid = Skid(made(DIVERT, CONTACT | {"alarm_contact.alarms": ["run1.diverted", "store_failed"]}))
    skid.board.faults["rtd1"] = "fail"
    assert skid.run(1).on(5) and not skid.water(-1, 0.25).on(5) and skid.water(0, 21).on(5)
    skid.board.store.broken = True
    assert not skid.run(0.25).on(5)


def test_without_a_list_the_alarm_contact_follows_every_alarm():
    skid = Skid(made({}, CONTACT))
    skid.board.faults["rtd1"] = "fail"
    assert skid.on(5) and not skid.run(0.25).on(5)


def test_a_contact_closes_the_batch_once_each_time_that_it_stays_closed():
    def press(barrels, seconds, rest=11):
        skid.flow(barrels).board.forced["digital1"] = 1
        skid.run(seconds).board.forced["digital1"] = 0
        return [t["result"]["iv"] for t in skid.run(rest).records(formats.TICKETS)]

    board = Board()
    board.forced["digital1"] = 1
    skid = Skid(made(CLOSING), board)
    assert press(1, 5) == []  # closed from power-up
    assert press(1, 0.25) == []  # a spike
    assert press(1, 30) == [3]
    assert press(0, 1) == [3]  # nothing has passed
    assert press(2, 1, 1) == press(1, 1) == [3, 2]  # too soon after the last
    assert skid.records(formats.TICKETS)[0]["reason"] == "contact"


@pytest.mark.parametrize(
    ("run", "tables", "words"),
    [
        ({"sampler.volume_per_grab": 1}, {}, "run1.sampler.output: missing"),
        ({"sampler.output": "output1"}, {}, "give it or parcel_volume"),
        (SAMPLER | {"sampler.volume_per_grab": 0}, {}, "volume_per_grab: 0 will not do"),
        (SAMPLER | {"sampler.output": "digital1"}, {}, 'an output such as "output1"'),
        (SAMPLER | {"sampler.output": "output8"}, {}, "pybd_sf6 has no output8; use output1 to output7"),
        (SAMPLER | {"sampler.parcel_volume": 9}, {}, "not both"),
        (SAMPLER | {"sampler.container_volume": 9}, {}, "grab_ml: missing"),
        (SAMPLER | {"sampler.grabs_per_minute": 300}, {}, "pulse_ms: give less than the 200"),
        (SAMPLER | COUNTER | {"counter.output": "output1"}, {}, "output1 is taken by run1.sampler.output"),
        ({"counter.output": "output1"}, {}, "counter.per_pulse: missing"),
        (COUNTER | {"counter.total": "weight_in_air"}, {}, "needs weight_in_air = true"),
        ({"divert.output": "output1", "divert.limit_percent": 1}, {}, "needs a probe"),
        (DIVERT | {"divert.limit_percent": 4}, {}, "less than the probe's 4"),
        ({}, {"alarm_contact.alarms": ["diverted"]}, "alarm_contact.output: missing"),
        ({}, CONTACT | {"alarm_contact.alarms": "diverted"}, "a list of names"),
        ({}, CONTACT | {"alarm_contact.alarms": ["run2.diverted"]}, "there is no 'run2.diverted'"),
        (CLOSING | {"meter.direction_input": "digital1"}, {}, "tells a direction"),
    ],
)
def test_a_wrong_table_is_refused_by_name(run, tables, words):
    with pytest.raises(SettingError, match=words):
        site.check_board(made(run, tables), "pybd_sf6")
