"""Keys from passwords. Only the host derives one, since a board would take minutes."""

import hashlib
import os
import unicodedata

from flowcomp.hosts.signing import SALT_BYTES

ROUNDS = 600_000  # part of the protocol: every stored key was made with it


def derive(password: str, salt: bytes, rounds: int = ROUNDS) -> bytes:
    """PBKDF2-HMAC-SHA-256, RFC 8018. Keyboards differ in how they compose an accented letter."""
    text = unicodedata.normalize("NFC", password).encode(errors="surrogateescape")
    return hashlib.pbkdf2_hmac("sha256", text, salt, rounds)


def new(password: str) -> tuple[bytes, bytes]:
    """A fresh salt, and the key."""
    salt = os.urandom(SALT_BYTES)
    return salt, derive(password, salt)
