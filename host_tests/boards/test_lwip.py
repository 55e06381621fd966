"""The Modbus TCP server over a model of lwIP, in which a send that would block raises `Blocked`.

These run on MicroPython too, so they import nothing from pytest.
"""

import struct
import sys

from boards.common import lwip, tcp
from flowcomp.modbus.tcp import Tcp
from host_tests.boards.lwip_model import Blocked, Stack
from host_tests.drivers.chips import refused

TURN_MS = 10
CASES = 12 if sys.implementation.name == "cpython" else 1  # MicroPython is much slower


def request(number, size):
    return struct.pack(">HHHBB", number, 0, 2, 1, size)


def reply(number, size):
    return struct.pack(">HHHB", number, 0, 1 + size, 1) + bytes([size]) * size


class Bench:
    """Also the station. A request's one byte is the size of its reply."""

    def __init__(self, guarded=True):
        self.stack, self.hosts = Stack(), []
        real = tcp.socket
        tcp.socket = lwip.socket = self.stack
        try:
            listener = lwip.listen("", 502, self.ticks_ms) if guarded else tcp.listen("", 502)
        finally:
            tcp.socket = lwip.socket = real
        self.port = Tcp(listener, self)

    def ticks_ms(self):
        return (self.stack.ms - 3000) % 2**30

    def uptime(self):
        return self.stack.ms // 1000

    def session(self, port):
        return None

    def take(self, asked, session):
        return asked * asked[0]

    def add(self, host):
        self.hosts.append(host)
        return host

    def run(self, seconds):
        for _ in range(seconds * 1000 // TURN_MS):
            self.stack.run(TURN_MS)
            for host in self.hosts:
                host.turn(self.stack)
            for _ in range(3):
                self.port.poll()


class Reader:
    """Asks `burst` requests at once, and checks every byte of their replies before it asks again."""

    def __init__(self, size=252, burst=1, stays=True, **options):
        self.size, self.burst, self.stays, self.options = size, burst, stays, options
        self.link, self.expected = None, b""
        self.answered = self.longest_ms = self._asked_ms = 0

    def turn(self, stack):
        if self.expected:
            self.longest_ms = max(self.longest_ms, stack.ms - self._asked_ms)
            assert not self.link.closed, "a client that reads was dropped"
            if len(self.link.got) < len(self.expected):
                return
            assert self.link.got == self.expected
            self.link.got = self.expected = b""
            self.answered += self.burst
            if not self.stays:
                self.link.hung_up, self.link = True, None
        self.link = self.link or stack.connect(**self.options)
        if self.link:
            self._asked_ms = stack.ms
            for number in range(self.answered, self.answered + self.burst):
                self.link.ask(request(number, self.size))
                self.expected += reply(number, self.size)


class Deaf:
    """Takes `window` bytes and no more, asks `most` requests, and connects again when it is dropped."""

    def __init__(self, every_ms=TURN_MS, burst=1, most=300, size=252, window=0, **options):
        self.every_ms, self.burst, self.most, self.size = every_ms, burst, most, size
        self.options = dict(options, window=window)
        self.link, self.connections, self._left = None, 0, 0

    def turn(self, stack):
        if self.link not in stack.links:
            self.link, self._left = stack.connect(**self.options), self.most
            self.connections += 1
        if self.link and self._left > 0 and stack.ms % self.every_ms == 0:
            self.link.ask(request(0, self.size) * self.burst)
            self._left -= self.burst


def test_plain_sockets_block_behind_two_clients_that_do_not_read():
    bench = Bench(guarded=False)
    bench.add(Deaf())
    bench.add(Deaf())
    refused(Blocked, "waits for memory", bench.run, 1)


def test_a_reader_is_served_beside_three_that_do_not_read_however_they_ask():
    habits = {}, {"burst": 100}, {"every_ms": 300}, {"most": 12}, {"size": 2}, {"window": 3000}
    for habit in habits[:CASES]:
        bench = Bench()
        reader = bench.add(Reader())
        for _ in range(3):
            bench.add(Deaf(**habit))
        bench.run(25)
        assert reader.answered > 1000 and reader.longest_ms < 1500, habit


def test_a_client_that_does_not_read_is_dropped_after_ten_seconds_and_its_memory_comes_back():
    bench = Bench()
    deaf = bench.add(Deaf())
    bench.run(10)
    assert not deaf.link.closed
    bench.hosts.clear()
    bench.run(1)
    assert deaf.link.closed and len(bench.stack.blocks) == 1


def test_bytes_that_closed_connections_still_hold_are_allowed_for():
    bench = Bench()
    reader = bench.add(Reader())
    for _ in range(4):
        link = bench.stack.connect(window=0)
        link.ask(request(0, 252) * (5 if len(bench.stack.links) == 2 else 1))
        link.hung_up = True
        bench.run(1)
    assert sum(link.closed for link in bench.stack.links) >= 3
    bench.run(22)
    assert bench.stack.links == [reader.link] and reader.longest_ms < 500


def test_a_long_pipeline_over_a_slow_link_gets_every_reply_in_order():
    bench = Bench()
    far, near = bench.add(Reader(burst=40, delay_ms=700)), bench.add(Reader())
    bench.run(25)
    assert far.answered >= 40 and near.longest_ms < 1000


def test_a_client_that_connects_for_each_request_is_served_beside_three_others():
    for other in Reader, Deaf:
        bench = Bench()
        for _ in range(3):
            bench.add(other())
        visitor = bench.add(Reader(stays=False))
        bench.run(8)
        assert visitor.answered > 100


def test_no_mix_of_clients_blocks_a_send_or_starves_a_reader():
    state = [20]

    def pick(*choices):
        state[0] = (state[0] * 1103515245 + 12345) % 2**31  # the same on every Python
        return choices[(state[0] >> 16) % len(choices)]

    for trial in range(CASES):
        bench = Bench()
        reader = bench.add(Reader(pick(2, 100, 252), delay_ms=pick(1, 40, 200), mss=pick(536, 800)))
        for _ in range(pick(1, 2, 3, 3, 4)):
            habit = pick(10, 50, 700), pick(1, 1, 7, 60), pick(1, 9, 30, 300), pick(2, 100, 252, 252)
            bench.add(Deaf(*habit, window=pick(0, 500, 4000), delay_ms=pick(1, 200), mss=pick(536, 800)))
            bench.run(pick(0, 1, 3))
        bench.run(24)
        assert reader.longest_ms < 2500, (trial, reader.longest_ms)
