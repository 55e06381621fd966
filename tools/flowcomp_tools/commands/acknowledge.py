from typing import Annotated

import typer

from flowcomp_tools.client import link, snapshot
from flowcomp_tools.client.device import Device
from flowcomp_tools.console import say


@link.flags
def command(
    way: link.Link,
    run: Annotated[
        str | None, typer.Option(metavar="NAME", help="Only this run's, by name or number.")
    ] = None,
) -> None:
    """Acknowledge the alarms of the site and every run. An alarm stays on until its cause is gone.

    Example: flowcomp acknowledge /dev/ttyUSB0
    """
    with Device(way) as device:
        n = 0 if run is None else device.run_number(run)
        with device.logged_in():
            before = snapshot.read(device)
            device.command("acknowledge_alarms", n)
    owners = [before["runs"][n - 1]] if n else [before["site"] | {"name": "The site"}, *before["runs"]]
    for owner in owners:
        still = f"; still on: {', '.join(owner['alarms'])}" if owner["alarms"] else ""
        say(f"{owner['name']}: acknowledged {', '.join(owner['unacknowledged']) or 'nothing'}{still}")
