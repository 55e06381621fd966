"""The whole firmware on the virtual board, and a bare Modbus client for it."""

import struct
import tomllib

from flowcomp import app
from flowcomp.hosts import registers
from flowcomp.hosts.session import Session
from flowcomp.metering.totals import TOTALS
from flowcomp.modbus import words
from flowcomp.records import formats
from flowcomp.settings import alarms, config
from flowcomp_tools import paths, site
from flowcomp_tools.site import areas
from host_tests.virtual import Board

LACT = paths.EXAMPLES / "lact.toml"
PASSWORD = "open sesame"
FIRMWARE = bytes(range(32))
PROVER = {
    "prover.type": "pipe",
    "prover.base_volume": 1.5,
    "prover.steel": "mild carbon",
    "prover.outside_diameter": 10.75,
    "prover.wall_thickness": 0.375,
    "prover.temperature.input": "rtd5",
    "prover.pressure.input": "loop7",
    "prover.pressure.range": [0, 500],
    "proving.stable_seconds": 1,
    "proving.return_seconds": 0.1,
}


def plain_run(n=1, **changes):
    """A run with a fixed density. In `changes`, __ stands for a dot and None removes a key."""
    run = {
        "name": f"M{n}",
        "product": "crude",
        "base_density": 850.0,
        "meter.input": f"pulse{n}",
        "meter.k_factor": 1000,
        "temperature.input": f"rtd{n}",
        "pressure.input": f"loop{n}",
        "pressure.range": [0, 500],
    }
    run |= {key.replace("__", "."): value for key, value in changes.items()}
    return {key: value for key, value in run.items() if value is not None}


def settings(site_keys=(), runs=None, password=PASSWORD):
    """The example LACT with other site keys (dotted), and perhaps other runs."""
    tables = tomllib.loads(LACT.read_text("utf-8")) | dict(site_keys)
    made = site.from_tables(tables | ({"run": runs} if runs else {}))
    made.password = config.hash_password(password.encode(), b"saltsalt") if password else b""
    return made


class Refusal(Exception):
    def __init__(self, code, reason):
        super().__init__(f"{code}: {reason}")
        self.code = code


class Rig:
    may_fail = False

    def __init__(self, made=None, board=None, firmware=FIRMWARE):
        self.site = made if isinstance(made, bytes) else (made or settings()).encode()
        self.board = board or Board()
        self.app = app.App(self.board, self.site, firmware)
        self.computer, self.ledger = self.app.computer, self.app.computer.ledger
        self.session = Session("tcp")
        self.settle()

    def settle(self):
        while self.app.turn():
            pass
        assert self.may_fail or not self.computer.site_alarms() & alarms.FIRMWARE_ERROR, self.computer.status

    def run(self, seconds, step=None):
        """Let time pass, by default a cycle at a time."""
        step = step or self.computer.settings.site["site.cycle_ms"] / 1000
        for _ in range(round(seconds / step)):
            self.board.us += round(step * 1e6)
            self.settle()
        return self

    def restarted(self, made=None, after=0, **options):
        """Another life on the same store, after an outage of that many seconds."""
        board = Board(self.board.store, self.board.time() + after, self.board.max_runs)
        board.seal = self.board.seal
        return Rig(made or self.site, board, **options)

    def ask(self, request):
        reply = self.app.server.answer(request, self.session)
        if reply[0] & 0x80:
            raise Refusal(reply[1], self.session.refusal)
        return reply

    def read(self, address, code, many=1, function=4):
        size = struct.calcsize(">" + code) // 2
        items = struct.unpack(
            ">" + code * many, self.ask(struct.pack(">BHH", function, address, size * many))[2:]
        )
        return list(items) if many > 1 else items[0]

    def write(self, address, data):
        return self.ask(struct.pack(">BHHB", 16, address, len(data) // 2, len(data)) + data)

    def command(self, name, *values):
        start, command = next(found for found in areas.commands() if found[1].name == name)
        self.write(start + command.offset, words.pack(command.code, values or [0], "ABCD"))
        return self.session.result

    def login(self):
        self.command("login", PASSWORD)
        return self

    def set(self, key, code, *values, n=1):
        offset = next(setting.offset for setting in config.declared(n) if setting.key == key)
        self.write(
            registers.SETTINGS_AT + registers.SETTINGS_STEP * n + offset, struct.pack(">" + code, *values)
        )

    def totals(self, n=1):
        return dict(
            zip([total[0] for total in TOTALS], self.computer.runs[n - 1].totals.amounts(), strict=True)
        )

    def alarms(self, n=1):
        return alarms.names(alarms.RUN if n else alarms.SITE, self.computer.alarm_bits(n))

    def records(self, log):
        ring = self.ledger.logs[log]
        return [formats.decode(ring.read(i)) for i in range(ring.oldest(), ring.newest + 1)]

    def events(self, log=formats.EVENTS):
        return [event["kind"] for event in self.records(log)]
