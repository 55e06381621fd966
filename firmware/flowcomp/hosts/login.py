"""Who may write: the signer of a request (see `users`), or else a connection with the shared password."""

from flowcomp.device.operations import need_role
from flowcomp.hosts.session import FREE_TRIES, Session, lock
from flowcomp.records import events
from flowcomp.runtime.errors import NotAllowed
from flowcomp.settings import config
from flowcomp.settings.setting import ADMINISTRATOR

TYPE_CHECKING = False
if TYPE_CHECKING:
    from flowcomp.device.computer import Computer

_OFF = "the shared password is turned off: log in as a user"


def authorize(session: Session, computer: "Computer", role: int) -> tuple[str, int]:
    """The writer's name and role. Each write renews a login; reads do not, or a poll would hold it open."""
    signer = session.signer
    if signer:
        if not signer.role:
            raise NotAllowed(_OFF)
        need_role(signer.role, role, "this")
        return signer.name, signer.role
    if not session.logged_in(computer):
        log_out(session)
        _need_password(computer)
        raise NotAllowed("log in first")
    session.until = deadline(computer)
    return "", ADMINISTRATOR


def deadline(computer: "Computer") -> int:
    return int(computer.uptime + computer.settings.site["modbus.login_seconds"] + 1)


def log_out(session: Session) -> None:
    """Whoever sent this request, and nobody else on the line."""
    if session.stager is session.signer:
        session.staged = b""
    if session.signer:
        session.login = None
    else:
        session.until = 0


def log_in(session: Session, computer: "Computer", password: bytes) -> None:
    again = session.logged_in(computer)
    log_out(session)
    _need_password(computer)
    stored = computer.settings.password[: config.HASH_BYTES]
    judge_shared(session, computer, config.hash_password(password, stored) == stored, again)
    session.until = deadline(computer)


def judge_shared(session: Session, computer: "Computer", right: bool, again: bool = False) -> None:
    """Wrong passwords are counted over all connections, and across restarts. A renewal is no event."""
    need_unlocked(computer, computer.locked_until)
    kept = computer.ledger.kept
    wrong = kept["wrong_passwords"] = 0 if right else kept.get("wrong_passwords", 0) + 1
    lock(computer)
    if not (right and again):
        conclude(session, computer, wrong, "")


def need_unlocked(computer: "Computer", until: int) -> None:
    if computer.uptime < until:
        raise NotAllowed("too many wrong passwords: try again in %d s" % (until - computer.uptime))


def conclude(session: Session, computer: "Computer", wrong: int, user: str) -> None:
    """Log a try that leaves that many wrong passwords in a row, and refuse it unless there are none."""
    ledger = computer.ledger
    if ledger.usable():  # a broken store must not keep out the operator who came to mend it
        with ledger:
            kind = "login" if not wrong else "login_locked" if wrong >= FREE_TRIES else "login_failed"
            events.log(ledger, kind, session.port, user=user)
    if wrong:
        raise NotAllowed("wrong password")


def _need_password(computer: "Computer") -> None:
    site = computer.settings.site
    if not site.get("login.shared_password", True):
        raise NotAllowed(_OFF)
    if not computer.settings.password:
        raise NotAllowed(
            "log in as a user" if site.get("user") else "writes are off: no password was set at deployment"
        )
