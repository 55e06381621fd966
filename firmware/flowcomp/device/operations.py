"""What an operator can do. Each is logged, and takes effect only once the ledger has committed it."""

from flowcomp.device.computer import EARLIEST_TIME, Computer
from flowcomp.metering.totals import PULSES
from flowcomp.records import closing, events, formats, opening, site_settings, tickets
from flowcomp.records.ledger import Ledger
from flowcomp.runtime import heap, steps, values
from flowcomp.runtime.errors import NotAllowed
from flowcomp.settings import alarms, config
from flowcomp.settings.setting import ADMINISTRATOR, DEPLOY, ROLES, SEAL, least_role

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any, TypeAlias

    from flowcomp.runtime.steps import Steps

    # An operation and its arguments. A long one is a generator, which yields only through `Ledger.aside`.
    Step: TypeAlias = tuple[Callable[..., Any], Any]

_LATEST_TIME = 4102444800  # 2100
REPEAT_SECONDS = 900


class Change:
    """What one write is doing. Operations alter the ledger and `settings`, and nothing that is live."""

    def __init__(self, computer: "Computer", port: str, user: str = "", role: int = ADMINISTRATOR) -> None:
        self.computer = computer
        self.ledger = computer.ledger
        self.settings = computer.settings
        self.port, self.user, self.role = port, user, role  # only a named user has a name
        self.result = 0  # the number of the ticket that it issued
        self.afterwards: list[Callable[[], None]] = []

    def log(self, kind: str, run: int = 0, old: "Any" = None, new: "Any" = None) -> None:
        events.log(self.ledger, kind, self.port, run, old, new, user=self.user)

    def need_run(self, n: int) -> None:
        if not 1 <= n <= len(self.settings.runs):
            raise ValueError("there is no run %d" % n)

    def need_open_seal(self, what: str) -> None:
        if self.computer.board.sealed():
            raise NotAllowed(what + " needs the seal switch open")

    def repeats(self, name: str, n: int, what: "Any") -> bool:
        """Whether the same was asked a short while ago. Each repeat starts that while again."""
        computer = self.computer
        last = computer.commands.get((name, n))
        self.afterwards.append(lambda: computer.commands.update({(name, n): (what, computer.uptime)}))
        return bool(last and last[0] == what and computer.uptime - last[1] < REPEAT_SECONDS)

    def proving(self) -> "Any":
        if not self.settings.has_prover:
            raise NotAllowed("this site has no [prover]")
        return self.computer.parts.running["proving"]


def need_role(held: int, least: int, what: str) -> None:
    if held < least:
        raise NotAllowed("%s needs the role of %s" % (what, ROLES[least - 1]))


def perform(computer: "Computer", port: str, asked: "list[Step]") -> int:
    return steps.finish(performing(computer, port, asked))


def performing(
    computer: "Computer", port: str, asked: "list[Step]", user: str = "", role: int = ADMINISTRATOR
) -> "Steps[int]":
    """All that is asked, or none of it."""
    heap.measure()
    yield
    yield from heap.make_room()
    change = Change(computer, port, user, role)
    heap.operate()
    try:
        with computer.ledger:
            events.catch_up(computer.ledger, computer.board.sealed())  # however briefly the seal is open
            for operation, arguments in asked:
                yield from steps.of(operation, change, *arguments)
        for action in change.afterwards:
            action()
        yield from computer.follow(change.settings)
    finally:
        heap.measure()
    return change.result


def write_settings(change: Change, changes: "list[tuple[int, str, Any]]") -> "Steps[None]":
    yield from change_settings(change, change.settings.changing(changes))


def load_settings(change: Change, data: bytes) -> "Steps[None]":
    yield from change_settings(change, config.decoding(data, change.settings))


def change_settings(change: Change, making: "Steps[config.Settings]", proved: bool = False) -> "Steps[None]":
    """A factor that is `proved` needs nobody's leave."""
    new = yield from change.ledger.aside(_check_and_log(change, making, proved))
    site_settings.adopt(change.ledger, change.settings, new)
    change.settings = new


def _check_and_log(
    change: Change, making: "Steps[config.Settings]", proved: bool
) -> "Steps[config.Settings]":
    heap.collect()  # so that the new settings go low in the heap
    yield
    new = yield from making
    yield
    if not proved:
        _need_leave(change, new)
    yield from change.computer.parts.checking(new)
    yield from site_settings.log(change.ledger, change.port, change.settings, new, change.user)
    return new


def _need_leave(change: Change, new: config.Settings) -> None:
    new.password = change.settings.password
    for scope, setting, _, _ in config.differences(change.settings, new):
        name = config.label(scope, setting.key)
        if setting.access == DEPLOY:
            raise NotAllowed(name + " changes only by a deployment")
        need_role(change.role, least_role(setting.key), name)
        if setting.access == SEAL:
            change.need_open_seal(name)
            for changing in change.computer.parts.hooks["changing"]:
                changing(change, scope, setting.key)
    if len(new.runs) != len(change.settings.runs):
        raise NotAllowed("the number of runs changes only by a deployment")


