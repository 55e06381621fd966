"""The register map. The server, the host tools and the reference page all come from these declarations.

A block is a row of values of one type, so it is packed in one call. Blocks only grow at their ends.
"""

import struct
from collections import namedtuple

from flowcomp import __version__
from flowcomp.metering import live
from flowcomp.metering.live import LIVE
from flowcomp.metering.totals import ROLLOVER, TOTALS
from flowcomp.modbus import words
from flowcomp.mpms.liquids import PRODUCTS
from flowcomp.records import formats
from flowcomp.runtime import heap
from flowcomp.runtime.declaring import documented, kept
from flowcomp.runtime.emit import native
from flowcomp.settings.run import BASES
from flowcomp.settings.site import WORD_ORDERS
from flowcomp.signals.rtd import NAN

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence
    from typing import Any

    from flowcomp.device.computer import Computer
    from flowcomp.records.ring import Ring
    from flowcomp.settings.config import Settings

MAP_VERSION = 1
KNOWN_VALUE = 77.514603

# Where each area begins. Run n begins at n × RUN_STEP, and its settings n × SETTINGS_STEP after the site's.
PROVING_AT = 400
RUN_STEP = 1000
COMMANDS_AT = 9000
CONNECTION_AT = 9100
LOGS_AT = 9200
UNREAD_AT = 9900
SETTINGS_AT = 10000
FLOAT32_SETTINGS_AT = 30000
SETTINGS_STEP = 2000
PARTS_AT = 50000
COILS_AT = 900
COIL_STEP = 10  # run n's coils begin at COILS_AT + n × COIL_STEP
MAINTENANCE_COIL = 2

# Each field begins with its name and ends with its description. `end` is the register after the block.
Block = documented("Block", ("offset", "end", "code", "prefix", "fields", "read", "doc"))
# An optional part's registers, from PARTS_AT on: the same blocks for each subject, `step` apart, and its
# commands, whose offsets count from `start`. The part's module names it AREA, and the running part `area`.
Area = namedtuple("Area", ("name", "start", "step", "most", "count", "blocks", "commands"))
AREAS: dict[str, Area] = {}  # of the parts that are loaded

# The raw signals of a run, by the table of the site file that names the input.
SIGNALS = (
    "meter.",
    "meter.second_",
    "temperature.",
    "pressure.",
    "sediment_and_water.",
    "equilibrium_pressure.",
    "densimeter.",
    "densimeter.temperature.",
    "densimeter.pressure.",
    "meter.direction_",
    "ticket.close_",
)
_INPUTS = [table + "input" for table in SIGNALS]


def field(name: str, doc: str) -> tuple[str, str]:
    return name, doc


def block(
    offset: int,
    code: str,
    read: "Callable[[Any, Any], Sequence[Any]]",
    *fields: "Sequence[Any]",
    prefix: str = "",
    doc: str = "",
) -> Block:
    """`read` takes the computer, and a run's index or the connection."""
    return Block(*kept(offset, offset + words.size(code) * len(fields), code, prefix, fields, read, doc))


def area(
    name: str,
    start: int,
    step: int,
    most: int,
    count: "Callable[[Settings], int]",
    *blocks: Block,
    commands: "Sequence[Any]" = (),
) -> Area:
    """A site has `count` of the `most` subjects. A block's `read` takes the computer and an index."""
    AREAS[name] = Area(name, start, step, most, count, blocks, commands)
    return AREAS[name]


def _site_flags(c: "Computer", _: int) -> "Sequence[int]":
    order = WORD_ORDERS.index(c.settings.site["modbus.word_order"])
    users = len(c.settings.site.get("user") or ())
    writable = bool(c.settings.password or users)
    return MAP_VERSION, order, len(c.runs), c.board.sealed(), writable, c.settings.has_prover, users


def _site_counts(c: "Computer", _: int) -> "Sequence[int]":
    waiting, period = c.ledger.kept["unacknowledged"][0], c.settings.site["site.cycle_ms"]
    return (
        c.site_alarms(),
        waiting,
        c.ledger.time,
        c.uptime,
        c.cycles,
        c.overruns,
        period,
        c.longest_cycle_us,
        heap.live,
    )


