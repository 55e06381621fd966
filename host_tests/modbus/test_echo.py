"""The device never acts on its own reply, whatever becomes of the echo."""

import pytest
from hypothesis import given
from hypothesis import settings as examples
from hypothesis import strategies as st

from host_tests.modbus.line import framed
from host_tests.modbus.test_rtu import ASK, CLOSE_BATCH, LOGIN
from host_tests.rig import Rig, plain_run, settings
from host_tests.virtual import Board, Store

LOOPBACK = framed("01 08 0000 A537")
REQUESTS = [
    ASK,
    LOGIN,
    CLOSE_BATCH,
    LOOPBACK,
    framed("01 05 038E FF00"),
    framed("01 08 000B 0000"),
    framed("01 01 0064 0018"),  # its reply is as long as a request
    framed("01 03 044C 007D"),
    framed("01 15 0B 06 0002 0000 0002 00044643"),
    framed(bytes.fromhex("01 08 0000") + CLOSE_BATCH),  # its reply holds another request
    framed("01 07"),
]
STRAY = st.one_of(st.just(b""), st.just(b"\0"), st.binary(max_size=3))


class Line:
    """Bytes arrive at their times. `served` is every request that the server was given."""

    def __init__(self, **site):
        made = settings({"site.cycle_ms": 1000} | site, [plain_run()])
        self.rig, self.served = Rig(made, Board(Store(1 << 20), max_runs=1)), []
        port = self.rig.app.rtu
        receive = port._receive
        port._receive = lambda frame, address: (self.served.append(frame), receive(frame, address))

    def exchange(self, request, echo, then_ms):
        """`echo` turns each reply into pieces, with the milliseconds from its start at which they come."""
        board, replies, coming = self.rig.board, [], [(0, request)]
        end = board.us + 1000 * then_ms
        while coming or board.us < end:
            while coming and coming[0][0] <= board.us:
                board.serial.heard += coming.pop(0)[1]
            for _ in range(2):
                self.rig.app.turn()
            for reply in board.serial.sent:
                replies.append(reply)
                assert len(replies) < 5, "it answers itself"
                coming += [(board.us + round(1000 * ms), piece) for ms, piece in echo(reply)]
                end = board.serial.busy_until + 1000 * then_ms
            board.serial.sent = []
            board.us += 1000 if board.serial.sending() or not replies else 7000
        return replies


@st.composite
def echoes(draw, latest_ms):
    fate = draw(st.sampled_from(["clean", "clean", "lost", "flipped", "cut short", "beheaded"]))
    place, late = draw(st.integers(0, 2047)), draw(st.one_of(st.just(0), st.integers(0, latest_ms)))
    before, after, split = draw(STRAY), draw(STRAY), draw(st.sampled_from([0, 0, 16, 40]))

    def echo(reply):
        at, data = place // 8 % len(reply), bytearray(reply)
        data[at] ^= (fate == "flipped") << place % 8
        data = {"lost": b"", "cut short": data[:at], "beheaded": data[at:]}.get(fate, data)
        data = before + bytes(data) + after
        return [(late, data[:5]), (late + max(split, 0.573 * len(data)), data[5:])]

    return echo


def exchanges(latest_ms):
    return st.lists(st.tuples(st.sampled_from(REQUESTS), echoes(latest_ms)), min_size=1, max_size=10)


def clean(reply):
    return [(0, reply)]


@examples(max_examples=120)
@given(st.data(), st.sampled_from(["unknown", "learnt", "always"]))
def test_each_request_is_served_once_and_nothing_else_ever(data, line_is):
    line, sent = Line(**{"modbus.echo": "always" if line_is == "always" else "auto"}), []
    steps = [(ASK, clean)] * (line_is == "learnt") + data.draw(
        exchanges(135 if line_is == "unknown" else 1900)
    )
    for request, echo in steps:
        assert len(line.exchange(request, echo, 2200)) == 1
        sent.append(request)
    assert [frame for frame in line.served if not frame[1] & 0x80] == sent


@examples(max_examples=60)
@given(exchanges(40))
def test_a_hasty_client_may_have_to_repeat_itself_but_gets_nothing_twice(steps):
    line = Line()
    for request, echo in steps:
        line.served.clear()
        assert len(line.exchange(request, echo, 100)) <= 1
        assert [frame for frame in line.served if not frame[1] & 0x80] in ([], [request])


@pytest.mark.parametrize("before", [b"", b"\0"])
def test_one_close_after_a_spoiled_echo_gives_one_ticket(before):
    line = Line()
    line.exchange(LOGIN, lambda reply: [(0, before + reply)], 50)
    line.exchange(ASK, lambda reply: [(0, bytes([reply[0], reply[1], reply[2] ^ 4]) + reply[3:])], 50)
    assert line.exchange(CLOSE_BATCH, lambda reply: [(0, before + reply)], 1000) == [CLOSE_BATCH]
    assert len(line.rig.records(3)) == 1


@pytest.mark.parametrize(("mode", "polls"), [("never", 0), ("auto", 17)])
def test_a_line_known_not_to_echo_takes_quick_repeats_and_still_survives_an_echo(mode, polls):
    line = Line(**{"modbus.echo": mode})
    for _ in range(polls):
        line.exchange(ASK, lambda _: [], 10)
    assert [line.exchange(LOOPBACK, lambda _: [], 10) for _ in range(5)] == [[LOOPBACK]] * 5
    assert line.exchange(LOOPBACK, clean, 500) == [LOOPBACK]
