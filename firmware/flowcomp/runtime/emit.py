"""Marks the functions that a deployment compiles to machine code.

`flowcomp deploy` turns `@native` into `@micropython.native`. The source cannot say that itself:
CPython and MicroPython on 64-bit Arm have no such emitter.
"""

import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import TypeVar

    _Function = TypeVar("_Function")

MICROPYTHON = sys.implementation.name == "micropython"  # else the host's tools are running this code


def native(function: "_Function") -> "_Function":
    return function
