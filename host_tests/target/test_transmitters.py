"""A simulated transmitter under the firmware as deployed, with 32-bit words."""

from dataclasses import replace

import pytest

from flowcomp.hosts.transmitters import AREA
from flowcomp.settings import alarms
from flowcomp_tools import paths, site
from host_tests.target import rig

pytestmark = pytest.mark.target


def test_its_values_are_metered_with_and_its_failures_are_named(board):
    example = site.load(paths.EXAMPLES / "transmitter.toml")
    board.format(replace(rig.lact(), site=example.encode()).installed())
    rig.power_up(board)
    with rig.modbus(board) as computer:
        run = rig.run_with(computer, lambda run: not run["alarms"])
        assert (run["temperature"], run["base_density"]) == pytest.approx((75, 850), abs=0.2)
        assert board.command("fail transmitter1 status") == "transmitter1 has failed"
        run = rig.run_with(computer, lambda run: run["alarms"] and "bus1: status" in run["faults"])
        failed = ["temperature_failed", "densimeter_failed", "totalizer_failed"]
        assert alarms.names(alarms.RUN, run["alarms"]) == failed
        board.command("mend transmitter1")
        rig.eventually(lambda: computer.part(AREA)["total_added"] > 0)
        board.command("fail pulse1")
        rig.run_with(computer, lambda run: run["alarms"] == alarms.TOTALIZER_MISMATCH)
