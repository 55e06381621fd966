from enum import StrEnum
from typing import Annotated

import typer

from flowcomp_tools.client import link
from flowcomp_tools.client.device import Device
from flowcomp_tools.console import say


class Mode(StrEnum):
    ON = "on"
    OFF = "off"


@link.flags
def command(
    way: link.Link,
    mode: Annotated[Mode | None, typer.Argument(case_sensitive=False, help="Leave out to look.")] = None,
    run: Annotated[str | None, typer.Option(metavar="NAME", help="The run, by name or number.")] = None,
) -> None:
    """Turn a run's maintenance mode on or off. While it is on, flow is totalled apart and goes on no ticket.

    Turning it on needs the seal switch open.

    Example: flowcomp maintenance /dev/ttyUSB0 on --run M1
    """
    with Device(way) as device:
        n = device.run_number(run)
        if mode:
            with device.logged_in():
                device.command("start_maintenance" if mode is Mode.ON else "end_maintenance", n)
        now = device.run(n, ("",))
    state = "on: its flow goes on no ticket" if now["maintenance"] else "off"
    say(f"Maintenance mode of {now['name']} is {state}")
