"""What each kind of board offers, from its board.toml."""

from typing import Any

from flowcomp_tools import paths
from flowcomp_tools.errors import BadInput
from flowcomp_tools.files import tomlfile


def names() -> list[str]:
    return sorted(file.parent.name for file in paths.BOARDS.glob("*/board.toml"))


def load(name: str) -> dict[str, Any]:
    if name not in names():
        raise BadInput(f"there is no board {name!r}: use one of {', '.join(names())}")
    return tomlfile.load(paths.BOARDS / name / "board.toml")


def inputs(board: dict[str, Any]) -> set[str]:
    """Each meter input has a second pick-up, as pulse1b."""
    offered = {f"{kind}{n}" for kind, count in board["inputs"].items() for n in range(1, count + 1)}
    return offered | {name + "b" for name in offered if name.startswith("pulse")}
