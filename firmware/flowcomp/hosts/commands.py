"""The registers and coils that make something happen."""

from flowcomp.device import operations
from flowcomp.hosts import login
from flowcomp.hosts.registers import COIL_STEP, COILS_AT, MAINTENANCE_COIL
from flowcomp.modbus import words
from flowcomp.modbus.errors import ILLEGAL_ADDRESS, ILLEGAL_VALUE, need
from flowcomp.records import formats, readership
from flowcomp.runtime.declaring import documented, kept
from flowcomp.runtime.errors import NotAllowed
from flowcomp.runtime.loading import load
from flowcomp.settings.setting import ADMINISTRATOR, ANYONE, OPERATOR, TECHNICIAN

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence

    from flowcomp.device.computer import Computer
    from flowcomp.device.operations import Step
    from flowcomp.hosts.session import Session
    from flowcomp.runtime.steps import Steps

RESET_KEY = 12345
_LOG_OF = {"close_batch": formats.TICKETS, "open_batch": formats.TICKETS, "start_proving": formats.PROVINGS}

Command = documented("Command", ("offset", "name", "code", "many", "operation", "role", "doc"))


def command(
    offset: int,
    name: str,
    operation: "Callable[..., object] | None",
    code: str = "H",
    many: int = 1,
    doc: str = "",
    role: int = TECHNICIAN,
) -> Command:
    """`role` is the least that may give it. Those without an operation act on the connection or the store.

    For ANYONE, the operation takes the computer and the session in place of a change, and needs no login.
    """
    return Command(*kept(offset, name, code, many, operation, role, doc))


def _abort(change: "operations.Change", _: int) -> None:
    operations.abort_proving(change)


def _maintenance(on: bool) -> "Callable[..., None]":
    return lambda change, n: operations.set_maintenance(change, n, on)


REGISTERS = (
    command(0, "login", None, "32t", doc="The password, padded with zeros", role=ANYONE),
    command(20, "logout", None, doc="Any value ends the login", role=ANYONE),
    command(
        21,
        "acknowledge_alarms",
        operations.acknowledge_alarms,
        doc="A run's number, or 0 for all",
        role=OPERATOR,
    ),
    command(22, "open_batch", operations.open_batch, doc="A run's number", role=OPERATOR),
    command(23, "close_batch", operations.close_batch, doc="A run's number", role=OPERATOR),
    command(24, "start_maintenance", _maintenance(True), doc="A run's number; needs the seal open"),
    command(25, "end_maintenance", _maintenance(False), doc="A run's number"),
    command(26, "start_proving", operations.start_proving, doc="A run's number", role=OPERATOR),
    command(27, "abort_proving", _abort, doc="Any value", role=OPERATOR),
    command(
        28, "accept_proving", operations.accept_proving, doc="The report's number, or 0; needs the seal open"
    ),
    command(29, "apply_settings", None, doc="Any value; takes the settings written to file 2", role=OPERATOR),
    command(
        30,
        "reset_store",
        None,
        doc="12345; only for an unreadable store, with the seal open",
        role=ADMINISTRATOR,
    ),
    command(
        34,
        "freeze_input",
        lambda *asked: load("hosts.calibration").freeze(*asked),
        "d",
        4,
        doc="Run, channel, minutes, tolerance; begins a calibration, and needs the seal open",
    ),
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
    command(0, "acknowledge_alarms", operations.acknowledge_alarms, doc="1 acknowledges all", role=OPERATOR),
    command(1, "abort_proving", _abort, doc="1 aborts it", role=OPERATOR),
    command(2, "accept_proving", operations.accept_proving, doc="1 accepts the factor that waits"),
)
RUN_COILS = (
    command(0, "close_batch", operations.close_batch, doc="1 issues the ticket", role=OPERATOR),
    command(1, "open_batch", operations.open_batch, doc="1 opens a batch", role=OPERATOR),
    command(MAINTENANCE_COIL, "maintenance", operations.set_maintenance, doc="The mode itself: 1 on, 0 off"),
    command(3, "start_proving", operations.start_proving, doc="1 starts it", role=OPERATOR),
    command(
        4, "acknowledge_alarms", operations.acknowledge_alarms, doc="1 acknowledges the run's", role=OPERATOR
    ),
)


def perform(computer: "Computer", session: "Session", steps: "list[Step]", role: int = OPERATOR) -> None:
    """Each setting that changes is judged by its own least role too."""
    writer = login.authorize(session, computer, role)
    session.result = 0
    if steps:
        session.job = _performing(session, operations.performing(computer, session.port, steps, *writer))


def _performing(session: "Session", job: "Steps[int]") -> "Steps[None]":
    session.result = yield from job


def _staged(session: "Session") -> bytes:
    """Lets go of the file, since new settings need all the heap that they can get."""
    staged, session.staged = session.own_staged(), b""
    return staged[2 : 2 + int.from_bytes(staged[:2], "big")]


def write_register(
    computer: "Computer", session: "Session", among: "Sequence[Command]", offset: int, data: bytes
) -> None:
    order = computer.settings.site["modbus.word_order"]
    found = [c for c in among if c.offset == offset and len(data) == 2 * words.size(c.code) * c.many]
    need(found, ILLEGAL_ADDRESS, "a write must cover one whole command")
    chosen = found[0]
    values = words.unpack(chosen.code, data, order)
    if chosen.operation and chosen.role == ANYONE:
        chosen.operation(computer, session, *values)
    elif chosen.operation:
        perform(computer, session, [(chosen.operation, values)], chosen.role)
    elif chosen.name == "login":
        session.job = computer.committing(login.log_in, session, computer, values[0])
    elif chosen.name == "logout":
        login.log_out(session)
    elif chosen.name == "apply_settings":
        login.authorize(session, computer, chosen.role)
        perform(computer, session, [(operations.load_settings, (_staged(session),))])
    else:
        # An unreadable store has no user's key, so the shared password serves even while it is turned off.
        if not session.signer or session.signer.name:
            login.authorize(session, computer, chosen.role)
        need(values[0] == RESET_KEY, ILLEGAL_VALUE, "reset_store takes the value %d" % RESET_KEY)
        session.job = computer.committing(operations.reset_store, computer, session.port)


def _spare_unread(change: "operations.Change", name: str, n: int) -> None:
    """A PLC sends a coil that it holds on in every scan. That must not cost an unread record."""
    if change.repeats("coil " + name, n, True) and not readership.room(change.ledger, _LOG_OF[name]):
        change.afterwards[-1]()  # it is still held, though refused
        raise NotAllowed("the coil seems held on, and would overwrite an unread record: turn it off")


def write_coils(computer: "Computer", session: "Session", address: int, states: list[bool]) -> None:
    steps: list[Step] = []
    role = OPERATOR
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
            elif session.signer or session.logged_in(computer):
                computer.commands.pop(("coil " + coils[offset].name, n), None)
        is_mode = n and offset == MAINTENANCE_COIL
        if on or is_mode:
            steps.append((coils[offset].operation, (n, on) if is_mode else (n,)))
            role = max(role, coils[offset].role)
    perform(computer, session, steps, role)
