"""What is measured on the emulated board. Each function runs on a board of its own."""

import gc
import os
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


def _boot(cycles: int = 0) -> "tuple[Any, Any]":
    from board import Board

    from flowcomp import app

    board = Board()
    running = app.boot(board, _site(), bytes(32))
    board.record(cycles + 20)

    for account in running.computer.ledger.accounts:  # years of flow, since big integers are slower
        account.totals.restore([10**14 + 123456789] * len(account.totals.whole))
        account.hour.opening = account.day.opening = account.batch.opening = [10**14] * len(
            account.totals.whole
        )

    for _ in range(12):
        board.prepare()
        while running.turn():
            pass
    return board, running


def cycle(name: str, times: int) -> None:
    """A whole turn of the main loop: the cycle, its checkpoint, the record-keeping and a look at the port."""
    board, running = _boot(times)
    report(name, running.turn, times, board.prepare)
    assert not running.turn()
    computer = running.computer
    assert computer.cycles > times and not any(computer.alarm_bits(n) for n in range(len(computer.runs) + 1))


def read(name: str, address: int = 0) -> None:
    """What one read a cycle adds, with the collections that it brings on. Without an address, the slowest."""
    from flowcomp.modbus.crc import with_crc

    times = 800
    board, running = _boot(2 * times)
    poll = running.rtu.poll

    def hear(start: int) -> None:
        board.serial.heard, board.serial.sent = with_crc(struct.pack(">BBHH", 1, 3, start, 125)), b""
        poll()
        board.ms += 3

    def cost(start: int) -> int:
        gc.collect()
        for _ in range(2000):  # fill the gaps that a collection leaves, as the cycles would
            float(start)
        hear(start)
        return instructions(poll)

    address = address or max(range(1000, 1876, 10), key=cost)
    added = worst = 0
    for sign in (-1, 1):
        for _ in range(times):
            board.prepare()
            added += sign * (instructions(running.turn) // 1000)
            if sign > 0:
                hear(address)
                spent = instructions(poll)
                added, worst = added + spent // 1000, max(worst, spent)
    hear(address)
    print("=", name, added * 1000 // times, worst, allocated(poll))
    assert len(board.serial.sent) == 255


def month_end(name: str) -> None:
    """Every run closes its hour, its day and its ticket. A cycle can come between any two turns."""
    board, running = _boot()
    board.epoch += 3000
    board.prepare()
    costs = [instructions(running.turn) for _ in range(12)]
    assert running.computer.ledger.logs[3].newest == len(running.computer.runs)
    print("=", name, max(costs), sum(costs))


def everything(name: str) -> None:
    """The heap once every part of the firmware has been used."""
    _, running = _boot()
    for standard in ("ngl", "weights", "_oil_1980", "_other_liquids"):  # the rest serves only the host
        __import__("flowcomp.mpms." + standard)
    for package in ("device", "hosts", "metering", "modbus", "proving", "records", "settings"):
        for file in os.listdir("flowcomp/" + package):
            __import__("flowcomp.%s.%s" % (package, file.split(".")[0]))
    gc.collect()
    print("=", name, gc.mem_alloc())
    assert running.computer.cycles
