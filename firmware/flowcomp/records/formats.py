"""The logs, and the fields of their records. The host tools decode records with this same module.

A record is a header, a payload and a CRC-32. The header holds the SHA-256 of the record before it in the
same log, which makes each log a chain.
"""

import struct
from binascii import crc32

from flowcomp.metering.totals import AVERAGES, TOTALS
from flowcomp.mpms.liquids import PRODUCTS
from flowcomp.runtime import values
from flowcomp.settings import channel
from flowcomp.settings.run import BASES, DENSITY_UNITS
from flowcomp.settings.site import UNITS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, TypeAlias

    Record: TypeAlias = dict[str, Any]

HEADER = ">BBHII32s"  # version, log, length of the whole record, sequence, time, previous hash
HEADER_BYTES = 44
OVERHEAD = HEADER_BYTES + 4
NO_HASH = bytes(32)

# Log numbers. Run n has the logs HOURLY + 2 (n - 1) and DAILY + 2 (n - 1).
EVENTS, ACCESS, ALARMS, TICKETS, PROVINGS, HOURLY, DAILY = range(7)
CALIBRATIONS = 21  # after those of the eighth run

# An event stores a place in these, so they only grow at the end.
PORTS = ("device", "deployment", "rtu", "tcp")
EVENT_KINDS = (
    "setting_changed",
    "power_up",
    "watchdog_reset",
    "restart",
    "clock_set",
    "firmware_changed",
    "password_changed",
    "settings_loaded",
    "settings_refused",
    "maintenance_started",
    "maintenance_ended",
    "batch_opened",
    "batch_closed",
    "ticket_revised",
    "proving_started",
    "proving_aborted",
    "proving_accepted",
    "store_started",
    "checkpoint_lost",
    "copy_repaired",
    "login",
    "login_failed",
    "login_locked",
    "alarms_acknowledged",
    "seal_opened",
    "seal_closed",
    "output_forced",
    "output_released",
    "container_emptied",
    "permissive_reset",
    "user_password_set",
    "input_frozen",
    "input_released",
    "freeze_expired",
    "proving_noted",
)

PLACES = (
    "ctpl",
    "meter_factor",
    "ccf",
    "csw",
    "volume",
    "mass",
    "temperature",
    "temperature_step",
    "pressure",
    "density",
)
RESULTS = (
    "iv",
    "meter_factor",
    "temperature",
    "pressure",
    "equilibrium_pressure",
    "base_density",
    "api_gravity",
    "ctl",
    "cpl",
    "ctpl",
    "ccf",
    "gsv",
    "csw",
    "nsv",
    "sediment_and_water_volume",
    "mass",
    "weight_in_air",
)
FLAGS = (
    "composite",
    "temperature_compensated",
    "in_air",
    "tp15",
    "mass_meter",
    "reverse",
    "edition_1980",
    "hydrometer",
)
NO_OFFSET, NO_GRABS = -0x8000, 0xFFFFFFFF
PARTIES = ("lease", "meter_id", "seller", "buyer", "seal_off", "seal_on")
TOTAL_NAMES = tuple(total[0] for total in TOTALS)
AVERAGE_NAMES = tuple(average[0] for average in AVERAGES)


def _field(name: str, code: str, members: "Any" = None, doc: str = "") -> "tuple[str, str, Any, str]":
    """A struct code, with two of our own: "32t" is padded text and "35v" a padded tagged value.

    With `members`, the field is a dict of them; for the code "e", it is one of them, stored as a byte.
    "1x" and "4x" give each member that many bits. The members of a field with no name are the record's own.
    """
    return name, code, members, doc


