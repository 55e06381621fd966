"""`flowcomp calibrate` and the console, on the firmware in the simulator."""

import json
from functools import partial

import pytest

from flowcomp_tools.simulation.simulator import Simulator
from host_tests import rig
from host_tests.tools.running import WITH_PASSWORD, cycles_pass, typed
from host_tests.tools.server.consoles import awaited, console


@pytest.fixture(scope="module")
def simulator():
    with Simulator(rig.settings({"site": {"cycle_ms": 100}}, [rig.plain_run()])) as running:
        assert running.micropython
        running.command("wander 0")
        yield running


@pytest.fixture
def calibrate(cli, simulator):
    return partial(cli, "calibrate", simulator.tcp, env=WITH_PASSWORD)


def steer(simulator, line):
    simulator.command(line)
    cycles_pass(simulator)


def test_a_script_finds_an_error_and_trims_it_away(simulator, calibrate):
    steer(simulator, "drift loop1 0.08")  # 2.5 psi of 500
    calibrate("--freeze", "pressure", "--technician", "Peña", "--reference", "Gauge 17")
    steer(simulator, "signal loop1 4")
    calibrate("--as-found", 0)
    steer(simulator, "signal loop1 19.6")  # 487.5 psi, so the transmitter's span is short too
    now = json.loads(calibrate("--as-found", 500, "--adjust", "--as-left", 500, "--json").stdout)
    assert [point["error"] for point in now["as_found"]] == [2.5, -10.0] and now["held"] == pytest.approx(
        152.5
    )
    assert now["trim_left"] == pytest.approx({"gain": 500 / 487.5, "offset": -2.5 * 500 / 487.5})
    assert "reconnect" in calibrate("--release", code=4).stderr
    steer(simulator, "signal loop1 off")
    text = calibrate("--release").stdout
    assert text.count("OUT OF TOLERANCE") == 2 and "within it as left; adjusted" in text and "Peña" in text
    assert "no input is frozen" in calibrate("--as-found", -3, code=4).stderr


def test_a_terminal_is_led_through_a_check_that_fails(simulator, calibrate):
    with typed("9\n1\nAnn\nBath 3\nwarm\n76\n\nn\n\n\n") as terminal:
        done = calibrate(stdin=terminal, code=1)
    assert "Give a number from 1 to 2" in done.stderr and "offset +1?" in done.stderr
    assert "-1.000  OUT OF TOLERANCE" in done.stdout and "FAILED" in done.stdout and "Bath 3" in done.stdout


def test_the_console_drives_the_same_steps(simulator, tmp_path):
    with console(tmp_path, [{"name": "a", "port": simulator.tcp}]) as client:
        offered = awaited(client, "a", lambda view: view["online"])["calibratable"]
        assert [(row["input"], row["tolerance"]) for row in offered] == [("rtd1", 0.5), ("loop1", 1.25)]
        client.post("/api/login", json={"password": rig.PASSWORD})

        def act(action, **body):
            return client.post(f"/api/devices/a/actions/{action}", json=body).json()

        assert "no input 'flow'" in act("freeze_input", channel="flow")["error"]
        act("freeze_input", channel="temperature", run=1, minutes=5)
        act("take_point", stage="as_found", reference=75.25)
        live = awaited(client, "a", lambda view: (view["calibration"] or {}).get("as_found"))["calibration"]
        assert live["proposal"] == {"offset": 0.25, "gain": 1.0} and 0 < live["seconds_left"] <= 300
        assert act("adjust_input")["calibration"]["adjusted"]
        assert act("release_input")["certificate"]["result"] == "incomplete"
        awaited(client, "a", lambda view: view["calibration"] is None)
