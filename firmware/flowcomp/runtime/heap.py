"""Keeps MicroPython's heap from fragmenting. Its collector never moves an object.

Left alone, it runs only when the heap is full. Whatever outlives the garbage is by then scattered all over
it, and a request for a few kilobytes can fail with most of the heap free.
"""

import gc
import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_gc: "Any" = gc if sys.implementation.name == "micropython" else None
live = 0  # bytes in use when `keep_reserve` last ran


def collect_often() -> None:
    """While code is being loaded, so that it packs tightly at the bottom."""
    if _gc:
        _gc.threshold(16384)


def collect() -> None:
    """Before making something that will last, so that it goes low in the heap."""
    if _gc:
        _gc.collect()


def keep_reserve(runs: int) -> None:
    """Collect before the heap is full. Objects go to the lowest free place, so the top stays in one piece."""
    global live
    if _gc:
        _gc.collect()
        live, free = _gc.mem_alloc(), _gc.mem_free()
        _gc.threshold(max(free - 12288 - 3072 * runs, free // 2))  # room for new settings
