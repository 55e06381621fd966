import pytest

from flowcomp_tools.simulation.emulator import HEAP, Emulator
from host_tests.target import rig


@pytest.fixture
def board(tmp_path, request):
    """A new board, switched off. A test may give its heap."""
    with Emulator(tmp_path / "board", heap=getattr(request, "param", HEAP)) as emulator:
        yield emulator


@pytest.fixture
def metering(board):
    """A board that meters the example. Both slots are full."""
    board.format(rig.lact().installed("slot_b", 1) | rig.lact().installed("slot_a", 2))
    rig.power_up(board)
    return board
