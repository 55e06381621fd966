import json
import os
import signal
import socket
import subprocess

import pytest

from flowcomp_tools.client import device, link, snapshot
from flowcomp_tools.errors import BadInput, NoAnswer
from flowcomp_tools.simulation.simulator import Simulator
from host_tests import rig
from host_tests.tools.records import history
from host_tests.tools.running import cycles_pass, line_with, started, until


@pytest.fixture(scope="module")
def simulator():
    with Simulator(rig.settings()) as running:
        cycles_pass(running)
        yield running


def port_of(process, kind):
    return line_with(process, f"Modbus {kind} on ").split()[-1]


def pulses(port):
    with device.connect(port) as computer:
        return computer.run(1)["totals.pulses"]


def is_closed(port):
    with socket.socket() as probe:
        return probe.connect_ex(link.split_address(port, 502)) != 0


def test_the_demo_meters_on_micropython(cli):
    said = cli("demo", "--seconds", 1).stdout
    assert "running on MicroPython" in said and "M1: crude" in said and "bbl/h" in said


@pytest.mark.parametrize("stop", [signal.SIGTERM, signal.SIGINT])
def test_the_simulator_stops_cleanly_and_keeps_its_totals(tmp_path, stop):
    with started("sim", rig.LACT, "--state", tmp_path / "plant") as process:
        pty, tcp = port_of(process, "RTU"), port_of(process, "TCP")
        assert tcp.startswith("tcp://127.0.0.1:")
        before = until(lambda: pulses(pty))
        process.send_signal(stop)
        assert process.wait(60) == 0 and not process.stdout.read()
    assert is_closed(tcp)
    with Simulator(rig.settings(), tmp_path / "plant") as again:
        again.command("flow 0")
        assert pulses(again.tcp) >= before


def test_the_firmware_does_not_outlive_a_killed_simulator():
    with started("sim", rig.LACT) as process:
        tcp = port_of(process, "TCP")
    until(lambda: is_closed(tcp))


def test_the_simulator_runs_with_no_input_at_all_and_on_cpython():
    with started("sim", rig.LACT, "--cpython", preexec_fn=lambda: os.close(0)) as process:
        line_with(process, "Running on CPython")
        pty = port_of(process, "RTU")
        until(lambda: pulses(pty) > 1000)


def test_typed_lines_steer_the_plant_and_their_end_stops_nothing():
    with started("sim", rig.LACT, stdin=subprocess.PIPE) as process:
        tcp = port_of(process, "TCP")
        process.stdin.write("nonsense é\nfail rtd1\n")
        process.stdin.close()
        line_with(process, "unknown command")
        line_with(process, "rtd1 has failed")
        with device.connect(tcp) as computer:
            until(lambda: computer.run(1)["totals.fault_iv"] > 0.05)


def test_a_state_folder_or_a_port_in_use_is_refused(tmp_path):
    with Simulator(rig.settings(), tmp_path) as first:
        with pytest.raises(BadInput, match="another simulator"), Simulator(rig.settings(), tmp_path):
            pass
        taken = link.split_address(first.tcp, 502)
        with pytest.raises(BadInput, match="cannot listen"), Simulator(rig.settings(), listen=taken):
            pass


@pytest.mark.parametrize("way", ["rtu", "tcp"])
def test_read_gives_the_plants_state(cli, simulator, way):
    run = json.loads(cli("read", getattr(simulator, way), "--json").stdout)["runs"][0]
    assert (run["name"], run["alarms"]) == ("M1", [])
    assert run["live"]["temperature"] == pytest.approx(75, abs=0.11)
    assert run["live"]["base_density"] == pytest.approx(876, abs=0.001)
    assert run["totals"]["iv"] == pytest.approx(run["totals"]["pulses"] / 8400) and run["totals"]["pulses"]


def test_silence_on_a_serial_line_names_the_likely_causes(cli, simulator):
    said = cli("read", simulator.rtu, "--address", 7, "--timeout", 0.05, code=3).stderr
    assert all(cause in said for cause in ("address 7", "--baud", "--parity", "--address", "wiring"))


def test_a_port_that_cannot_be_opened_says_why(simulator, tmp_path):
    (tmp_path / "file").touch()
    with device.connect(simulator.rtu):
        for port, why in (
            (tmp_path / "absent", "No such file"),
            (tmp_path / "file", "not a serial port"),
            (simulator.rtu, "another program is using it"),
        ):
            with pytest.raises(NoAnswer, match=why):
                device.connect(str(port))


@pytest.mark.parametrize("listening", [False, True])
def test_silence_on_tcp_names_the_likely_causes(listening):
    with socket.socket() as mute:
        mute.bind(("127.0.0.1", 0))
        if listening:
            mute.listen()
        with pytest.raises(NoAnswer, match="Check the host and the port number"):
            device.connect(f"tcp://127.0.0.1:{mute.getsockname()[1]}", timeout=0.05)


@pytest.mark.parametrize("text", ["tcp://", "tcp://a:b", "tcp://a:99999", "tcp://a/b", "tcp://a..b"])
def test_a_malformed_address_is_bad_input(text):
    with pytest.raises(BadInput, match="is not an address"):
        link.split_address(text, 502)


def test_a_serial_port_that_vanishes_is_no_answer():
    with Simulator(rig.settings()) as gone:
        computer = device.connect(gone.rtu)
    computer._client.connect = lambda: bool(computer._client.socket)  # its name may be another test's by now
    with computer, pytest.raises(NoAnswer):
        computer.site()


def test_help_lists_the_lines_that_steer():
    with started("sim", rig.LACT, stdin=subprocess.PIPE) as process:
        print("help", file=process.stdin, flush=True)
        assert "counter" in line_with(process, "clear pulse1")


def test_a_cleared_counter_raises_its_alarm_and_bills_nothing():
    plant = rig.Rig(rig.settings()).run(120, step=1)
    with history.device(plant) as computer:
        before = computer.run(1)["totals.iv"]
        assert plant.board.command("clear pulse1") == "pulse1 is cleared"
        assert "no such pulse input" in plant.board.command("clear rtd1")
        plant.run(2)
        run = snapshot.read(computer)["runs"][0]
    assert "counter_cleared" in run["unacknowledged"]
    assert run["totals"]["iv"] - before == pytest.approx(500 * 2 / 3600, abs=0.05)