SITE = (
    block(
        0,
        "f",
        lambda c, _: (KNOWN_VALUE,),
        field("known_value", doc="Always 77.514603, to find the word order and the address offset"),
    ),
    block(
        2,
        "H",
        _site_flags,
        field("map_version", doc="The version of this map, which is 1"),
        field("word_order", doc="0 ABCD, 1 CDAB, 2 BADC, 3 DCBA"),
        field("runs", doc="How many runs are metering"),
        field("sealed", doc="1 while the seal switch is closed"),
        field("password_set", doc="0 if every write is refused"),
        field("has_prover", doc="1 if the site has a prover"),
        field("users", doc="How many named users the site has"),
    ),
    block(
        30,
        "H",
        lambda c, _: ("calibration" in c.ledger.kept,),
        field("calibrating", doc="1 from an input's freeze until it is live again"),
    ),
    block(
        40,
        "I",
        _site_counts,
        field("alarms", doc="The site's alarms, a bit each"),
        field("unacknowledged", doc="The site's alarms raised since the last acknowledgement"),
        field("time", doc="The time of the last cycle, in UTC seconds since 1970"),
        field("uptime", doc="Seconds since power-up"),
        field("cycles", doc="Cycles since power-up; wraps at 2³⁰"),
        field("overruns", doc="Cycles missed since power-up"),
        field("cycle_ms", doc="The period of the cycle"),
        field("longest_cycle_us", doc="The longest cycle since power-up, in microseconds"),
        field("heap_bytes", doc="RAM in use; measured every 10 minutes, and at each write"),
    ),
    block(
        80,
        "i",
        lambda c, _: (c.settings.utc_offset(c.ledger.time),),
        field("utc_offset", doc="Minutes from UTC to local time now"),
    ),
    block(
        100,
        "32t",
        lambda c, _: (c.settings.site["site.name"], c.board.name, __version__),
        field("name", doc="The site's name"),
        field("board", doc="The kind of board"),
        field("firmware_version", doc="The firmware's version, such as 0.1.0"),
    ),
    block(180, "32s", lambda c, _: (c.firmware,), field("firmware_checksum", doc="SHA-256")),
    block(
        196,
        "8s",
        lambda c, _: (c.settings.checksum,),
        field("settings_checksum", doc="It changes with any setting"),
    ),
    block(220, "200t", lambda c, _: (c.status,), field("status", doc="The latest trouble, in words")),
)


def _run_flags(c: "Computer", i: int) -> "Sequence[int]":
    run = c.runs[i]
    base = BASES.index(c.settings.base(c.settings.runs[i]))
    return run.metric, base, PRODUCTS.index(run.recipe.product), run.maintenance


def _run_counts(c: "Computer", i: int) -> "Sequence[int]":
    run, ledger = c.runs[i], c.ledger
    errors = run.meter.comparator.errors % ROLLOVER if run.meter.comparator else 0
    opened = ledger.accounts[i].batch.opened
    on, unseen = run.alarms | run.flags, ledger.kept["unacknowledged"][i + 1]
    return on & 0xFFFFFFFF, unseen & 0xFFFFFFFF, opened, errors, run.waiting, on >> 32, unseen >> 32


def _live(c: "Computer", i: int) -> "Sequence[float]":
    return live.values(c.runs[i])


def _amounts(c: "Computer", i: int) -> "Sequence[float]":
    return c.runs[i].totals.amounts()


@native
def _raw(c: "Computer", i: int) -> "Sequence[float]":
    names = map(c.settings.runs[i].get, _INPUTS)  # a key that is absent is the slowest to look up
    return [c.uptime + c.milliseconds / 1000] + [c.raw.get(name, NAN) if name else NAN for name in names]


def _faults(c: "Computer", i: int) -> "Sequence[str]":
    run, scope = c.runs[i], c.settings.runs[i]
    if not run.alarms:
        return (run.error,)
    names = [scope[key] for key in _INPUTS if scope.get(key) and c.fault(scope[key])]
    return ("; ".join([name + ": " + c.fault(name) for name in names]) or run.error,)