def _is_idle_repeat(change: Change, name: str, n: int) -> bool:
    """On a batch without volume, the first such command is carried out, and no more of the same."""
    change.need_run(n)
    pulses = change.ledger.accounts[n - 1].totals.counts()[PULSES]
    idle = not closing.batch_has_volume(change.ledger, n)
    return change.repeats(name, n, (idle, pulses, change.settings.checksum)) and idle


def issue_ticket(change: Change, n: int, reason: str = "command") -> None:
    ledger = change.ledger
    change.log("batch_closed", n, new=ledger.logs[formats.TICKETS].newest + 1)
    change.result = tickets.close_batch(ledger, change.settings, n, reason, ledger.time, ledger.time)


def close_batch(change: Change, n: int) -> None:
    if not _is_idle_repeat(change, "close", n):
        issue_ticket(change, n)


def open_batch(change: Change, n: int) -> None:
    """Whatever has passed since the last ticket gets a ticket first, so no volume is left off one."""
    if _is_idle_repeat(change, "open", n):
        return
    if not closing.batch_is_empty(change.ledger, n):
        issue_ticket(change, n)
    change.log("batch_opened", n)
    closing.open_batch(change.ledger, change.settings, n, change.ledger.time)


def revise_ticket(change: Change, number: float, *lab: float) -> None:
    ledger = change.ledger
    held, asked = ledger.logs[formats.TICKETS], values.pack([x if x == x else None for x in (number,) + lab])
    last = change.computer.commands.get(("revise", 0))
    if last and last[0] == asked:  # that revision still stands
        change.result = last[1]
        return
    if not (held.oldest() <= number <= held.newest and number == int(number)):
        raise ValueError("ticket %g is not held" % number)
    try:
        ticket = formats.decode(held.read(int(number)))
    except formats.Damaged as error:
        change.computer.latched |= alarms.RECORD_DAMAGED
        raise ValueError("ticket %d is damaged: %s" % (number, error))
    change.log("ticket_revised", ticket["run"], int(number), held.newest + 1)
    change.result = tickets.revise(ledger, change.settings, ticket, *lab)
    change.afterwards.append(lambda: change.computer.commands.update({("revise", 0): (asked, change.result)}))


def revise_by_hydrometer(change: Change, number: float, reading: float, t: float, water: float) -> None:
    revise_ticket(change, number, float("nan"), reading, t, water, True)


def set_maintenance(change: Change, n: int, on: bool) -> None:
    change.need_run(n)
    account = change.ledger.accounts[n - 1]
    if on != account.maintenance:
        if on:
            change.need_open_seal("maintenance mode")
        change.log("maintenance_started" if on else "maintenance_ended", n, not on, on)
        account.maintenance = on


def acknowledge_alarms(change: Change, n: int) -> None:
    """Those of run n; for 0, the site's and every run's."""
    if n:
        change.need_run(n)
    waiting = change.ledger.kept["unacknowledged"]
    if waiting[n] if n else any(waiting) or change.computer.latched & alarms.RECORD_DAMAGED:
        change.log("alarms_acknowledged", n)
    for i in (n,) if n else range(len(waiting)):
        waiting[i] = 0

    def unlatch() -> None:
        change.computer.latched &= ~alarms.RECORD_DAMAGED

    if not n:
        change.afterwards.append(unlatch)


def set_clock(change: Change, seconds: int) -> None:
    if not EARLIEST_TIME <= seconds < _LATEST_TIME:
        raise ValueError("the clock takes UTC seconds since 1970, for the years 2020 to 2099")
    board, ledger = change.computer.board, change.ledger
    old = board.time()
    if abs(seconds - old) <= 1:  # two clocks that agree can read that far apart
        return
    change.log("clock_set", 0, old, seconds)
    for entry in ledger.kept["alarms"].values():  # an alarm's duration is not to include the jump
        entry[1] += seconds - old
    ledger.time = seconds
    change.afterwards.append(lambda: board.set_time(seconds))


def start_proving(change: Change, n: int) -> None:
    change.need_run(n)
    change.proving().start(change, n)


def abort_proving(change: Change) -> None:
    change.proving().abort(change)


def accept_proving(change: Change, report: int) -> "Steps[None]":
    """0 stands for whichever report is waiting."""
    change.need_open_seal("a new meter factor")
    yield from change.proving().accept(change, report)


def reset_store(computer: "Computer", port: str) -> None:
    """Give up an unreadable store, and go on from what has been counted since power-up."""
    change = Change(computer, port)
    if computer.ledger.restored:
        raise NotAllowed("the store is readable, and its totals cannot be reset")
    change.need_open_seal("resetting the store")
    board = computer.board
    if board.store.size < computer.ledger.logs[-1].end:
        raise NotAllowed("the store is too small")
    try:
        opening.restore(Ledger(board.store, board.max_runs))
        raise NotAllowed("the store can be read again, so it cannot be reset: restart the device")
    except opening.Unreadable:
        pass
    opening.start_afresh(computer.ledger)
    computer.latched &= ~alarms.TOTALS_NOT_RESTORED
    computer.status = ""
    with computer.ledger:
        change.log("store_started", 0, "unreadable", computer.settings.checksum)
