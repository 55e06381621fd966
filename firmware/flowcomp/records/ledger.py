"""Everything that survives a power cut, changed only in whole steps.

The state holds the settings, the accounts and the head of every log. Writing it commits a change:

    with ledger:
        ...append records, change accounts and `kept`...

If the block or the store fails, everything is as it was. Between commits, each cycle writes only the
small checkpoint, which names the generation of the state that it continues. So no cycle may run inside the
block, except during `aside`.
"""

import struct

from flowcomp.records import formats, mirror
from flowcomp.records.account import CHECKPOINT_BYTES, Account
from flowcomp.records.mirror import HEADER_BYTES, Mirror
from flowcomp.records.ring import Ring
from flowcomp.runtime import heap, values
from flowcomp.runtime.emit import native
from flowcomp.settings import config

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from flowcomp.runtime.hardware import Store
    from flowcomp.runtime.steps import Steps

_HEAD, _HEAD_BYTES = ">I32s", 36  # a log's newest sequence, and that record's hash


class Ledger:
    def __init__(self, store: "Store", max_runs: int) -> None:
        self.states = Mirror(store, 0, config.size_limit(max_runs) + 2048 + 2048 * max_runs)
        self.checkpoints = Mirror(store, 2 * self.states.size, 32 + CHECKPOINT_BYTES * max_runs)
        self.logs: list[Ring] = []
        address = 2 * (self.states.size + self.checkpoints.size)
        for log in range(formats.HOURLY + 2 * max_runs):
            self.logs.append(Ring(store, address, log))
            address = self.logs[-1].end
        self.accounts: list[Account] = []
        # Small things that others need to keep, by name. A rollback replaces the dict.
        self.kept: dict[str, Any] = {"alarms": {}, "unacknowledged": [0] * (1 + config.MAX_RUNS)}
        self.time = 0  # of the last cycle
        self.restored = False  # until it is, the store is never written
        self.failed = False  # a write failed, and none has worked since
        self.generation = 0
        self._frame()
        self._before: tuple[Any, ...] = ()  # what a rollback takes back, apart from...
        self._counted: tuple[Any, ...] = ()  # ...the time and the accounts, which cycles move

    def ring(self, log: int) -> "Any":
        """None if the store has no such log. That of calibrations begins with its first record."""
        if log == formats.CALIBRATIONS and "calibrations" in self.kept:
            return self.last_ring()
        return self.logs[log] if 0 <= log < len(self.logs) else None

    def last_ring(self) -> Ring:
        """The calibrations'. Its head is in `kept`, since firmware 0.1.0 reads no longer `heads`."""
        ring = Ring(self.states.store, self.logs[-1].end, formats.CALIBRATIONS)
        ring.newest, ring.hash = self.kept.get("calibrations", (0, formats.NO_HASH))
        ring.committed = ring.newest
        return ring

    def usable(self) -> bool:
        return self.restored and not self.failed

    @native
    def checkpoint(self) -> None:
        if self.restored and not self.failed:
            try:
                self.save_checkpoint()
            except OSError:
                self.failed = True

    @native
    def save_checkpoint(self) -> None:
        if self._framed != len(self.accounts):
            self._frame()
        buffer, at = self._buffer, HEADER_BYTES + 8
        struct.pack_into(">II", buffer, HEADER_BYTES, self.generation, self.time)
        for account in self.accounts:
            account.write_checkpoint(buffer, at)
            at += CHECKPOINT_BYTES
        self.checkpoints.save(buffer, self._checked)

    def _frame(self) -> None:
        self._framed = len(self.accounts)
        self._buffer = mirror.frame(8 + CHECKPOINT_BYTES * self._framed)
        self._checked = memoryview(self._buffer)[:-4]

    def retry(self) -> None:
        """After a failure the store may hold half a change, so only a whole commit can take it back."""
        if self.restored:
            try:
                self.commit()
            except OSError:
                pass

    def __enter__(self) -> None:
        if not self.usable():
            raise OSError("the store is not working, so nothing can be recorded")
        self._before = self.generation, self.heads(), values.copy(self.kept)
        self._note_accounts()

    def _note_accounts(self) -> None:
        self._counted = self.time, [account.state() for account in self.accounts]

    def aside(self, job: "Steps[Any]") -> "Steps[Any]":
        """Inside the block, a job with cycles between its steps. Records that it appends wait for the commit.

        Neither the job nor the block before it may change an account.
        """
        self._counted = ()
        yield
        result = yield from job
        yield from heap.make_room()
        self._note_accounts()
        return result

    def __exit__(self, kind: "Any", error: "Any", traceback: "Any") -> None:
        before, counted = self._before, self._counted
        self._before = self._counted = ()
        try:
            if kind is None:
                self.commit()
                before = ()
            elif isinstance(error, OSError):
                self.failed = True
        finally:
            if before:
                self._take_records(*before)
                if counted:
                    self._take_accounts(*counted)

    def next_state(self) -> list[bytes]:
        """What a commit would write, in pieces: a fragmented heap may have no room for the whole."""
        accounts = [account.state() for account in self.accounts]
        state = [self.generation + 1, self.time, self.heads(), accounts, self.kept]
        return self.states.framed(values.pieces(state))

    def commit(self) -> None:
        pieces = self.next_state()
        self.failed = True
        self.states.save_pieces(pieces)
        self.failed = False
        self.generation += 1
        for ring in self.logs:
            ring.committed = ring.newest

    def heads(self) -> bytes:
        heads = bytearray(_HEAD_BYTES * len(self.logs))
        for ring in self.logs:
            struct.pack_into(_HEAD, heads, _HEAD_BYTES * ring.log, ring.newest, ring.hash)
        return bytes(heads)

    def take(self, generation: int, time: int, heads: bytes, accounts: "list[Any]", kept: "Any") -> None:
        self._take_records(generation, heads, kept)
        self._take_accounts(time, accounts)

    def _take_records(self, generation: int, heads: bytes, kept: "Any") -> None:
        self.generation, self.kept = generation, kept
        for ring in self.logs:
            ring.newest, ring.hash = struct.unpack_from(_HEAD, heads, _HEAD_BYTES * ring.log)
            ring.committed = ring.newest

    def _take_accounts(self, time: int, accounts: "list[Any]") -> None:
        self.time = time
        del self.accounts[len(accounts) :]
        for i, state in enumerate(accounts):
            if i == len(self.accounts):
                self.accounts.append(Account(state[0], state[1], 0))
            self.accounts[i].restore(state)