# Spaced so that no read takes in more than two of the long blocks, which bounds its cost.
RUN = (
    block(
        0,
        "I",
        _run_counts,
        field("alarms", doc="The run's alarms, a bit each"),
        field("unacknowledged", doc="The run's alarms raised since the last acknowledgement"),
        field("batch_opened", doc="When the open batch began, in UTC seconds since 1970"),
        field("pulse_errors", doc="By how many pulses the pick-ups have disagreed since power-up"),
        field("waiting", doc="The settings that wait for the next batch, a bit each; see the tickets page"),
        field("more_alarms", doc="The run's alarms from bit 32 on"),
        field("more_unacknowledged", doc="The run's unacknowledged alarms from bit 32 on"),
    ),
    block(
        40,
        "H",
        _run_flags,
        field("units", doc="0 usc, 1 metric"),
        field("base_temperature", doc="0 for 60 °F, 1 for 15 °C, 2 for 20 °C"),
        field("product", doc="The open batch's product, numbered as in the setting"),
        field("maintenance", doc="1 in maintenance mode"),
    ),
    block(60, "32t", lambda c, i: (c.runs[i].name,), field("name", doc="The run's name")),
    block(100, "f", _live, *LIVE),
    block(
        180,
        "I",
        lambda c, i: c.runs[i].totals.whole_units(),
        *TOTALS,
        prefix="totals.",
        doc="whole units, rolling over at 10⁹",
    ),
    block(
        270,
        "I",
        lambda c, i: c.runs[i].totals.millionths(),
        *TOTALS,
        prefix="millionths.",
        doc="the fraction of a unit, in millionths",
    ),
    block(330, "f", _amounts, *TOTALS, prefix="totals.", doc="only 7 digits"),
    block(420, "d", _amounts, *TOTALS, prefix="totals."),
    block(
        500,
        "Q",
        lambda c, i: c.runs[i].totals.counts(),
        *TOTALS,
        prefix="counts.",
        doc="exact; in pulses, millionths of a bbl or m³, or thousandths of a lb or kg",
    ),
    block(
        600,
        "d",
        lambda c, i: c.runs[i].totals.since(c.ledger.accounts[i].batch.opening),
        *TOTALS,
        prefix="batch.",
        doc="so far",
    ),
    block(680, "d", _live, *LIVE),
    block(
        800,
        "d",
        _raw,
        field("seconds", doc="The uptime at which these were latched"),
        *[
            field(key, doc="Count, Ω, mA, µs, contact or bus value; NaN if faulty or unused")
            for key in _INPUTS
        ],
        prefix="raw.",
    ),
    block(
        890,
        "d",
        lambda c, i: c.runs[i].totals.since(c.ledger.accounts[i].day.opening),
        *TOTALS,
        prefix="today.",
        doc="so far",
    ),
    block(966, "68t", _faults, field("faults", doc="What the board knows of failed inputs")),
)

CONNECTION = (
    block(
        0, "H", lambda c, s: (s.logged_in(c),), field("logged_in", doc="1 while unsigned writes are taken")
    ),
    block(2, "I", lambda c, s: (s.result,), field("ticket", doc="The ticket its last write issued, or 0")),
    block(10, "180t", lambda c, s: (s.refusal,), field("refusal", doc="Why it last got an exception")),
)

LOG_ENTRY = ">II32s"
_LOG_NAMES = ("events", "access", "alarms", "tickets", "provings")


def log_name(log: int) -> str:
    if log == formats.CALIBRATIONS:
        return "calibrations"
    run, daily = divmod(log - formats.HOURLY, 2)
    return _LOG_NAMES[log] if log < formats.HOURLY else "run%d.%s" % (run + 1, "daily" if daily else "hourly")


@native
def put_log_entry(buffer: bytearray, at: int, ring: "Ring") -> None:
    """The oldest and newest sequence held, and the newest record's hash."""
    struct.pack_into(LOG_ENTRY, buffer, at, ring.oldest(), ring.newest, ring.hash)


@native
def fill(
    blocks: "Sequence[Block]", c: "Computer", subject: "Any", start: int, count: int, order: str
) -> memoryview:
    """Registers that no block covers are kept for growth, and read 0."""
    reply, end = words.scratch(), start + count
    for row in blocks:
        if row[1] > start:  # by index, which is much the quicker
            if row[0] >= end:
                break
            words.put(reply, 2 * (words.MARGIN + row[0] - start), row[2], row[5](c, subject), order)
    return words.window(count)
