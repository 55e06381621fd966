"""Seeded random and mutated frames, through the server and the transmitters' client. Runs on MicroPython."""

import random
import struct

from flowcomp.app import App
from flowcomp.modbus.client import Client
from flowcomp.modbus.crc import crc16, with_crc
from flowcomp.settings import alarms
from host_tests.modbus.fuzz import LOGIN, mutated
from host_tests.virtual import Board, Store


def _noise(most):
    return bytes([random.getrandbits(8) for _ in range(random.randrange(1, most))])


class Babbler:
    """A line on which a station answers anything, or nearly the right thing, in pieces."""

    latency_us = 0

    def __init__(self):
        self.said = self.left = b""

    def write(self, request):
        size = 2 * request[5]
        body = request[:2] + bytes([size] + [random.getrandbits(8) for _ in range(size)])
        kind = random.randrange(8)
        if kind < 3:
            reply = with_crc(mutated([body]))
        elif kind < 5:
            reply = mutated([with_crc(body)])
        else:
            reply = (_noise(40), request + with_crc(body), _noise(5) + with_crc(body))[kind - 5]
        self.said = self.left = reply

    def read(self):
        cut = random.randrange(1, 30)
        piece, self.left = self.left[:cut], self.left[cut:]
        return piece

    def sending(self):
        return False


def client(seed, count):
    """Every request ends, and registers come only from a whole reply of the station that was asked."""
    random.seed(seed)
    line, now, taken = Babbler(), [0], 0
    asker = Client(line, lambda: now[0] & 0x3FFFFFFF, 19200)
    asker.timeout_ms = 200
    for _ in range(count):
        address, size = random.randrange(1, 4), 1 << random.randrange(3)
        while line.left or not asker.ready(address):
            now[0] += 1000
            assert asker.poll() is None
        asker.ask(address, 3, random.getrandbits(16), size)
        for _ in range(5):
            now[0] += 60
            if (outcome := asker.poll()) is not None:
                break
        assert outcome is not None
        if isinstance(outcome, bytes):
            assert with_crc(bytes([address, 3, 2 * size]) + outcome) in line.said, (line.said, outcome)
            taken += 1
    print(count, taken)


class Connection:
    heard = sent = b""
    gone = False

    def read(self, limit):
        if self.gone:
            raise OSError("reset")
        data, self.heard = self.heard[:limit], self.heard[limit:]
        return data

    def write(self, data):
        self.sent += data
        return len(data)

    def close(self):
        pass


class Listener:
    waiting = None

    def accept(self):
        found, self.waiting = self.waiting, None
        return found


def server(seed, count, site, seeds):
    """Over RTU and TCP by turns, the last tenth logged in, while the transmitters' line babbles too."""
    random.seed(seed)
    board, link, accepted = Board(Store(1 << 20), max_runs=2), Connection(), 0
    board.listener, board.bus = Listener(), Babbler()
    board.listener.waiting = link
    app = App(board, site, bytes(32))
    computer, serial = app.computer, board.serial

    def turn(microseconds):
        board.us += microseconds
        app.turn()
        while computer.jobs:
            while computer.jobs:
                app.turn()
            app.turn()

    def over_rtu(frame):
        serial.heard, serial.sent, serial.busy_until = frame, [], 0
        turn(2500)
        turn(2500)
        assert all(not crc16(reply) and len(reply) <= 256 for reply in serial.sent), (frame, serial.sent)
        return [reply[1:-2] for reply in serial.sent]

    def over_tcp(frame):
        link.heard, link.sent = frame, b""
        turn(100)
        assert not link.sent or link.sent[:2] == frame[:2] and link.sent[5] == len(link.sent) - 6, frame
        return [link.sent[7:]] if link.sent else []

    def with_header(body):
        return struct.pack(">IH", random.getrandbits(16) << 16, len(body)) + body

    for n in range(count):
        body, kind = mutated(seeds), random.randrange(40)
        if n > 0.9 * count and not n % 100:
            over_tcp(with_header(LOGIN))
            over_rtu(with_crc(LOGIN))
        if kind < 4:
            replies = over_rtu(_noise(100) if kind else body + b"\x12\x34")
        elif kind < 20:
            replies = over_rtu(with_crc(body))
        else:
            replies = over_tcp(with_header(body) if kind > 20 else mutated([with_header(body)]))
            if not replies or link.heard:  # it is closed, or waits for bytes that will not come
                link.gone = True
                turn(100)
                link = board.listener.waiting = Connection()
        for reply in replies:
            assert reply[0] < 0x80 or reply[1] in (1, 2, 3), (body, reply, computer.status)
            accepted += reply[0] < 0x80
        assert not computer.site_alarms() & alarms.FIRMWARE_ERROR, (body, computer.status)
    for run in computer.runs:
        assert not run.error and all(0 <= total < 1e12 for total in run.totals.amounts()), run.error
    print(count, accepted)
