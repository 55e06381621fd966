import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Annotated

import typer

from flowcomp_tools import site
from flowcomp_tools.client import link
from flowcomp_tools.console import say
from flowcomp_tools.errors import Failure
from flowcomp_tools.simulation.simulator import HELP, LOOPBACK, Simulator, asks_for_help


def command(
    site_file: Annotated[Path, typer.Argument(metavar="SITE.toml", help="The site's settings.")],
    state: Annotated[Path | None, typer.Option(metavar="DIR", help="Keep totals and records here.")] = None,
    listen: Annotated[
        str, typer.Option(metavar="HOST:PORT", help="Where to serve Modbus TCP; port 0 is any free one.")
    ] = f"{LOOPBACK}:0",
    sealed: Annotated[bool, typer.Option("--sealed", help="Start with the seal switch closed.")] = False,
    cpython: Annotated[bool, typer.Option("--cpython", help="Run on CPython, not MicroPython.")] = False,
    bus: Annotated[
        str | None, typer.Option(metavar="PORT", help="Poll real transmitters on this serial port.")
    ] = None,
) -> None:
    """Run the firmware on a simulated flowing plant until stopped.

    It takes writes if FLOWCOMP_PASSWORD is set, and `flowcomp user` then gives named users their passwords.
    While it runs, type a line to steer the plant:
    `fail rtd1`, `mend rtd1`, `flow 800`, `temperature 90`, `seal`, or `help` for the rest.

    Example: flowcomp sim examples/lact.toml --state plant
    """
    settings = site.load(site_file, "desktop", os.environ.get(link.PASSWORD_VARIABLE))
    signal.signal(signal.SIGTERM, lambda *_: sys.exit())
    with Simulator(settings, state, link.split_address(listen, 502), sealed, cpython, bus) as simulator:
        say("Running on " + ("MicroPython" if simulator.micropython else "CPython, not on MicroPython"))
        for line in simulator.said:
            say(line)
        if simulator.rtu:
            say(f"Modbus RTU on {simulator.rtu}")
        say(f"Modbus TCP on {simulator.tcp}")
        take_typing(simulator)
        with suppress(KeyboardInterrupt):
            for line in _interruptible(simulator.lines()):
                say(line)
            raise Failure("the firmware stopped")


def _interruptible(lines: Iterator[str]) -> Iterator[str]:
    """On Windows, Ctrl-C does not end a wait on a pipe, so another thread waits."""
    waiting: SimpleQueue[str | None] = SimpleQueue()

    def read() -> None:
        with suppress(OSError, ValueError):  # the pipe is closed as we stop
            for line in lines:
                waiting.put(line)
        waiting.put(None)

    threading.Thread(target=read, daemon=True).start()
    while True:
        with suppress(Empty):
            if (line := waiting.get(timeout=0.2)) is None:
                return
            yield line


def take_typing(simulator: Simulator) -> None:
    if sys.platform != "win32":
        signal.signal(signal.SIGTTIN, signal.SIG_IGN)
    if sys.stdin:  # else descriptor 0 is one of our own files
        threading.Thread(target=_forward, args=(simulator,), daemon=True).start()


def _forward(simulator: Simulator) -> None:
    """The end of our input is no reason to stop, and nor is being put in the background."""
    with suppress(OSError), open(0, "rb", buffering=0, closefd=False) as keyboard:
        while typed := keyboard.readline(200):
            if asks_for_help(line := typed.decode("ascii", "replace").strip()):
                say(HELP)
            elif line:
                simulator.tell(line)
