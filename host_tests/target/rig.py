"""What the tests on the emulated board share."""

import functools
import tarfile
import time
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import serial

from flowcomp.records import formats
from flowcomp_tools import paths
from flowcomp_tools.client import device
from flowcomp_tools.deployment.slots import Release
from flowcomp_tools.errors import NoAnswer
from flowcomp_tools.toolchain import mpy
from host_tests.rig import settings

METERING = "flowcomp: metering"
PRINT_WATCHDOG_MS = "print(__import__('machine').mem32[0x40008004] // 25000)"  # the time that it has left


@functools.cache
def lact():
    return Release.build("qemu_m7", settings().encode())


def released(board):
    """The files of a board on which release 0.1.0 deployed the example twice. They are never made again."""
    with tarfile.open(Path(__file__).with_name("released") / "flash.tar.xz") as archive:
        ours = (entry for entry in archive if entry.name.startswith(board + "/"))
        return {entry.name.partition("/")[2]: archive.extractfile(entry).read() for entry in ours}


def with_site(*site_keys, **runs):
    return replace(lact(), site=settings(*site_keys, **runs).encode())


def with_modules(release, modules):
    """That release with other source for some modules, named by their paths without .py."""
    code = {f"{name}.mpy": mpy.compile_module(name, source, "armv7emdp") for name, source in modules.items()}
    return replace(release, modules=release.modules | code)


def miscalculating():
    """The example's release with two digits of crude oil's K0 swapped."""
    source = (paths.PACKAGE / "mpms" / "oil.py").read_text("utf-8")
    assert "341.0957" in source
    return with_modules(lact(), {"flowcomp/mpms/oil": source.replace("341.0957", "341.0975")})


def console_until(board, wanted, act=None, seconds=60):
    """Forget earlier output, call `act`, and return the console's lines up to one that starts as wanted."""
    with serial.Serial(board.console, timeout=0.1) as console:
        if act:
            act()
        heard, deadline = b"", time.monotonic() + seconds
        while time.monotonic() < deadline:
            heard += console.readline()
            lines = heard.decode(errors="replace").splitlines()
            if heard.endswith(b"\n") and lines[-1].startswith(wanted):
                return lines
        board.check()
        raise AssertionError(f"no {wanted!r} in {seconds} s, but {heard!r}")


def power_up(board, wanted=METERING):
    board.kill()
    return console_until(board, wanted, board.start)


def eventually(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, f"not so after {seconds} s"
        time.sleep(0.05)
    return result


def modbus(board, seconds=90):
    """A client on the second UART, as soon as the firmware has run a cycle and answers."""

    def connected():
        board.check()
        with suppress(NoAnswer):
            device.connect(board.modbus, timeout=1).close()
            return device.connect(board.modbus, timeout=20)

    return eventually(connected, seconds)


def run_with(computer, condition, n=1):
    """The run's values, once they meet the condition."""
    return eventually(lambda: condition(values := computer.run(n)) and values)


def pulses(computer):
    """The total, once it has been seen to grow."""
    first = computer.run(1)["totals.pulses"]
    return run_with(computer, lambda values: values["totals.pulses"] > first)["totals.pulses"]


def records(computer, log):
    head = computer.log(log)
    return [formats.decode(computer.record(log, n)) for n in range(head.oldest, head.newest + 1)]


def events(computer, log=formats.EVENTS):
    return [event["kind"] for event in records(computer, log)]
