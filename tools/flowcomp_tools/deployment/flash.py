"""A board's file system, written through its console with few erases."""

import base64
import hashlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from flowcomp_tools.client import repl
from flowcomp_tools.errors import Failure, Refused

_CHUNK = 3072  # bytes of a file in one command
_SPARE_BLOCKS = 8

_ON_BOARD = """
import binascii, micropython, os, vfs
exists = loader['exists']
def walk(path):
    feed_watchdog()
    if os.stat(path)[0] & 0x4000:
        for name in os.listdir(path):
            yield from walk(path + '/' + name)
        yield path, os.rmdir, 0
    else:
        yield path, os.remove, os.stat(path)[6]
def copy(source, target):
    with open(source, 'rb') as old, open(target, 'wb') as new:
        while data := old.read(4096):
            feed_watchdog()
            new.write(data)
def sync():
    getattr(os, 'sync', int)()
"""

# FAT flushes an STM32's cache after every file, and each flush erases a sector of up to 128 KB.
_GATHERING = """
class Gathered:
    def __init__(self):
        self.device, self.held = __import__('pyb').Flash(start=0), {}
        self.remount(self)
    def remount(self, device):
        files = vfs.VfsFat(device)
        vfs.umount('/flash')
        vfs.mount(files, '/flash')
        os.chdir('/flash')
    def readblocks(self, first, data):
        self.device.readblocks(first, data)
        for at in range(0, len(data), 512):
            if first + at // 512 in self.held:
                data[at : at + 512] = self.held[first + at // 512]
    def writeblocks(self, first, data):
        for at in range(0, len(data), 512):
            self.held[first + at // 512] = bytes(data[at : at + 512])
    def ioctl(self, request, argument):
        return self.device.ioctl(request, argument)
    def commit(self, table_last):
        micropython.kbd_intr(-1)
        for block in sorted(self.held, reverse=table_last):
            feed_watchdog()
            if self.device.writeblocks(block, self.held.pop(block)):
                raise OSError(5)
        self.device.ioctl(3, 0)
        self.remount(self.device)
"""
_ON_FAT = (
    "print(any(type(files) is vfs.VfsFat and at == '/flash' == os.getcwd() for files, at in vfs.mount()))"
)


def digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


class Flash:
    """`gather` is for a board whose flash has large sectors. It has no effect on littlefs."""

    def __init__(self, console: repl.Console, gather: bool) -> None:
        self._console, self._gather = console, gather
        repl.load_slots(console)
        console.run(_ON_BOARD)
        if gather:
            self._gather = console.run(_GATHERING + _ON_FAT).strip() == "True"

    @contextmanager
    def together(self, *, removing: bool = False) -> Iterator[None]:
        """Hold the writes in the board's heap, and then erase each sector once.

        The first sector has the FAT and the top folder, so it alone decides what exists. It is written after
        what is added and before what is removed, and the change is whole or absent between any two erases.
        That holds for whole files and folders at the top, and for a rename within a small folder.
        """
        if self._gather:
            self._console.run("gathered = Gathered()")
        yield
        self._console.run(f"gathered.commit({not removing})" if self._gather else "sync()")

    def exists(self, path: str) -> bool:
        return self._console.run(f"print(exists({path!r}))").strip() == "True"

    def holds(self, path: str, data: bytes) -> bool:
        printed = self._console.run(f"print(exists({path!r}) and loader['digest']({path!r}))")
        return printed.strip() == digest(data)

    def sizes(self, path: str) -> list[int]:
        """Of that file, or of all in that folder."""
        printed = self._console.run(f"if exists({path!r}): print(*(size for _, _, size in walk({path!r})))")
        return list(map(int, printed.split()))

    def require_space(self, adding: list[int], removing: list[int]) -> None:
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

    def make_folder(self, path: str) -> None:
        self._console.run(f"os.mkdir({path!r})")

    def remove(self, path: str) -> None:
        self._console.run(f"if exists({path!r}):\n for path, remove, _ in walk({path!r}): remove(path)")

    def copy(self, source: str, target: str) -> None:
        self._console.run(f"copy({source!r}, {target!r})")

    def rename(self, source: str, target: str) -> None:
        """Ctrl-C cannot stop it."""
        self._console.run(f"micropython.kbd_intr(-1)\nos.rename({source!r}, {target!r})")

    def write(self, path: str, data: bytes) -> Iterator[int]:
        """Yields the size of each piece that is written. No file is left open in between."""
        for at in range(0, len(data) or 1, _CHUNK):
            self._put(path, data[at : at + _CHUNK], "ab" if at else "wb")
            yield len(data[at : at + _CHUNK])

    def append(self, path: str, data: bytes) -> None:
        """In one step: the file has all of `data` or none."""
        self._put(path, data, "ab")

    def _put(self, path: str, data: bytes, mode: str) -> None:
        text = base64.b64encode(data)
        self._console.run(f"with open({path!r}, {mode!r}) as file: file.write(binascii.a2b_base64({text!r}))")

    def verify(self, files: Mapping[str, bytes]) -> None:
        for path, data in files.items():
            if not self.holds(path, data):
                raise Failure(f"{path} reads back from the board with another hash")
