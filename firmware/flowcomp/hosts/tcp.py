"""Serves Modbus TCP, on a board that has opened a network."""

from flowcomp.hosts.server import Server
from flowcomp.modbus.tcp import Tcp

TYPE_CHECKING = False
if TYPE_CHECKING:
    from flowcomp.device.computer import Computer


def start(computer: "Computer") -> Tcp:
    assert computer.board.listener
    return Tcp(computer.board.listener, Server(computer))
