import importlib
import os
import signal
import sys
from pathlib import Path
from types import ModuleType
from typing import Annotated

import typer

from flowcomp_tools.client import link
from flowcomp_tools.console import say
from flowcomp_tools.errors import BadInput
from flowcomp_tools.server import fleet, logins
from flowcomp_tools.site import SHORTEST_PASSWORD

_PORT = 8502


def serving() -> ModuleType:
    """It stands on libraries that only the extra `console` installs."""
    try:
        return importlib.import_module("flowcomp_tools.server.serving")
    except ModuleNotFoundError as error:
        raise BadInput(
            f'the console needs {error.name}: in flowcomp\'s folder, run `pip install ".[console]"`'
        ) from None


@link.flags
def command(
    way: link.Link | None = None,
    listen: Annotated[
        str, typer.Option(metavar="HOST:PORT", help="Where to serve; port 0 takes a free one.")
    ] = f"127.0.0.1:{_PORT}",
    cert: Annotated[Path | None, typer.Option(metavar="FILE", help="A PEM certificate, for TLS.")] = None,
    key: Annotated[Path | None, typer.Option(metavar="FILE", help="Its key.")] = None,
    hash_password: Annotated[
        bool, typer.Option("--hash-password", help="Print a password_hash for a fleet file, and stop.")
    ] = False,
) -> None:
    """Serve the browser console for one device, or for a fleet if PORT is a file FLEET.toml.

    It polls the devices, and collects and verifies their records, until it is stopped.

    Example: flowcomp serve fleet.toml
    """
    if hash_password:
        if len(password := link.password()) < SHORTEST_PASSWORD:
            raise BadInput(f"a password has at least {SHORTEST_PASSWORD} characters")
        say(f'password_hash = "{logins.hashed(password)}"')
        return
    if way is None:
        raise BadInput("give a fleet file, or a device's port")
    if (cert is None) != (key is None):
        raise BadInput("--cert and --key go together")
    if way.port.lower().endswith(".toml") or os.path.isfile(way.port):
        if way != link.Link(way.port):
            raise BadInput("with a fleet file, give each device's address and line in its [[device]] table")
        watched = fleet.load(Path(way.port))
    else:
        if way.is_tcp:
            link.split_address(way.port, 502)  # only for its refusal
        watched = fleet.Fleet([fleet.Member(way.port, way)])
    address, tls = link.split_address(listen, _PORT), cert and (cert, key)
    signal.signal(signal.SIGTERM, lambda *_: sys.exit())  # so that it takes its leave of a broker
    serving().serve(watched, address, tls, lambda url: say(f"The console is at {url}"))
