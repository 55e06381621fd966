import select
import signal
import sys
import tempfile
import time
from pathlib import Path
from typing import Annotated

import typer

from flowcomp_tools.console import say, warn
from flowcomp_tools.errors import Failure
from flowcomp_tools.simulation.emulator import BOARD, Emulator
from flowcomp_tools.simulation.simulator import HELP, asks_for_help
from flowcomp_tools.site import boards


def command(
    state: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Keep the board's flash, totals and seal here.")
    ] = None,
    frozen: Annotated[
        bool, typer.Option("--frozen", help="Freeze the firmware into the board's MicroPython.")
    ] = False,
) -> None:
    """Run an emulated Cortex-M7 board until stopped, to try `deploy` and `selftest` on.

    It needs QEMU and an Arm compiler. While it runs, type `seal`, `unseal`, `power` (off and on again),
    or a line for the simulated plant such as `fail rtd1`. `help` lists them all.

    Example: flowcomp emulate --state board
    """
    for name in ("SIGTERM", "SIGHUP"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), lambda *_: sys.exit())  # so that QEMU is stopped too
    heap = boards.load(BOARD)["heap"]
    with (
        tempfile.TemporaryDirectory() as scratch,
        Emulator(state or Path(scratch), heap=heap, frozen=frozen) as board,
    ):
        board.start()
        say(f"Console on {board.console}")
        say(f"Modbus RTU on {board.modbus}")
        say(f"From another terminal: flowcomp deploy --board {BOARD} SITE.toml {board.console}")
        # Unbuffered, so that select sees every line.
        with open(sys.stdin.fileno(), "rb", buffering=0, closefd=False) as keyboard:
            while True:
                board.check()
                if select.select([keyboard], [], [], 0.5)[0]:
                    typed = keyboard.readline(1000)
                    if typed:
                        _obey(board, typed.decode(errors="replace").strip())
                    else:
                        time.sleep(0.5)  # no input is no reason to stop


def _obey(board: Emulator, line: str) -> None:
    try:
        if line == "power":
            board.start()
            say("the power was cut, and is back")
        elif asks_for_help(line):
            say(f"{HELP}\n{'power':<20}cut the power, and bring it back")
        elif line:
            say(board.command(line))
    except Failure as error:
        warn(error)