EVENT = (
    _field("kind", "e", EVENT_KINDS, doc="What happened"),
    _field("port", "e", PORTS, doc="Where it came from"),
    _field("run", "B", doc="0 for the site"),
    _field("setting", "H", doc="For setting_changed, the setting's register offset"),
    _field("point", "B", doc="For a curve or a block, which point, from 1"),
    _field("old", "35v", doc="The value before"),
    _field("new", "35v", doc="The value after"),
)
# Format 2 is only for an event that has a user, so that firmware 0.1.0 can read all others.
_EVENT_2 = EVENT[:5] + (_field("signed", "70v", doc="[user, old, new]"),)
ALARM = (
    _field("run", "B", doc="0 for the site"),
    _field("bit", "B", doc="Which alarm"),
    _field("cleared", "B", doc="0 when it is raised, 1 when it ends"),
    _field("raised", "I", doc="When it began"),
    _field("duration", "I", doc="Seconds, once it has ended"),
    _field("count", "H", doc="How often it came on in that time"),
    _field("limit", "e", ("", "low", "high"), doc="For a limit alarm, which was passed"),
    _field("value", "f", doc="For a limit alarm, the reading then; else NaN"),
)
PERIOD = (
    _field("opened", "I", doc="The header's time is when it closed"),
    _field("alarms", "I", doc="Every alarm that was on"),
    _field("flowing_seconds", "I", doc="Time in cycles that counted pulses"),
    _field("passed", "Q", TOTAL_NAMES, doc="What each total gained, in its fixed unit"),
    _field("closing", "Q", ("pulses", "iv", "gsv"), doc="Totalizer readings"),
    _field("average", "f", AVERAGE_NAMES, doc="Weighted by IV"),
)
TICKET = (
    _field("run", "B", doc="The header's sequence is the ticket's number, and its time when it was issued"),
    _field("original", "I", doc="For a revision, the number of the ticket it revises; else 0"),
    _field("reason", "e", ("command", "schedule", "revision", "contact"), doc="Why it was issued"),
    _field("site", "32t", doc="The site's name"),
    _field("name", "32t", doc="The run's name"),
    _field("parties", "32t", PARTIES, doc="From the run's ticket settings"),
    _field("product", "e", PRODUCTS, doc="As the batch opened"),
    _field("density_unit", "e", DENSITY_UNITS, doc="In which the density is rounded"),
    _field("gravity_places", "B", doc="Of that density, as °API or a relative density"),
    _field("", "1x", FLAGS, doc="Each is 1 or 0"),
    _field("held_cpl", "d", doc="Where the standard has none, else NaN; a mass meter's pressure correction"),
    _field("alpha60", "9v", doc="Per °F, for a special product"),
    _field("units", "e", UNITS, doc="usc or metric"),
    _field("base_temperature", "e", BASES, doc="60F, 15C or 20C"),
    _field("tolerance_percent", "f", doc="How far it may lie from the cycles' sums without a note"),
    _field("utc_offset", "h", ("opened", "closed"), doc="Local time less UTC in minutes, or NO_OFFSET"),
    _field("grabs", "I", doc="The sampler's, in this batch; or NO_GRABS"),
    _field("spare", "3t", doc="Zeros"),
    _field("opened", "I", doc="When the batch opened"),
    _field("closed", "I", doc="When it closed"),
    _field("alarms", "I", doc="Every alarm that was on"),
    _field("opening", "Q", TOTAL_NAMES, doc="Totalizer readings, in their fixed units"),
    _field("closing", "Q", TOTAL_NAMES, doc="Totalizer readings, in their fixed units"),
    _field("average", "d", AVERAGE_NAMES, doc="Weighted by IV, to ten digits; on a revision, the lab's"),
    _field("places", "4x", PLACES, doc="The rounding in force"),
    _field("result", "d", RESULTS, doc="Computed from the fields above"),
    _field("settings_checksum", "8s", doc="Of the settings in force"),
    _field("firmware_checksum", "8s", doc="The first bytes of it"),
    _field("event_sequence", "I", doc="The newest event"),
    _field("event_hash", "32s", doc="Its hash, which ties the two chains together"),
)
# Format 1 has the same length, so that both can stand in one log.
_TICKET_1 = (
    TICKET[:6]
    + (_field("product", "12t"), TICKET[11], _field("units", "6t"), _field("base_temperature", "3t"))
    + tuple(_field(name, "B") for name in FLAGS[:3])
    + tuple(_field("places", "B", PLACES) if field[0] == "places" else field for field in TICKET[18:])
)
PROVING = (
    _field("run", "B", doc="The header's sequence is the report's number"),
    _field("name", "32t", doc="The run's name"),
    _field("settings_checksum", "8s", doc="Of the settings in force"),
    _field("event_sequence", "I", doc="The newest event"),
    _field("event_hash", "32s", doc="Its hash, which ties the two chains together"),
    _field("report", "4200v", doc="The setup, the runs as columns, and the results"),
)
_TRIM = ("offset", "gain")
CALIBRATION = (
    _field("run", "B", doc="0 for the prover. The header's time is when it ended"),
    _field("channel", "e", channel.NAMES, doc="Which of its tables"),
    _field("units", "e", UNITS, doc="usc or metric"),
    _field("outcome", "e", ("released", "expired"), doc="How the freeze ended"),
    _field("scopes", "H", doc="Who takes the input: bit 0 for the prover, and bit n for run n"),
    _field("input", "8t", doc="The board's"),
    _field("name", "32t", doc="The run's or the prover's"),
    _field("user", "24t", doc="Whose login froze it"),
    _field("technician", "32t", doc="As typed"),
    _field("reference", "32t", doc="The reference instrument, as typed"),
    _field("began", "I", doc="When it was frozen"),
    _field("tolerance", "f", doc="In the reading's unit"),
    _field("held", "f", doc="What was billed meanwhile, or NaN"),
    _field("trim_found", "d", _TRIM, doc="Of the as-found points"),
    _field("trim_left", "d", _TRIM, doc="Of the as-left points"),
    _field("as_found", "80s", doc="Ten pairs of f32, the reference and the reading; then NaN"),
    _field("as_left", "80s", doc="Likewise"),
) + PROVING[2:5]


