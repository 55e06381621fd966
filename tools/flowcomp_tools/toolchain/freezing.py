"""Prepares the folder from which MicroPython's own build freezes the firmware into an image."""

import hashlib
import shutil
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from flowcomp import __version__
from flowcomp.settings import config, transmitters
from flowcomp_tools import paths
from flowcomp_tools.errors import BadInput, Failure
from flowcomp_tools.files import tomlfile
from flowcomp_tools.toolchain import constants, mpy

MANIFEST = "manifest.py"
_MODULES = "modules"
_IDENTITY = "flowcomp_frozen"
_NAMES = "flowcomp/_names.mpy"
_LARGEST_SINGLE = 3.4e38


@dataclass(frozen=True)
class Frozen:
    checksum: bytes  # what the image will hold as flowcomp_frozen.CHECKSUM
    files: dict[str, bytes]  # by their paths in the folder

    @classmethod
    def build(cls, board: str) -> Self:
        known = sorted(file.parent.name for file in paths.BOARDS.glob(f"*/{MANIFEST}"))
        if board not in known:
            raise BadInput(f"there is no frozen build for {board!r}: use one of {', '.join(known)}")
        description = tomlfile.load(paths.BOARDS / board / "board.toml")
        modules = mpy.firmware(board, frozen=True)
        # Never imported. The names are then in flash when the firmware comes to make them.
        names = f"NAMES = {tuple(_names(modules, description))!r}"
        modules[_NAMES] = mpy.compile_module(_NAMES[:-3] + "py", names, description["arch"], frozen=True)
        for name, code in modules.items():
            require_exact_floats(name, code)
        checksum = digest(modules)
        identity = f"BOARD = {board!r}\nVERSION = {__version__!r}\nCHECKSUM = {checksum!r}\n"
        modules[f"{_IDENTITY}.mpy"] = mpy.compile_module(
            f"{_IDENTITY}.py", identity, description["arch"], frozen=True
        )
        modules[MANIFEST] = (paths.BOARDS / MANIFEST).read_bytes()
        files = {f"{_MODULES}/{name}": data for name, data in modules.items()}
        return cls(checksum, files | {MANIFEST: (paths.BOARDS / board / MANIFEST).read_bytes()})

    def write(self, folder: Path) -> None:
        """Into a new folder, or over an earlier preparation, whose modules must not linger."""
        modules = folder / _MODULES
        if (modules / f"{_IDENTITY}.mpy").is_file():
            shutil.rmtree(modules)
        elif folder.exists() and any(folder.iterdir()):
            raise BadInput(f"{folder} holds other files: name a new or empty folder")
        # The board's manifest goes last, so that no build can use a folder that was left half written.
        (folder / MANIFEST).unlink(missing_ok=True)
        for name, data in self.files.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(data)


def _names(modules: Iterable[str], board: Mapping[str, Any]) -> list[str]:
    """Of the modules and their folders, of the settings, and of the board's inputs and outputs."""
    found = {setting.key for scope in (0, 1) for setting in config.declared(scope)}
    for path in (name.removesuffix(".mpy").split("/") for name in modules):
        found.update(path, (".".join(path[:end]) for end in range(1, len(path) + 1)))
    counts = board["inputs"] | {
        "output": board["outputs"],
        "bus": transmitters.MOST * len(transmitters.MEASURED),
    }
    found.update(f"{kind}{n}" for kind, count in counts.items() for n in range(1, count + 1))
    return sorted(found | {f"pulse{n}b" for n in range(1, counts["pulse"] + 1)})


def digest(files: Mapping[str, bytes]) -> bytes:
    """SHA-256 of what `sha256sum` prints for the files, in the order of their paths."""
    listing = "".join(f"{hashlib.sha256(files[name]).hexdigest()}  {name}\n" for name in sorted(files))
    return hashlib.sha256(listing.encode()).digest()


def require_exact_floats(name: str, code: bytes) -> None:
    """MicroPython's mpy-tool.py freezes a float as 16 digits, and crashes on one that no single can hold."""
    for value in constants.floats(code):
        if abs(value) > _LARGEST_SINGLE or float(f"{value:.16g}") != value:
            raise Failure(
                f"{name}: MicroPython cannot freeze the constant {value!r} exactly. "
                "Have the board work it out, from a variable or with float()"
            )
