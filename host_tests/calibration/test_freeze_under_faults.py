"""A freeze must not hide another fault."""

import pytest

from host_tests import rig, virtual
from host_tests.calibration.test_freeze import freeze
from host_tests.metering.test_unjudged_pressure import DENSIMETER, NGL, OWN_PRESSURE, SOUND
from host_tests.outputs.skid import DIVERT, Skid, made


def test_freezing_a_failed_probe_does_not_send_the_oil_back_to_sales():
    skid = Skid(made(DIVERT)).login().water(0.5, 1).water(-1, 1)
    assert not skid.on(3)
    assert not freeze(skid, "sediment_and_water").water(0.2, 60).on(3)
    skid.command("release_input", 1)
    assert not skid.run(19).on(3) and skid.run(2).on(3)


def test_a_wild_pressure_at_a_frozen_densimeter_does_not_become_the_last_good_one():
    board = virtual.Board()
    board.forced = SOUND
    computer = rig.Rig(rig.settings(runs=[rig.plain_run(**NGL | DENSIMETER | OWN_PRESSURE)]), board)
    freeze(computer.run(1).login(), "densimeter")
    for milliamps in (18.5, 0.0):
        board.forced = SOUND | {"loop3": milliamps}
        computer.run(1)
    computer.command("release_input", 1)
    assert computer.run(1).computer.runs[0].density.pressure == pytest.approx(400.0)