class Damaged(ValueError):
    pass


def version(log: int) -> int:
    """The newest format of that log's records. Every earlier one is read."""
    return 2 if log in (EVENTS, ACCESS, TICKETS) else 1


def fits_event(user: str, old: "Any", new: "Any") -> bool:
    return len(values.pack([user, old, new])) <= 70


def fields(log: int, form: int = 0) -> "tuple[tuple[str, str, Any, str], ...]":
    if log == TICKETS and form == 1:
        return _TICKET_1
    if log <= ACCESS and form == 2:
        return _EVENT_2
    if log == CALIBRATIONS:
        return CALIBRATION
    return (EVENT, EVENT, ALARM, TICKET, PROVING)[log] if log < HOURLY else PERIOD


def _struct(code: str, members: "Any") -> bytes:
    if code.endswith("x"):  # code[-1] would make a str, which is slow
        return b">%ds" % ((int(code[0]) * len(members) + 7) // 8)
    return b">B" if code == "e" else b">" + code.encode().replace(b"t", b"s").replace(b"v", b"s")


def _many(code: str, members: "Any") -> int:
    return len(members) if members and code != "e" and not code.endswith("x") else 1


def plain_ticket() -> "Record":
    """What a ticket has where no part has said otherwise, and what one of format 1 lacks."""
    record: Record = {name: 0 for name in FLAGS[4:]}  # noqa: C420
    record.update({"utc_offset": {"opened": NO_OFFSET, "closed": NO_OFFSET}, "grabs": NO_GRABS, "spare": ""})
    return record


def size(log: int) -> int:
    return _SIZES[-1 if log == CALIBRATIONS else min(log, HOURLY)]


def _measure(log: int) -> int:
    total = OVERHEAD
    for _, code, members, _ in fields(log):
        total += struct.calcsize(_struct(code, members)) * _many(code, members)
    return total


_SIZES = [_measure(log) for log in range(HOURLY + 1)] + [_measure(CALIBRATIONS)]


def encode(log: int, sequence: int, time: int, previous: bytes, record: "Record") -> bytearray:
    data, at = bytearray(size(log)), HEADER_BYTES
    newest = 1 if log <= ACCESS and not record.get("user") else version(log)
    if log <= ACCESS and newest == 2:
        record = dict(record, signed=[record["user"], record["old"], record["new"]])
    struct.pack_into(HEADER, data, 0, newest, log, len(data), sequence, time, previous)
    for name, code, members, _ in fields(log, newest):
        value: Any = record[name] if name else record
        form = _struct(code, members)
        width = struct.calcsize(form)
        if code == "e":
            value, members = members.index(value), None
        elif code.endswith("x"):
            bits = sum([int(value[member]) << int(code[0]) * i for i, member in enumerate(members)])
            value, members = bits.to_bytes(width, "little"), None
        text, tagged = code.endswith("t"), code.endswith("v")
        for item in [value[member] for member in members] if members else (value,):
            if text or tagged:
                item = item.encode() if text else values.pack(item)
                if len(item) > width:
                    raise ValueError("the record's %s is too long" % name)
            struct.pack_into(form, data, at, item)
            at += width
    struct.pack_into(">I", data, at, crc32(memoryview(data)[:at]))
    return data


def check(data: bytes, log: int, sequence: int) -> None:
    """Raises Damaged unless this is that record, whole."""
    if len(data) < OVERHEAD or not values.crc_holds(data):
        raise Damaged("its checksum is wrong")
    if not 1 <= data[0] <= version(log):
        raise Damaged("it has format %d, which needs a newer flowcomp" % data[0])
    if struct.unpack_from(">BHI", data, 1) != (log, size(log), sequence) or len(data) != size(log):
        raise Damaged("another record stands in its place")


def decode(data: bytes) -> "Record":
    """The fields of a record that passed `check`, with its sequence, time and previous hash."""
    form, log, _, sequence, time, previous = struct.unpack_from(HEADER, data)
    record = {"sequence": sequence, "time": time, "previous_hash": previous}
    at = HEADER_BYTES
    for name, code, members, _ in fields(log, form):
        items, shape = [], _struct(code, members)
        for _ in range(_many(code, members)):
            item = struct.unpack_from(shape, data, at)[0]
            at += struct.calcsize(shape)
            if code.endswith("t"):
                item = item.rstrip(b"\0").decode()
            items.append(values.unpack(item)[0] if code.endswith("v") else item)
        if code.endswith("x"):
            bits, width = int.from_bytes(items[0], "little"), int(code[0])
            items = [bits >> width * i & (1 << width) - 1 for i in range(len(members))]
        if code == "e":
            record[name] = members[items[0]]
        elif not name:
            record.update(zip(members, items))
        else:
            record[name] = dict(zip(members, items)) if members else items[0]
    if "signed" in record:
        record["user"], record["old"], record["new"] = record.pop("signed")
    return record
