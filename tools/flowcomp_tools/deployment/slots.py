"""The host's side of the two firmware slots that firmware/main.py starts from."""

import functools
import hashlib
import secrets
from collections.abc import Callable, Mapping
from dataclasses import dataclass

from flowcomp_tools import paths
from flowcomp_tools.client import repl
from flowcomp_tools.deployment import image
from flowcomp_tools.deployment.flash import Flash, digest
from flowcomp_tools.site import boards
from flowcomp_tools.toolchain import mpy, romfs

_IMAGE = "image.mpy"
_STAMP_BYTES = 8


def _lines(files: Mapping[str, bytes]) -> bytes:
    """As sha256sum prints them."""
    return "".join(f"{digest(data)}  {name}\n" for name, data in files.items()).encode()


@dataclass(frozen=True)
class Release:
    """All that one deployment puts on a board."""

    board: str
    site: bytes
    modules: dict[str, bytes]
    starters: dict[str, bytes]  # boot.py and main.py, which both slots share
    frozen: bytes = (
        b""  # the checksum of a firmware that is built into the board, and takes the image's place
    )

    @classmethod
    def build(cls, board: str, site: bytes) -> "Release":
        # As text, so that a checkout with Windows line ends has the same checksum.
        starters = {f.name: f.read_text("utf-8").encode() for f in (paths.BOARDS / "boot.py", paths.MAIN)}
        modules = mpy.firmware(board)
        return cls(
            board, site, romfs.with_plan(modules) if boards.load(board).get("romfs") else modules, starters
        )

    @functools.cached_property
    def slot(self) -> dict[str, bytes]:
        """The files that the manifest lists."""
        packed = {} if self.frozen else {_IMAGE: image.pack(self.modules)}
        return {"board": self.board.encode(), "site": self.site} | packed

    def checksum(self) -> bytes:
        """What the board will work out from its own files, and serve over Modbus."""
        firmware = _lines({name: data for name, data in self.slot.items() if name != "site"})
        frozen = f"{self.frozen.hex()}  frozen\n".encode() if self.frozen else b""
        return hashlib.sha256(firmware + frozen + _lines(self.starters)).digest()

    def manifest(self, generation: int) -> bytes:
        return _lines(self.slot) + b"generation %d\n" % generation

    def installed(self, slot: str = "slot_a", generation: int = 1) -> dict[str, bytes]:
        """The files of a board that has just taken this release."""
        files = self.slot | {"manifest": self.manifest(generation)}
        return {f"{slot}/{name}": data for name, data in files.items()} | self.starters


class Slots:
    """`running` is the slot that the board starts, if any. Only the other, `spare`, is ever written."""

    def __init__(self, console: repl.Console, board: str) -> None:
        self._console, self._board = console, board
        self.attach()
        running, generation = console.run(
            "print(loader['current']() or '-', max(map(loader['generation'], loader['SLOTS'])))"
        ).split()
        self.running = None if running == "-" else running
        self.spare = "slot_b" if running == "slot_a" else "slot_a"
        self._generation = int(generation) + 1  # even a slot that cannot start must not pass for the newer
        self._manifest = f"{self.spare}/manifest"

    def attach(self) -> None:
        """Define the board's half of this class; needed again after the console is cleared."""
        self._flash = Flash(self._console, boards.load(self._board).get("large_flash_sectors", False))

    def fill(self, release: Release, progress: Callable[[int, int], None]) -> None:
        """Make the spare slot hold the release, with its manifest under a name that does not start it."""
        flash = self._flash
        # A generation can come twice, as on a wiped board. The stamp tells a new deployment from a fall-back.
        files = {
            "manifest.new": release.manifest(self._generation),
            "stamp": secrets.token_bytes(_STAMP_BYTES),
        }
        files |= release.slot
        starters = [len(data) for data in release.starters.values()]
        flash.require_space([0, *map(len, files.values()), *starters], flash.sizes(self.spare))
        with flash.together(removing=True):
            flash.remove(self._manifest)
            flash.remove(self.spare)

        copied = _IMAGE in files and self.running and flash.holds(f"{self.running}/{_IMAGE}", files[_IMAGE])
        sent = {name: data for name, data in files.items() if not (copied and name == _IMAGE)}
        done, total = 0, sum(map(len, sent.values()))
        with flash.together():
            flash.make_folder(self.spare)
            if copied:
                flash.copy(f"{self.running}/{_IMAGE}", f"{self.spare}/{_IMAGE}")
            for name, data in sent.items():
                for size in flash.write(f"{self.spare}/{name}", data):
                    done += size
                    progress(done, total)
        flash.verify({f"{self.spare}/{name}": data for name, data in files.items()})

    def switch(self, release: Release) -> list[str]:
        """Make the spare slot the one that starts. Returns the names of any copies kept of replaced files."""
        flash = self._flash
        changed = {name: data for name, data in release.starters.items() if not flash.holds(name, data)}
        with flash.together():
            kept = [f"{name}.bak" for name in changed if not self.running and self._back_up(name)]
            for name, data in changed.items():
                list(flash.write(_staged(name), data))
        flash.verify({_staged(name): data for name, data in changed.items()})
        with flash.together():
            for name, data in changed.items():  # boot.py first: it mends a cut in the replacing of main.py
                self._replace(name, data)
        flash.verify(changed)
        with flash.together():  # last, since an earlier main.py may not know this kind of slot
            flash.rename(f"{self._manifest}.new", self._manifest)
        return kept

    def withdraw(self) -> None:
        """Without its manifest the spare slot never starts."""
        with self._flash.together():
            if self._flash.exists(self._manifest):
                self._flash.rename(self._manifest, f"{self._manifest}.new")

    def _replace(self, name: str, data: bytes) -> None:
        """On FAT a rename leaves an instant with no file, and release 0.1.0 cannot start without boot.py."""
        size = sum(self._flash.sizes(name))
        if size and self._flash.holds(name, data[:size]):
            self._flash.append(name, data[size:])
            self._flash.remove(_staged(name))
        else:
            self._flash.rename(_staged(name), name)

    def _back_up(self, name: str) -> bool:
        """Only the first file to be replaced is kept: that is the one that was not ours."""
        wanted = self._flash.exists(name) and not self._flash.exists(f"{name}.bak")
        if wanted:
            self._flash.copy(name, f"{name}.bak")
        return wanted


def _staged(starter: str) -> str:
    return starter.replace(".py", ".new")
