"""What declarations are made of: settings, blocks of registers and commands."""

from collections import namedtuple

from flowcomp.runtime.emit import MICROPYTHON

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections import namedtuple as documented  # which is what it gives the host
    from typing import Any

    __all__ = ["documented", "kept"]
else:

    def documented(name: str, fields: tuple[str, ...]) -> type:
        """A namedtuple whose last field is `doc`. Only the host reads that, so a board leaves it out."""
        return namedtuple(name, kept(*fields))


def kept(*items: "Any") -> "tuple[Any, ...]":
    """Without the last, on a board. Six take two heap blocks, and seven would take three."""
    return items[: len(items) - MICROPYTHON]
