"""Outputs on the emulated board."""

from dataclasses import replace

import serial

from flowcomp_tools import paths
from flowcomp_tools.client import outputs
from host_tests.outputs import skid
from host_tests.target import rig


def test_outputs_run_on_the_emulated_board_and_go_off_at_ctrl_c(board):
    site = skid.made(skid.SAMPLER | skid.COUNTER | skid.DIVERT | {"sampler.volume_per_grab": 0.1})
    source, write = (paths.BOARDS / "simulation" / "board.py").read_text("utf-8"), "self.plant.on[name] = on"
    telling = {"boards/simulation/board": source.replace(write, write + "; print(name, on)")}
    board.format(rig.with_modules(replace(rig.lact(), site=site.encode()), telling).installed("slot_a", 1))
    rig.power_up(board)
    with rig.modbus(board) as computer:
        rig.eventually(lambda: outputs.of_run(computer, site, 1)["sampler"]["grabs"] > 1)
        assert [output["on"] for output in outputs.states(computer, site)[2:]] == [True, True]

    def interrupt():
        with serial.Serial(board.console) as console:
            console.write(b"\x03")

    said = rig.console_until(board, "flowcomp: stopped", interrupt)
    assert sorted(said[-5:-1]) == [f"output{n} False" for n in range(1, 5)]
