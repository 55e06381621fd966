"""What a host and the device each work out from a user's key. docs/reference/security.md gives the exchange.

Each use has its own label, so that no result can stand in for another.
"""

from hashlib import sha256

SALT_BYTES = CHALLENGE_BYTES = 16
WRITES = (5, 6, 15, 16, 21)  # the functions that are signed
_BLOCK = 64


def hmac(key: bytes, message: bytes) -> bytes:
    """HMAC-SHA-256, RFC 2104."""
    key = sha256(key).digest() if len(key) > _BLOCK else key
    key += bytes(_BLOCK - len(key))
    inner = sha256(_xor(key, b"\x36" * _BLOCK) + message).digest()
    return sha256(_xor(key, b"\x5c" * _BLOCK) + inner).digest()


def _xor(a: bytes, b: bytes) -> bytes:
    return bytes([x ^ y for x, y in zip(a, b)])


def same(a: bytes, b: bytes) -> bool:
    """It takes as long wherever they differ."""
    return len(a) == len(b) and not sum(_xor(a, b))


def response(key: bytes, challenge: bytes, name: bytes) -> bytes:
    return hmac(key, b"login" + challenge + name)


def session_key(key: bytes, challenge: bytes) -> bytes:
    return hmac(key, b"session" + challenge)


def signature(session: bytes, count: bytes, request: bytes) -> bytes:
    """`count` has four bytes, and `request` runs from the function code to the end of the data."""
    return hmac(session, b"write" + count + request)


def masked(session: bytes, salt: bytes, key: bytes) -> bytes:
    """Hides a new key for the line, and uncovers it again. The salt is new each time, and so the mask is."""
    return _xor(key, hmac(session, b"key" + salt))
