"""Entry point: finds the commands, and turns every failure into a message and an exit code."""

import errno
import importlib
import io
import os
import pkgutil
import stat
import sys

import typer

from flowcomp import __version__
from flowcomp_tools import commands
from flowcomp_tools.console import say, warn
from flowcomp_tools.errors import BadInput, Failure

_INTERNAL_ERROR = 70


def _root(version: bool = typer.Option(False, "--version", help="Print the version.")) -> None:
    """Run, read and audit a flowcomp flow computer. Start with: flowcomp demo

    Exit codes: 0 done, 1 a check did not pass, 2 wrong input, 3 no answer from the device,
    4 refused by the device.
    """
    if version:
        say(f"flowcomp {__version__}")
        raise typer.Exit


def build(only: str = "") -> typer.Typer:
    """Load just the command asked for, if there is one: some import large libraries."""
    app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
    app.callback(invoke_without_command=True, no_args_is_help=True)(_root)
    names = {found.name.replace("_", "-"): found.name for found in pkgutil.iter_modules(commands.__path__)}
    for name in [only] if only in names else sorted(names):
        app.command(name)(importlib.import_module(f"{commands.__name__}.{names[name]}").command)
    return app


def _prepare_streams() -> None:
    """Windows would write to a file or a pipe in a code page, which may lack a letter of someone's name."""
    encoding = "utf-8" if sys.platform == "win32" and not os.environ.get("PYTHONIOENCODING") else None
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding=encoding, errors="backslashreplace")


def _reader_has_gone(error: OSError) -> bool:
    """Windows says "Invalid argument" where others say "Broken pipe", as after `| more`."""
    unnamed = sys.platform == "win32" and error.errno == errno.EINVAL and not error.filename
    return unnamed and stat.S_ISFIFO(os.fstat(1).st_mode)


def main() -> None:
    _prepare_streams()
    try:
        # On Windows, typer would put file names and variables in place of *, ~ and %NAME% in users' text.
        build(sys.argv[1] if len(sys.argv) > 1 else "")(prog_name="flowcomp", windows_expand_args=False)
    except Failure as error:
        warn(f"flowcomp: {error}")
        sys.exit(error.exit_code)
    except KeyboardInterrupt:
        sys.exit(130)
    except OSError as error:
        if _reader_has_gone(error):
            os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # or the last flush would complain
            sys.exit(1)
        warn(f"flowcomp: {error.filename}: {error.strerror}" if error.filename else f"flowcomp: {error}")
        sys.exit(BadInput.exit_code)
    except Exception as error:
        if os.environ.get("FLOWCOMP_DEBUG"):
            raise
        warn(f"flowcomp: internal error: {error!r}. Set FLOWCOMP_DEBUG=1 to see where, and please report it.")
        sys.exit(_INTERNAL_ERROR)
