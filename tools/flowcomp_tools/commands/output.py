from enum import StrEnum
from typing import Annotated

import typer

from flowcomp.outputs.bank import LONGEST_FORCE
from flowcomp_tools.client import link, outputs
from flowcomp_tools.client.device import Device
from flowcomp_tools.console import JsonFlag, print_json, say
from flowcomp_tools.errors import BadInput


class State(StrEnum):
    ON = "on"
    OFF = "off"
    AUTO = "auto"


@link.flags
def command(
    way: link.Link,
    name: Annotated[str | None, typer.Argument(help="As output1. Leave out to see them all.")] = None,
    state: Annotated[State | None, typer.Argument(case_sensitive=False, help="auto ends a force.")] = None,
    seconds: Annotated[int, typer.Option(min=1, max=LONGEST_FORCE, help="The force ends after this.")] = 60,
    as_json: JsonFlag = False,
) -> None:
    """Show the outputs, or force one on or off for a test. A force is logged, and ends by itself.

    Example: flowcomp output /dev/ttyUSB0 output1 on --seconds 10
    """
    with Device(way) as device:
        settings = device.settings()
        if not settings.outputs():
            raise BadInput("the site uses no output")
        number = name and outputs.number(settings, name)
        if state:
            with device.logged_in():
                if state is State.AUTO:
                    device.command("release_output", number)
                else:
                    device.command("force_output", number, int(state is State.ON), seconds)
        found = [x for x in outputs.states(device, settings) if not name or x["name"] == f"output{number}"]
    if as_json:
        print_json({"outputs": found})
        return
    for output in found:
        say(outputs.line(output))
