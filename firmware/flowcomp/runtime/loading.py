"""The one way in which code is loaded on demand, so that a site pays only for what it uses."""

import sys

from flowcomp.runtime import heap
from flowcomp.runtime.emit import MICROPYTHON

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def is_loaded(module: str) -> bool:
    return "flowcomp." + module in sys.modules


def load(module: str) -> "Any":
    """A module of `flowcomp`. Once loaded, it stays."""
    name = "flowcomp." + module
    if name not in sys.modules:
        heap.collect()
    if name not in sys.modules or not MICROPYTHON:
        __import__(name)  # which waits, if another of the host's threads is half-way through it
    return sys.modules[name]
