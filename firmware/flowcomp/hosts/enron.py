"""Enron Modbus: its four ranges, its archives and its events.

In each range run n begins at X001 + 100 (n - 1) and the site at X901. What this leaves alone is answered
from the standard map, and function 4 always is.
"""

import struct

from flowcomp.device import operations
from flowcomp.hosts import commands, files, registers, setting_registers
from flowcomp.hosts.proving_registers import PROVING
from flowcomp.metering.periods import DAY, civil
from flowcomp.metering.totals import AVERAGES, TOTALS
from flowcomp.modbus import functions, words
from flowcomp.modbus.errors import DEVICE_FAILURE, ILLEGAL_ADDRESS, ILLEGAL_VALUE, ModbusError, need
from flowcomp.records import formats, offsets, readership
from flowcomp.settings import config
from flowcomp.signals.rtd import NAN

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from flowcomp.device.computer import Computer
    from flowcomp.hosts.session import Session

EVENTS_REGISTER = 32
ARCHIVES_AT = 701  # daily, then hourly, for each run
BOOLEANS_AT = 1001
STEP = 100
SITE_PLACE = 9
_EVENTS_BYTES = 12 * 20
_BY_USER, _DAMAGED = 998, 999  # in place of an event's register
_OF_TIMES = ("power_up", "watchdog_reset", "restart", "clock_set")
_LOGS = (formats.EVENTS, formats.ALARMS)

# The floats that can be written, from 7001.
SETTINGS = (
    "meter.k_factor",
    "meter.meter_factor",
    "base_density",
    "temperature.override",
    "pressure.override",
    "densimeter.override",
    "sediment_and_water_percent",
    "temperature.low",
    "temperature.high",
    "pressure.low",
    "pressure.high",
    "meter.low",
    "meter.high",
)
ARCHIVE_ITEMS = ("flowing_seconds",) + tuple(row[0] for row in TOTALS[:9] + AVERAGES)
STATIONS = ("gsv_rate", "nsv_rate", "mass_rate", "totals.gsv", "totals.nsv", "totals.mass") * 8
# The first block of each of these parts, in turn.
_PARTS = (
    ("sampler", ("grabs", "batch_grabs", "container_grabs", "backlog")),
    ("counter", ("pulses", "backlog", "second_pulses", "second_backlog")),
    ("divert", ("diverted", "permissive_dropped", "seconds")),
)

# The flag word of an event.
_VALUE, _TABLE, _COMMAND, _OPERATOR, _SET = 0x0001, 0x0040, 0x0080, 0x0200, 0x8000
_LIMITS = {"": 0, "low": 0x0800, "high": 0x1000}


def _stamp(computer: "Computer", seconds: int, log: int = 0, sequence: int = 0) -> tuple[float, float]:
    """MMDDYY and HHMMSS, in contract time: for a record, as that was when it was made."""
    zone = computer.settings.zone()
    zone = offsets.zone(computer.ledger, log, sequence, zone) if sequence else zone
    seconds += 60 * config.offset_by(zone, seconds)
    (year, month, day), rest = civil(seconds), seconds % DAY
    return float(month * 10000 + day * 100 + year % 100), float(
        rest // 3600 * 10000 + rest // 60 % 60 * 100 + rest % 60
    )


def _archive_log(register: int) -> int:
    run, hourly = divmod(register - ARCHIVES_AT, 2)
    return (formats.HOURLY if hourly else formats.DAILY) + 2 * run


def _indexes(c: "Computer", i: int) -> list[float]:
    rings = [c.ledger.logs[_archive_log(ARCHIVES_AT + 2 * i + hourly)] for hourly in (0, 1)]
    return [float(ring.newest and (ring.newest - 1) % ring.capacity + 1) for ring in rings]


def _settings(c: "Computer", i: int) -> list[float]:
    return [NAN if c.settings.runs[i][key] is None else c.settings.runs[i][key] for key in SETTINGS]


def _waiting(c: "Computer") -> list[range]:
    """The sequences not yet acknowledged, in each of _LOGS."""
    rings = [c.ledger.logs[log] for log in _LOGS]
    done = c.ledger.kept.get("enron", (0, 0))
    return [range(max(last + 1, ring.oldest()), ring.newest + 1) for last, ring in zip(done, rings)]


def _native(place: int, blocks: "Any", offset: int) -> "tuple[int, Any, Any]":
    return [(place, block.read, block.fields) for block in blocks if block.offset == offset][0]


def _site_floats(c: "Computer", _: int) -> "Any":
    return (
        (registers.KNOWN_VALUE,)
        + _stamp(c, c.ledger.time)
        + (float(sum(map(len, _waiting(c)))), float(c.settings.utc_offset(c.ledger.time)))
    )


