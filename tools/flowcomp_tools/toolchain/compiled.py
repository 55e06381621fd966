"""Keeps compiled firmware in the user's cache folder, since compiling all of it takes several seconds."""

import hashlib
import os
import zipfile
from collections.abc import Callable, Iterable
from contextlib import suppress
from importlib import metadata
from pathlib import Path

from flowcomp_tools import paths

_KEPT = 16


def cached(label: str, sources: Iterable[Path], build: Callable[[], dict[str, bytes]]) -> dict[str, bytes]:
    """What `build` gives. It is called again when a source, this package or the compiler has changed."""
    key = hashlib.sha256(f"{label} {metadata.version('mpy-cross')}".encode())
    for file in (*sorted(sources), *sorted(Path(__file__).parent.glob("*.py"))):
        key.update(f"{file.parent.name}/{file.name}".encode() + hashlib.sha256(file.read_bytes()).digest())
    kept = paths.cache() / "compiled" / f"{key.hexdigest()}.zip"
    with suppress(OSError, EOFError, zipfile.BadZipFile), zipfile.ZipFile(kept) as archive:
        return {name: archive.read(name) for name in archive.namelist()}
    modules = build()
    with suppress(OSError):  # without a cache it is only slower
        _keep(kept, modules)
    return modules


def _keep(kept: Path, modules: dict[str, bytes]) -> None:
    kept.parent.mkdir(parents=True, exist_ok=True)
    for old in sorted(kept.parent.iterdir(), key=lambda file: file.stat().st_mtime)[:-_KEPT]:
        old.unlink()
    new = kept.with_suffix(f".{os.urandom(4).hex()}")
    with zipfile.ZipFile(new, "w") as archive:
        for name, code in modules.items():
            archive.writestr(name, code)
    os.replace(new, kept)
