"""Lays compiled modules out in the format of MicroPython's vfs_rom.c, for boards/pybd_sf6/rom.py to write."""

import hashlib
from collections.abc import Mapping

from flowcomp_tools.toolchain import mpy
from flowcomp_tools.toolchain.constants import number

_DATA, _FOLDER, _FILE, _FILE_SYSTEM = 2, 4, 5, 0x14A6B1
_PAGE = 256

_Pieces = list[tuple[bytes, str, int]]  # some bytes, then a module's path and size


def with_plan(modules: Mapping[str, bytes]) -> dict[str, bytes]:
    """The modules, and `rom_plan`: what goes between them, and the hash of the whole."""
    pieces = _record(_FILE_SYSTEM, b"", _folder(modules, ""))
    pieces.append((bytes(-_size(pieces) % _PAGE), "", 0))
    whole = b"".join(head + modules.get(path[1:], b"") for head, path, _ in pieces)
    plan = f"SIZE = {len(whole)}\nDIGEST = {hashlib.sha256(whole).digest()!r}\nPIECES = {tuple(pieces)!r}\n"
    return {**modules, "rom_plan.mpy": mpy.compile_module("rom_plan.py", plan, "armv7m")}


def _size(pieces: _Pieces) -> int:
    return sum(len(head) + size for head, _, size in pieces)


def _record(kind: int, name: bytes, inside: _Pieces) -> _Pieces:
    name = name and number(len(name)) + name
    head = number(kind) + number(len(name) + _size(inside)) + name
    if kind == _FILE_SYSTEM and (len(head) + _size(inside)) % 2:  # it must be even; 0x80 pads a number
        head = number(kind) + b"\x80" + number(_size(inside))
    return [(head, "", 0), *inside]


def _folder(modules: Mapping[str, bytes], folder: str) -> _Pieces:
    pieces: _Pieces = []
    for name in sorted({path[len(folder) :].split("/")[0] for path in modules if path.startswith(folder)}):
        path = folder + name
        if path in modules:
            data = _record(_DATA, b"", [(b"", f"/{path}", len(modules[path]))])
            pieces += _record(_FILE, name.encode(), data)
        else:
            pieces += _record(_FOLDER, name.encode(), _folder(modules, f"{path}/"))
    return pieces
