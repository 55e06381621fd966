"""Sockets that never wait, on MicroPython and CPython."""

import errno
import socket

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_WINDOWS_WOULD_BLOCK = 10035


def _would_block(error: OSError) -> bool:
    return error.errno in (errno.EAGAIN, _WINDOWS_WOULD_BLOCK)


class Connection:
    def __init__(self, peer: "Any") -> None:
        peer.setblocking(False)
        self._peer = peer

    def close(self) -> None:
        self._peer.close()

    def read(self, limit: int) -> "bytes | None":
        try:
            data: bytes = self._peer.recv(limit)
        except OSError as error:
            if _would_block(error):
                return None
            raise
        if not data:
            raise OSError("closed by the client")
        return data

    def write(self, data: bytes) -> int:
        try:
            return int(self._peer.send(data))
        except OSError as error:
            if _would_block(error):
                return 0
            raise


class Listener:
    def __init__(self, server: "Any", connection: "Callable[[Any], Connection]") -> None:
        self._server, self._connection = server, connection

    def accept(self) -> "Connection | None":
        try:
            return self._connection(self._server.accept()[0])
        except OSError:  # no one is there, or no longer
            return None


def listen(host: str, port: int, connection: "Callable[[Any], Connection]" = Connection) -> Listener:
    family, _, _, _, address = socket.getaddrinfo(host, port, 0, socket.SOCK_STREAM)[0]
    server = socket.socket(family, socket.SOCK_STREAM)
    server.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    server.bind(address)
    server.listen(4)
    server.setblocking(False)
    return Listener(server, connection)
