"""Seeded random and mutated frames. Runs on MicroPython."""

import random
from binascii import unhexlify

from flowcomp.app import App
from flowcomp.modbus.crc import crc16, with_crc
from host_tests.modbus.line import wait
from host_tests.virtual import Board

LOGIN = unhexlify("01102328001020") + b"open sesame" + bytes(21)
SEEDS = [
    unhexlify(text.replace(" ", ""))
    for text in (
        "01 01 0064 0020",
        "01 02 03E9 0010",
        "01 03 044C 007D",
        "01 03 0020 0001",
        "01 03 02BD 0001",
        "01 03 07D0 0002",
        "01 03 1B59 0020",
        "01 04 0000 007D",
        "01 04 23F0 0028",
        "01 04 3070 007D",
        "01 05 038E FF00",
        "01 05 0020 FF00",
        "01 06 233D 0001",
        "01 08 000B 0000",
        "01 0F 038E 0003 01 04",
        "01 10 2F04 0004 08 3FD0000000000000",
        "01 10 1B5F 0001 04 40200000",
        "01 14 07 06 0065 0000 003E",
        "01 15 0B 06 0002 0000 0002 00044643",
        "01 2B 0E 02 00",
    )
]


def mutated(seeds=SEEDS):
    data = bytearray(random.choice(seeds))
    for _ in range(random.randrange(3)):
        at, how = random.randrange(len(data)), random.randrange(5)
        if how == 0:
            data = data[: at + 1]
        elif how == 1:
            data += bytes([random.getrandbits(8) for _ in range(random.randrange(12))])
        else:
            data[at] = random.getrandbits(8) if how == 2 else data[at] ^ 1 << random.randrange(8)
    return bytes(data)


def main(site):
    random.seed(1)
    board = Board()
    app = App(board, site, bytes(32))
    serial, answered, accepted = board.serial, 0, 0

    def exchange(frame):
        serial.heard, serial.sent, serial.busy_until = frame, [], 0
        wait(app, board, 6000, 3000)
        return serial.sent

    for count in range(1, 100001):
        kind = random.randrange(10)
        if kind == 0:
            frame = bytes([random.getrandbits(8) for _ in range(random.randrange(1, 300))])
        elif kind == 1:
            frame = mutated() + b"\x12\x34"
        else:
            frame = with_crc(mutated())
        for reply in exchange(frame):
            assert not crc16(reply) and len(reply) <= 256 and reply[0] == 1, (frame, reply)
            assert reply[1] < 0x80 or reply[2] in (1, 2, 3), (frame, reply, app.computer.status)
            answered, accepted = answered + 1, accepted + (reply[1] < 0x80)
        if not count % 50:
            assert exchange(with_crc(b"\x01\x04\x00\x02\x00\x01")) == [with_crc(b"\x01\x04\x02\x00\x01")], (
                frame
            )
        if count == 80000:  # the rest get past the login
            assert exchange(with_crc(LOGIN))[0][1] == 0x10
    assert not app.computer.status, app.computer.status
    print(count, answered, accepted)
