import os
from pathlib import Path
from typing import Annotated

import typer
from rich.progress import BarColumn, DownloadColumn, Progress, TimeRemainingColumn

from flowcomp_tools import site
from flowcomp_tools.client import link, repl
from flowcomp_tools.console import err, say, warn
from flowcomp_tools.deployment.deploy import deploy
from flowcomp_tools.deployment.slots import Release
from flowcomp_tools.errors import BadInput
from flowcomp_tools.site import boards

_PASSWORD = "FLOWCOMP_PASSWORD"


def command(
    site_file: Annotated[Path, typer.Argument(metavar="SITE.toml", help="The site's settings.")],
    board: Annotated[str, typer.Option(metavar="NAME", help="The kind of board, such as nucleo_h743zi2.")],
    port: Annotated[
        str | None,
        typer.Argument(
            help="The board's console, or its tcp://host:port. Default: the only USB serial port."
        ),
    ] = None,
    password: Annotated[
        bool, typer.Option("--password", help=f"Ask for the Modbus write password, instead of {_PASSWORD}.")
    ] = False,
) -> None:
    """Put the firmware and a site file on a board, and see that it meters.

    The board counts nothing meanwhile, so stop the flow first. Totals and records are kept, and
    a deployment that fails or is interrupted leaves the earlier firmware in place. A board with the
    firmware frozen in is sent only the site.

    A meter factor that was proved or written on the device is kept, unless the file changes that meter.
    Any other setting made over Modbus that a changed file undoes is named, with both values.

    Example: flowcomp deploy --board nucleo_h743zi2 site.toml /dev/ttyACM0
    """
    if "machine" not in boards.load(board):
        raise BadInput(
            f"{board} is not a board to deploy to: `flowcomp sim` runs the firmware on this computer"
        )
    # Find its faults before asking for anything. Only the board can say whether it is frozen.
    site.load(site_file, board=board, frozen=True)
    secret = os.environ.get(_PASSWORD) or None
    if password:
        secret = typer.prompt("Modbus write password", hide_input=True, confirmation_prompt=True, err=True)
    release = Release.build(board, site.load(site_file, board=board, password=secret, frozen=True).encode())
    port = port or repl.only_port()
    if not secret:
        warn(f"No Modbus write password is set: use --password or {_PASSWORD} to set one.")
    elif not password and os.environ.get(link.USER_VARIABLE):
        warn(f"{_PASSWORD} becomes the shared password, though {link.USER_VARIABLE} names a user.")

    columns = ("Copying", BarColumn(), DownloadColumn(), TimeRemainingColumn())
    bar = Progress(*columns, console=err, redirect_stdout=False)
    task = bar.add_task("")

    def progress(done: int, total: int) -> None:
        bar.start()
        bar.update(task, completed=done, total=total)
        if done == total:
            bar.stop()

    try:
        checksum = deploy(port, release, progress)
    finally:
        if bar.live.is_started:
            bar.stop()
    say(f"Deployed to {board} on {port}. Firmware checksum {checksum.hex()}")
