"""The places where the examples can run. Each is a context that gives a function from source to output."""

import io
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from typing import Any

from flowcomp_tools import paths
from flowcomp_tools.errors import Failure
from flowcomp_tools.selftest.replay import Run
from flowcomp_tools.toolchain import runtime

_DONE = "--done--"
_SERVE = f"""
import sys, binascii
scope = {{}}
for line in sys.stdin:
    exec(binascii.unhexlify(line.strip()).decode(), scope)
    print({_DONE!r})
"""
_IDENTIFY = """
import sys, flowcomp
print(sys.implementation.name, "%d.%d.%d" % sys.implementation.version[:3], flowcomp.__version__,
      getattr(sys.implementation, "_machine", sys.platform))
"""


def describe(run: Run) -> str:
    """What is at the other end, in its own words."""
    name, version, firmware, machine = run(_IDENTIFY).strip().split(maxsplit=3)
    name = {"micropython": "MicroPython", "cpython": "CPython"}.get(name, name)
    return f"flowcomp {firmware} on {name} {version}, {machine}"


@contextmanager
def cpython() -> Iterator[Run]:
    scope: dict[str, Any] = {}

    def run(source: str) -> str:
        with redirect_stdout(io.StringIO()) as printed:
            exec(source, scope)
        return printed.getvalue()

    yield run


@contextmanager
def micropython(binary: str, heap: str = "2M") -> Iterator[Run]:
    with subprocess.Popen(
        [binary, "-X", f"heapsize={heap}", "-c", _SERVE],
        env=runtime.environment(),
        cwd=paths.ROOT,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        bufsize=0,
    ) as process:

        def run(source: str) -> str:
            assert process.stdin and process.stdout
            with suppress(BrokenPipeError):  # it has stopped, and its output says why
                process.stdin.write(source.encode().hex().encode() + b"\n")
            printed = ""
            for line in process.stdout:
                if line.strip() == _DONE.encode():
                    return printed
                printed += line.decode(errors="replace")
            raise Failure(f"{binary} stopped: {(printed.strip() or 'no output').splitlines()[-1]}")

        yield run


@contextmanager
def board(port: str) -> Iterator[Run]:
    from flowcomp_tools.client import repl

    with repl.session(port) as session:
        yield session.run
