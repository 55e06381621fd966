"""A real board's own code and drivers, which hold their heap but are never read."""

import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_HARDWARE = ("machine", "pyb", "stm", "network", "socket", "time")


class Inert:
    """Stands in for every pin, bus, timer and socket of a real board."""

    def __getattr__(self, name: str) -> "Any":
        return 0 if name[:3] in ("TIM", "USA", "UAR") and name != "UART" else self

    def __call__(self, *args: "Any", **named: "Any") -> "Any":
        if "rxbuf" in named:
            self.buffer = bytearray(named["rxbuf"])
        return self

    def __getitem__(self, at: int) -> int:
        return 0

    def __setitem__(self, at: int, value: int) -> None:
        pass

    def info(self) -> int:
        return 1

    source_freq = ticks_ms = info

    def getaddrinfo(self, *args: "Any") -> "Any":
        return [args[:1] * 5]


def real_board(name: str) -> "Any":
    inert = Inert()
    for module in _HARDWARE:
        sys.modules[module] = inert  # type: ignore[assignment]
    board = __import__("boards.%s.board" % name, None, None, ["Board"]).Board()
    board.fault = lambda _: ""  # or its start would wait for readings
    for module in _HARDWARE:
        del sys.modules[module]
    return board
