"""Who is at the console. A password stays in memory while its user is logged in, for the devices to judge."""

import hashlib
import hmac
import re
import secrets
import threading
import time
from dataclasses import dataclass, field

IDLE_SECONDS = 1800  # without a change; a page that only polls does not count
LONGEST_SECONDS = 12 * 3600
MOST_SESSIONS = 200
_HASH = re.compile(r"scrypt1\$([0-9a-f]{32})\$[0-9a-f]{64}")
_one_at_a_time = threading.Lock()  # each hash takes 32 MB


def hashed(password: str, salt: bytes | None = None) -> str:
    salt = salt or secrets.token_bytes(16)
    with _one_at_a_time:
        key = hashlib.scrypt(password.encode(), salt=salt, n=1 << 15, r=8, p=3, maxmem=1 << 26, dklen=32)
    return f"scrypt1${salt.hex()}${key.hex()}"


def is_hash(text: str) -> bool:
    return bool(_HASH.fullmatch(text))


@dataclass
class Login:
    """`user` is empty for a device's own password."""

    user: str
    password: str = field(repr=False)
    began: float = field(default_factory=time.monotonic)
    used: float = field(default_factory=time.monotonic)


class Logins:
    """With no users, anyone may look, and a login is only what a change is sent under."""

    def __init__(self, users: dict[str, str]) -> None:
        self.required = bool(users)
        self._users = users
        self._sessions: dict[str, Login] = {}

    def accepts(self, user: str, password: str) -> bool:
        """An unknown name takes as long as a wrong password."""
        if not self.required:
            return True
        known = self._users.get(user, f"scrypt1${'0' * 32}$")
        return hmac.compare_digest(hashed(password, bytes.fromhex(known.split("$")[1])), known)

    def open(self, user: str, password: str) -> str:
        if len(self._sessions) >= MOST_SESSIONS:
            del self._sessions[next(iter(self._sessions))]
        token = secrets.token_urlsafe(32)
        self._sessions[token] = Login(user, password)
        return token

    def find(self, token: str | None) -> Login | None:
        """A login that has been idle may still look, and has to be given again for a change."""
        now = time.monotonic()
        for key, login in list(self._sessions.items()):
            if now - login.used > IDLE_SECONDS:
                login.password = ""
            if now - login.began > LONGEST_SECONDS:
                del self._sessions[key]
        return self._sessions.get(token or "")

    def close(self, token: str | None) -> None:
        self._sessions.pop(token or "", None)
