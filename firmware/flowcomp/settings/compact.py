"""The long settings as a board holds them. Each reads, compares and is stored as its list would be."""

from array import array

from flowcomp.runtime import values
from flowcomp.runtime.emit import native

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

    from flowcomp.settings.setting import Setting


class Curve:
    """Points of [flow rate, factor], in a quarter of the heap."""

    def __init__(self, points: "Any") -> None:
        self._flat = array("d", [x for point in points for x in point])

    def __len__(self) -> int:
        return len(self._flat) // 2

    def __getitem__(self, i: int) -> list[float]:
        return [self._flat[2 * i], self._flat[2 * i + 1]]

    def __iter__(self) -> "Iterator[list[float]]":
        return map(self.__getitem__, range(len(self)))

    def __eq__(self, other: "Any") -> bool:
        if isinstance(other, Curve):
            return bytes(self._flat) == bytes(other._flat)
        return isinstance(other, list) and list(self) == other

    @native
    def at(self, rate: float) -> float:
        """Straight lines between the points, level beyond the ends."""
        flat = self._flat
        if rate <= flat[0]:
            return flat[1]
        for i in range(2, len(flat), 2):
            if rate < flat[i]:
                x0, y0 = flat[i - 2], flat[i - 1]
                return y0 + (flat[i + 1] - y0) * (rate - x0) / (flat[i] - x0)
        return flat[-1]


class Rows:
    """Each item packed, and unpacked for whoever asks."""

    def __init__(self, items: "list[Any]") -> None:
        self.packed = [values.pack(item) for item in items]

    def __len__(self) -> int:
        return len(self.packed)

    def __getitem__(self, i: int) -> "Any":
        return values.unpack(self.packed[i])[0]

    def __iter__(self) -> "Iterator[Any]":
        return map(self.__getitem__, range(len(self)))

    def __eq__(self, other: "Any") -> bool:
        other = Rows(other) if isinstance(other, list) else other
        return isinstance(other, Rows) and self.packed == other.packed


LISTS: "Any" = list, Curve, Rows


def held(setting: "Setting", value: "Any") -> "Any":
    """Blocks with a function for the audit trail bear on the metering, and are read too often to pack."""
    if setting.kind == "blocks" and not setting.limits and type(value) is list:
        return Rows(value)
    return curve(value) if setting.kind == "curve" else value


def curve(points: "Any") -> "Any":
    """Whatever is not a list of pairs of numbers stays as it is, for the checks to refuse."""
    pairs = type(points) is list and all(type(point) is list and len(point) == 2 for point in points)
    return Curve(points) if pairs and all(type(x) is float for point in points for x in point) else points
