"""All that is kept of one run: its totals, its open periods and its batch's recipe."""

import struct
from array import array

from flowcomp.metering.periods import Period
from flowcomp.metering.recipe import Recipe
from flowcomp.metering.totals import SUMS, TOTALS, Totals
from flowcomp.runtime.emit import native

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_N = len(TOTALS)
_CHECKPOINT = ">Id%dd%dd" % (_N, SUMS)
_WHOLE = ">%dQ" % _N
_PERIOD = ">IiI%dQ%dd" % (_N, SUMS)
CHECKPOINT_BYTES = struct.calcsize(_CHECKPOINT)
_PERIOD_BYTES = struct.calcsize(_PERIOD)
_packing = bytearray(8 * _N + CHECKPOINT_BYTES + 3 * _PERIOD_BYTES)


class Account:
    def __init__(self, basis: str, recipe: Recipe, now: int) -> None:
        self.basis = basis  # units and base temperature, which totals cannot change
        self.recipe = recipe
        self.maintenance = False
        self.totals = Totals()
        self.hour, self.day, self.batch = Period(now), Period(now), Period(now)

    def fold(self) -> list[int]:
        """Bring the open periods up to date, and return the totalizer readings."""
        sums, alarms = self.totals.fold()
        for period in (self.hour, self.day, self.batch):
            period.absorb(sums, alarms)
        return list(self.totals.whole)

    @native
    def write_checkpoint(self, buffer: bytearray, at: int) -> None:
        """The part that every cycle changes."""
        totals = self.totals
        struct.pack_into(_CHECKPOINT, buffer, at, totals.alarms, totals.rho60, *(totals.recent + totals.sums))

    def read_checkpoint(self, data: bytes, at: int) -> None:
        totals = self.totals
        items = list(struct.unpack_from(_CHECKPOINT, data, at))
        totals.alarms, totals.rho60 = items[:2]
        totals.recent, totals.sums = items[2 : 2 + _N], items[2 + _N :]

    def state(self) -> "list[Any]":
        """Packed in one buffer, since each larger object slows the search for the next one's place."""
        data, at = _packing, 8 * _N + CHECKPOINT_BYTES
        struct.pack_into(_WHOLE, data, 0, *self.totals.whole)
        self.write_checkpoint(data, 8 * _N)
        for period in (self.hour, self.day, self.batch):
            items = period.opening + list(period.sums)
            struct.pack_into(_PERIOD, data, at, period.opened, period.moved, period.alarms, *items)
            at += _PERIOD_BYTES
        recipe = self.recipe[:7] if self.recipe.edition == "2004" else self.recipe  # as 0.1.0 can read it
        return [self.basis, recipe, self.maintenance, bytes(data)]

    def restore(self, state: "list[Any]") -> None:
        self.basis, recipe, self.maintenance, data = state[:4]
        self.recipe = Recipe(*(list(recipe) + ["2004"])[:8])
        self.totals.restore(list(struct.unpack_from(_WHOLE, data)))
        self.read_checkpoint(data, 8 * _N)
        for i, period in enumerate((self.hour, self.day, self.batch)):
            items = list(struct.unpack_from(_PERIOD, data, 8 * _N + CHECKPOINT_BYTES + i * _PERIOD_BYTES))
            period.opened, period.moved, period.alarms = items[:3]
            period.opening, period.sums = items[3 : 3 + _N], array("d", items[3 + _N :])
