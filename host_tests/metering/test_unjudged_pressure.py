"""An NGL's highest pressure depends on its density and temperature, so some cycles cannot judge a reading."""

import pytest

from flowcomp.hosts import registers
from flowcomp.metering.live import LIVE
from flowcomp.records import formats
from host_tests import rig, virtual
from host_tests.billing import physics

NGL = {"product": "ngl", "base_density": 540.0, "pressure__range": [0, 3200]}  # 200 psi a milliamp
DENSIMETER = {"densimeter__input": "loop2", "densimeter__range": [0, 1600]}
OWN_PRESSURE = {"densimeter__pressure__input": "loop3", "densimeter__pressure__range": [0, 3200]}
SOUND = {"pulse1": 0, "rtd1": 109.0, "loop1": 6.0, "loop2": 9.4, "loop3": 6.0}
_LIVE = next(block for block in registers.RUN if block.code == "d" and block.fields[0][0] == LIVE[0][0])


@pytest.mark.parametrize(
    ("keys", "loop", "meanwhile", "shown"),
    [
        ({}, "loop1", {"rtd1": 125.0}, "pressure"),  # 148 °F, where 11.2.2 has ended
        (DENSIMETER | {"base_density": None}, "loop1", {"loop2": 0.0}, "pressure"),
        (DENSIMETER | OWN_PRESSURE, "loop3", {"loop2": 0.0}, "observed_pressure"),
        (DENSIMETER | OWN_PRESSURE, "loop3", {"loop2": 19.0}, "observed_pressure"),
    ],
)
def test_a_wild_pressure_does_not_displace_the_last_good_one(keys, loop, meanwhile, shown):
    board = virtual.Board()
    board.forced = SOUND
    computer = rig.Rig(rig.settings(runs=[rig.plain_run(**NGL | keys)]), board)
    for readings in ({}, meanwhile | {loop: 18.5}, {loop: 0.0}):
        board.forced = SOUND | readings
        computer.run(1)
    at = registers.RUN_STEP + _LIVE.offset + 4 * [name for name, _ in LIVE].index(shown)
    assert computer.read(at, "d") == pytest.approx(400.0)


def test_a_wild_pressure_stays_out_of_the_average_while_there_is_no_density():
    board = virtual.Board()
    board.forced = SOUND | {"loop2": 0.0}
    run = rig.plain_run(**NGL | DENSIMETER | {"base_density": None})
    computer = rig.Rig(rig.settings(runs=[run]), board).login()
    board.forced |= {"pulse1": 1000, "loop1": 18.5}
    computer.run(1).command("close_batch", 1)
    assert computer.records(formats.TICKETS)[-1]["average"]["pressure"] == pytest.approx(400.0)


def test_a_wild_pressure_at_the_densimeter_does_not_cost_a_light_liquid_its_density():
    hot = {"temperature__input": None, "temperature__fixed": 131.0, "densimeter__fallback": "default"}
    board = virtual.Board()
    board.forced = SOUND | {"loop2": 4 + physics.density("ngl", 495.0, 131.0, 400.0) / 100}
    run = rig.plain_run(**NGL | DENSIMETER | OWN_PRESSURE | hot)
    computer = rig.Rig(rig.settings(runs=[run]), board).login()
    board.forced |= {"pulse1": 1000, "loop3": 18.5}
    computer.run(1).command("close_batch", 1)
    ticket = computer.records(formats.TICKETS)[-1]
    assert (ticket["result"]["base_density"], ticket["closing"]["fault_iv"]) == (495.0, 1000000)


def test_a_wild_pressure_stays_out_of_the_average_while_there_is_no_cpl():
    board = virtual.Board()
    board.forced = SOUND | {"rtd1": 125.0}
    computer = rig.Rig(rig.settings(runs=[rig.plain_run(**NGL)]), board).login()
    board.forced |= {"pulse1": 1000, "loop1": 18.5}
    computer.run(1).command("close_batch", 1)
    assert computer.records(formats.TICKETS)[-1]["average"]["pressure"] == pytest.approx(400.0)
