"""config, clock, acknowledge, maintenance and reset-store, against the firmware on MicroPython."""

import json

import pytest

from flowcomp.records import formats
from flowcomp_tools import site
from flowcomp_tools.client import device, snapshot
from flowcomp_tools.simulation.simulator import STORE_BYTES, Simulator
from flowcomp_tools.site import site_text
from host_tests import rig
from host_tests.tools.running import NO_PASSWORD, WITH_PASSWORD, cycles_pass, typed, until

RUNS = [rig.plain_run(1), rig.plain_run(2, name="Süd")]
SETTINGS = rig.settings({"site.cycle_ms": 100}, RUNS)


@pytest.fixture
def simulator():
    with Simulator(SETTINGS) as running:
        yield running


@pytest.fixture
def run(cli, simulator):
    return lambda name, *args, **options: cli(name, simulator.rtu, *args, **{"env": WITH_PASSWORD} | options)


@pytest.fixture
def wanted(tmp_path):
    def write(*changes):
        (tmp_path / "new.toml").write_text(site_text.dumps(SETTINGS.changed(list(changes))), "utf-8")
        return tmp_path / "new.toml"

    return write


def now(simulator):
    with device.connect(simulator.tcp) as computer:
        return snapshot.read(computer)


def changes_logged(simulator):
    with device.connect(simulator.tcp) as computer:
        sequences = range(1, computer.log(formats.EVENTS).newest + 1)
        events = [formats.decode(computer.record(formats.EVENTS, i)) for i in sequences]
    return [(e["run"], e["old"], e["new"]) for e in events if e["kind"] == "setting_changed"]


def test_the_settings_come_back_as_a_site_file(run, tmp_path):
    path = tmp_path / "saved.toml"
    run("config", "--output", path, env=NO_PASSWORD)
    assert site.load(path).public == SETTINGS.public
    assert run("config").stdout == path.read_text("utf-8")
    assert "exists already" in run("config", "--output", path, code=2).stderr
    assert "has the settings of" in run("config", "--diff", path).stdout


def test_a_difference_is_shown_and_then_applied_through_the_audit_trail(run, simulator, wanted):
    path = wanted((2, "meter.meter_factor", 1.0007), (1, "temperature.high", 120.0))
    said = run("config", "--diff", path, code=1).stdout
    assert "run2.meter.meter_factor: 1.0 -> 1.0007  (needs the seal open)\n" in said
    assert "run1.temperature.high: not set -> 120.0\n" in said
    with typed("n\n") as terminal:
        run("config", "--apply", path, stdin=terminal, code=1)
    assert changes_logged(simulator) == []
    with typed("y\n") as terminal:
        run("config", "--apply", path, stdin=terminal)
    assert changes_logged(simulator) == [(1, None, 120.0), (2, 1.0, 1.0007)]


def test_applying_and_the_batch_both_say_what_waits_for_the_next_batch(run, simulator, wanted):
    cycles_pass(simulator)
    new = wanted((1, "meter.composite", True), (1, "meter.meter_factor", 1.003), (1, "ticket.buyer", "Acme"))
    listed = "wait for the next batch:\n    meter.composite: true\n    meter.meter_factor: 1.003\n"
    assert listed in run("config", "--apply", new).stdout and listed in run("batch").stdout
    waiting = [batch["waiting"] for batch in json.loads(run("batch", "--json").stdout)]
    assert waiting == [{"meter.composite": True, "meter.meter_factor": 1.003}, {}]
    run("batch", "close", "--run", 1)
    assert "wait" not in run("batch").stdout and now(simulator)["runs"][0]["live"]["meter_factor"] == 1.003


