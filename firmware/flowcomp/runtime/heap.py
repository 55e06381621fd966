"""Collects MicroPython's garbage between cycles, and keeps its heap from fragmenting.

The collector never moves an object, and a new one goes to the lowest free place that fits. Left alone, it
runs only when the heap is full: in the middle of a cycle, and with whatever outlives the garbage scattered
all over, so that a request for a few kilobytes can fail with most of the heap free.
"""

import gc

from flowcomp.runtime.emit import MICROPYTHON, native

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from flowcomp.runtime.steps import Steps

_gc: "Any" = gc if MICROPYTHON else None
_RESERVE = 12288
_RUN_RESERVE = 32768  # a cycle's garbage, which is most for NGL, and room for new settings
_OFTEN = 16384  # bytes of garbage
_MOST_FILLED = 2000  # blocks
live = 0  # bytes in use when `measure` last ran
size = _top = 0  # the heap's bytes, and the address of its end
_reserve = _mark = 0  # garbage is collected once it reaches the address `_mark`


@native
def _level() -> int:
    """The lowest free address. gc.mem_free() would take as long as four runs' cycles."""
    return id((_top,))


def collect_often() -> None:
    """While code is being loaded, so that it packs tightly at the bottom."""
    if _gc:
        _gc.threshold(_OFTEN)


def collect() -> None:
    """Before making something that will last, so that it goes low in the heap."""
    if _gc:
        _gc.collect()


def keep_reserve(runs: int) -> None:
    """Once, after start-up. From here on the top of the heap stays free, and in one piece."""
    global size, _top, _reserve
    if _gc:
        _gc.threshold(-1)
        _gc.collect()
        size, _reserve = _gc.mem_alloc() + _gc.mem_free(), _RESERVE + _RUN_RESERVE * runs
        _top = 0
        while (at := id((0,) * 256)) > _top:  # fill it, until the collector starts again from the bottom
            _top = at
        measure()


def measure() -> None:
    """Collect, and see how much is left."""
    global live, _mark
    if size:
        _gc.collect()
        live = _gc.mem_alloc()
        free = size - live
        _mark = _top - min(max(_reserve, free // 5), free // 2)  # well before the threshold
        # Large objects pass the small gaps by, and so can reach the top before `littered` knows of it.
        _gc.threshold(max(free - _RESERVE, free // 2))


def operate() -> None:
    """Until `measure`. A heap that is two thirds full collects often, so that what is left lies low."""
    if size:
        _gc.threshold(_OFTEN if size - live < size // 3 else -1)


@native
def littered(in_job: object = False) -> bool:
    """Whether the next turn should collect. A job's objects pass the smallest gaps by, so its probe does."""
    return 0 < _mark < (id((0,) * 12) if in_job else _level())


def make_room() -> "Steps[None]":
    """Before a step that cannot be divided, so that it meets no collection and no slow search.

    Whatever is larger than a float is searched a place from the lowest gap on, so the gaps are filled.
    """
    for _ in range(3 if _mark else 0):
        _gc.collect()
        yield
        line = _top - size + live
        for _ in range(_MOST_FILLED):  # in a fragmented heap, every free place may lie below the line
            if (level := _level()) >= line:
                break
        yield
        if level <= _level() < line + 16384:  # else a cycle has come between, and taken some of the room
            return
