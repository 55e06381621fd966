"""Days of a two-run site, made on the virtual clock, and ways to collect them and to spoil the file."""

import functools
import math
import sqlite3
import struct
from contextlib import closing
from hashlib import sha256
from types import SimpleNamespace
from zlib import crc32

from flowcomp.hosts.session import Session
from flowcomp.records import formats
from flowcomp_tools.client import link
from flowcomp_tools.client.device import Device
from flowcomp_tools.operating import collecting
from flowcomp_tools.records import archive, verifying
from host_tests import rig as rigs
from host_tests.virtual import Board, Store

SITE = "Peña <b>Blanca</b> & Co"
SELLER = "=SUM(A1:A9)"
BUYER = "<script>alert(1)</script>"
LEASE = 'Müller "Nº 7", l\'est'
HOUR, DAY = 3600, 86400
NAN = math.nan


def settings():
    """Days begin at 06:00 UTC-6, which is 12:00 UTC. The virtual clock starts on 2 March 2026 at 10:00."""
    first = rigs.plain_run(
        1,
        meter__k_factor=8400,
        meter__meter_factor=1.0012,
        sediment_and_water_percent=0.25,
        densimeter__input="loop3",
        densimeter__range=[700, 1000],
        ticket__schedule="daily",
        ticket__seller=SELLER,
        ticket__buyer=BUYER,
        ticket__lease=LEASE,
        ticket__meter_id="FT-101",
        ticket__seal_off="004417",
        ticket__seal_on="004418",
    )
    second = rigs.plain_run(2, name="Gasóleo", product="refined", units="metric", weight_in_air=True)
    site = {"name": SITE, "cycle_ms": 5000, "utc_offset_minutes": -360, "contract_hour": 6}
    return rigs.settings({"site": site} | rigs.PROVER, [first, second])


def flow(rig, hours):
    """With a daily swing of temperature and flow, and a slow drift of density."""
    for _ in range(hours):
        day = rig.board.time() / DAY
        rig.board.command(f"temperature {68 - 9 * math.cos(2 * math.pi * day) + 4 * math.sin(day / 2)}")
        rig.board.command(f"flow {420 + 60 * math.sin(2 * math.pi * day) + 30 * math.sin(day * 1.7)} 1")
        rig.board.command(f"density {851 + 3 * math.sin(day / 1.3)} 1")
        rig.run(HOUR, step=600)
    return rig


def prove(rig):
    rig.board.command("wander 0")
    rig.run(10).login().command("start_proving", 1)
    while "proving" in rig.ledger.kept:
        rig.run(5)


@functools.cache
def _story():
    rig = flow(rigs.Rig(settings()), 27)  # tickets 1 and 2
    prove(rig)
    rig.login().command("accept_proving", 1)
    flow(rig, 5).board.command("fail rtd1")
    rig.run(HOUR, step=600).board.command("mend rtd1")
    flow(rig, 18)  # ticket 3
    rig.login().command("revise_ticket", 2, 848.0, NAN, NAN, 0.4)  # ticket 4
    rig.command("close_batch", 2)  # ticket 5
    rig = flow(flow(rig, 2).restarted(after=5 * HOUR), 18)  # ticket 6
    rig.login().set("ticket.seal_on", "32s", b"004419")
    return bytes(rig.board.store.data), rig.board.time()


def story():
    """Three days with a proving, a failed sensor, a revision and an outage; a fresh copy each time."""
    store = Store()
    store.data[:], time = _story()
    return rigs.Rig(settings(), Board(store, time))


class _Client:
    """The reads of a pymodbus client, handed straight to the firmware. `before` sees each file's number."""

    def __init__(self, rig, before):
        self.rig, self.before, self.session = rig, before, Session("tcp")

    def _ask(self, request):
        reply = bytes(self.rig.app.server.answer(request, self.session))
        return SimpleNamespace(
            isError=lambda: reply[0] > 0x80,
            exception_code=reply[1],
            registers=[word for (word,) in struct.iter_unpack(">H", reply[2:])],
            records=[SimpleNamespace(record_data=reply[4:])],
        )

    def read_input_registers(self, device_id, address, count):
        return self._ask(struct.pack(">BHH", 4, address, count))

    def read_file_record(self, device_id, records):
        (part,) = records
        self.before(part.file_number)
        return self._ask(
            struct.pack(">BBBHHH", 20, 7, 6, part.file_number, part.record_number, part.record_length)
        )

    def close(self):
        pass


def device(rig, before=lambda file: None):
    class Direct(link.Link):
        def open(self):
            return _Client(rig, before)

    return Device(Direct("tcp://rig"))


def collect(rig, path, before=lambda file: None):
    with device(rig, before) as connected, archive.opened(path, write=True) as file:
        return collecting.collect(connected, collecting.survey(connected), file)


def sql(path, statement, *values):
    with closing(sqlite3.connect(path)) as database, database:
        return database.execute(statement, values).fetchall()


def raw(path, log, sequence):
    return sql(path, "SELECT data FROM records WHERE log = ? AND sequence = ?", log, sequence)[0][0]


def put(path, log, sequence, data):
    sql(path, "INSERT OR REPLACE INTO records VALUES (?, ?, ?)", log, sequence, data)


def edit(path, log, sequence, change):
    """Change a record and mend its CRC."""
    record = formats.decode(raw(path, log, sequence))
    change(record)
    put(path, log, sequence, formats.encode(log, sequence, record["time"], record["previous_hash"], record))


def rechain(path, log):
    """Mend every hash of a log, and its head."""
    previous = bytes(32)
    for sequence, data in sql(path, "SELECT sequence, data FROM records WHERE log = ? ORDER BY 1", log):
        body = data[:12] + previous + data[44:-4]
        data = body + struct.pack(">I", crc32(body))
        put(path, log, sequence, data)
        previous = sha256(data).digest()
        sql(path, "UPDATE heads SET hash = ? WHERE log = ? AND sequence = ?", previous, log, sequence)


def problems(path, hashes=(), allow_gaps=False):
    with archive.opened(path) as file:
        return list(map(str, verifying.verify(file, hashes, allow_gaps).problems))
