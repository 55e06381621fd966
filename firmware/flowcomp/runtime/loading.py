"""The one way in which code is loaded on demand, so that a site pays only for what it uses."""

import sys

from flowcomp.runtime import heap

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
        __import__(name)
    return sys.modules[name]
