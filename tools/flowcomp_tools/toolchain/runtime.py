"""Finds or fetches the desktop MicroPython, and gives the environment in which it can import the firmware.

`make setup` runs this module, to give the virtual environment its `micropython` command.
"""

import os
import shutil
import subprocess
import sys
import sysconfig
from functools import cache
from pathlib import Path

from flowcomp_tools import paths
from flowcomp_tools.console import warn
from flowcomp_tools.errors import Failure
from flowcomp_tools.toolchain import conda_forge

VERSION = "1.29"  # the real boards'
_OLDEST = (1, 25)  # the emulated board's
_MODULES = "array binascii collections deflate errno gc hashlib math micropython os select socket struct time"
_PROBE_SECONDS = 10
_PROBE = f"""
import sys
def lacks(name):
    try:
        __import__(name)
    except ImportError:
        return True
missing = [name for name in {_MODULES!r}.split() if lacks(name)]
version = sys.implementation.version[:2]
if sys.implementation.name != "micropython":
    print("unfit: it is not MicroPython")
elif version < {_OLDEST}:
    print("unfit: it is version %d.%d, older than %d.%d" % (version + {_OLDEST}))
elif float(2**24 + 1) == float(2**24):
    print("unfit: its floats are not 64-bit")
elif missing:
    print("unfit: it lacks " + ", ".join(missing))
else:
    print("fit")
"""


@cache
def micropython() -> str | None:
    """A suitable one beside this Python or on PATH, else conda-forge's, kept in the user's cache folder."""
    if sys.platform == "win32":  # conda-forge has none, which is no news to give at every start
        return _installed()
    return _installed() or _fetched()


def environment() -> dict[str, str]:
    """Run it in `paths.ROOT`: MicroPython looks in the working folder first, even for its own modules."""
    folders = [str(paths.ROOT), str(paths.PACKAGE.parent)]  # the second may hold anyone's `boards`
    return os.environ | {
        "MICROPYPATH": os.pathsep.join([".frozen", *folders]),
        "PYTHONPATH": os.pathsep.join(folders),
    }


def _fault(binary: str | Path) -> str:
    """Why the firmware cannot run on it, or nothing."""
    try:
        answer = subprocess.run(
            [binary, "-X", "heapsize=1M", "-c", _PROBE],
            env=environment(),
            cwd=paths.ROOT,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            errors="replace",
            timeout=_PROBE_SECONDS,
        ).stdout.strip()
    except OSError as error:
        return f"it does not start: {error.strerror}"
    except subprocess.TimeoutExpired:
        return "it does not answer"
    if answer == "fit":
        return ""
    if answer.startswith("unfit: "):
        return answer.removeprefix("unfit: ")
    return f"it does not run a program: {(answer or 'no output').splitlines()[-1][:200]}"


def _installed() -> str | None:
    found = (
        shutil.which("micropython", path=at) for at in (sysconfig.get_path("scripts"), *os.get_exec_path())
    )
    for binary in {os.path.realpath(one): os.path.abspath(one) for one in found if one}.values():
        if not (fault := _fault(binary)):
            return binary
        warn(f"flowcomp: passing over {binary}: {fault}")
    return None


def _fetched(parent: Path | None = None) -> str | None:
    try:
        return str(_fetch(parent or paths.cache()))
    except (Failure, OSError, RuntimeError) as error:  # the last is for a user with no home folder
        warn(f"flowcomp: cannot fetch MicroPython {VERSION}: {error}")
        return None


def _fetch(parent: Path) -> Path:
    folder = parent.absolute() / f"micropython-{VERSION}"
    binary = folder / "bin" / "micropython"
    if not _fault(binary):
        return binary
    if sys.platform == "win32" or not conda_forge.available():
        raise Failure("there is no build for this platform. Put a micropython with 64-bit floats on PATH")
    import fcntl

    parent.mkdir(parents=True, exist_ok=True)
    with (parent / "micropython.lock").open("ab") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if _fault(binary):  # else another process fetched it while we waited
            warn(f"Fetching MicroPython {VERSION} from conda-forge, once, into {folder}")
            conda_forge.install(f"micropython {VERSION}.*", folder)
    if fault := _fault(binary):
        raise Failure(f"{binary}: {fault}")
    return binary


def add_command() -> None:
    """Its files lie in the environment too, so that emptying the cache folder does not break it."""
    command = Path(sysconfig.get_path("scripts"), "micropython")
    if binary := _fetched(Path(sys.prefix)) or _installed():
        if Path(binary) != command:
            link = command.with_suffix(".new")
            link.unlink(missing_ok=True)
            link.symlink_to(binary)
            link.replace(command)
    else:
        warn("flowcomp: without MicroPython the simulator runs on CPython, and the tests that need it fail.")


if __name__ == "__main__":
    add_command()
