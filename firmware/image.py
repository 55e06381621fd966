"""Lets MicroPython import from a packed image. docs/reference/deployment.md gives the format.

This module, compiled, is the head of every image. So an image is always read by the reader that it was
made for, and one hash covers both.
"""

import gc
import io
import struct

import deflate
import vfs

_MARK = b"FCI\x01"  # the last byte is the format's version
_TRAILER, _PIECE = 20, 512
_FOLDER, _FILE = 0x4000, 0x8000
_ROOT = "/fw"


class Image:
    """As much of a file system as `import` needs."""

    def __init__(self, path: str) -> None:
        self._file = file = open(path, "rb")
        end = file.seek(-_TRAILER, 2)
        self._window, self._primer, self._primer_size, index, mark = struct.unpack("<4I4s", file.read())
        if mark != _MARK:
            raise ValueError("%s is not an image of format %d" % (path, _MARK[3]))
        self._index = index, end - index  # it is read for each use, since it would take 3 KB for good

    def _find(self, path: str) -> bytes:
        """A module's entry in the index, which is empty for a folder."""
        self._file.seek(self._index[0])
        index, folder, name = self._file.read(self._index[1]), path.encode(), b""
        if path.endswith(".mpy"):
            folder, name = folder[:-4].rsplit(b"/", 1)
        at = index.find(b"\n" + folder + b" ")
        if name and at >= 0:
            at = index.find(b" " + name + b"=", at, index.find(b"\n", at + 1))
        if at < 0:
            raise OSError(2)  # ENOENT
        return name and index[at + len(name) + 2 : index.find(b" ", at + 1)]

    def mount(self, readonly: bool, mkfs: bool) -> None:
        pass

    def umount(self) -> None:
        self._file.close()

    def stat(self, path: str) -> tuple[int, ...]:
        return (_FILE if self._find(path) else _FOLDER,) + (0,) * 9

    def open(self, path: str, mode: str) -> deflate.DeflateIO:
        """The stream goes on past the module's end, where `import` stops reading."""
        gc.collect()  # or the buffers of a few imports would leave the heap in fragments
        start, skip = map(int, self._find(path).split(b","))
        file, piece = self._file, memoryview(bytearray(_PIECE))
        file.seek(start)
        size = struct.unpack("<I", file.read(4))[0]
        source = io.BytesIO(max(size, 5 + _PIECE))
        stream = deflate.DeflateIO(source, deflate.RAW, self._window)

        def feed(count: int) -> None:
            """`deflate` asks for one byte at a time, which is slow from a file."""
            source.seek(0)
            for left in range(count, 0, -_PIECE):
                source.write(piece[: file.readinto(piece[:left])])
            source.seek(0)

        # The primer fills the window with what modules have in common.
        file.seek(self._primer)
        for n in range(self._primer_size // _PIECE):
            feed(_PIECE if n else 5 + _PIECE)  # the first has its block's header
            stream.readinto(piece)
        file.seek(start + 4)
        feed(size)
        for left in range(skip, 0, -_PIECE):
            stream.readinto(piece[:left])
        return stream


def mount(path: str) -> str:
    """Returns the folder to import from."""
    gc.threshold(32768)  # each import collects as it begins, and need not do so again
    vfs.mount(Image(path), _ROOT)
    return _ROOT
