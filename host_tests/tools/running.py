"""A simulator to aim the commands at, and commands that run beside a test."""

import os
import subprocess
import sys
import time
from contextlib import contextmanager

from flowcomp_tools.client import device
from host_tests import rig

WITH_PASSWORD = os.environ | {"FLOWCOMP_PASSWORD": rig.PASSWORD}
NO_PASSWORD = {key: value for key, value in os.environ.items() if key != "FLOWCOMP_PASSWORD"}


def until(condition, pause=0.02):
    """Its first true result."""
    deadline = time.monotonic() + 120
    while not (result := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(pause)
    return result


def cycles_pass(simulator, count=2):
    with device.connect(simulator.tcp) as computer:
        start = computer.site()["cycles"]
        until(lambda: computer.site()["cycles"] >= start + count)


@contextmanager
def started(*args, **options):
    """The `flowcomp` command, left running. Its two outputs come as one."""
    options = {"stdin": subprocess.DEVNULL, "env": WITH_PASSWORD} | options
    command = [sys.executable, "-m", "flowcomp_tools", *map(str, args)]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, encoding="utf-8", **options
    ) as process:
        try:
            yield process
        finally:
            process.kill()


def line_with(process, text):
    seen = []
    for line in process.stdout:
        if text in line:
            return line.strip()
        seen.append(line)
    raise AssertionError(f"it ended without saying {text!r}: {''.join(seen)}")


@contextmanager
def typed(text):
    """A terminal for a command's input, on which that has been typed."""
    keyboard, terminal = os.openpty()
    try:
        os.write(keyboard, text.encode())
        yield terminal
    finally:
        os.close(keyboard)
        os.close(terminal)
