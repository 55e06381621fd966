import struct

import pytest

from host_tests.modbus.line import framed, send, wait
from host_tests.rig import PASSWORD, Rig, settings
from host_tests.virtual import Board

ASK, ANSWER = framed("01 03 0000 0002"), framed("01 03 04 429B 077A")
LOGIN = framed(bytes.fromhex("01 10 2328 0010 20") + PASSWORD.encode().ljust(32, b"\0"))
CLOSE_BATCH = framed("01 06 233F 0001")


@pytest.fixture
def rig():
    return Rig()


def test_the_crc_of_these_tests_is_the_specifications():
    assert framed("02 07").hex() == "02074112"


@pytest.mark.parametrize(
    "data",
    [
        framed("02 03 0000 0002"),
        framed("00 03 0000 0002"),
        ASK[:-1] + b"\0",
        ASK[:5],
        framed("01"),
        framed("01 83 02"),
    ]
    + [framed("01 08 0000" + "00" * 251), bytes(range(256)) * 5],
)
def test_silence_for_other_stations_bad_frames_and_broadcast_reads_and_then_an_answer(rig, data):
    assert send(rig, data) == []
    assert send(rig, ASK) == [ANSWER]


@pytest.mark.parametrize("silence_us", [0, 5000])
@pytest.mark.parametrize("before", [b"\0", framed("02 03 0000 0001") + framed("02 03 02 0101")])
def test_a_request_after_a_stray_byte_or_other_traffic_is_answered(rig, before, silence_us):
    assert send(rig, before, silence_us) + send(rig, ASK) == [ANSWER]


def test_a_request_inside_another_stations_frame_is_not_ours(rig):
    inside = [framed(bytes([2, 3, 10, a, b]) + ASK[:-2]) for a in range(256) for b in range(256)]
    assert send(rig, next(frame for frame in inside if frame.endswith(ASK))) == []


@pytest.mark.parametrize(("baud", "t35_us"), [(1200, 32083), (9600, 4010), (19200, 2005), (115200, 1750)])
def test_a_frame_ends_after_three_and_a_half_characters_of_silence(baud, t35_us):
    rig = Rig(settings({"modbus.baud": baud, "modbus.frame_gap_ms": 0}))
    serial = rig.board.serial
    for byte in ASK:
        serial.heard += bytes([byte])
        rig.app.turn()
        wait(rig.app, rig.board, t35_us - 10, t35_us - 10)
        assert serial.sent == []
    wait(rig.app, rig.board, 20, 20)
    assert serial.sent == [ANSWER]
    assert send(rig, b"") + send(rig, ASK[:4], 2 * t35_us + 2000) + send(rig, ASK[4:]) == []


@pytest.mark.parametrize(("site", "gap_ms"), [({}, 16), ({}, 49), ({"modbus.frame_gap_ms": 400}, 390)])
def test_a_request_may_come_in_pieces_as_far_apart_as_the_setting(site, gap_ms):
    rig = Rig(settings(site))
    ends_in_zero = next(f for n in range(1, 999) if not (f := framed(struct.pack(">BBHH", 1, 3, n, 1)))[-1])
    for request in (ASK, LOGIN, ends_in_zero):
        for cut in (1, 3, 7):
            assert send(rig, request[:cut], 1000 * gap_ms) == []
            (reply,) = send(rig, request[cut:])
            assert reply[:2] == request[:2]
    assert send(rig, ASK[:4], 1000 * (gap_ms + 60)) + send(rig, ASK[4:], 900000) == []


@pytest.mark.parametrize("before", [b"", b"\0", b"\xff"])
@pytest.mark.parametrize("after", [b"\0", b"\0\0", b"\xff"])
def test_stray_bytes_around_a_request_do_not_spoil_it(rig, before, after):
    assert ASK.hex() == "010300000002c40b"
    loopback = framed("01 08 0000 A537")
    for request, reply in ((ASK, ANSWER), (LOGIN, framed("01 10 2328 0010")), (loopback, loopback)):
        assert send(rig, before + request + after) == [reply]


@pytest.mark.parametrize("count", [64, 100, 125])
def test_a_long_reply_goes_out_whole_while_the_cycles_go_on(count):
    rig = Rig(settings({"site.cycle_ms": 50}))
    (reply,) = send(rig, framed(struct.pack(">BBHH", 1, 3, 1100, count)))
    assert (len(reply), framed(reply[:-2])) == (5 + 2 * count, reply)
    assert (rig.computer.cycles, rig.computer.overruns) == (5, 0)


@pytest.mark.parametrize("before_us", [1000, 2500, 5000])
def test_the_wrap_of_ticks_us_in_a_request_or_its_reply_changes_nothing(before_us):
    rig = Rig(board=Board(us=2**30 - before_us))
    assert send(rig, ASK) + send(rig, ASK) == [ANSWER] * 2


@pytest.mark.parametrize("echo", [False, True])
def test_an_echo_is_ignored_and_a_repeated_write_is_not(rig, echo):
    rig.board.serial.echo = echo
    loopback = framed("01 08 0000 A537")
    assert send(rig, loopback) + send(rig, loopback) + send(rig, ASK) == [loopback, loopback, ANSWER]
    assert len(send(rig, LOGIN)) == 1
    rig.run(1)
    assert send(rig, CLOSE_BATCH, 500000) + send(rig, CLOSE_BATCH) == [CLOSE_BATCH] * 2
    assert len(rig.records(3)) == 2


def test_a_broadcast_write_is_done_and_not_answered(rig):
    send(rig, LOGIN)
    assert send(rig, framed("00 06 233F 0001")) == []
    assert len(rig.records(3)) == 1


def test_a_new_station_address_holds_from_the_next_request(rig):
    send(rig, LOGIN)
    assert send(rig, framed("01 10 2774 0002 04 0000 0007")) == [framed("01 10 2774 0002")]
    assert send(rig, ASK) + send(rig, framed("07 03 0000 0002")) == [framed("07 03 04 429B 077A")]


def test_function_8_counts_what_the_line_carried(rig):
    for data in (ASK, b"\1\2\3", framed("02 03 0000 0001"), framed("01 07"), framed("00 06 0000 0001")):
        send(rig, data)

    def counter(kind):
        return int.from_bytes(send(rig, framed(f"01 08 00{kind:02x} 0000"))[0][4:6])

    # Bus messages, bad ones, exceptions, ours (with these requests), and those not answered.
    assert [counter(kind) for kind in range(0x0B, 0x10)] == [5, 1, 1, 7, 1]
    assert (counter(0x0A), counter(0x0C)) == (0, 0)


@pytest.mark.parametrize(("asked", "code"), [("0004 0000", 1), ("0063 0000", 1), ("000B 0001", 3), ("00", 3)])
def test_function_8_refuses_listen_only_and_what_it_does_not_know(rig, asked, code):
    assert send(rig, framed("01 08" + asked)) == [framed(f"01 88 0{code}")]


def test_a_hundred_thousand_random_and_mutated_frames_harm_nothing_on_micropython(micropython):
    made = settings({"modbus.dialect": "enron", "modbus.block": [{"start": 2000, "values": ["time:uint32"]}]})
    printed = micropython(f"from host_tests.modbus.fuzz import main; main({made.encode()!r})", heap="16M")
    frames, answered, accepted = map(int, printed.split()[-3:])
    assert frames == 100000 and answered > 40000 and accepted > 5000
