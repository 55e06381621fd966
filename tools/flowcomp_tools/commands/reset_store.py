from typing import Annotated

import typer

from flowcomp.hosts.commands import RESET_KEY
from flowcomp.settings import alarms
from flowcomp_tools.client import link
from flowcomp_tools.client.device import Device
from flowcomp_tools.console import say
from flowcomp_tools.errors import BadInput, Failure, Refused


@link.flags
def command(
    way: link.Link, yes: Annotated[bool, typer.Option("--yes", help="Do it without asking.")] = False
) -> None:
    """Give up a store that the device could not read at power-up, and start a new one.

    Whatever it held is lost, and the totals go on from what was counted since power-up. It needs the seal
    switch open. A readable store cannot be reset.

    Example: flowcomp reset-store /dev/ttyUSB0
    """
    with Device(way) as device:
        state = device.site()
        if not state["alarms"] & alarms.TOTALS_NOT_RESTORED:
            raise Refused("the device does not report an unreadable store, and its totals cannot be reset")
        say(f"The device says: {state['status']}")
        if not (yes or link.at_terminal()):
            raise BadInput("this gives up the stored totals and records for good: confirm it with --yes")
        if not (yes or typer.confirm("Give up the stored totals and records for good?", err=True)):
            raise Failure("nothing was changed")
        with device.logged_in():
            device.command("reset_store", RESET_KEY)
    say("The store has been started afresh")
