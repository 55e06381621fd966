"""One log: a ring of equal slots.

A record counts only once the ledger commits the ring's head. Spare slots take new records until then,
so a power cut never harms one that the ring still holds.
"""

from hashlib import sha256

from flowcomp.records import formats

TYPE_CHECKING = False
if TYPE_CHECKING:
    from flowcomp.runtime.hardware import Store

# (records held, spare slots). Events that cost nothing to cause go to the access log, and alarms have
# their own, so neither can push a settings change out. An alarm takes two records.
_SIZES = ((1000, 200), (150, 10), (2000, 32), (100, 20), (20, 1), (45 * 24, 4), (90, 4), (60, 2))


class TooMuch(ValueError):
    pass


class Ring:
    def __init__(self, store: "Store", address: int, log: int) -> None:
        kind = log if log < formats.HOURLY else formats.HOURLY + (log - formats.HOURLY) % 2
        self.capacity, self.spare = _SIZES[-1 if log == formats.CALIBRATIONS else kind]
        self.log = log
        self.size = formats.size(log)
        self.end = address + (self.capacity + self.spare) * self.size
        self._store = store
        self._address = address
        self.newest = self.committed = 0  # sequences count from 1
        self.hash = formats.NO_HASH

    def oldest(self) -> int:
        return max(1, self.newest - self.capacity + 1)

    def append(self, time: int, record: "formats.Record") -> int:
        if self.newest - self.committed >= self.spare:
            raise TooMuch("one change may make at most %d records" % self.spare)
        data = formats.encode(self.log, self.newest + 1, time, self.hash, record)
        self._store.write(self._slot(self.newest + 1), data)
        self.newest += 1
        self.hash = sha256(data).digest()
        return self.newest

    def read(self, sequence: int) -> bytes:
        """Raises IndexError if it is not held, and Damaged if it fails its check."""
        if not self.oldest() <= sequence <= self.newest:
            raise IndexError("no record %d is held" % sequence)
        data = self._store.read(self._slot(sequence), self.size)
        formats.check(data, self.log, sequence)
        return data

    def _slot(self, sequence: int) -> int:
        return self._address + sequence % (self.capacity + self.spare) * self.size
