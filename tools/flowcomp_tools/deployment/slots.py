"""The host's side of the two firmware slots that firmware/main.py starts from."""

import base64
import hashlib
import secrets
from collections.abc import Callable, Mapping
from dataclasses import dataclass

from flowcomp_tools import paths
from flowcomp_tools.client import repl
from flowcomp_tools.errors import Failure, Refused
from flowcomp_tools.toolchain import mpy

_CHUNK = 3072  # bytes of a file in one command
_SPARE_BLOCKS = 8
_STAMP_BYTES = 8

_ON_BOARD = """
import binascii, micropython, os
def listing(folder):
    for entry in os.ilistdir(folder):
        path = folder + '/' + entry[0]
        feed_watchdog()
        if entry[1] & 0x4000:
            print('folder', 0, path)
            listing(path)
        else:
            print(loader['digest'](path), os.stat(path)[6], path)
def exists(path):
    try:
        return bool(os.stat(path))
    except OSError:
        return False
def sync():
    getattr(os, 'sync', int)()
"""


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def _lines(files: Mapping[str, bytes]) -> bytes:
    """As sha256sum prints them."""
    return "".join(f"{_digest(data)}  {name}\n" for name, data in files.items()).encode()


@dataclass(frozen=True)
class Release:
    """All that one deployment puts on a board."""

    slot: dict[str, bytes]
    starters: dict[str, bytes]  # boot.py and main.py, which both slots share

    @classmethod
    def build(cls, board: str, site: bytes) -> "Release":
        starters = (paths.BOARDS / "boot.py", paths.MAIN)
        return cls(
            mpy.firmware(board) | {"board": board.encode(), "site": site},
            # As text, so that a checkout with Windows line ends has the same checksum.
            {file.name: file.read_text("utf-8").encode() for file in starters},
        )

    def checksum(self) -> bytes:
        """What the board will work out from its own files, and serve over Modbus."""
        firmware = {name: data for name, data in self.slot.items() if name != "site"}
        return hashlib.sha256(_lines(firmware | self.starters)).digest()

    def manifest(self, generation: int) -> bytes:
        return _lines(self.slot) + b"generation %d\n" % generation

    def installed(self, slot: str = "slot_a", generation: int = 1) -> dict[str, bytes]:
        """The files of a board that has just taken this release."""
        files = self.slot | {"manifest": self.manifest(generation)}
        return {f"{slot}/{name}": data for name, data in files.items()} | self.starters


class Slots:
    """`running` is the slot that the board starts, if any. Only the other, `spare`, is ever written."""

    def __init__(self, console: repl.Console) -> None:
        self._console = console
        self.attach()
        running, generation = console.run(
            "running = loader['current']()\nprint(running or '-', loader['generation'](running or '-'))"
        ).split()
        self.running = None if running == "-" else running
        self.spare = "slot_b" if running == "slot_a" else "slot_a"
        self._generation = int(generation) + 1

    def attach(self) -> None:
        """Define the board's half of this class; needed again after the console is cleared."""
        repl.load_slots(self._console)
        self._console.run(_ON_BOARD)

    def fill(self, release: Release, progress: Callable[[int, int], None]) -> None:
        """Make the spare slot hold the release, still without a manifest. Files already right are kept."""
        files = {f"{self.spare}/{name}": data for name, data in release.slot.items()}
        wanted = dict.fromkeys(mpy.folders(files), "folder") | {n: _digest(d) for n, d in files.items()}
        found = self._listing()
        stale = {path: size for path, (digest, size) in found.items() if wanted.get(path) != digest}
        missing = [path for path in wanted if path in stale or path not in found]
        sizes = [len(files.get(path, b"")) for path in missing]
        later = [_STAMP_BYTES, len(release.manifest(self._generation)), *map(len, release.starters.values())]
        self._require_space(sizes + later, list(stale.values()))

        self.withdraw()
        for path in sorted(stale.keys() - {f"{self.spare}/manifest"}, reverse=True):
            self._console.run(f"os.{'rmdir' if found[path][0] == 'folder' else 'remove'}({path!r})")
        done = 0
        for path, size in zip(missing, sizes, strict=True):
            if path in files:
                self._write(path, files[path])
            else:
                self._console.run(f"os.mkdir({path!r})")
            done += size
            progress(done, sum(sizes))

    def switch(self, release: Release) -> list[str]:
        """Make the spare slot the one that starts. Returns the names of any copies kept of replaced files."""
        manifest = f"{self.spare}/manifest"
        changed = {name: data for name, data in release.starters.items() if not self._holds(name, data)}
        kept = [f"{name}.bak" for name in changed if not self.running and self._back_up(name)]
        # A generation can come twice, as on a wiped board. This tells a new deployment from a fall-back.
        self._write(f"{self.spare}/stamp", secrets.token_bytes(_STAMP_BYTES))
        changed[manifest] = release.manifest(self._generation)
        for path, data in changed.items():
            self._write(f"{path}.new", data)
        # One command that Ctrl-C cannot stop. On FAT a rename over a file is two steps, but no manifest is
        # there to rename over, and the starters seldom change.
        renames = "".join(f"os.rename({path + '.new'!r}, {path!r})\n" for path in changed)
        self._console.run(f"micropython.kbd_intr(-1)\n{renames}sync()")
        return kept

    def withdraw(self) -> None:
        """Without its manifest the spare slot never starts."""
        manifest = f"{self.spare}/manifest"
        self._console.run(f"if exists({manifest!r}): os.remove({manifest!r})\nsync()")

    def _listing(self) -> dict[str, tuple[str, int]]:
        slot = repr(self.spare)
        printed = self._console.run(f"if exists({slot}): print('folder', 0, {slot}); listing({slot})")
        entries = (line.split(" ", 2) for line in printed.splitlines())
        return {path: (digest, int(size)) for digest, size, path in entries}

    def _require_space(self, adding: list[int], removing: list[int]) -> None:
        block, free = map(int, self._console.run("s = os.statvfs('.'); print(s[0], s[3])").split())
        # A file ends in a part-used block, a folder takes up to two, and littlefs keeps links in each block.
        needed = sum(size // (block - 8) + (1 if size else 2) for size in adding) + _SPARE_BLOCKS
        free += sum(size // block for size in removing)
        if needed > free:
            raise Refused(
                f"the board's flash has {free * block // 1024} KB free "
                f"and this needs {needed * block // 1024} KB. "
                "Remove other files with `mpremote ls` and `mpremote rm`"
            )

    def _holds(self, path: str, data: bytes) -> bool:
        printed = self._console.run(f"print(exists({path!r}) and loader['digest']({path!r}))")
        return printed.strip() == _digest(data)

    def _back_up(self, name: str) -> bool:
        """Only the first file to be replaced is kept: that is the one that was not ours."""
        return bool(
            self._console.run(
                f"if exists({name!r}) and not exists('{name}.bak'):\n"
                f" with open('{name}.bak', 'wb') as file: print(file.write(loader['read']({name!r})))"
            )
        )

    def _write(self, path: str, data: bytes) -> None:
        chunks = (base64.b64encode(data[at : at + _CHUNK]) for at in range(0, len(data), _CHUNK))
        steps = [f"file.write(binascii.a2b_base64({chunk!r}))\n" for chunk in chunks] or [""]
        steps[0] = f"file = open({path!r}, 'wb')\n" + steps[0]
        steps[-1] += "file.close()"
        for step in steps:
            self._console.run(step)
        if not self._holds(path, data):
            raise Failure(f"{path} reads back from the board with another hash")
