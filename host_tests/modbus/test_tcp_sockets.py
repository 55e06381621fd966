"""The simulator's server, over this computer's own sockets."""

import socket
from contextlib import ExitStack, suppress

import pytest

from flowcomp_tools.client import link
from host_tests import rig
from host_tests.modbus.test_tcp import ANSWER, ASK
from host_tests.tools.running import line_with, started


@pytest.fixture
def connect():
    with started("sim", rig.LACT) as process, ExitStack() as opened:
        address = link.split_address(line_with(process, "Modbus TCP on ").split()[-1], 502)
        yield lambda: opened.enter_context(socket.create_connection(address, timeout=20))


def ask(client):
    client.sendall(ASK)
    with client.makefile("rb") as replies:
        return replies.read(len(ANSWER))


def test_a_client_that_connects_for_each_request_is_never_refused_beside_three_others(connect):
    others = [connect() for _ in range(3)]
    for _ in range(200):
        with connect() as visitor:
            assert ask(visitor) == ANSWER
    assert [ask(other) for other in others] == [ANSWER] * 3


def test_it_is_served_beside_three_that_ask_without_reading(connect):
    for _ in range(3):
        deaf = connect()
        deaf.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1)
        deaf.setblocking(False)
        with suppress(BlockingIOError):
            deaf.sendall(ASK * 50_000)
    for _ in range(100):
        with connect() as visitor:
            assert ask(visitor) == ANSWER
