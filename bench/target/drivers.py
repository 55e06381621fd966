"""The Nucleo's own drivers over the models of its chips, with every input open.

The time spent inside a model is taken off. What is left of each call to one stands for the port's C.
"""

import gc
import time

from host_tests.boards.stm32 import mcu, port
from host_tests.boards.stm32.rig import Rig
from host_tests.drivers.chips import Bus

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_POLL_MS, _POLLS = 20, 54  # as often as a densimeter needs it, for 20 conversions at the least
_models = [0, 0]  # microseconds in them, and how deep


def _set_apart(owner: "Any", name: str) -> None:
    function = getattr(owner, name)

    def timed(*arguments: "Any") -> "Any":
        began = time.ticks_us()
        _models[1] += 1
        result = function(*arguments)
        _models[1] -= 1
        if not _models[1]:
            _models[0] += time.ticks_diff(time.ticks_us(), began)
        return result

    setattr(owner, name, timed)


def _own(work: "Any", *arguments: "Any") -> int:
    if gc.mem_free() < 100000:
        gc.collect()
    for _ in range(200):  # fill the gaps that the models leave in the heap
        float(_POLLS)
    began, _models[0] = time.ticks_us(), 0
    work(*arguments)
    return 1000 * (time.ticks_diff(time.ticks_us(), began) - _models[0])


def run(checkpoint_bytes: int) -> None:
    rig = Rig("nucleo_h743zi2")
    rig.frams[0]._memory = bytearray(4096)  # all that is written here
    for owner, names in (
        (Bus, ("read", "write")),
        (mcu.Mcu, ("__getitem__", "__setitem__")),
        (rig._modules["machine"].Pin, ("__call__",)),
        (rig._modules["time"], ("ticks_ms", "ticks_us")),
        (port.Watchdog, ("feed",)),
    ):
        for name in names:
            _set_apart(owner, name)
    for name in ("period1", "period2"):
        rig.waves[name].set(750)
    board = rig.start()
    fram, converters = rig.fram_bus, rig.converter_bus
    raw, data = dict.fromkeys(rig.used), bytes(checkpoint_bytes)
    board.feed_watchdog()

    moved, polling = converters.bytes_moved, 0
    for _ in range(_POLLS):
        rig.mcu.run(_POLL_MS * 1e6)
        polling += _own(board.poll)
    seconds = _POLLS * _POLL_MS / 1000
    moved = converters.bytes_moved - moved
    print("= converters", int(polling / seconds), int(moved / seconds), converters.hertz)

    moved = fram.bytes_moved
    writing = _own(board.store.write, 0, data)
    print("= write", writing, fram.bytes_moved - moved, fram.hertz)
    print("= latch", _own(board.latch, raw) + _own(board.feed_watchdog))
    assert all(value == value for value in raw.values()), raw
