"""What is measured on the emulated board. Each function runs on a board of its own."""

import gc
import struct

from meter import allocated, instructions, report

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


gc.threshold(16384)  # as main.py does


def _site() -> bytes:
    with open("site", "rb") as file:
        return file.read()


def procedure() -> None:
    import baseline

    from flowcomp.mpms import oil

    gc.threshold(-1)
    state = [823.7, 80.3, 145.0, 832.0]

    def drift() -> None:
        state[0], state[1], state[2] = state[0] + 0.003, state[1] + 0.002, state[2] + 0.01

    def warm() -> None:
        state[3] = oil.observed_to_base(oil.CRUDE, state[0], state[1], state[2], 0.0, state[3]).rho60

    report("baseline", lambda: baseline.observed_to_base("crude", state[0], state[1], state[2]), 500, drift)
    state[:3] = [823.7, 80.3, 145.0]
    report("public", lambda: oil.observed_to_base(oil.CRUDE, state[0], state[1], state[2]), 500, drift)
    state[:3] = [823.7, 80.3, 145.0]
    report("warm", warm, 500, drift)
    state[:3] = [770.0, 80.3, 145.0]
    report("transition", lambda: oil.observed_to_base(oil.REFINED, state[0], state[1], state[2]), 500, drift)


def boot(cycles: int) -> "tuple[Any, Any]":
    """With the readings of that many cycles made beforehand; for 0, the plant stays live."""
    from board import Board

    from boards.simulation.board import SimulatedBoard
    from flowcomp import app
    from flowcomp.records import opening

    opening._blank = lambda *_: True  # it is, and reading it all takes the emulator a minute

    board = Board()
    running = app.boot(board, _site(), bytes(32))
    SimulatedBoard.latch(board, board.ready)  # for the cycle that is due at once
    running.turn()
    if cycles:
        board.record(cycles + 20)

    for account in running.computer.ledger.accounts:  # years of flow, since big integers are slower
        account.totals.restore([10**14 + 123456789] * len(account.totals.whole))
        account.hour.opening = account.day.opening = account.batch.opening = [10**14] * len(
            account.totals.whole
        )

    for _ in range(12):
        board.prepare() if cycles else board.simulate()
        while running.turn():
            pass
    return board, running


def _turns(running: "Any") -> tuple[int, int]:
    """The instructions of a turn, and of any collection or job that it leaves for the next ones."""
    first, later = instructions(running.turn), 0
    while running.computer.jobs:
        later += instructions(running.turn)
    return first, later


def cycle(name: str, times: int) -> None:
    """A whole turn of the main loop: the cycle, its checkpoint, the record-keeping and a look at the port."""
    board, running = boot(times)
    own = total = worst = 0
    for _ in range(times):
        board.prepare()
        first, later = _turns(running)
        own, total, worst = own + first // 1000, total + (first + later) // 1000, max(worst, first)
    board.prepare()
    print("=", name, own * 1000 // times, total * 1000 // times, worst, allocated(running.turn))
    computer = running.computer
    assert computer.cycles > times and not any(computer.alarm_bits(n) for n in range(len(computer.runs) + 1))


def read(name: str, *places: range) -> None:
    """The slowest read at any of these addresses. Then the same with its share of the collections."""
    from flowcomp.modbus.crc import with_crc

    times = 40
    board, running = boot(times)
    poll = running.rtu.poll

    def hear(start: int) -> None:
        board.serial.heard, board.serial.sent = with_crc(struct.pack(">BBHH", 1, 3, start, 125)), b""
        poll()
        board.ms += 3

    def cost(start: int) -> int:
        hear(start)
        spent = instructions(poll)
        assert len(board.serial.sent) == 255, start
        return spent

    def usual(start: int) -> int:
        gc.collect()
        for _ in range(3000):  # fill the gaps that a collection leaves, as a cycle would
            float(start)
        return min(cost(start) for _ in range(2))

    for _ in range(20):  # until the line is known not to echo
        cost(0)
    address = max((start for place in places for start in place), key=usual)
    board.ms = 3000
    total = collecting = 0
    for _ in range(times):
        board.prepare()
        collecting += _turns(running)[1]
        total += cost(address)
    hear(address)
    size = allocated(poll)
    board.prepare()
    share = collecting * size // (size + allocated(running.turn))
    print("=", name, total // times, (total + share) // times, address)
