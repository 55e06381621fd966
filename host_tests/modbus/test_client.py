"""The RTU client against a station whose replies take as long as a test says."""

import random

import pytest
from pymodbus.framer import FramerRTU

from flowcomp.modbus.client import Client


def framed(body):
    return body + FramerRTU.compute_CRC(body).to_bytes(2)


class Station:
    """A reply holds its request's register and serial number. In turn, it serves one request at a time."""

    latency_us = 0

    def __init__(self, delay, in_turn=False):
        self.now, self.asked, self.coming = 2**30 - 900, 0, []
        self._delay, self._in_turn = delay, in_turn
        self.client = Client(self, lambda: self.now % 2**30, 19200)

    def write(self, request):
        self.asked += 1
        start = max([self.now] + [due for due, _ in self.coming] * self._in_turn)
        if (delay := self._delay(self.asked)) is not None:
            reply = framed(b"\x01\x03\x04" + request[2:4] + self.asked.to_bytes(2))
            self.coming = sorted([*self.coming, (start + delay, reply)])

    def read(self):
        return self.coming.pop(0)[1] if self.coming and self.coming[0][0] <= self.now else None

    def sending(self):
        return False

    def good_replies(self, seconds):
        good = 0
        for _ in range(100 * seconds):
            self.now += 10
            if isinstance(reply := self.client.poll(), bytes):
                assert int.from_bytes(reply[2:]) == self.asked, "it answers an earlier request"
                good += 1
            if self.client.ready(1):
                self.client.ask(1, 3, self.asked % 3, 2)
        return good


@pytest.mark.parametrize("in_turn", [False, True])
def test_a_station_that_is_always_late_is_never_believed(in_turn):
    for delay in range(330, 3000, 70):
        assert Station(lambda _, delay=delay: delay, in_turn).good_replies(20) == 0


def test_one_stall_of_any_length_shifts_no_answer():
    for stall in range(330, 9000, 110):
        assert Station(lambda n, stall=stall: stall if n == 3 else 20, True).good_replies(16) > 50


def test_nor_do_stalls_and_losses_at_random():
    for seed in range(20):
        choose = random.Random(seed).choice
        assert Station(lambda _, c=choose: c([20] * 30 + [None, 340, 500]), True).good_replies(30) > 50


def outcome(register, *pieces):
    station = Station(lambda _: None)
    station.client.ask(1, 3, register, 2)
    station.coming = [(station.now + 10 * i, piece) for i, piece in enumerate(pieces)]
    while (reply := station.client.poll()) is None:
        station.now += 10
    return reply


@pytest.mark.parametrize(
    ("heard", "expected"),
    [
        (framed(b"\x01\x83\x02"), "exception 2"),
        (framed(b"\x02\x03\x04abcd"), "wrong reply"),
        (framed(b"\x01\x04\x04abcd"), "wrong reply"),
        (framed(b"\x01\x03\x02ab"), "wrong reply"),
        (b"\x01\x03\x04abcd\0\0", "bad CRC"),
        (b"\0", "no reply"),
        pytest.param(b"\x01\x03\x04" * 500 + framed(b"\x01\x03\x04abcd"), b"abcd", id="after noise"),
    ],
)
def test_what_is_heard(heard, expected):
    assert outcome(0, heard) == expected


def test_an_echo_and_a_stray_zero_are_no_reply_though_their_crc_holds():
    echo = framed(b"\x01\x03\x04\x01\x00\x02")
    assert outcome(0x401, echo[:5], echo[5:], b"\0") == "no reply"
    assert outcome(0x401, echo, b"\0", framed(b"\x01\x03\x04abcd")) == b"abcd"
