"""Two-way flow. Every run here has 1,000 pulses a barrel and a CTPL of 1."""

import json
import random

import pytest
import tomli_w

from flowcomp.records import formats
from flowcomp.settings.setting import SettingError
from flowcomp_tools.operating import recording
from host_tests.device import test_live as proving
from host_tests.rig import PROVER, Rig, plain_run, settings
from host_tests.tools.records import history
from host_tests.virtual import Board

STILL = {"temperature__input": None, "temperature__fixed": 60, "pressure__fixed": 0}
STILL |= {"pressure__input": None, "pressure__range": None, "meter__direction_input": "digital1"}
IN = plain_run(name="IN", meter__meter_factor=1.002, **STILL)
OUT = plain_run(name="OUT", meter__meter_factor=0.995, meter__direction="reverse", **STILL)
WAYS = ("forward", "reverse")
NET = [{"name": "Net", "add": ["IN"], "subtract": ["OUT"]}]


def still(made):
    board = Board()
    board.forced["pulse1"] = 0
    return Rig(made, board)


def flow(rig, *cycles):
    """Each cycle is its pulses and what the contact reads."""
    for pulses, contact in ((0, 0), *cycles):
        rig.board.forced |= {"pulse1": rig.board.forced["pulse1"] + pulses, "digital1": contact}
        rig.run(0.25)
    return rig


def test_every_pulse_lands_in_the_run_that_the_contact_names():
    chance = random.Random(1)
    cycles = [(chance.randrange(900), chance.randrange(2)) for _ in range(300)]
    rig = flow(still(settings(runs=[IN, OUT])), *cycles)
    forward, reverse = (sum(pulses for pulses, contact in cycles if contact == way) for way in (0, 1))
    assert [rig.totals(n)["pulses"] for n in (1, 2)] == [forward, reverse]
    assert [rig.totals(n)["gsv"] for n in (1, 2)] == pytest.approx([forward * 1.002e-3, reverse * 0.995e-3])
    assert [rig.totals(n)["cutoff_pulses"] for n in (1, 2)] == [0, 0] and not rig.records(formats.ALARMS)


def test_the_idle_direction_shows_no_flow_and_no_alarm_of_its_rate():
    rig = flow(still(settings(runs=[IN | {"meter.high": 10}, OUT])), *[(250, 1)] * 8)
    assert [rig.read(1000 * n + 100, "f") for n in (1, 2)] == pytest.approx([0, 3600])
    assert rig.alarms(1) == []


def test_with_no_run_for_them_reverse_pulses_are_kept_apart_under_an_alarm():
    rig = flow(still(settings(runs=[IN])), *[(500, 0)] * 4, *[(300, 1)] * 3)
    assert rig.alarms() == ["reverse_flow"] and rig.totals()["cutoff_pulses"] == 900
    flow(rig).login().command("close_batch", 1)
    assert rig.alarms() == [] and rig.records(formats.TICKETS)[0]["result"]["iv"] == 2.0


def test_a_contact_that_cannot_be_read_keeps_the_last_direction_as_fault_volume():
    rig = flow(still(settings(runs=[IN, OUT])), (100, 1), (400, float("nan")))
    assert (rig.totals(2)["iv"], rig.totals(2)["fault_iv"], rig.totals(1)["iv"]) == (0.5, 0.4, 0)


def test_each_direction_has_its_own_ticket_which_verifies(tmp_path, cli):
    rig = flow(still(settings(runs=[IN, OUT])), *[(1000, 0)] * 10, *[(1000, 1)] * 4).login()
    for n in (1, 2):
        rig.command("close_batch", n)
    history.collect(rig, file := tmp_path / "r.sqlite")
    tickets = json.loads(cli("export", file, "tickets", "--json").stdout)["tickets"]
    assert [(t["direction"], t["gsv"]) for t in tickets] == [("forward", 10.02), ("reverse", 3.98)]
    assert history.problems(file) == []


def test_the_reverse_run_is_proved_while_the_flow_is_reversed():
    runs = [plain_run(name=way, meter__direction=way, meter__direction_input="digital1") for way in WAYS]
    rig = Rig(
        settings(PROVER | {"proving.auto_accept": True}, [run | {"meter.k_factor": 8400} for run in runs])
    )
    rig.board.command("close digital1")
    proving.prove(rig.run(2).login(), 2)
    factors = [run["meter.meter_factor"] for run in rig.computer.settings.runs]
    assert factors == [1.0, pytest.approx(1.002, abs=2e-4)]  # the simulated meter's own


def test_a_deployment_cannot_turn_an_open_batch_round():
    rig = flow(still(settings(runs=[IN])), (500, 0))
    turned = rig.restarted(settings(runs=[IN | {"meter.direction": "reverse"}]))
    assert "close its batch first" in turned.computer.status


@pytest.mark.parametrize(
    ("runs", "message"),
    [
        ([IN, OUT | {"meter.direction": "forward"}], "another run counts this input"),
        ([IN, OUT, OUT | {"name": "TOO"}], "another run counts this input"),
        ([IN, OUT | {"meter.direction_input": "digital2"}], "direction_input: the two runs"),
        ([IN, OUT | {"meter.second_input": "pulse1b"}], "second_input: the two runs"),
        ([IN, OUT | {"meter.pulse_tolerance": 9}], "pulse_tolerance: the two runs"),
        ([plain_run(meter__direction="reverse")], "run1.meter.direction_input: missing"),
    ],
)
def test_runs_that_could_count_a_pulse_twice_or_not_at_all_are_refused(runs, message):
    with pytest.raises(SettingError, match=message):
        settings(runs=runs)


def test_a_device_s_signals_include_the_contact():
    rig = flow(still(settings(runs=[IN])), (7, 1))
    with history.device(rig) as device:
        assert recording.latches(device, device.settings())[0].signals == {"pulse1": 7, "digital1": 1}


@pytest.mark.parametrize(("column", "states"), [("digital1", "01"), ("Direction", ("Forward", "REVERSE"))])
def test_replay_follows_the_contact_and_sums_the_station(tmp_path, cli, column, states):
    (tmp_path / "s.toml").write_text(tomli_w.dumps({"run": [IN, OUT], "station": NET}))
    rows = [f"2026-03-02T10:00:{i:02}Z,{1000 * i},{states[i > 6]}" for i in range(11)]
    (tmp_path / "s.csv").write_text("\n".join([f"time,pulse1,{column}", *rows]))
    result = json.loads(cli("replay", tmp_path / "s.toml", tmp_path / "s.csv", "--json").stdout)
    assert [run["totals"]["iv"] for run in result["runs"]] == [6, 4]
    assert result["stations"][0]["totals"]["gsv"] == pytest.approx(6 * 1.002 - 4 * 0.995)
