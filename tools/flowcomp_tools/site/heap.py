"""Estimates a site's heap on a board with stock MicroPython. `make bench` holds it to measurements."""

from types import SimpleNamespace

from flowcomp import app
from flowcomp.runtime import room
from flowcomp.settings import config
from flowcomp.settings.setting import SettingError
from flowcomp_tools.site import boards

_RUN, _INPUT = 7500, 750  # bytes
_FOR_EACH_BYTE = 3  # of the settings, which are held both packed and as objects
# A site with no other parts than release 0.1.0 had is always taken. The fullest still leaves a quarter free.
RELEASED = ("ngl", "proving", "enron", "blocks", "tcp")


class TooLarge(SettingError):
    """For stock MicroPython. The frozen build has room for any site."""


def budget(board: str) -> int:
    """Three quarters of the heap, less the collector's tables: 3 bits for each block of 16 bytes."""
    return int(boards.load(board)["heap"] * 128 // 131 * 3 // 4)


def parts(settings: config.Settings, board: str) -> list[str]:
    """With those that a command may load at any time."""
    started = SimpleNamespace(listener=boards.load(board)["ethernet"] and settings.site["network.address"])
    return [row.name for row in app.PARTS if row.kept or row.used(settings, started)]


def estimate(settings: config.Settings, board: str) -> dict[str, int]:
    """Bytes, by what takes them. Empty for a board that is not a real one."""
    offer = boards.load(board)
    if "heap_base" not in offer:
        return {}
    costs = {
        name: round(1000 * room.KB[name] * offer.get("heap_share", 1)) for name in parts(settings, board)
    }
    return {
        "the firmware": offer["heap_base"],
        "the runs": _RUN * len(settings.runs) + _INPUT * len(settings.inputs()),
        "the settings": _FOR_EACH_BYTE * len(settings.public),
    } | dict(sorted(costs.items(), key=lambda cost: -cost[1]))


def check(settings: config.Settings, board: str) -> None:
    """Raises TooLarge."""
    costs = estimate(settings, board)
    newer = set(parts(settings, board)) - {*RELEASED, "calibration"}
    if costs and newer and sum(costs.values()) > budget(board):
        listed = ", ".join(f"{name} {round(cost / 1000)}" for name, cost in costs.items())
        raise TooLarge(
            f"on stock MicroPython the site needs about {-(-sum(costs.values()) // 1000)} KB of heap, and "
            f"{board} may fill {budget(board) // 1000}. In KB: {listed}. "
            "Use fewer parts, or the frozen build (see `flowcomp freeze --help`)"
        )
