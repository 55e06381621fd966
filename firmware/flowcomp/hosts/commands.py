"""The registers and coils that make something happen."""

from collections import namedtuple

from flowcomp.device import operations
from flowcomp.hosts import login
from flowcomp.hosts.registers import COIL_STEP, COILS_AT, MAINTENANCE_COIL
from flowcomp.modbus import words
from flowcomp.modbus.errors import ILLEGAL_ADDRESS, ILLEGAL_VALUE, need
from flowcomp.records import formats, readership
from flowcomp.runtime.errors import NotAllowed

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence

    from flowcomp.device.computer import Computer
    from flowcomp.device.operations import Step
    from flowcomp.hosts.session import Session
    from flowcomp.runtime.steps import Steps

RESET_KEY = 12345
_LOG_OF = {"close_batch": formats.TICKETS, "open_batch": formats.TICKETS, "start_proving": formats.PROVINGS}

Command = namedtuple("Command", ("offset", "name", "code", "many", "operation", "doc"))


def command(
    offset: int,
    name: str,
    operation: "Callable[..., object] | None",
    code: str = "H",
    many: int = 1,
    doc: str = "",
) -> Command:
    """Those without an operation act on the connection or on the store itself."""
    return Command(offset, name, code, many, operation, doc)


def _maintenance(on: bool) -> "Callable[..., None]":
    return lambda change, n: operations.set_maintenance(change, n, on)


REGISTERS = (
    command(0, "login", None, "32t", doc="The password, padded with zeros"),
    command(20, "logout", None, doc="Any value"),
    command(21, "acknowledge_alarms", operations.acknowledge_alarms, doc="A run's number, or 0 for all"),
    command(22, "open_batch", operations.open_batch, doc="A run's number"),
    command(23, "close_batch", operations.close_batch, doc="A run's number"),
    command(24, "start_maintenance", _maintenance(True), doc="A run's number; needs the seal open"),
    command(25, "end_maintenance", _maintenance(False), doc="A run's number"),
    command(26, "start_proving", operations.start_proving, doc="A run's number"),
    command(27, "abort_proving", lambda change, _: operations.abort_proving(change), doc="Any value"),
    command(
        28, "accept_proving", operations.accept_proving, doc="The report's number, or 0; needs the seal open"
    ),
    command(29, "apply_settings", None, doc="Any value; takes the settings written to file 2"),
    command(30, "reset_store", None, doc="12345; only for an unreadable store, with the seal open"),
    command(50, "set_clock", operations.set_clock, "I", doc="UTC seconds since 1970"),
    command(
        60,
        "revise_ticket",
        operations.revise_ticket,
        "d",
        5,
        doc="Ticket, base density, observed density, its temperature, S&W; NaN for those not given",
    ),
    command(
        80,
        "revise_by_hydrometer",
        operations.revise_by_hydrometer,
        "d",
        4,
        doc="Ticket, a glass hydrometer's reading in kg/m³, its temperature, S&W or NaN",
    ),
)
SITE_COILS = (
    command(0, "acknowledge_alarms", operations.acknowledge_alarms, doc="1 acknowledges all"),
    command(1, "abort_proving", lambda change, _: operations.abort_proving(change), doc="1 aborts it"),
    command(2, "accept_proving", operations.accept_proving, doc="1 accepts the factor that waits"),
)
RUN_COILS = (
    command(0, "close_batch", operations.close_batch, doc="1 issues the ticket"),
    command(1, "open_batch", operations.open_batch, doc="1 opens a batch"),
    command(MAINTENANCE_COIL, "maintenance", operations.set_maintenance, doc="The mode itself: 1 on, 0 off"),
    command(3, "start_proving", operations.start_proving, doc="1 starts it"),
    command(4, "acknowledge_alarms", operations.acknowledge_alarms, doc="1 acknowledges the run's"),
)


def perform(computer: "Computer", session: "Session", steps: "list[Step]") -> None:
    login.authorize(session, computer)
    session.result = 0
    if steps:
        session.job = _performing(computer, session, steps)


def _performing(computer: "Computer", session: "Session", steps: "list[Step]") -> "Steps[None]":
    session.result = yield from operations.performing(computer, session.port, steps)


def _staged(session: "Session") -> bytes:
    """Lets go of the file, since new settings need all the heap that they can get."""
    staged, session.staged = session.staged, b""
    return staged[2 : 2 + int.from_bytes(staged[:2], "big")]


def write_register(
    computer: "Computer", session: "Session", among: "Sequence[Command]", offset: int, data: bytes
) -> None:
    order = computer.settings.site["modbus.word_order"]
    found = [c for c in among if c.offset == offset and len(data) == 2 * words.size(c.code) * c.many]
    need(found, ILLEGAL_ADDRESS, "a write must cover one whole command")
    chosen = found[0]
    values = words.unpack(chosen.code, data, order)
    if chosen.operation:
        perform(computer, session, [(chosen.operation, values)])
    elif chosen.name == "login":
        session.job = computer.committing(login.log_in, session, computer, values[0])
    elif chosen.name == "logout":
        login.log_out(session)
    elif chosen.name == "apply_settings":
        login.authorize(session, computer)
        perform(computer, session, [(operations.load_settings, (_staged(session),))])
    else:
        login.authorize(session, computer)
        need(values[0] == RESET_KEY, ILLEGAL_VALUE, "reset_store takes the value %d" % RESET_KEY)
        session.job = computer.committing(operations.reset_store, computer, session.port)


def _spare_unread(change: "operations.Change", name: str, n: int) -> None:
    """A PLC sends a coil that it holds on in every scan. That must not cost an unread record."""
    if change.repeats("coil " + name, n, True) and not readership.room(change.ledger, _LOG_OF[name]):
        change.afterwards[-1]()  # it is still held, though refused
        raise NotAllowed("the coil seems held on, and would overwrite an unread record: turn it off")


def write_coils(computer: "Computer", session: "Session", address: int, states: list[bool]) -> None:
    steps: list[Step] = []
    for i, on in enumerate(states):
        n, offset = divmod(address + i - COILS_AT, COIL_STEP)
        coils = RUN_COILS if n else SITE_COILS
        need(
            0 <= n <= len(computer.runs) and offset < len(coils),
            ILLEGAL_ADDRESS,
            "no such coil can be written",
        )
        if n and coils[offset].name in _LOG_OF:
            if on:
                steps.append((_spare_unread, (coils[offset].name, n)))
            elif session.logged_in(computer):
                computer.commands.pop(("coil " + coils[offset].name, n), None)
        if n and offset == MAINTENANCE_COIL:
            steps.append((coils[offset].operation, (n, on)))
        elif on:
            steps.append((coils[offset].operation, (n,)))
    perform(computer, session, steps)
