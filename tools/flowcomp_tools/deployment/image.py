"""Packs compiled modules into the one file that firmware/image.py reads."""

import heapq
import struct
import zlib
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from pathlib import PurePosixPath

from flowcomp_tools import paths
from flowcomp_tools.toolchain import mpy

_MARK = b"FCI\x01"
_WINDOW_BITS = 13  # a board needs 8 KB of heap while it loads a module
_PRIMER, _PIECE = 5120, 512  # bytes: at most, and what the reader takes at a time
_MOST_SKIPPED = 4096  # bytes of other modules that loading one may have to inflate first
_RUN, _PASSAGE = 6, 48  # bytes: the shortest match that counts, and what the primer takes at a time


def pack(modules: Mapping[str, bytes]) -> bytes:
    reader = mpy.compile_module(
        "image.py", paths.READER.read_text("utf-8"), "armv7m"
    )  # bytecode, for any processor
    primer = _primer(modules.values())
    # The primer is a stored block, which a board takes in several times faster than a compressed one.
    image = bytearray(reader + struct.pack("<BHH", 0, len(primer), len(primer) ^ 0xFFFF) + primer)
    lines = {f"/{folder}": "" for folder in mpy.folders(modules)}
    for skips, group in _groups(modules):
        for name, skip in skips.items():
            path = PurePosixPath("/", name)
            folder = str(path.parent).rstrip("/")
            lines[folder] = lines.get(folder, "") + f"{path.stem}={len(image)},{skip} "
        stream = _deflate(group, primer)
        image += struct.pack("<I", len(stream)) + stream
    index = "".join(f"\n{folder} {entries}" for folder, entries in lines.items()) + "\n"
    trailer = struct.pack("<4I4s", _WINDOW_BITS, len(reader), len(primer), len(image), _MARK)
    return bytes(image) + index.encode() + trailer


def _groups(modules: Mapping[str, bytes]) -> Iterator[tuple[dict[str, int], bytes]]:
    """Neighbours share a stream, since they share names. Yields where each begins in it, and its bytes."""
    skips: dict[str, int] = {}
    group = b""
    for name, code in sorted(modules.items()):
        if len(group) > _MOST_SKIPPED:
            yield skips, group
            skips, group = {}, b""
        skips[name] = len(group)
        group += code
    yield skips, group


def _deflate(code: bytes, primer: bytes) -> bytes:
    """The shorter of two strategies: machine code and bytecode favour different ones."""

    def attempt(strategy: int) -> bytes:
        packer = zlib.compressobj(9, zlib.DEFLATED, -_WINDOW_BITS, 9, strategy, primer)
        return packer.compress(code) + packer.flush()

    return min(attempt(zlib.Z_DEFAULT_STRATEGY), attempt(zlib.Z_FILTERED), key=len)


def _runs(data: bytes) -> set[bytes]:
    return {data[at : at + _RUN] for at in range(len(data) - _RUN + 1)}


def _primer(modules: Iterable[bytes]) -> bytes:
    """The passages that most modules share. The best go last, where they stay longest in the window."""
    codes = list(modules)
    users = Counter(run for code in codes for run in _runs(code))
    gains = {run: count - 1 for run, count in users.items() if count > 1}

    def rank(passage: bytes) -> tuple[int, bytes]:
        return -sum(gains[run] for run in gains.keys() & _runs(passage)), passage

    queue = sorted(
        rank(code[at : at + _PASSAGE]) for code in codes for at in range(0, len(code), _PASSAGE // 2)
    )
    primer = b""
    while queue and len(primer) < _PRIMER:
        best = rank(heapq.heappop(queue)[1])  # what the primer has taken since counts no longer
        if queue and best > queue[0]:
            heapq.heappush(queue, best)
        elif best[0]:
            primer = best[1] + primer
            gains |= dict.fromkeys(_runs(best[1]), 0)
    primer = primer[-_PRIMER:]
    return bytes(_PIECE - len(primer) % _PIECE if len(primer) < _PRIMER else 0) + primer
