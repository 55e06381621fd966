"""`flowcomp prove PORT`, over Modbus, against the firmware on MicroPython."""

import json
import re
import signal
import subprocess

import pytest

from flowcomp.records import formats
from flowcomp_tools import paths, site
from flowcomp_tools.client import device
from flowcomp_tools.simulation.simulator import Simulator
from host_tests import rig
from host_tests.tools.running import WITH_PASSWORD, line_with, started, typed, until

# A busy machine makes cycles uneven, so the rate of a single one may stray.
QUICK = {"proving.stable_seconds": 0.2, "proving.return_seconds": 0.0, "proving.flow_tolerance_percent": 50.0}


def simulated(**changes):
    settings = site.load(paths.EXAMPLES / "lact_prover.toml", "desktop", rig.PASSWORD)
    changes = QUICK | {"site.cycle_ms": 50} | {"proving." + key: value for key, value in changes.items()}
    return Simulator(settings.changed([(0, key, value) for key, value in changes.items()]))


@pytest.fixture
def prove(cli):
    options = {"env": WITH_PASSWORD, "stdin": subprocess.DEVNULL}
    return lambda *args, **more: cli("prove", *args, **options | more)


def factor_in_use(simulator):
    with device.connect(simulator.tcp) as computer:
        return computer.settings().runs[0]["meter.meter_factor"]


def test_a_proving_finds_the_plants_error_and_the_next_ticket_uses_it(prove):
    with simulated() as simulator:
        simulator.command("factor 0.9993")
        done = prove(simulator.rtu, "--accept", "--json")
        report = json.loads(done.stdout)
        assert report["accepted"] and report["meter_factor"] == pytest.approx(0.9993, abs=0.00005)
        assert re.findall(r"Run (\d): meter factor 0\.999", done.stderr) == list("12345")
        with device.connect(simulator.rtu) as computer, computer.logged_in(rig.PASSWORD):
            computer.command("close_batch", 1)
            until(lambda: computer.run(1, ("batch.",))["batch.iv"] > 0.05)
            ticket = formats.decode(computer.record(formats.TICKETS, computer.command("close_batch", 1)))
    assert ticket["result"]["meter_factor"] == 0.9993


def test_a_factor_waits_for_the_seal_and_for_a_yes(prove):
    with simulated(runs=2) as simulator:
        assert "no proving report yet" in prove(simulator.tcp, "--report", "last", code=1).stderr
        simulator.command("seal")
        done = prove(simulator.tcp, "--accept", code=4)
        assert re.search(r"Meter factor +1\.0020\n", done.stdout)
        assert (
            f"open the seal switch and run: flowcomp prove {simulator.tcp} --report 1 --accept" in done.stderr
        )
        simulator.command("unseal")
        assert "not in use yet" in prove(simulator.tcp, "--report", 1).stderr
        for answer, factor in (("n", 1.0012), ("y", 1.002)):
            with typed(answer + "\n") as terminal:
                prove(simulator.tcp, "--report", "last", stdin=terminal)
            assert factor_in_use(simulator) == factor
        assert "M1 uses the factor 1.0020" in prove(simulator.tcp, "--report", 1, "--accept").stderr
        assert "it holds 1 to 1" in prove(simulator.tcp, "--report", 2, code=2).stderr


def test_a_rejected_factor_is_not_accepted(prove):
    with simulated(runs=2) as simulator:
        simulator.command("factor 1.008")
        done = prove(simulator.tcp, "--accept", code=1)
        assert "REJECTED" in done.stdout and "the shift from the previous factor is 0.0068" in done.stderr
        assert factor_in_use(simulator) == 1.0012


@pytest.mark.parametrize("way", ["rtu", "tcp"])
def test_ctrl_c_aborts_the_proving(prove, way):
    with simulated() as simulator:
        simulator.command("flow 0")
        with started("prove", getattr(simulator, way)) as process:
            line_with(process, "there is no flow")
            process.send_signal(signal.SIGINT)
            line_with(process, "The proving is aborted")
            assert process.wait(60) == 130
        report = json.loads(prove(simulator.tcp, "--report", "last", "--json", code=1).stdout)
    assert (report["aborted"], report["accepted"]) == ("operator", False)


def test_another_client_can_abort_a_proving_but_not_start_a_second(prove):
    with simulated() as simulator:
        simulator.command("flow 0")
        with started("prove", simulator.rtu) as process:
            line_with(process, "Proving M1")
            assert "under way" in prove(simulator.tcp, code=4).stderr
            prove(simulator.tcp, "--abort")
            line_with(process, "ABORTED: operator")
            assert process.wait(60) == 1


def test_a_site_without_a_prover_says_so(prove):
    with Simulator(rig.settings()) as simulator:
        assert "has no prover" in prove(simulator.tcp, code=4).stderr
