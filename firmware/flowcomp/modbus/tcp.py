"""Modbus TCP (messaging implementation guide 1.0b). One request a turn, so a flood delays no cycle."""

import struct

from flowcomp.runtime import ticks

TYPE_CHECKING = False
if TYPE_CHECKING:
    from flowcomp.modbus.station import Station
    from flowcomp.runtime.hardware import Connection, Listener

MAX_CLIENTS = 4
IDLE_SECONDS = 120  # without a whole request, or with a reply left unread
YIELD_SECONDS = 10  # a client that has been idle this long gives its place to a newcomer
WAIT_MS = 250  # a newcomer waits this long for a place, since a client may be about to leave
_WAIT_TURNS = 3 * MAX_CLIENTS  # and for each client's last request, its reply and its close to be seen
_HEADER = 7


class _Client:
    def __init__(self, connection: "Connection", session: object, uptime: int) -> None:
        self.connection = connection
        self.session = session
        self.received = self.unsent = b""
        self.unanswered = b""  # a request that the station is working on
        self.active = uptime


class Tcp:
    def __init__(self, listener: "Listener", station: "Station") -> None:
        self._listener, self._station = listener, station
        self._clients: list[_Client] = []
        self._newcomer: Connection | None = None
        self._came_ms = self._turns_waited = 0

    def poll(self) -> bool:
        uptime, clients = self._station.uptime(), self._clients
        if not self._newcomer:
            self._newcomer, self._turns_waited = self._listener.accept(), 0
        if self._newcomer and (len(clients) < MAX_CLIENTS or self._has_waited()):
            connection, self._newcomer = self._newcomer, None
            self._admit(connection, uptime)
        for _ in range(len(clients)):
            client = clients.pop(0)  # in turn, so that no client starves another
            try:
                served = self._serve(client, uptime)
            except OSError:
                client.connection.close()
                continue
            clients.append(client)
            if served:
                return True
        return False

    def _has_waited(self) -> bool:
        now = self._station.ticks_ms()
        if not self._turns_waited:
            self._came_ms = now
        self._turns_waited += 1
        return self._turns_waited > _WAIT_TURNS and ticks.diff(now, self._came_ms) >= WAIT_MS

    def _admit(self, connection: "Connection", uptime: int) -> None:
        clients = self._clients
        if len(clients) >= MAX_CLIENTS:
            idlest = min(clients, key=lambda client: client.active)
            if uptime - idlest.active < YIELD_SECONDS:
                connection.close()
                return
            clients.remove(idlest)
            idlest.connection.close()
        clients.append(_Client(connection, self._station.session("tcp"), uptime))

    def _serve(self, client: _Client, uptime: int) -> bool:
        """Raises OSError to have the connection closed."""
        if uptime - client.active > IDLE_SECONDS:
            raise OSError("idle")
        request = None if client.unsent else client.unanswered or self._request(client)
        if request:
            client.active, station = uptime, self._station
            if client.unanswered:
                reply, client.unanswered = station.outcome(client.session), b""
            else:
                reply = station.take(request[_HEADER:], client.session)
            if not reply:
                client.unanswered = request
                return True
            client.unsent = request[:4] + struct.pack(">HB", 1 + len(reply), request[6]) + reply
        if not client.unsent:
            return False
        taken = client.connection.write(client.unsent)
        client.unsent = client.unsent[taken:]
        return bool(request or taken)

    def _request(self, client: _Client) -> "bytes | None":
        """Reads no further than one request; the rest waits in the network's buffers."""
        while True:
            wanted = _HEADER
            if len(client.received) >= _HEADER:
                protocol, length = struct.unpack_from(">HH", client.received, 2)
                if protocol or not 2 <= length <= 254:  # there is no telling where the next request begins
                    raise OSError("not Modbus")
                wanted = _HEADER - 1 + length
                if len(client.received) == wanted:
                    request, client.received = client.received, b""
                    return request
            data = client.connection.read(wanted - len(client.received))
            if not data:
                return None
            client.received += data
