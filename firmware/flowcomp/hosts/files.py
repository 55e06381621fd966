"""Functions 20 and 21: stored records and the whole of the settings, as Modbus files.

File 1 holds the settings in force, and file 2 takes new ones; both begin with their length in bytes.
A stored record is a file of its own, with the number that `record_file` gives.
"""

import struct

from flowcomp.hosts import login
from flowcomp.modbus.errors import ILLEGAL_ADDRESS, MEMORY_PARITY, ModbusError, need
from flowcomp.records import readership
from flowcomp.records.formats import CALIBRATIONS, Damaged
from flowcomp.settings import alarms, config
from flowcomp.settings.setting import OPERATOR

TYPE_CHECKING = False
if TYPE_CHECKING:
    from flowcomp.device.computer import Computer
    from flowcomp.hosts.session import Session

SETTINGS_FILE = 1
STAGING_FILE = 2
MAX_WORDS = 121  # in one read
_FIRST_RECORD_FILE = 100
FILES_A_LOG = 3000  # more than any log holds


def _files(log: int) -> int:
    return 1000 if log == CALIBRATIONS else FILES_A_LOG  # file numbers end at 65,535


def record_file(log: int, sequence: int) -> int:
    return _FIRST_RECORD_FILE + FILES_A_LOG * log + sequence % _files(log)


def as_file(settings: bytes) -> "tuple[bytes, ...]":
    return struct.pack(">H", len(settings)), settings, bytes(len(settings) % 2)


def stored_record(computer: "Computer", log: int, sequence: int) -> bytes:
    try:
        return computer.ledger.ring(log).read(sequence)
    except IndexError as error:
        raise ModbusError(ILLEGAL_ADDRESS, str(error))
    except Damaged as error:
        computer.latched |= alarms.RECORD_DAMAGED
        raise ModbusError(MEMORY_PARITY, "record %d is damaged: %s" % (sequence, error))


def _contents(computer: "Computer", file: int, end: int) -> "tuple[bytes, ...]":
    """In pieces, since a whole copy could be too much for a full heap."""
    if file == SETTINGS_FILE:
        return as_file(computer.settings.public)
    log, place = divmod(file - _FIRST_RECORD_FILE, FILES_A_LOG)
    ring = computer.ledger.ring(log)
    need(ring and computer.runs and place < _files(log), ILLEGAL_ADDRESS, "no such file")
    sequence = ring.newest - (ring.newest - place) % _files(log)
    if 2 * end >= ring.size:  # a damaged one too, since nothing more can be had of it
        readership.note(computer.ledger, log, sequence)
    record = stored_record(computer, log, sequence)
    return record, bytes(len(record) % 2)


def _cut(pieces: "tuple[bytes, ...]", start: int, end: int) -> bytes:
    data = b""
    for piece in pieces:
        data += piece[max(start, 0) : max(end, 0)]
        start, end = start - len(piece), end - len(piece)
    return data


def read(computer: "Computer", file: int, start: int, count: int) -> bytes:
    return _cut(_contents(computer, file, start + count), 2 * start, 2 * (start + count))


def write(computer: "Computer", session: "Session", file: int, start: int, data: bytes) -> None:
    """The parts come in order. A repeated part replaces itself and what followed it."""
    need(file == STAGING_FILE, ILLEGAL_ADDRESS, "only file 2 can be written")
    login.authorize(session, computer, OPERATOR)
    need(2 * start <= len(session.own_staged()), ILLEGAL_ADDRESS, "write the file in order, from its start")
    limit = config.size_limit(len(computer.runs))
    need(2 * start + len(data) <= limit + 2, ILLEGAL_ADDRESS, "the settings take over %d bytes" % limit)
    if 2 * start < len(session.staged):
        session.staged = session.staged[: 2 * start]
    session.staged += data
