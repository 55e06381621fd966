"""Named users: their challenges, signed writes, lock-outs and keys.

The ledger keeps "users": for each name that has a password, [its salt and key, wrong passwords in a row].
The empty name stands for the shared password, whose salt and key come with the deployment.
"""

from flowcomp.device import operations
from flowcomp.hosts import login, signing
from flowcomp.hosts.commands import command
from flowcomp.hosts.registers import area, block, field
from flowcomp.hosts.session import lock_seconds
from flowcomp.hosts.signing import CHALLENGE_BYTES, SALT_BYTES
from flowcomp.runtime.errors import NotAllowed
from flowcomp.settings import alarms, config, users
from flowcomp.settings.setting import ADMINISTRATOR, ANYONE
from flowcomp.settings.users import NAME_BYTES

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from flowcomp.device.computer import Computer
    from flowcomp.hosts.session import Session

_CHALLENGE_SECONDS = 60
check = users.roles


class Signer:
    """One login by challenge."""

    def __init__(self, name: str, secret: bytes, challenge: bytes) -> None:
        self.name, self.secret = name, secret
        self.session_key = signing.session_key(secret[SALT_BYTES:], challenge)
        self.count = bytes(4)  # of the last signed write
        self.next = b""  # the count and the signature that the next one is to have
        self.role = self.until = 0


def _part(computer: "Computer") -> "Users":
    part: Users = computer.parts.running["users"]
    return part


def _secret(computer: "Computer", name: str) -> bytes:
    """The salt and the key; empty if there is no password."""
    if not name:
        return computer.settings.password[config.HASH_BYTES :]
    secret: bytes = computer.ledger.kept.get("users", {}).get(name, (b"",))[0]
    return secret


def _named(computer: "Computer", given: bytes) -> str:
    for name in _part(computer).roles:
        if name.encode() == given:
            return name
    raise NotAllowed("there is no such user")


def _challenge(computer: "Computer", session: "Session", given: bytes) -> None:
    session.challenge = None
    name = _named(computer, given) if given else ""
    if not _secret(computer, name):
        raise NotAllowed("that user has no password yet" if name else "no shared password was deployed")
    fresh = computer.board.random(CHALLENGE_BYTES)
    if len(set(fresh)) < CHALLENGE_BYTES // 2:  # a generator that has stopped gives one value
        raise NotAllowed("the board's random number generator has failed")
    session.challenge = name, fresh, computer.uptime + _CHALLENGE_SECONDS


def _respond(computer: "Computer", session: "Session", response: bytes) -> None:
    session.job = computer.committing(_log_in, computer, session, response)


def _log_in(computer: "Computer", session: "Session", response: bytes) -> None:
    asked, session.challenge = session.challenge, None  # it serves once, right or wrong
    if not (asked and computer.uptime < asked[2] and _secret(computer, asked[0])):
        raise NotAllowed("ask for a challenge first")
    part, name, secret = _part(computer), asked[0], _secret(computer, asked[0])
    right = signing.same(response, signing.response(secret[SALT_BYTES:], asked[1], name.encode()))
    if name:
        login.need_unlocked(computer, part.locks.get(name, 0))
        kept = computer.ledger.kept["users"][name]
        kept[1] = 0 if right else kept[1] + 1
        part.lock(name)
        login.conclude(session, computer, kept[1], name)
    else:
        login.judge_shared(session, computer, right)
    session.login = Signer(name, secret, asked[1])
    session.login.until = login.deadline(computer)


def _sign(computer: "Computer", session: "Session", signed: bytes) -> None:
    if not _part(computer).current(session):
        raise NotAllowed("log in first")
    session.login.next = signed


def _set_password(computer: "Computer", session: "Session", data: bytes) -> None:
    signer, salt = session.signer, data[NAME_BYTES : NAME_BYTES + SALT_BYTES]
    if not signer:
        raise NotAllowed("this needs a signed write")
    name = _named(computer, data[:NAME_BYTES].rstrip(b"\0"))
    secret = salt + signing.masked(signer.session_key, salt, data[NAME_BYTES + SALT_BYTES :])
    asked = [(keep_secret, (name, secret))]
    session.job = operations.performing(computer, session.port, asked, signer.name, signer.role)  # type: ignore[assignment]


