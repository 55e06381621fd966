import pytest

from flowcomp.modbus.tcp import IDLE_SECONDS, MAX_CLIENTS, WAIT_MS, YIELD_SECONDS
from host_tests.rig import PASSWORD, Rig
from host_tests.virtual import Board

ASK, ANSWER = (
    bytes.fromhex("1234 0000 0006 FF 03 0000 0002"),
    bytes.fromhex("1234 0000 0007 FF 03 04 429B077A"),
)


class Peer:
    """`room` is how much of a reply it will take at a time."""

    def __init__(self, rig):
        self.rig, self.sent, self.got, self.room, self.closed = rig, b"", b"", 1000, False
        self.hung_up = False
        rig.board.listener.waiting.append(self)
        rig.app.turn()

    def read(self, limit):
        if self.hung_up and not self.sent:
            raise OSError("closed by the client")
        data, self.sent = self.sent[:limit], self.sent[limit:]
        return data or None

    def write(self, data):
        self.got += data[: self.room]
        return min(len(data), self.room)

    def close(self):
        self.closed = True

    def ask(self, data):
        self.sent, self.got = self.sent + data, b""
        for _ in range(20):
            self.rig.app.turn()
        return self.got


class Listener:
    def __init__(self):
        self.waiting = []

    def accept(self):
        return self.waiting.pop(0) if self.waiting else None


@pytest.fixture
def rig():
    board = Board()
    board.listener = Listener()
    return Rig(board=board)


@pytest.mark.parametrize("at", range(1, len(ASK)))
def test_split_and_joined_requests_are_each_answered(rig, at):
    peer = Peer(rig)
    assert peer.ask(ASK[:at]) == b""
    assert peer.ask(ASK[at:] + ASK + ASK[:at]) == ANSWER * 2


@pytest.mark.parametrize("header", ["0001 0006", "0000 0000", "0000 0001", "0000 00FF", "0000 FFFF"])
def test_a_header_that_is_not_modbus_closes_only_that_connection(rig, header):
    peer, other = Peer(rig), Peer(rig)
    assert (peer.ask(ASK[:2] + bytes.fromhex(header) + ASK[6:]), peer.closed) == (b"", True)
    assert other.ask(ASK) == ANSWER


def test_a_length_that_does_not_suit_the_function_is_an_exception(rig):
    assert Peer(rig).ask(bytes.fromhex("0001 0000 0004 01 03 0000")).hex() == "000100000003018303"


def wait_for_a_place(rig):
    for _ in range(WAIT_MS // 10 + 1):
        rig.board.us += 10000
        rig.app.turn()


@pytest.mark.parametrize("last_words", [b"", ASK[:5], ASK, ASK * 3])
@pytest.mark.parametrize("idle", [0, YIELD_SECONDS + 1])
def test_a_client_that_has_just_left_costs_no_one_a_place(rig, last_words, idle):
    others = [Peer(rig) for _ in range(MAX_CLIENTS - 1)]
    rig.run(idle)
    for _ in range(5):
        visitor = Peer(rig)
        rig.board.us += 2000 * WAIT_MS  # a slow turn
        assert visitor.ask(ASK) == ANSWER
        visitor.sent, visitor.hung_up = last_words, True
    assert not any(other.closed for other in others)


def test_a_close_that_arrives_after_the_next_connection_is_waited_for(rig):
    peers = [Peer(rig) for _ in range(MAX_CLIENTS + 1)]
    assert peers[-1].ask(ASK) == b""
    rig.board.us += 1000 * (WAIT_MS - 10)
    peers[0].hung_up = True
    assert peers[-1].ask(b"") == ANSWER


def test_a_client_past_the_limit_is_turned_away_unless_another_is_idle(rig):
    peers = [Peer(rig) for _ in range(MAX_CLIENTS + 1)]
    wait_for_a_place(rig)
    assert [peer.closed for peer in peers] == [False] * MAX_CLIENTS + [True]
    rig.run(YIELD_SECONDS)
    assert [peer.ask(ASK) for peer in peers[1:-1]] == [ANSWER] * (MAX_CLIENTS - 1)
    newcomer = Peer(rig)
    wait_for_a_place(rig)
    assert (newcomer.ask(ASK), peers[0].closed, peers[1].closed) == (ANSWER, True, False)


def test_idle_and_never_reading_clients_are_dropped_and_hold_up_no_one(rig):
    idle, deaf, slow = Peer(rig), Peer(rig), Peer(rig)
    deaf.room, slow.room = 0, 1
    deaf.ask(ASK * 1000)
    assert len(deaf.sent) == 999 * len(ASK)
    rig.run(IDLE_SECONDS / 2)
    assert slow.ask(ASK) == ANSWER
    rig.run(IDLE_SECONDS / 2 + 2)
    assert (idle.closed, deaf.closed, slow.closed) == (True, True, False)


def test_a_flood_delays_neither_the_cycle_nor_another_client_by_more_than_a_request(rig):
    flood, other = Peer(rig), Peer(rig)
    flood.sent, other.sent = ASK * 1000, ASK
    rig.board.us += 250000
    rig.app.turn()
    assert rig.computer.cycles == 2
    rig.app.turn()
    assert (flood.got, other.got) == (ANSWER, ANSWER)


def test_a_login_is_for_one_connection(rig):
    operator, other = Peer(rig), Peer(rig)
    operator.ask(bytes.fromhex("0001 0000 0027 01 10 2328 0010 20") + PASSWORD.encode().ljust(32, b"\0"))
    close_batch = bytes.fromhex("0002 0000 0006 01 06 233F 0001")
    assert (other.ask(close_batch)[7:].hex(), operator.ask(close_batch)) == ("8601", close_batch)
    assert rig.records(0)[-1]["port"] == "tcp"
