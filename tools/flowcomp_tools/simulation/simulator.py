"""Runs the firmware on the desktop board, in a process of its own."""

import hashlib
import os
import socket
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import IO, Any, Self

from flowcomp.settings.config import Settings
from flowcomp_tools import paths
from flowcomp_tools.client import link
from flowcomp_tools.errors import BadInput, Failure
from flowcomp_tools.toolchain import runtime

STORE_BYTES = 4 << 20
LOOPBACK = "127.0.0.1"
# Kept here, since a board's reply is one short line.
HELP = """\
flow 800 [RUN]      the true flow, in bbl/h or m³/h, of run number RUN or all
density 850 [RUN]   the density at 60 °F, in kg/m³
factor 0.999 [RUN]  the meter factor that a proving will find
temperature 90      for all runs, in the site's units
pressure 200        likewise
wander 0            hold the plant still; 1 lets it drift again
fail rtd1           open any input, or detector1 or detector2
short rtd1          short it
mend rtd1           mend it
clear pulse1        clear a pulse input's counter
bounce detector1    make a prover's switch bounce
fail transmitter1   silence it; or add late, crc, exception, nan, frozen, status or drift
seal, unseal        close or open the seal switch"""
_METERING = "flowcomp: metering"
_NOT_METERING = "flowcomp: not metering: "
# On Windows, a virtual environment's Python only launches this one, which outlives a kill by a moment.
_CPYTHON = getattr(sys, "_base_executable", sys.executable)


def asks_for_help(line: str) -> bool:
    return line.lower().split()[:1] in (["help"], ["?"])


def checksum() -> bytes:
    """Of the sources that the simulator runs, as a board has one of its compiled files."""
    whole = hashlib.sha256()
    for file in sorted(paths.PACKAGE.rglob("*.py"), key=Path.as_posix):
        whole.update(file.read_bytes())
    return whole.digest()


class Simulator:
    """Once entered it is running: `rtu` is its pty (None on Windows), and `tcp` its address as a PORT.

    `said` holds what the firmware printed as it started. Without `state`, nothing is kept. `bus` is a
    serial port with real transmitters on it.
    """

    PROGRAM = "from boards.desktop.main import main; main()"

    def __init__(
        self,
        settings: Settings,
        state: Path | None = None,
        listen: tuple[str, int] = (LOOPBACK, 0),
        sealed: bool = False,
        cpython: bool = False,
        bus: str | None = None,
    ) -> None:
        self._bus = bus
        self._settings, self._state, self._listen, self._sealed = settings, state, listen, sealed
        self.micropython = None if cpython else runtime.micropython()
        self.rtu: str | None = None
        self.said: list[str] = []

    def __enter__(self) -> Self:
        with ExitStack() as self._opened:
            folder = self._state or Path(self._opened.enter_context(tempfile.TemporaryDirectory()))
            self._prepare_store(folder)
            self._start(folder, self._open_pty() if sys.platform != "win32" else -1)
            self._opened = self._opened.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._opened.close()

    def _prepare_store(self, folder: Path) -> None:
        if folder.is_file():
            raise BadInput(f"{folder} is a file: the state needs a folder")
        folder.mkdir(parents=True, exist_ok=True)
        lock = self._opened.enter_context((folder / "lock").open("ab"))
        try:
            _lock(lock)
        except OSError:
            raise BadInput(f"{folder}: another simulator is using it") from None
        if not (folder / "store").exists():
            with (folder / "store.new").open("wb") as file:
                file.truncate(STORE_BYTES)
            os.replace(folder / "store.new", folder / "store")

    def _open_pty(self) -> int:
        import tty

        master, slave = os.openpty()
        for end in (master, slave):  # holding the slave open keeps the line up between clients
            self._opened.callback(os.close, end)
        tty.setraw(slave)
        os.set_blocking(master, False)
        self.rtu = os.ttyname(slave)
        return master

    def _open_bus(self, port: str) -> int:
        site = self._settings.site
        if sys.platform == "win32" or not site.get("transmitter") or port.lower().startswith("tcp://"):
            raise BadInput("--bus takes a serial port of Linux or macOS, for a site with a [[transmitter]]")
        way = link.Link(port, 1, site["bus.baud"], link.Parity(site["bus.parity"]), site["bus.stop_bits"])
        line: Any = self._opened.enter_context(way.open()).socket
        os.set_blocking(line.fileno(), False)
        return int(line.fileno())

    def _free_port(self) -> tuple[str, int]:
        host, port = self._listen
        try:
            with socket.create_server(
                (host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET
            ) as probe:
                return probe.getsockname()[0], probe.getsockname()[1]
        except OSError as error:
            raise BadInput(f"cannot listen on {host}:{port}: {error.strerror}") from None

    def _start(self, folder: Path, pty: int) -> None:
        host, port = self._free_port()
        self.tcp = f"tcp://[{host}]:{port}" if ":" in host else f"tcp://{host}:{port}"
        python = [self.micropython, "-X", "heapsize=4M"] if self.micropython else [_CPYTHON, "-P", "-u"]
        bus = self._open_bus(self._bus) if self._bus else -1
        arguments = map(str, (pty, host, port, int(self._sealed), checksum().hex(), bus))
        self.process = subprocess.Popen(
            [*python, "-c", self.PROGRAM, *arguments],
            env=runtime.environment() | {"PYTHONUTF8": "1"},
            cwd=paths.ROOT,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            pass_fds=[descriptor for descriptor in (pty, bus) if descriptor >= 0],
            start_new_session=True,  # Ctrl-C is for us; it stops when its input ends
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),  # the same, on Windows
            encoding="utf-8",
            errors="replace",
        )
        self._opened.callback(self._stop)
        self.tell(os.fsencode(folder.resolve()).hex())
        self.tell(self._settings.encode().hex())
        for line in self.lines():
            self.said.append(line)
            if line == _METERING or line.startswith(_NOT_METERING):
                return
        raise Failure(f"the firmware did not start: {self.said[-1] if self.said else 'it printed nothing'}")

    def _stop(self) -> None:
        self.process.kill()  # the store is built for that
        self.process.wait()
        for pipe in (self.process.stdin, self.process.stdout):
            with suppress(OSError):
                assert pipe
                pipe.close()

    def tell(self, line: str) -> None:
        """Send a line to the simulated plant. Its reply comes among `lines`."""
        with suppress(OSError, ValueError):
            print(line, file=self.process.stdin, flush=True)

    def lines(self) -> Iterator[str]:
        """What the firmware prints, until it ends."""
        return (line.rstrip("\r\n") for line in self.process.stdout or ())

    def command(self, line: str) -> str:
        self.tell(line)
        return next(self.lines(), "")


def _lock(file: IO[bytes]) -> None:
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