def test_nothing_is_applied_if_a_part_needs_the_seal_open_or_a_deployment(run, simulator, wanted):
    harmless = (0, "site.name", "New")
    done = run("config", "--apply", wanted(harmless, (0, "modbus.baud", 9600)), code=4)
    assert "9600  (needs a deployment)" in done.stdout and "flowcomp deploy" in done.stderr
    assert "the number of runs: 2 -> 1" in run("config", "--apply", rig.LACT, code=4).stdout
    simulator.command("seal")
    path = wanted(harmless, (1, "meter.k_factor", 5.0))
    assert "open the seal switch" in run("config", "--apply", path, code=4).stderr
    assert changes_logged(simulator) == []
    run("config", "--apply", wanted(harmless), "--yes")
    assert changes_logged(simulator) == [(0, "Example LACT", "New")]


def test_a_new_address_and_word_order_lose_no_client(run, simulator, wanted):
    path = wanted((0, "modbus.address", 9), (0, "modbus.word_order", "CDAB"))
    with device.connect(simulator.tcp) as other:
        assert "--address 9" in run("config", "--apply", path, "--yes").stdout
        assert other.site()["cycle_ms"] == 100
    with (
        device.connect(simulator.rtu, address=9) as computer,
        pytest.raises(device.DeviceRefused, match="log in"),
    ):
        computer.command("acknowledge_alarms", 0)


def test_a_write_needs_the_right_password(run):
    with open("/dev/null") as nothing:
        assert "set FLOWCOMP_PASSWORD" in run("acknowledge", env=NO_PASSWORD, stdin=nothing, code=2).stderr
    wrong = NO_PASSWORD | {"FLOWCOMP_PASSWORD": "a guess"}
    assert "wrong password" in run("acknowledge", env=wrong, code=4).stderr


def test_the_clock_is_shown_and_set(run, simulator):
    assert "Set to 2031-05-06T13:00:00Z" in run("clock", "--set", "2031-05-06T07:00:00-06:00").stdout
    assert "2031-05-06T13:0" in now(simulator)["site"]["time"]
    assert "s ahead of this computer" in run("clock", "--set", "now").stdout
    assert "2031" not in now(simulator)["site"]["time"]
    assert "2020 to 2099" in run("clock", "--set", "1960-01-01", code=2).stderr
    assert "such as 2026" in run("clock", "--set", "noon", code=2).stderr


def test_alarms_are_acknowledged_for_one_run_or_all(run, simulator):
    simulator.command("fail rtd1")
    simulator.command("fail loop2")
    until(lambda: all(each["unacknowledged"] for each in now(simulator)["runs"]))
    said = run("acknowledge", "--run", "Süd").stdout
    assert said == "Süd: acknowledged pressure_failed; still on: pressure_failed\n"
    assert [each["unacknowledged"] for each in now(simulator)["runs"]] == [["temperature_failed"], []]
    run("acknowledge")
    assert [each["unacknowledged"] for each in now(simulator)["runs"]] == [[], []]


def test_maintenance_totals_one_run_apart_and_needs_the_seal_open(run, simulator):
    assert "1 (M1), 2 (Süd)" in run("maintenance", "on", code=2).stderr
    assert "Süd is on" in run("maintenance", "on", "--run", 2).stdout
    cycles_pass(simulator)
    assert [each["totals"]["maintenance_iv"] > 0 for each in now(simulator)["runs"]] == [False, True]
    simulator.command("seal")
    assert "Süd is off" in run("maintenance", "off", "--run", 2).stdout
    assert "seal switch open" in run("maintenance", "on", "--run", 2, code=4).stderr


def test_only_an_unreadable_store_can_be_reset_and_only_when_confirmed(cli, tmp_path):
    (tmp_path / "store").write_bytes(b"\x55" * STORE_BYTES)
    with Simulator(SETTINGS, tmp_path) as simulator, open("/dev/null") as nothing:
        cycles_pass(simulator, 1)
        options = {"env": WITH_PASSWORD, "stdin": nothing}
        assert "--yes" in cli("reset-store", simulator.tcp, code=2, **options).stderr
        assert "totals_not_restored" in now(simulator)["site"]["alarms"]
        cli("reset-store", simulator.tcp, "--yes", **options)
        until(lambda: "totals_not_restored" not in now(simulator)["site"]["alarms"])
        assert "cannot be reset" in cli("reset-store", simulator.tcp, "--yes", code=4, **options).stderr
