"""One device as Sparkplug sees it: its birth, its changes, its tickets and its death."""

import time
from collections.abc import Iterator, Mapping
from typing import Any

from flowcomp_tools.errors import Failure
from flowcomp_tools.records.chain import Record
from flowcomp_tools.server.polling import Watched
from flowcomp_tools.server.sparkplug import metrics
from flowcomp_tools.server.sparkplug.metrics import Readings
from flowcomp_tools.server.sparkplug.payload import STALE, Payload, Type, add
from flowcomp_tools.server.sparkplug.session import Session, now
from flowcomp_tools.server.sparkplug.tickets import Bookmark

_TICKETS_AT_ONCE = 20
_RETRY_SECONDS = 10


class Feed:
    def __init__(self, watched: Watched, fingerprint: str, aliases: Iterator[int]) -> None:
        assert watched.member.file
        self.id, self.online = watched.member.id, False
        self.born: set[int] = set()  # the aliases of the birth that stands
        self.unsent: list[int] = []  # tickets
        self.error: str | None = None
        self._keeper, self._bookmark = watched.keeper, Bookmark(watched.member.file, fingerprint)
        self._readings: Readings = {}
        self._new_aliases = aliases  # shared, as an alias is unique in the whole node
        self._aliases: dict[tuple[str, Type], int] = {}
        self._reshaped = False
        self._ticket: Record | None = None  # the newest
        self._clock = self._born_at = ""  # by the device's own clock
        self._shown = 0  # the ticket that hosts hold as the present one
        self._looked_at, self._retry = -1, 0.0  # a count of collections, and a time

    def _alias(self, name: str, kind: Type) -> int:
        if (name, kind) not in self._aliases:
            self._aliases[name, kind] = next(self._new_aliases)
        return self._aliases[name, kind]

    def _data(self, readings: Readings, at: int) -> Any:
        data = Payload()
        for name, reading in readings.items():
            add(data, reading, alias=self._alias(name, reading.type), timestamp=at)
        return data

    def change(self, values: Mapping[str, Any] | None, at: int) -> bytes:
        """Takes in a poll, or None for silence. Returns what has changed, as a payload's metrics."""
        old, self.online = self._readings, values is not None
        if values is None:
            new = {name: reading._replace(quality=STALE) for name, reading in old.items()}
        else:
            new, self._clock = metrics.of_device(values), values["site"]["time"]
        changed = {name: reading for name, reading in new.items() if reading != old.get(name)}
        self._reshaped |= new.keys() != old.keys() or any(
            (reading.type, reading.unit) != (old[name].type, old[name].unit)
            for name, reading in changed.items()
        )
        self._readings = new
        return bytes(self._data(changed, at).SerializeToString())

    def be_born(self, session: Session, at: int) -> None:
        birth = Payload()
        for name, reading in (self._readings | metrics.of_ticket(self._ticket)).items():
            alias = self._alias(name, reading.type)
            add(birth, reading, name=name, alias=alias, datatype=reading.type, timestamp=at)
        if not self.born:
            self._born_at = self._clock
        self.born, self._reshaped = {metric.alias for metric in birth.metrics}, False
        self._shown = self._ticket["number"] if self._ticket else 0
        session.send("DBIRTH", self.id, birth)

    def die(self, session: Session) -> None:
        if self.born:
            self.born = set()
            session.send("DDEATH", self.id, Payload())

    def send_change(self, session: Session, change: bytes, at: int) -> None:
        if not self.online:
            if change:  # it has only now fallen silent
                self.die(session)
        elif self._reshaped or not self.born:
            self.be_born(session, at)
        elif change:
            session.send("DDATA", self.id, Payload.FromString(change))

    def send_late(self, session: Session, data: Any) -> None:
        """Only a living device may have data, so a silent one is born for it, with stale values."""
        if not self.born:
            self.be_born(session, now())
        late = Payload(metrics=[metric for metric in data.metrics if metric.alias in self.born])
        for metric in late.metrics:
            metric.is_historical = True
        if late.metrics:
            session.send("DDATA", self.id, late)

    def look_for_tickets(self, again: bool = False) -> None:
        """After each collection. `again` takes back those that were sent and never confirmed."""
        if again:
            self._looked_at = -1
        if self._looked_at != (collections := self._keeper.collections) and time.monotonic() >= self._retry:
            try:
                self.unsent, self._ticket = self._bookmark.look()
                self._looked_at, self.error = collections, None
            except Exception as error:  # one device's file must not stop the others
                self._postpone(error)

    def _postpone(self, error: Exception) -> None:
        self.error, self.unsent = str(error), []
        self._looked_at, self._retry = -1, time.monotonic() + _RETRY_SECONDS

    def send_tickets(self, session: Session) -> None:
        """The next few. One is historical unless it was issued since the device's birth."""
        numbers, self.unsent = self.unsent[:_TICKETS_AT_ONCE], self.unsent[_TICKETS_AT_ONCE:]
        try:
            tickets, at = self._bookmark.read(numbers), now()
        except Exception as error:
            self._postpone(error)
            return
        # A historian keeps one value of a tag for each time, so no two tickets may share one.
        for i, ticket in enumerate(tickets):
            readings, number = metrics.of_ticket(ticket), ticket["number"]
            if self.online and self.born and number > self._shown and ticket["issued"] >= self._born_at:
                session.send("DDATA", self.id, self._data(readings, at + i))
                self._shown = number
            else:
                issued = metrics.milliseconds(ticket["issued"])
                self.send_late(session, self._data(readings, issued + number % 1000))
        if self.born and self._ticket and not self.unsent and self._shown != self._ticket["number"]:
            self.be_born(session, now())  # historical values leave the present ones as they were
        if tickets:
            session.confirm()
            try:
                self._bookmark.note(tickets)
            except Failure as error:
                self.error = str(error)
