import pytest

from flowcomp_tools.simulation.emulator import Emulator
from host_tests.target import rig


@pytest.fixture
def board(tmp_path):
    """A new board, switched off."""
    with Emulator(tmp_path / "board") as emulator:
        yield emulator


@pytest.fixture
def metering(board):
    """A board that meters the example. Both slots are full."""
    board.format(rig.lact().installed("slot_b", 1) | rig.lact().installed("slot_a", 2))
    rig.power_up(board)
    return board