def _stations(c: "Computer", _: int) -> "Any":
    stations = c.parts.running.get("stations")
    figures: list[float] = stations.figures(c) if stations else []
    return figures + [NAN] * (len(STATIONS) - len(figures))


def _outputs(c: "Computer", i: int) -> list[int]:
    found: list[int] = []
    for name, fields in _PARTS:
        part = c.parts.running.get(name)
        found += part.area.blocks[0].read(c, i) if part else [0] * len(fields)
    return found


# For each range: its type, then the run's and the site's rows of (place, read, fields). A field
# is one of a block of the standard map, or a name.
RANGES = {
    3001: (
        "H",
        [_native(0, registers.RUN, 40)],
        [_native(0, registers.SITE, 2), _native(20, PROVING, registers.PROVING_AT)],
    ),
    5001: (
        "I",
        [
            _native(0, registers.RUN, 0),
            _native(20, registers.RUN, 180),
            _native(40, registers.RUN, 270),
            (60, _outputs, tuple(part + "." + name for part, names in _PARTS for name in names)),
        ],
        [_native(0, registers.SITE, 40)],
    ),
    7001: (
        "f",
        [
            (0, _settings, SETTINGS),
            (18, _indexes, ("daily_index", "hourly_index")),
            _native(20, registers.RUN, 100),
            _native(55, registers.RUN, 330),
            _native(70, registers.RUN, 600),
            _native(85, registers.RUN, 890),
        ],
        [
            (0, _site_floats, ("known_value", "date", "time", "unacknowledged_events", "utc_offset")),
            (20, _stations, STATIONS),
        ],
    ),
}


def answer(computer: "Computer", session: "Session", request: bytes) -> "bytes | None":
    """None if the request is not for this dialect."""
    if len(request) < 5:
        return None
    function, address, count = struct.unpack_from(">BHH", request)
    base = address // 1000 * 1000 + 1
    data: bytes | bytearray | None = None
    order = computer.settings.site["modbus.word_order"]
    blocks = computer.parts.running.get("blocks")
    block = blocks.layout.start_of(address) if blocks and function == 3 else None
    # A site's own block hides the ranges, but the events or an archive only by beginning at that register.
    if block == address or block is not None and base in RANGES:
        return None
    if function in (6, 16) and base == 7001 <= address:
        return _write(computer, session, request, order)
    if len(request) != 5:
        return None
    if function == 5 and address == EVENTS_REGISTER:
        need(count in (0, 0xFF00), ILLEGAL_VALUE, "a coil takes FF00 or 0000")
        session.job = computer.committing(_acknowledge, computer, session, bool(count))
        return request
    if function in (1, 2) and base == BOOLEANS_AT <= address:
        need(1 <= count <= 2000, ILLEGAL_VALUE, "too many, or none")
        n, start = _place(computer, address - base, count)
        data = functions.as_bits(computer.alarm_bits(n) >> start, count)
    elif function == 3 and address == EVENTS_REGISTER:
        data = _events(computer, session, order)
    elif function == 3 and 0 <= address - ARCHIVES_AT < 2 * len(computer.runs):
        data = _archive(computer, _archive_log(address), count, order)
    elif function == 3 and base in RANGES and base <= address:
        data = _read(computer, base, address, count, order)
    return None if data is None else functions.with_count(function, data)


def _place(computer: "Computer", offset: int, count: int) -> tuple[int, int]:
    """The run, or 0 for the site, and where in its hundred."""
    hundred, start = divmod(offset, STEP)
    need(hundred == SITE_PLACE or computer.runs, DEVICE_FAILURE, "not metering: " + computer.status)
    need(hundred == SITE_PLACE or hundred < len(computer.runs), ILLEGAL_ADDRESS, "there is no such run")
    need(start + count <= STEP, ILLEGAL_ADDRESS, "a read must stay inside the site or one run")
    return 0 if hundred == SITE_PLACE else hundred + 1, start


def _read(computer: "Computer", base: int, address: int, count: int, order: str) -> bytearray:
    code, run_rows, site_rows = RANGES[base]
    size = words.size(code)
    need(1 <= count * size <= 125, ILLEGAL_VALUE, "too many, or none")
    n, start = _place(computer, address - base, count)
    reply = bytearray(2 * size * count)
    for place, read, fields in run_rows if n else site_rows:
        if place < start + count and start < place + len(fields):
            words.overlay(reply, size * start, size * place, words.pack(code, read(computer, n - 1), order))
    return reply


