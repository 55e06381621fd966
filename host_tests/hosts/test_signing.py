"""The published vectors, on MicroPython."""

from flowcomp_tools.site import keys

# RFC 4231, clause 4: key, data, HMAC-SHA-256. Case 5 is cut to 128 bits.
RFC_4231 = [
    (b"\x0b" * 20, b"Hi There", "b0344c61d8db38535ca8afceaf0bf12b881dc200c9833da726e9376c2e32cff7"),
    (
        b"Jefe",
        b"what do ya want for nothing?",
        "5bdcc146bf60754e6a042426089575c75a003f089d2739839dec58b964ec3843",
    ),
    (b"\xaa" * 20, b"\xdd" * 50, "773ea91e36800e46854db8ebd09181a72959098b3ef8c122d9635514ced565fe"),
    (bytes(range(1, 26)), b"\xcd" * 50, "82558a389a443c0ea4cc819899f2083a85f0faa3e578f8077a2e3ff46729665b"),
    (b"\x0c" * 20, b"Test With Truncation", "a3b6167473100ee06e0c796c2955552b"),
    (
        b"\xaa" * 131,
        b"Test Using Larger Than Block-Size Key - Hash Key First",
        "60e431591ee0b67f0d8a26aacbf5b77f8e0bc6213728c5140546040f0ee37f54",
    ),
    (
        b"\xaa" * 131,
        b"This is a test using a larger than block-size key and a larger than block-size data. "
        b"The key needs to be hashed before being used by the HMAC algorithm.",
        "9b09ffa71b942fcb27635fbcd5b0e944bfdc63644f0713938a7f51535c3a35e2",
    ),
]
# RFC 7914, clause 11: password, salt, rounds, and the first 32 bytes of PBKDF2-HMAC-SHA-256.
RFC_7914 = [
    ("passwd", b"salt", 1, "55ac046e56e3089fec1691c22544b605f94185216dde0465e68b9d57c20dacbc"),
    ("Password", b"NaCl", 80000, "4ddcd8f60b98be21830cee5ef22701f9641a4418d04c0414aeff08876b34ab56"),
]
ON_THE_BOARD = f"""
from flowcomp.hosts.signing import hmac
for key, data, expected in {RFC_4231!r}:
    print(hmac(key, data).hex()[: len(expected)])
for password, salt, rounds, _ in {RFC_7914!r}:
    block, total = salt + b"\\0\\0\\0\\1", 0
    for _ in range(rounds):
        block = hmac(password.encode(), block)
        total ^= int.from_bytes(block, "big")
    print(total.to_bytes(32, "big").hex())
"""


def test_the_firmware_s_hmac_gives_the_rfcs_vectors_alone_and_inside_pbkdf2(micropython):
    assert micropython(ON_THE_BOARD).split() == [row[-1] for row in RFC_4231 + RFC_7914]


def test_the_host_derives_the_rfc_s_keys_however_an_accent_was_typed():
    assert [keys.derive(*row[:3]).hex() for row in RFC_7914] == [row[3] for row in RFC_7914]
    assert keys.derive("caf\u00e9", b"salt", 1) == keys.derive("cafe\u0301", b"salt", 1)
