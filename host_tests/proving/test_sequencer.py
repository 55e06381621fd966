import math

import pytest

from flowcomp.proving import fields, report
from flowcomp.proving.sequencer import REASONS, Sequencer
from flowcomp.runtime import values
from flowcomp.settings import config, prover
from flowcomp.settings.setting import WORDS, SettingError
from host_tests.proving import fake
from host_tests.proving.fake import Plant

BIDIRECTIONAL = {"prover.type": "bidirectional"}
SMALL = {"prover.type": "small_volume", "prover.base_volume": 0.02, "proving.passes": 3}
MASTER = {"prover.type": "master_meter", "prover.k_factor": 5000.0, "prover.meter_factor": 0.999}
KINDS = [{}, BIDIRECTIONAL, SMALL, MASTER]


def aborted(plant):
    sequencer = plant.until()
    assert sequencer.state == "aborted" and sequencer.reason in REASONS
    assert not plant.driven and not sequencer.report()["accepted"]
    return sequencer.reason, sequencer.detail


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("bits", [16, 32])
def test_each_kind_of_prover_finds_the_meters_error_across_a_counter_wrap(kind, bits):
    plant = Plant(kind, bits=bits)
    found = plant.until().report()
    assert (found["accepted"], found["meter_factor"], len(found["runs"])) == (True, 1.0023, 5)
    assert not plant.driven


def test_a_counter_may_wrap_several_times_between_the_detectors():
    assert Plant({"prover.base_volume": 30.0}, bits=16).until().report()["meter_factor"] == 1.0023


def test_a_bidirectional_run_is_a_round_trip():
    plant = Plant(BIDIRECTIONAL)
    assert plant.until().runs[0]["pulses"] == pytest.approx(4 * 8400 / 1.0023, abs=2)
    assert plant.launches == [False, True] * 5


def test_a_sphere_left_at_the_far_end_is_fetched_by_a_pass_that_does_not_count():
    plant = Plant(BIDIRECTIONAL)
    plant.at_far_end = True
    assert plant.until().report()["meter_factor"] == 1.0023
    assert plant.launches == [False, True] * 6


def test_a_small_volume_run_is_the_mean_of_its_interpolated_passes():
    plant = Plant(SMALL)
    plant.errors = [0.001, 0.0, -0.002]
    run = plant.until().runs[0]
    assert run["pulses"] == pytest.approx(sum(168 / f for f in (1.0033, 1.0023, 1.0003)) / 3, abs=1e-4)
    assert (run["interpolated"], run["passes"]) == (True, 3)


def test_a_short_run_is_interpolated_unless_that_is_forbidden():
    short = {"prover.base_volume": 1.0}
    assert not Plant().until().runs[0]["interpolated"]
    assert Plant({"proving.interpolation": "always"}).until().runs[0]["interpolated"]
    assert Plant(short).until().report()["accepted"]
    found = Plant(short | {"proving.interpolation": "never"}).until().report()
    assert [failure["rule"] for failure in found["failures"]] == ["pulses"]


def test_it_goes_on_until_five_runs_agree():
    plant = Plant()
    plant.errors = [0.0, 0.002]
    assert plant.until().report()["runs_used"] == [3, 4, 5, 6, 7]


def test_it_stops_when_out_of_runs():
    plant = Plant({"proving.max_runs": 6})
    plant.errors = [0.001, -0.001] * 3
    sequencer = plant.until()
    assert (sequencer.state, len(sequencer.runs)) == ("finished", 6)
    assert sequencer.report()["failures"][0]["rule"] == "repeatability"


def test_a_runs_readings_are_averaged_between_the_detectors_only():
    plant = Plant()
    plant.until("launched")
    plant.readings["meter_pressure"] = 9.0
    plant.step()
    plant.readings["meter_pressure"] = 4.0
    plant.until("clearing")
    plant.readings["meter_pressure"] = 9.0
    assert plant.until().runs[0]["meter_pressure"] == 4.0


def test_nothing_is_launched_until_conditions_have_been_steady():
    plant = Plant()
    for _ in range(40):
        plant.readings["meter_pressure"] += 4.0
        plant.step()
    assert (plant.launches, plant.sequencer.detail) == ([], "the meter pressure is changing")
    assert plant.until().state == "finished"


@pytest.mark.parametrize(
    ("key", "value", "detail"),
    [("flow_rate", 0.0, "there is no flow"), ("prover_temperature", 63.0, "temperatures differ")],
)
def test_conditions_that_never_settle_abort(key, value, detail):
    plant = Plant()
    plant.readings[key] = value
    assert aborted(plant)[0] == "unstable"
    assert detail in plant.sequencer.detail and not plant.launches


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    ("key", "value", "reason"),
    [
        ("flow_rate", 1300.0, "unstable"),
        ("meter_temperature", 60.6, "unstable"),
        ("prover_pressure", 11.0, "unstable"),
        ("failed", "rtd3", "sensor_failed"),
        ("counter", math.nan, "sensor_failed"),
        ("base_density", None, "sensor_failed"),
        ("base_density", 100.0, "not_calculable"),
    ],
)
def test_an_upset_during_a_proving_aborts(kind, key, value, reason):
    plant = Plant(kind)
    plant.until("counting" if kind is MASTER else "launched")
    plant.readings[key] = value
    assert aborted(plant)[0] == reason


