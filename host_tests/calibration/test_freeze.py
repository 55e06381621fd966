"""What is billed while an input is calibrated. The ohms are those of the table in IEC 60751."""

import math

import pytest

from flowcomp.records import formats
from flowcomp.settings.channel import NAMES
from host_tests.rig import PROVER, Refusal, Rig, plain_run, settings

ICE, BOILING = 100.0, 138.5055  # 32 and 212 °F
FOUND, LEFT = 0, 1


def still(made=None):
    """At 75 °F and 150 psig."""
    rig = Rig(made or settings(runs=[plain_run()]))
    rig.board.command("wander 0")
    return rig.run(1).login()


def freeze(rig, name="temperature", n=1, minutes=60, tolerance=0.5):
    rig.command("freeze_input", n, NAMES.index(name), minutes, tolerance)
    return rig


def signal(rig, value, name="rtd1", seconds=1):
    assert "is" in rig.board.command(f"signal {name} {value}")
    return rig.run(seconds)


def point(rig, stage, ohms, reference):
    signal(rig, ohms).command("take_point", stage, reference)


def thermometer(rig, n=1):
    return rig.computer.runs[n - 1].conditions.meter.temperature


def record(rig, number=1):
    return formats.decode(rig.ledger.ring(formats.CALIBRATIONS).read(number))


def test_the_held_value_is_billed_as_fault_volume_through_an_adjustment_and_a_change_of_settings():
    rig = still()
    rig.board.command("drift rtd1 0.39")  # about 1 °C
    held, before = thermometer(rig.run(1)).value, rig.totals()
    ctpl = rig.computer.runs[0].factors.ctpl
    point(freeze(rig), FOUND, BOILING, 212)
    rig.command("adjust_input", -1.8, 1.0)
    point(rig, LEFT, ICE, 32)
    rig.set("meter.k_factor", "d", 1001.0)
    after = rig.run(1).totals()
    passed = {key: after[key] - before[key] for key in after}
    assert rig.alarms() == ["input_frozen"] and thermometer(rig).value == thermometer(rig).last_good == held
    assert passed["gsv"] == pytest.approx(passed["iv"] * ctpl) and passed["iv"] > 0.4
    assert (passed["fault_iv"], passed["fault_gsv"]) == pytest.approx((passed["iv"], passed["gsv"]))

    with pytest.raises(Refusal, match="reads 31.9.*reconnect"):
        rig.command("release_input", 0)
    signal(rig, "off").command("release_input", 0)
    assert rig.run(1).alarms() == [] and thermometer(rig).value == pytest.approx(held - 1.8)
    assert "calibration" not in rig.computer.parts.running
    rig.command("close_batch", 1)
    assert rig.records(formats.TICKETS)[0]["alarms"] == 1 << 29


def test_a_power_cut_with_the_calibrator_connected_bills_no_test_signal_and_loses_no_point():
    rig = freeze(still())
    point(rig, FOUND, BOILING, 212)
    for outage, alarms in (
        (60, ["input_frozen"]),
        (7200, ["temperature_failed"]),
        (0, ["temperature_failed"]),
    ):
        board = type(rig.board)(rig.board.store, rig.board.time() + outage)
        board.forced["rtd1"] = BOILING
        rig = Rig(rig.site, board).run(2)
        assert rig.alarms() == alarms and thermometer(rig).last_good is None
    assert rig.events().count("freeze_expired") == 1 and record(rig)["as_found"][8:] == b"\xff" * 72
    rig.login().command("close_batch", 1)
    assert rig.records(formats.TICKETS)[0]["average"]["temperature"] == pytest.approx(75.0)


def test_a_forgotten_freeze_ends_on_time_whatever_the_clock_is_set_to():
    rig = freeze(still(), minutes=1)
    rig.command("set_clock", rig.board.time() - 86400)
    assert rig.run(58, 1).alarms() == ["input_frozen"]
    assert rig.run(4, 1).alarms() == [] and record(rig)["outcome"] == "expired"
    assert rig.events()[-2:] == ["freeze_expired", "input_released"] and "calibration" not in rig.ledger.kept