def _write(computer: "Computer", session: "Session", request: bytes, order: str) -> bytes:
    function, address, count = struct.unpack_from(">BHH", request)
    count, data = (1, request[3:]) if function == 6 else (count, request[6:])
    need(count and len(data) == 4 * count and (function == 6 or request[5] == len(data)), ILLEGAL_VALUE)
    n, start = _place(computer, address - 7001, count)
    need(n and start + count <= len(SETTINGS), ILLEGAL_ADDRESS, "that register cannot be written")
    defaults = {setting.key: setting.default for setting in computer.settings.declared(n)}
    values = []
    for key, x in zip(SETTINGS[start:], words.unpack("f", data, order)):
        values.append((n, key, setting_registers.from_float32(x) if x == x else defaults[key]))
    commands.perform(computer, session, [(operations.write_settings, (values,))])
    return request if function == 6 else request[:5]


def _archive(computer: "Computer", log: int, index: int, order: str) -> bytes:
    ring = computer.ledger.logs[log]
    need(1 <= index <= min(ring.capacity, ring.newest), ILLEGAL_VALUE, "no record has that index")
    sequence = ring.newest - (ring.newest - index) % ring.capacity
    readership.note(computer.ledger, log, sequence)
    record = formats.decode(files.stored_record(computer, log, sequence))
    items = list(_stamp(computer, record["time"], log, sequence)) + [float(record["flowing_seconds"])]
    items += [record["passed"][name] / counts for name, counts, _ in TOTALS[:9]]
    return words.pack("f", items + [record["average"][row[0]] for row in AVERAGES], order)


def _events(computer: "Computer", session: "Session", order: str) -> bytes:
    """The same ones until they are acknowledged. A damaged record raises its alarm and is passed over."""
    data, delivered = b"", []
    for log, waiting in zip(_LOGS, _waiting(computer)):
        delivered.append(waiting.start - 1)
        for sequence in waiting:
            more = _entries(computer, log, sequence, order) if len(data) < _EVENTS_BYTES else b""
            if not more or len(data) + len(more) > _EVENTS_BYTES:
                break
            readership.note(computer.ledger, log, sequence)
            data, delivered[-1] = data + more, sequence
    session.delivered = computer.commands["enron", 0] = delivered
    return data


def _entries(computer: "Computer", log: int, sequence: int, order: str) -> bytes:
    """An entry has no room for a name, so a second one gives the user's number, or 0 for one who is gone."""
    try:
        record = formats.decode(files.stored_record(computer, log, sequence))
        entries = [(_event if log == formats.EVENTS else _alarm)(record)]
    except ModbusError:
        record, entries = {"time": computer.ledger.time}, [(_COMMAND, _DAMAGED, log, sequence)]
    if "user" in record:
        users = enumerate(computer.settings.site.get("user") or (), 1)
        number = sum([n for n, user in users if user["name"] == record["user"]])
        entries.append((_OPERATOR | _COMMAND, _BY_USER, sequence, number))
    date, time = _stamp(computer, record["time"], log, sequence)
    data = b""
    for flags, register, old, new in entries:
        data += struct.pack(">HH", flags, register)
        data += words.pack("f", (time, date, _float(old), _float(new)), order)
    return data


def _float(value: "Any") -> float:
    return float(value) if isinstance(value, (bool, int, float)) else NAN


def _event(record: "formats.Record") -> "tuple[int, int, Any, Any]":
    n, old, new = record["run"], record["old"], record["new"]
    if record["kind"] in _OF_TIMES:  # a float32 holds a time only to two minutes
        old, new = (0, new - old) if old else (None, None)
    if record["kind"] != "setting_changed":
        return _OPERATOR | _COMMAND, STEP * n + formats.EVENT_KINDS.index(record["kind"]), old, new
    key = [s.key for s in config.declared(n, ()) if s.offset == record["setting"]]
    if n and key and key[0] in SETTINGS:
        return _OPERATOR | _VALUE, 7001 + STEP * (n - 1) + SETTINGS.index(key[0]), old, new
    return (
        _OPERATOR | _TABLE,
        registers.SETTINGS_AT + registers.SETTINGS_STEP * n + record["setting"],
        old,
        new,
    )


def _alarm(record: "formats.Record") -> "tuple[int, int, Any, Any]":
    n, cleared = record["run"], record["cleared"]
    register = BOOLEANS_AT + STEP * (n - 1 if n else SITE_PLACE) + record["bit"]
    flags = _LIMITS[record["limit"]] | (0 if cleared else _SET)
    value = record["value"] if record["limit"] else 1 - cleared  # hosts differ on which of the two they take
    return flags, register, value, value


def _acknowledge(computer: "Computer", session: "Session", on: bool) -> None:
    """It moves only a bookmark, and so needs no login, which Enron hosts know nothing of."""
    # Some hosts connect anew for each request.
    ledger, delivered = computer.ledger, session.delivered or computer.commands.get(("enron", 0))
    if on and delivered:
        done = ledger.kept.get("enron", [0, 0])
        moved = [max(pair) for pair in zip(done, delivered)]
        if moved != done:
            with ledger:
                ledger.kept["enron"] = moved
    session.delivered = computer.commands["enron", 0] = None
