"""Lets MicroPython import from a packed image. docs/deployment.md gives the format.

This module, compiled, is the head of every image. So an image is always read by the reader that it was
made for, and one hash covers both.
"""

import io
import struct

import deflate
import vfs

_MARK = b"FCI\x01"  # the last byte is the format's version
_TRAILER, _PIECE = 20, 1024
_FOLDER, _FILE = 0x4000, 0x8000
_ROOT = "/fw"


class Image:
    """As much of a file system as `import` needs. Nothing of the image stays in the heap."""

    def __init__(self, path: str) -> None:
        self._file = file = open(path, "rb")
        end = file.seek(-_TRAILER, 2)
        self._window, self._primer, self._primer_size, self._index, mark = struct.unpack("<4I4s", file.read())
        if mark != _MARK:
            raise ValueError("%s is not an image of format %d" % (path, _MARK[3]))
        self._index_size = end - self._index

    def _find(self, path: str) -> int:
        """Where a module lies, or 0 for a folder."""
        if not path.endswith(".py"):
            folder, name = path.encode(), b""
            if path.endswith(".mpy"):
                folder, name = folder[:-4].rsplit(b"/", 1)
            self._file.seek(self._index)
            index = self._file.read(self._index_size)
            line = index.find(b"\n" + folder + b" ")
            if line >= 0:
                if not name:
                    return 0
                at = index.find(b" " + name + b"=", line, index.find(b"\n", line + 1))
                if at >= 0:
                    return int(index[at + len(name) + 2 : index.find(b" ", at + 1)])
        raise OSError(2)  # ENOENT

    def mount(self, readonly: bool, mkfs: bool) -> None:
        pass

    def stat(self, path: str) -> tuple[int, ...]:
        return (_FILE if self._find(path) else _FOLDER,) + (0,) * 9

    def open(self, path: str, mode: str) -> deflate.DeflateIO:
        """`deflate` asks for one byte at a time, which is slow from a file. So it is fed through RAM."""
        start, file, source = self._find(path), self._file, io.BytesIO()
        stream, piece = deflate.DeflateIO(source, deflate.RAW, self._window), bytearray(_PIECE)

        def feed(data: bytes) -> None:
            source.seek(0)
            source.write(data)
            source.seek(0)

        # The primer fills the window with what modules have in common.
        file.seek(self._primer)
        for n in range(self._primer_size // _PIECE):
            feed(file.read(_PIECE if n else 5 + _PIECE))  # the first has the block's header
            stream.readinto(piece)
        file.seek(start)
        feed(file.read(struct.unpack("<I", file.read(4))[0]))
        return stream


def mount(path: str) -> str:
    """Returns the folder to import from."""
    vfs.mount(Image(path), _ROOT)
    return _ROOT
