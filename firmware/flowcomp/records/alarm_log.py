"""Logs each alarm when it comes on, and again with its duration when it ends."""

from flowcomp.records import formats
from flowcomp.runtime import heap
from flowcomp.settings import alarms
from flowcomp.signals.rtd import NAN

TYPE_CHECKING = False
if TYPE_CHECKING:
    from flowcomp.metering.run import Run
    from flowcomp.records.ledger import Ledger
    from flowcomp.runtime.steps import Steps

# An alarm ends only after this long off, so one that chatters makes two records and a count.
QUIET_SECONDS = 10


def _key(n: int, bit: int) -> int:
    return 512 * (bit >> 5) + 32 * n + (bit & 31)


def _place(key: int) -> tuple[int, int]:
    return key >> 5 & 15, 32 * (key >> 9) + (key & 31)


class AlarmLog:
    """The ledger keeps "alarms": {key: [raised, seconds not to count, times on, limit, value]}.

    Alarms are followed while the store fails too, and logged once it is back.
    """

    def __init__(self, ledger: "Ledger", runs: "list[Run]") -> None:
        self._ledger, self._runs = ledger, runs
        self._quiet: dict[int, int] = {}  # since when an open alarm has been off, in seconds of uptime
        self._new: list[int] = []  # raised, and not yet logged
        self._on, self._moved = [-1], False

    def update(self, bits: list[int], now: int, uptime: int) -> "Steps[None] | None":
        """`bits` holds the site's alarms, then each run's. Returns a job if there is something to log."""
        if bits != self._on:
            return self._notice(bits, now)
        due = self._due(uptime) if self._quiet or self._new or self._moved else ()
        if due and self._ledger.usable():
            return self._commit(sorted(due)[: self._ledger.logs[formats.ALARMS].spare], now, uptime)
        return None

    def _notice(self, bits: list[int], now: int) -> "Steps[None]":
        ledger, new, entries = self._ledger, self._new, self._ledger.kept["alarms"]
        self._on, self._moved = bits, True
        for n, word in enumerate(bits):
            for bit in range(len(alarms.RUN) if word else 0):
                if word >> bit & 1 and _key(n, bit) not in entries:
                    limit, value = self._runs[n - 1].past_limit(1 << bit) if n else ("", NAN)
                    entries[_key(n, bit)] = [now, 0, 1, limit, value]
                    ledger.kept["unacknowledged"][n] |= 1 << bit
                    new.append(_key(n, bit))
        yield

    def _due(self, uptime: int) -> list[int]:
        bits, quiet, new = self._on, self._quiet, self._new
        due, self._moved = list(new), False
        for key, entry in self._ledger.kept["alarms"].items():
            n, bit = _place(key)
            if n < len(bits) and bits[n] >> bit & 1:
                if quiet.pop(key, None) is not None:
                    entry[2] = min(entry[2] + 1, 65535)
            elif uptime - quiet.setdefault(key, uptime) >= QUIET_SECONDS and key not in new:
                due.append(key)
        return due

    def _commit(self, due: list[int], now: int, uptime: int) -> "Steps[None]":
        yield from heap.make_room()
        with self._ledger:
            yield from self._ledger.aside(self._log_each(due, now, uptime))
        for key in due:
            if key in self._new:
                self._new.remove(key)
            else:
                del self._quiet[key]

    def _log_each(self, due: list[int], now: int, uptime: int) -> "Steps[None]":
        for key in due:
            self._log(key, now, uptime)
            yield

    def _log(self, key: int, now: int, uptime: int) -> None:
        entries = self._ledger.kept["alarms"]
        raised, skew, count, limit, value = entries[key]
        n, bit = _place(key)
        record = {"run": n, "bit": bit, "cleared": 0, "raised": raised, "duration": 0, "count": 1}
        record["limit"], record["value"] = limit, value
        if key not in self._new:
            del entries[key]
            duration = max(0, now - raised - skew - (uptime - self._quiet[key]))
            record.update({"cleared": 1, "duration": duration, "count": count})
        self._ledger.logs[formats.ALARMS].append(now, record)
