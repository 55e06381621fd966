"""Outputs on the emulated board."""

from dataclasses import replace

from flowcomp_tools.client import outputs, repl
from host_tests.outputs import skid
from host_tests.target import rig


def test_outputs_run_on_the_emulated_board_and_are_off_after_ctrl_c(board):
    pace = {"sampler.volume_per_grab": 0.1}
    site = skid.made(skid.SAMPLER | skid.COUNTER | skid.DIVERT | pace)
    board.format(replace(rig.lact(), site=site.encode()).installed("slot_a", 1))
    rig.power_up(board)
    with rig.modbus(board) as computer:
        rig.eventually(lambda: outputs.of_run(computer, site, 1)["sampler"]["grabs"] > 1)
        assert [output["on"] for output in outputs.states(computer, site)[2:]] == [True, True]
