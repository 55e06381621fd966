"""Who may write."""

from flowcomp.hosts.session import FREE_TRIES, Session, lock
from flowcomp.records import events
from flowcomp.runtime.errors import NotAllowed
from flowcomp.settings import config

TYPE_CHECKING = False
if TYPE_CHECKING:
    from flowcomp.device.computer import Computer


def authorize(session: Session, computer: "Computer") -> None:
    """Each write renews the login. Reads do not, or a poll would hold it open for ever."""
    _need_password(computer)
    if not session.logged_in(computer):
        session.staged = b""
        raise NotAllowed("log in first")
    _renew(session, computer)


def _renew(session: Session, computer: "Computer") -> None:
    session.until = computer.uptime + computer.settings.site["modbus.login_seconds"] + 1


def log_out(session: Session) -> None:
    session.until, session.staged = 0, b""


def log_in(session: Session, computer: "Computer", password: bytes) -> None:
    """Wrong passwords are counted over all connections, and across restarts."""
    again = session.logged_in(computer)
    log_out(session)
    _need_password(computer)
    if computer.uptime < computer.locked_until:
        wait = computer.locked_until - computer.uptime
        raise NotAllowed("too many wrong passwords: try again in %d s" % wait)
    ledger, stored = computer.ledger, computer.settings.password
    right = config.hash_password(password, stored) == stored
    wrong = ledger.kept["wrong_passwords"] = 0 if right else ledger.kept.get("wrong_passwords", 0) + 1
    lock(computer)
    # A broken store must not keep out the operator who came to mend it, and a renewal is no event.
    if ledger.usable() and not (right and again):
        with ledger:
            kind = "login" if right else "login_locked" if wrong >= FREE_TRIES else "login_failed"
            events.log(ledger, kind, session.port)
    if not right:
        raise NotAllowed("wrong password")
    _renew(session, computer)


def _need_password(computer: "Computer") -> None:
    if not computer.settings.password:
        raise NotAllowed("writes are off: no password was set at deployment")
