"""The emulated Cortex-M7 board: QEMU, its two serial ports, and the RAM that it keeps in a file."""

import mmap
import os
import runpy
import struct
import subprocess
import sys
import tempfile
import time
from collections.abc import Mapping
from contextlib import ExitStack, suppress
from pathlib import Path
from types import SimpleNamespace
from typing import Self

from flowcomp_tools import paths
from flowcomp_tools.client import repl
from flowcomp_tools.errors import BadInput, Failure, NoAnswer
from flowcomp_tools.simulation import emulator_build
from flowcomp_tools.toolchain import mpy

BOARD = "qemu_m7"
HEAP = 395_676  # bytes: a Pyboard D SF6's, the smallest of the real boards'
_LEAST_HEAP, _MOST_HEAP = 32 * 1024, 1024 * 1024
_ARCH = "armv7emdp"
_LAYOUT = SimpleNamespace(**runpy.run_path(str(paths.BOARDS / BOARD / "layout.py")))
_REPLY_SECONDS = 10


def run_script(
    source: str,
    files: Mapping[str, str | bytes] | None = None,
    *,
    icount: bool = True,
    timeout: float = 600,
    heap: int = HEAP,
    frozen: bool = False,
) -> str:
    """Run `source` on a new emulated board that holds the firmware as deployed; return what it printed.

        run_script("import time, work; t = time.ticks_us(); work.go(); print(time.ticks_us() - t)",
                   {"work.py": Path("work.py").read_text()})

    The script can import `flowcomp`, `boards.qemu_m7` and `files`. Those of `files` that end in .py are
    compiled as the firmware is, `@native` too; the script itself is compiled by the board. With `icount`,
    a microsecond of `time.ticks_us()` is 1,000 instructions, however busy the host is. `heap` is in bytes;
    `micropython.mem_total()` counts bytes asked for. An exception in the script raises `repl.BoardError`.
    With `frozen`, the firmware is in the interpreter and not in files.
    """
    image = ({} if frozen else mpy.firmware(BOARD)) | {"script.py": mpy.rewrite(source).encode()}
    for name, content in (files or {}).items():
        data = content.encode() if isinstance(content, str) else content
        if name.endswith(".py"):
            image[name.removesuffix(".py") + ".mpy"] = mpy.compile_module(name, data.decode(), _ARCH)
        else:
            image[name] = data
    with (
        tempfile.TemporaryDirectory() as folder,
        Emulator(Path(folder), icount=icount, heap=heap, frozen=frozen) as board,
    ):
        board.format(image)
        board.start()
        with repl.connect(board.console, patience=60) as console:
            return console.run("execfile('script.py')", timeout)


