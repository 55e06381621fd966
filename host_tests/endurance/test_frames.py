"""A few thousand frames; or with `make endurance`, 4 million to the server and 6 million to the client."""

import struct

import pytest

from flowcomp.modbus import words
from flowcomp_tools.site import areas
from host_tests.endurance import skid
from host_tests.modbus.fuzz import SEEDS

ROUNDS, FRAMES, REPLIES = (40, 100000, 150000) if skid.LONG else (1, 5000, 5000)
TRANSMITTER = {
    "address": 1,
    "preset": "promass",
    "density": {"input": "bus1", "unit": "kg/m3"},
    "total": {"meter": "pulse1", "unit": "kg"},
}


def requests():
    """The usual ones, every command, and a read of every part."""
    found = [*SEEDS, *(struct.pack(">BBHH", 1, 4, area.start, min(area.step, 40)) for area in areas.every())]
    for start, command in areas.commands():
        size = words.size(command.code) * command.many
        data = bytes(2 * size - 1) + b"\1"
        if command.name not in ("login", "logout"):  # which would keep the writes out
            found.append(struct.pack(">BBHHB", 1, 16, start + command.offset, size, len(data)) + data)
    return found


@pytest.mark.parametrize("seed", range(1, ROUNDS + 1))
def test_the_server_answers_or_keeps_silent_and_never_fails(micropython, seed):
    site = skid.made({"transmitter": [TRANSMITTER]}, densimeter__input="bus1")
    call = f"frames.server({seed}, {FRAMES}, {site.encode()!r}, {requests()!r})"
    printed = micropython("from host_tests.endurance import frames\n" + call, heap="6M")
    frames, accepted = map(int, printed.split()[-2:])
    assert frames == FRAMES and accepted > FRAMES // 20


@pytest.mark.parametrize("seed", range(1, ROUNDS + 1))
def test_the_client_takes_only_whole_replies(micropython, seed):
    printed = micropython(f"from host_tests.endurance import frames\nframes.client({seed}, {REPLIES})")
    frames, taken = map(int, printed.split())
    assert frames == REPLIES and REPLIES // 20 < taken < REPLIES * 3 // 4
