"""The edge node. It has a thread of its own, and a poll only leaves it a note, so no broker delays one."""

import itertools
import queue
import threading
import time
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import closing
from typing import Any

from flowcomp_tools import console
from flowcomp_tools.errors import Failure
from flowcomp_tools.server.broker import Broker
from flowcomp_tools.server.polling import Watched
from flowcomp_tools.server.sparkplug.feed import Feed
from flowcomp_tools.server.sparkplug.payload import Payload
from flowcomp_tools.server.sparkplug.session import Session, now

MOST_BACKLOG_BYTES = 32_000_000
_ENTRY_BYTES = 100  # what Python adds to each change
_LATE_AT_ONCE = 100
_TURN = 0.1
_LONGEST_PAUSE = 10
_REBIRTH_SECONDS = 1  # between two
Change = tuple[Feed, bytes]


class Backlog:
    """Changes that the broker has not confirmed, oldest first. When it is full, the oldest go."""

    def __init__(self, most_bytes: int = MOST_BACKLOG_BYTES) -> None:
        self.changes: deque[Change] = deque()
        self.dropped = 0
        self._room = most_bytes

    def add(self, feed: Feed, change: bytes) -> None:
        if change:
            self.changes.append((feed, change))
            self._room -= len(change) + _ENTRY_BYTES
        while self._room < 0:
            self.remove(1)
            self.dropped += 1

    def remove(self, count: int) -> None:
        for _ in range(count):
            self._room += len(self.changes.popleft()[1]) + _ENTRY_BYTES


class Node:
    def __init__(self, broker: Broker, watched: Sequence[Watched]) -> None:
        self._broker, aliases = broker, itertools.count(1)
        self._feeds = {device: Feed(device, broker.fingerprint, aliases) for device in watched}
        self._polls: queue.SimpleQueue[tuple[Feed, Any, int]] = queue.SimpleQueue()
        self._backlog = Backlog()
        self._state = "connecting"
        self._error: str | None = None
        self._bd_seq, self._pause = 0, 1
        self._stopped = threading.Event()
        self._thread = threading.Thread(target=self._run, name="sparkplug", daemon=True)
        for device in watched:
            device.listeners.append(self._hear)

    def start(self) -> None:
        self._thread.start()

    def stop(self) -> None:
        self._stopped.set()
        self._thread.join(3)  # if it is stuck, the will announces the death

    def view(self) -> dict[str, Any]:
        feeds = self._feeds.values()
        return {
            "broker": self._broker.address,
            **{key: getattr(self._broker, key) for key in ("group", "node", "primary_host")},
            "state": self._state,
            "error": self._error or next((feed.error for feed in feeds if feed.error), None),
            "waiting_changes": len(self._backlog.changes),
            "dropped_changes": self._backlog.dropped,
            "waiting_tickets": sum(len(feed.unsent) for feed in feeds),
        }

    def _hear(self, device: Watched) -> None:
        self._polls.put((self._feeds[device], device.values if device.online else None, now()))

    def _changes(self) -> Iterator[tuple[Feed, bytes, int]]:
        for _ in range(self._polls.qsize()):
            feed, values, at = self._polls.get()
            yield feed, feed.change(values, at), at

    def _keep(self) -> None:
        """What a turn does while nothing can be sent."""
        for feed in self._feeds.values():
            feed.look_for_tickets()
        for feed, change, _ in self._changes():
            self._backlog.add(feed, change)

    def _run(self) -> None:
        while not self._stopped.is_set():
            try:
                self._wait(self._pause if self._error else 0)
                self._pause = min(2 * self._pause, _LONGEST_PAUSE) if self._error else 1
                self._connect()
            except Exception as error:  # whatever a broker sends, the console goes on
                said = str(error) if isinstance(error, Failure) else f"publishing failed: {error!r}"
                if said != self._error:
                    console.warn(f"flowcomp: {self._broker.address}: {said}")
                self._state, self._error = "away", said

    def _wait(self, seconds: float) -> None:
        deadline = time.monotonic() + seconds
        while time.monotonic() < deadline and not self._stopped.wait(_TURN):
            self._keep()

    def _connect(self) -> None:
        if self._stopped.is_set():
            return
        with closing(Session(self._broker, self._bd_seq)) as session:
            self._bd_seq = (self._bd_seq + 1) % 256
            session.subscribe()
            while not session.host_online:
                self._state, self._error = "waiting_for_host", None
                session.listen(_TURN)
                self._keep()
                if self._stopped.is_set():
                    return
            try:
                self._keep()
                self._publish(session)
            finally:
                for feed in self._feeds.values():
                    feed.born = set()
                    feed.look_for_tickets(again=True)

    def _publish(self, session: Session) -> None:
        born = self._births(session)
        self._state, self._error, self._pause = "publishing", None, 1
        while not self._stopped.is_set():
            self._send_changes(session)
            if session.rebirth_asked and time.monotonic() - born >= _REBIRTH_SECONDS:
                born = self._births(session)
            session.listen(0 if self._send_late(session) else _TURN)

    def _births(self, session: Session) -> float:
        at = now()
        session.be_born()
        for feed in self._feeds.values():
            if feed.online:
                feed.be_born(session, at)
            else:
                feed.born = set()
        session.confirm()
        return time.monotonic()

    def _send_changes(self, session: Session) -> None:
        sent = []
        try:
            for feed, change, at in self._changes():
                sent.append((feed, change))
                feed.send_change(session, change, at)
            if sent:
                session.confirm()
        except Exception:
            for feed, change in sent:
                self._backlog.add(feed, change)
            raise

    def _send_late(self, session: Session) -> bool:
        """Tickets and the backlog, a few at a time, so that live values go between. False if none."""
        feeds = self._feeds.values()
        for feed in feeds:
            feed.look_for_tickets()
        if owing := next((feed for feed in feeds if feed.unsent), None):
            owing.send_tickets(session)
        elif late := list(itertools.islice(self._backlog.changes, _LATE_AT_ONCE)):
            for feed, change in late:
                feed.send_late(session, Payload.FromString(change))
            session.confirm()
            self._backlog.remove(len(late))
        else:
            for feed in feeds:
                if not feed.online:
                    feed.die(session)
            return False
        return True
