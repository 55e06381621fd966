import os
import signal
import subprocess
import sys

import pytest
from hypothesis import settings

from flowcomp_tools.toolchain import runtime

os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # or each of hundreds of commands compiles the tools again
# A shell's background job ignores Ctrl-C, and the commands that the tests interrupt would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def micropython():
    """Runs source text on the desktop MicroPython and returns what it printed."""
    binary = runtime.micropython()
    if binary is None:
        pytest.fail("no micropython command: run `make setup`, or put a 64-bit-float build on PATH")

    def run(source, *args, heap="8M"):
        done = subprocess.run(
            [binary, "-X", f"heapsize={heap}", "-c", source, *map(str, args)],
            env=runtime.environment(),
            capture_output=True,
            text=True,
            timeout=600,
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    return run


@pytest.fixture(scope="session")
def cli():
    """Runs the `flowcomp` command as a user would, and checks its exit code."""

    def run(*args, code=0, **options):
        done = subprocess.run(
            [sys.executable, "-m", "flowcomp_tools", *map(str, args)],
            capture_output=True,
            text=True,
            timeout=600,
            **options,
        )
        assert "Traceback" not in done.stderr, done.stderr
        assert done.returncode == code, done.stdout + done.stderr
        return done

    return run