def test_a_forgotten_calibrator_counts_as_a_failed_sensor_until_the_input_comes_back():
    rig = signal(freeze(still(), minutes=1), BOILING).run(62, 1)
    assert rig.alarms() == ["temperature_failed"] and thermometer(rig).value == pytest.approx(75.0)
    assert "test signal" in rig.computer.fault("rtd1")
    with pytest.raises(Refusal, match="run out"):
        rig.command("take_point", FOUND, 212)
    assert thermometer(freeze(rig, minutes=1).run(1)).value == pytest.approx(75.0)
    rig.run(62, 1).board.command("temperature 77")
    assert signal(rig, "off").alarms() == [] and thermometer(rig).value == pytest.approx(77.0)


def test_a_freeze_ends_while_the_store_has_failed_and_is_filed_once_it_is_back():
    rig = freeze(still(), minutes=1)
    rig.board.store.broken = True
    assert rig.run(62, 1).alarms() == []
    rig.board.store.broken = False
    assert record(rig.run(10, 1))["outcome"] == "expired" and "calibration" not in rig.ledger.kept


def test_a_shared_input_is_frozen_and_trimmed_for_each_run_in_its_own_units_and_for_the_prover():
    runs = [plain_run(1), plain_run(2, temperature__input="rtd1", units="metric"), plain_run(3)]
    rig = freeze(still(settings(PROVER | {"prover.temperature.input": "rtd1"}, runs)))
    point(rig, FOUND, BOILING, 212)
    assert [rig.alarms(n) for n in (1, 2, 3)] == [["input_frozen"], ["input_frozen"], []]
    assert thermometer(rig, 2).value == pytest.approx((75 - 32) / 1.8)
    with pytest.raises(Refusal, match="rtd1 is being calibrated"):
        rig.command("start_proving", 3)
    rig.command("adjust_input", 1.0, 1.01)
    signal(rig, "off").command("release_input", 0)
    assert [thermometer(rig.run(1), n).value for n in (1, 2)] == pytest.approx([76.75, (76.75 - 32) / 1.8])
    assert (
        rig.computer.settings.site["prover.temperature.trim_gain"] == 1.01 and record(rig)["scopes"] == 0b111
    )


def test_an_input_that_a_proving_needs_cannot_be_frozen_and_another_can():
    rig = still(settings(PROVER, [plain_run(1), plain_run(2)]))
    rig.command("start_proving", 1)
    for name in ("temperature", "prover.pressure"):
        with pytest.raises(Refusal, match="a proving is under way"):
            freeze(rig, name)
    assert freeze(rig, n=2).run(1).alarms(1) == []


@pytest.mark.parametrize(
    ("name", "input_name", "test"),
    [("densimeter", "period1", 1300), ("densimeter.temperature", "rtd2", BOILING)],
)
def test_no_test_signal_reaches_the_base_density_or_its_last_good_value(name, input_name, test):
    rig = still(settings())
    run = rig.computer.runs[0]
    rho60 = run.totals.rho60
    signal(freeze(rig, name), test, input_name)
    assert rig.alarms() == ["input_frozen"] and run.totals.rho60 == rho60 == pytest.approx(876, abs=0.001)
    assert run.factors.base_density == pytest.approx(rho60)
    assert abs(rig.read(55030, "d") - run.factors.line_density) > 20


