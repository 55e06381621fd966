from typing import Annotated

import typer

from flowcomp_tools.client import link, outputs
from flowcomp_tools.client.device import Device
from flowcomp_tools.console import say


@link.flags
def command(
    way: link.Link,
    reset: Annotated[
        bool, typer.Option("--reset", help="Give the permissive back after a long divert.")
    ] = False,
    run: Annotated[str | None, typer.Option(metavar="NAME", help="The run, by name or number.")] = None,
) -> None:
    """Show a run's divert, or reset the permissive that a long divert has dropped, which is logged.

    Example: flowcomp divert /dev/ttyUSB0 --reset --run M1
    """
    with Device(way) as device:
        found = outputs.operate(device, run, "divert", "reset_permissive" if reset else None)
    for line in outputs.run_lines(found):
        say(line)
