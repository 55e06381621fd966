from typing import Annotated

import typer

from flowcomp_tools.client import link, outputs
from flowcomp_tools.client.device import Device
from flowcomp_tools.console import say


@link.flags
def command(
    way: link.Link,
    emptied: Annotated[
        bool, typer.Option("--emptied", help="The container has been emptied or changed.")
    ] = False,
    run: Annotated[str | None, typer.Option(metavar="NAME", help="The run, by name or number.")] = None,
) -> None:
    """Show a run's sampler, or tell it that its container is empty again, which is logged.

    Example: flowcomp sampler /dev/ttyUSB0 --emptied --run M1
    """
    with Device(way) as device:
        found = outputs.operate(device, run, "sampler", "empty_container" if emptied else None)
    for line in outputs.run_lines(found):
        say(line)
