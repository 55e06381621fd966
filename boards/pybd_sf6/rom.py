"""Keeps a copy of the slot's image in the ROMFS partition, where MicroPython runs code without loading it.

That spares nearly a third of the heap. The copy is checked at each start, and made again if it differs.
"""

import sys
from hashlib import sha256

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_SEGMENT, _ERASE, _WRITE, _FINISH = 2, 3, 4, 5  # requests of vfs.rom_ioctl
_PAGE = 256


def use() -> None:
    """Puts the copy in the image's place. If there can be none, the image stays."""
    try:
        plan = __import__("rom_plan")
    except ImportError:  # frozen code needs no copy
        return
    del sys.modules["rom_plan"]
    vfs, root = __import__("vfs"), sys.path[0]
    try:
        memory = vfs.rom_ioctl(_SEGMENT, 0)[: plan.SIZE]
        if sha256(memory).digest() != plan.DIGEST:
            _copy(vfs.rom_ioctl, root, plan)
            if sha256(memory).digest() != plan.DIGEST:
                raise OSError("the flash did not take it")
        copy = vfs.VfsRom(memory)
    except Exception as error:
        print("flowcomp: no copy in ROMFS, so less of the heap is free:", repr(error))
        return
    vfs.umount(root)
    vfs.mount(copy, root)


def _copy(ioctl: "Any", root: str, plan: "Any") -> None:
    """The hash tells whether it worked."""
    ioctl(_ERASE, 0, plan.SIZE)
    at, waiting = 0, b""
    for head, path, size in plan.PIECES:
        waiting += head
        if size:
            waiting += open(root + path, "rb").read(size)
        whole = len(waiting) - len(waiting) % _PAGE
        if whole:
            ioctl(_WRITE, 0, at, waiting[:whole])
        at, waiting = at + whole, waiting[whole:]
    ioctl(_FINISH, 0)