def keep_secret(change: operations.Change, name: str, secret: bytes) -> None:
    """It also ends that user's lock-out and logins."""
    if change.role == ANYONE:  # the shared password, turned off, is still the way back in
        change.need_open_seal("with the shared password off, this")
    elif name != change.user:
        operations.need_role(change.role, ADMINISTRATOR, "another user's password")
    change.log("user_password_set", new=name)
    change.ledger.kept.setdefault("users", {})[name] = [secret, 0]
    change.afterwards.append(lambda: _part(change.computer).lock(name))


def _offered(c: "Computer", _: int) -> "Sequence[bytes]":
    asked = _part(c).asker.challenge
    return (_secret(c, asked[0])[:SALT_BYTES], asked[1]) if asked else (b"", b"")


def _states(c: "Computer", _: int) -> "Sequence[int]":
    names, locks = [user["name"] for user in c.settings.site["user"] or ()], _part(c).locks
    return (
        sum([1 << i for i, name in enumerate(names) if _secret(c, name)]),
        sum([1 << i for i, name in enumerate(names) if _secret(c, name) and c.uptime < locks.get(name, 0)]),
    )


AREA = area(
    "users",
    56000,
    200,
    1,
    lambda settings: 1,
    block(
        0,
        "16s",
        _offered,
        field("salt", doc="Of the user for whom this connection has asked a challenge"),
        field("challenge", doc="It serves once, within 60 s"),
    ),
    block(
        20,
        "H",
        _states,
        field("with_password", doc="A bit for each [[user]] that has one"),
        field("locked", doc="A bit for each that is locked out"),
    ),
    commands=(
        command(100, "challenge", _challenge, "24t", doc="A name; none for the shared password", role=ANYONE),
        command(120, "respond", _respond, "32s", doc="The response to the challenge", role=ANYONE),
        command(140, "sign", _sign, "36s", doc="The count and the signature of the next write", role=ANYONE),
        command(160, "set_password", _set_password, "72s", doc="Name, salt, masked key; signed", role=ANYONE),
    ),
)


class Users:
    area = AREA
    asker: "Session"  # whose request is being answered

    def __init__(self, computer: "Computer") -> None:
        self._computer = computer
        self._settings: config.Settings | None = None
        self.locks: dict[str, int] = {}  # for each name, no login before this uptime
        for name in computer.ledger.kept.get("users", ()):
            self.lock(name)

    def follow(self, settings: config.Settings) -> None:
        if not self._settings or settings.site is not self._settings.site:
            self.roles = users.roles(settings)
        self._settings = settings

    def lock(self, name: str) -> None:
        computer = self._computer
        was = self.locks.pop(name, 0)
        if wait := lock_seconds(computer.ledger.kept["users"][name][1]):
            self.locks[name] = computer.uptime + wait
        if wait or was:
            computer.flag(alarms.LOGIN_LOCKED, "", max([0] + list(self.locks.values())) - computer.uptime)

    def current(self, session: "Session") -> bool:
        """Whether that connection's login still holds. It ends with its user, and with that password."""
        signer, computer = session.login, self._computer
        if signer and (computer.uptime >= signer.until or signer.secret != _secret(computer, signer.name)):
            session.login = None
        return bool(session.login)

    def answer(self, computer: "Computer", session: "Session", request: bytes) -> None:
        """Answers nothing, but notes who has signed this request."""
        self.asker, signer = session, session.login
        if request[0] in signing.WRITES and self.current(session) and signer.next[:4] > signer.count:
            count = signer.next[:4]
            if signing.same(signer.next[4:], signing.signature(signer.session_key, count, request)):
                shared = ADMINISTRATOR if computer.settings.site["login.shared_password"] else ANYONE
                signer.role = self.roles[signer.name] if signer.name else shared
                signer.count, signer.until = count, login.deadline(computer)
                session.signer = signer
