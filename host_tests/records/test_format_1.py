"""A store, a site and the decoded records as release 0.1.0 made them. Never make these files again.

Every later release must read them. The store has some of every kind of record, and open periods.
"""

import gzip
import json
import struct
import zlib
from pathlib import Path

import pytest

from flowcomp.records import formats
from flowcomp.settings import config
from host_tests import rig
from host_tests.records import books
from host_tests.virtual import Board, Store

FOLDER = Path(__file__).parent / "format_1"
SITE = (FOLDER / "site.bin").read_bytes()
IMAGE = gzip.decompress((FOLDER / "store.gz").read_bytes())
HELD = json.loads(gzip.decompress((FOLDER / "held.json.gz").read_bytes()))


def plain(value):
    """NaN becomes text, so that it equals itself."""
    return json.loads(json.dumps(value, default=bytes.hex), parse_constant=str)


@pytest.fixture
def running():
    store = Store(len(IMAGE))
    store.data[:] = IMAGE
    return rig.Rig(SITE, Board(store, HELD["time"], 2))


def test_the_settings_mean_what_they_meant():
    settings = config.decode(SITE)
    assert settings.checksum.hex() == HELD["site_checksum"]
    for scope, held in zip(settings.scopes, HELD["site"], strict=True):
        assert {key: scope[key] for key in held} == held


def test_the_store_opens_whole(running):
    assert books.site_alarms(running) == [] and running.events()[-1] == "power_up"
    assert [running.totals(n) for n in (1, 2)] == HELD["totals"]
    assert running.computer.settings.checksum.hex() == HELD["settings_checksum"]
    assert [run.maintenance for run in running.computer.runs] == [False, True]
    for log, records in enumerate(HELD["logs"]):
        assert records and plain(books.chained(running.ledger, log)[: len(records)]) == records


def test_its_open_batch_day_and_alarm_go_on_where_they_were(running):
    number = running.login().command("close_batch", 1)
    assert plain(running.records(formats.TICKETS)[number - 1]["result"]) == HELD["next_ticket"]
    running.run(2 * 86400, 1800)
    assert running.records(formats.DAILY)[1]["time"] == HELD["day_ends"]
    assert [r["duration"] for r in running.records(formats.ALARMS) if r["bit"] == 2][-1] == 1200
    books.balance(running.ledger)


def test_the_bytes_lie_where_the_manual_says():
    for address in (0, 14336, 28672, 29112):
        magic, version, length = struct.unpack_from(">3sBH", IMAGE, address)
        assert (magic, version) == (b"FCL", 1)
        assert IMAGE[address + 6 + length :][:4] == zlib.crc32(IMAGE[address:][: 6 + length]).to_bytes(4)
    starts = (29552, 178352, 198192, 332304, 429384, 520209, 750017, 769945, 999753)
    for log, (start, size) in enumerate(zip(starts, (124, 124, 66, 809, 4325, *[212] * 4), strict=True)):
        first = IMAGE[start + size :][:size]
        assert struct.unpack_from(">BBHI4x32s", first) == (1, log, size, 1, bytes(32))
        assert first[-4:] == zlib.crc32(first[:-4]).to_bytes(4)