def test_steps_out_of_order_and_wrong_figures_are_refused():
    rig = still()

    def refused(words, *command):
        with pytest.raises(Refusal, match=words):
            rig.command(*command)

    refused("no such register", "take_point", FOUND, 75)
    for wrong in (
        (2, 0, 60, 1),
        (1, 2, 60, 1),
        (1, 7, 60, 1),
        (1, 0.5, 60, 1),
        (1, 0, 0, 1),
        (math.nan,) * 4,
    ):
        refused("^3: ", "freeze_input", *wrong)
    rig.board.seal = True
    refused("seal", "freeze_input", 1, 0, 60, 0.5)
    rig.board.seal = False
    freeze(rig)
    refused("rtd1 is being calibrated", "freeze_input", 1, 1, 60, 0.5)
    refused("as-found point first", "take_point", LEFT, 75)
    refused("as-found point first", "adjust_input", 1, 1)
    refused("^3: ", "take_point", FOUND, math.nan)
    refused("^3: ", "describe_calibration", "a\x1b", "")
    with pytest.raises(Refusal, match="being calibrated"):
        rig.set("temperature.r0", "d", 101.0)
    signal(rig, 1e5)
    refused("no valid reading", "take_point", FOUND, 75)
    for _ in range(10):
        point(rig, FOUND, ICE, 32)
    refused("room for 10", "take_point", FOUND, 32)
    refused("gain of 0.9", "adjust_input", 0, 2)
    rig.board.seal = True
    refused("seal", "adjust_input", 1, 1)
    point(rig, LEFT, ICE, 32)
    rig.command("release_input", 1)
    assert thermometer(rig.run(1)).value == pytest.approx(32.0)


def test_a_trim_outlives_a_site_file_unless_that_gives_one_or_changes_the_sensor():
    rig = freeze(still())
    point(rig, FOUND, ICE, 32.2)
    rig.command("adjust_input", 0.2, 1.0)
    rig.command("release_input", 1)
    for change, offset in (
        ({}, 0.2),
        ({"temperature__trim_offset": 0.0}, 0.0),
        ({"temperature__r0": 100.1}, None),
    ):
        store = type(rig.board.store)()
        store.data[:] = rig.board.store.data
        board = type(rig.board)(store, rig.board.time())
        again = Rig(settings(runs=[plain_run(pressure__high=400, **change)]), board)
        assert again.computer.settings.runs[0].get("temperature.trim_offset") == offset and not again.alarms(
            0
        )


def test_a_trimmed_loop_is_saturated_at_the_same_current():
    rig = still(settings(runs=[plain_run(pressure__trim_offset=20.0, pressure__trim_gain=1.02)]))
    assert signal(rig, 20.4, "loop1").alarms() == []
    assert rig.computer.runs[0].conditions.meter.pressure.value == pytest.approx(512.5 * 1.02 + 20)
    assert signal(rig, 20.6, "loop1").alarms() == ["pressure_limit"]


def test_a_mass_meters_density_is_held_and_corrected_for_pressure_again_afterwards():
    tube = {
        "densimeter__input": "loop2",
        "densimeter__range": [700, 1000],
        "densimeter__pressure_effect": 0.01,
    }
    rig = still(settings(runs=[plain_run(meter__quantity="mass", meter__k_factor=60, **tube)]))
    factors = rig.computer.runs[0].factors
    signal(freeze(rig, "densimeter"), 20, "loop2")
    assert factors.base_density == pytest.approx(850) and rig.read(55030, "d") == pytest.approx(1000 - 1.3)
    rig.command("take_point", FOUND, 1000)
    rig.command("adjust_input", 0.0, 1.0)
    assert rig.read(55030, "d") == pytest.approx(1000 - 1.3)  # though no cycle has run since
    signal(rig, "off", "loop2").command("release_input", 0)
    assert rig.run(1).alarms() == [] and factors.base_density == pytest.approx(850)


def test_a_test_signal_on_the_probe_diverts_no_oil():
    probe = {"sediment_and_water__input": "loop2", "sediment_and_water__range": [0, 5]}
    rig = still(settings(runs=[plain_run(divert__output="output1", divert__limit_percent=1.0, **probe)]))
    assert signal(freeze(rig, "sediment_and_water"), 20, "loop2", 0).run(300, 1).alarms() == ["input_frozen"]
    rig.command("release_input", 1)
    assert "diverted" in rig.run(300, 1).alarms()