@pytest.mark.parametrize(
    ("fault", "value", "expected"),
    [
        ("dead", (1, 2), ("timeout", "detector 1 did not close")),
        ("dead", (2,), ("timeout", "detector 2 did not close")),
        ("dead", (1,), ("detector_order", "detector 2 closed before the other")),
        ("stuck", 2, ("detector_stuck", "detector 2 stays closed")),
        ("bouncing", (1,), ("detector_bounce", "detector 1 closed again")),
        ("bouncing", (2,), ("detector_bounce", "detector 2 closed again")),
    ],
)
@pytest.mark.parametrize("kind", [{}, SMALL])
def test_a_faulty_detector_aborts_and_is_named(kind, fault, value, expected):
    plant = Plant(kind)
    setattr(plant, fault, value)
    assert aborted(plant) == expected
    assert not plant.sequencer.runs


def test_a_sphere_that_comes_from_neither_end_times_out():
    plant = Plant(BIDIRECTIONAL)
    plant.dead = (1, 2)
    assert aborted(plant)[0] == "timeout"
    assert plant.launches == [False, True]


def test_bounces_inside_the_debounce_time_are_ignored():
    plant = Plant(SMALL | {"proving.debounce_seconds": 0.01})
    plant.bouncing = (1, 2)
    assert plant.until().report()["meter_factor"] == 1.0023


def test_a_pass_or_a_master_run_without_pulses_aborts():
    assert aborted(Plant({"prover.base_volume": 1e-6}))[0] == "no_pulses"
    plant = Plant(MASTER)
    plant.readings["master_counter"] = 7
    assert aborted(plant)[0] == "no_pulses"
    assert aborted(Plant(MASTER, rate=0.001))[0] == "timeout"


def test_an_operators_abort_keeps_the_runs_so_far_and_is_final():
    plant = Plant()
    while len(plant.sequencer.runs) < 2:
        plant.step()
    plant.until("counting").abort()
    plant.sequencer.abort("power_cut")
    plant.step()
    assert aborted(plant) == ("operator", "")
    assert len(plant.sequencer.report()["runs"]) == 2


def test_a_prover_that_the_board_cannot_run_is_refused():
    with pytest.raises(ValueError, match="cannot run a pipe prover"):
        Sequencer(fake.SETUP, None, "pulse1")


def site(**run):
    given = {key: value for key, value in fake.SETUP.items() if key.startswith("prov")}
    given |= {"prover.temperature.input": "rtd3", "prover.pressure.fixed": 0.0}
    return config.Settings([given, {"name": "M1", "product": "crude"} | run])


def test_a_sites_settings_make_a_live_setup():
    settings = site(density_unit="api", base_density=35.0)
    prover.check(settings.site)
    found = Plant(fields.live_setup(settings, settings.runs[0], 8400.0, 1.001)).until().report()
    assert (found["meter_factor"], found["shift"], found["setup"]["meter"]) == (1.0023, 0.0013, "M1")
    with pytest.raises(SettingError, match="site's units"):
        fields.live_setup(settings, site(units="metric").runs[0], 8400.0, 1.0)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"prover.type": "tank"}, "prove --from"),
        (MASTER, "prover.input"),
        (SMALL, "prover.detector_temperature.input"),
        ({"prover.temperature.input": None}, "prover.temperature.input"),
        ({"proving.max_runs": 4}, "at least the 5 runs"),
        ({"proving.stable_seconds": 30.0}, "stable_timeout_seconds"),
    ],
)
def test_a_site_that_could_not_prove_is_refused(change, message):
    with pytest.raises(SettingError, match=message):
        prover.check(site().site | change)


def test_no_two_settings_share_a_register():
    taken = [s.offset + i for s in prover.SETTINGS for i in range(WORDS[s.kind])]
    assert len(taken) == len(set(taken)) and min(taken) >= 1000 and max(taken) < 2000


@pytest.mark.parametrize("kind", KINDS)
def test_a_report_made_on_micropython_recalculates_to_the_same_bytes(micropython, kind):
    printed = micropython(
        "from flowcomp.runtime import values\n"
        "from host_tests.proving.fake import Plant\n"
        f"plant = Plant({kind!r})\n"
        "plant.readings.update(meter_temperature=81.27, prover_temperature=81.27, meter_pressure=0.3)\n"
        "done = plant.until()\n"
        "for piece in values.pieces([done.setup, done.runs, done.report()]): print(piece.hex())",
        heap="400K",
    )
    setup, runs, made = values.unpack(bytes.fromhex(printed))[0]
    assert made["accepted"]
    assert values.pack(report.calculate(setup, runs)) == values.pack(made)