class Emulator:
    """One board, whose flash, store, clock and seal switch lie in `folder` and outlive it.

    `console` and `modbus` name its ptys, which stay the same however often it is killed and started.
    `heap` counts bytes as a port's linker script does, with the collector's own tables.
    With `frozen`, its interpreter has the firmware frozen in.
    """

    def __init__(self, folder: Path, *, icount: bool = False, heap: int = HEAP, frozen: bool = False) -> None:
        if not _LEAST_HEAP <= heap <= _MOST_HEAP:
            raise BadInput(f"heap: {heap:,} bytes is outside {_LEAST_HEAP:,} to {_MOST_HEAP:,}")
        if sys.platform == "win32":
            raise Failure("the emulated board needs ptys, which Windows lacks: use WSL, or `flowcomp sim`")
        self._command = [emulator_build.tool("qemu-system-arm")]
        self._command += ["-kernel", str(emulator_build.interpreter(frozen=frozen))]
        self._command += ["-icount", "shift=0"] if icount else []
        self._process: subprocess.Popen[bytes] | None = None
        self._masters: list[int] = []
        with ExitStack() as self._opened:
            self._ram = self._open_ram(folder)
            struct.pack_into("<I", self._ram, _LAYOUT.HEAP, heap)
            struct.pack_into("32s", self._ram, _LAYOUT.SEED, os.urandom(32))
            self.console = self._open_port()
            self.modbus = self._open_port()
            self._opened = self._opened.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.kill()
        self._opened.close()

    def _open_ram(self, folder: Path) -> mmap.mmap:
        import fcntl

        folder.mkdir(parents=True, exist_ok=True)
        path = folder / "board.ram"
        file = self._opened.enter_context(path.open("a+b"))
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise BadInput(f"{folder}: another emulated board is using it") from None
        size = path.stat().st_size
        if size not in (0, _LAYOUT.SIZE):
            raise BadInput(f"{path}: not an emulated board's memory, which has {_LAYOUT.SIZE:,} bytes")
        file.truncate(_LAYOUT.SIZE)
        ram = self._opened.enter_context(mmap.mmap(file.fileno(), _LAYOUT.SIZE))
        if not size:
            ram[_LAYOUT.INBOX] = ord("L")
        quoted = str(path.resolve()).replace(",", ",,")
        self._command += ["-object", f"memory-backend-file,id=kept,size=16M,share=on,mem-path={quoted}"]
        return ram

    def _open_port(self) -> str:
        import tty

        master, slave = os.openpty()
        for end in (master, slave):
            self._opened.callback(os.close, end)
        tty.setraw(slave)
        os.set_blocking(master, False)
        self._masters.append(master)
        self._command += ["-add-fd", f"fd={master},set={master}", "-serial", f"pipe:/dev/fdset/{master}"]
        return os.ttyname(slave)

    def start(self) -> None:
        """Power up, or cut the power and bring it back."""
        self.kill()
        for master in self._masters:  # what was sent to a board without power is lost
            with suppress(BlockingIOError):
                while os.read(master, 4096):
                    pass
        machine = "-machine mps2-an500,memory-backend=kept -display none -monitor none -nic none -semihosting"
        self._process = subprocess.Popen(
            self._command + machine.split(),
            pass_fds=self._masters,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
        )

    def kill(self) -> None:
        """Cut the power, between any two instructions."""
        if self._process:
            self._process.kill()
            self._process.communicate()
            self._process = None

    def check(self) -> None:
        """Raise if QEMU has stopped by itself."""
        if self._process and self._process.poll() is not None:
            said = self._process.communicate()[1].decode(errors="replace").strip()
            self._process = None
            raise Failure(f"QEMU stopped: {said}")

    def format(self, files: Mapping[str, bytes], *, fat: bool = False) -> None:
        """Have the next start make a new file system that holds just these files. The store is kept."""
        entries = {f"{folder}/": b"" for folder in mpy.folders(files)} | dict(files) | {"": b""}
        packed = b"F" if fat else b"L"
        for name, data in entries.items():
            packed += struct.pack("<HI", len(name.encode()), len(data)) + name.encode() + data
        self._ram[_LAYOUT.INBOX : _LAYOUT.INBOX + len(packed)] = packed

    def start_ticks_at(self, microseconds: int, milliseconds: int) -> None:
        """Where the tick counters start; call it while the power is off."""
        struct.pack_into("<II", self._ram, _LAYOUT.FIRST_TICKS, microseconds, milliseconds)

    def seal(self, closed: bool) -> None:
        self._ram[_LAYOUT.SEAL] = closed

    def store(self) -> bytes:
        return self._ram[_LAYOUT.STORE : _LAYOUT.STORE + _LAYOUT.STORE_SIZE]

    def command(self, line: str) -> str:
        """`seal`, `unseal`, or a line for the simulated plant such as `fail rtd1`. Returns the reply."""
        if line in ("seal", "unseal"):
            self.seal(line == "seal")
            return "the seal switch is " + ("closed" if line == "seal" else "open")
        text, start = line.encode(), _LAYOUT.MESSAGE + 1
        if len(text) > 255:
            raise BadInput("a command has at most 255 bytes")
        self._ram[start - 1 : start + len(text)] = bytes([len(text)]) + text
        self._ram[_LAYOUT.ASKING] = 1
        deadline = time.monotonic() + _REPLY_SECONDS
        while self._ram[_LAYOUT.ASKING]:
            if time.monotonic() > deadline:
                self._ram[_LAYOUT.ASKING] = 0
                raise NoAnswer("the plant takes commands only while the firmware runs")
            time.sleep(0.01)
        return self._ram[start : start + self._ram[start - 1]].decode(errors="replace")


def read_folder(folder: Path) -> dict[str, bytes]:
    """A folder's files in the shape that `Emulator.format` and `run_script` take."""
    found = (file for file in sorted(folder.rglob("*")) if file.is_file() and "__pycache__" not in file.parts)
    return {file.relative_to(folder).as_posix(): file.read_bytes() for file in found}
