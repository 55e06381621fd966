import time
from datetime import UTC, datetime
from typing import Annotated

import typer

from flowcomp_tools.client import link
from flowcomp_tools.client.device import Device
from flowcomp_tools.console import say
from flowcomp_tools.errors import BadInput
from flowcomp_tools.quantities.labels import iso


@link.flags
def command(
    way: link.Link,
    to: Annotated[
        str | None,
        typer.Option("--set", metavar="now|TIME", help="This computer's time, or as 2026-03-02T10:00:00Z."),
    ] = None,
) -> None:
    """Show a device's clock beside this computer's, or set it. Setting it is logged.

    Example: flowcomp clock /dev/ttyUSB0 --set now
    """
    given = None if to is None or to.lower() == "now" else _seconds(to)
    with Device(way) as device:
        theirs, ours = device.site()["time"], int(time.time())
        gap = f"{abs(theirs - ours)} s {'ahead of' if theirs > ours else 'behind'}"
        say(f"The clock reads {iso(theirs)}, {gap if abs(theirs - ours) > 1 else 'as on'} this computer")
        if to is not None:
            with device.logged_in():
                seconds = given or round(time.time())  # only now, since the password may have taken a while
                device.command("set_clock", seconds)
            say(f"Set to {iso(seconds)}")


def _seconds(text: str) -> int:
    """A time without a zone is UTC, as everywhere else."""
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        raise BadInput(f"--set {text}: give now, or a time such as 2026-03-02T10:00:00Z") from None
    if not 2020 <= moment.year <= 2099:
        raise BadInput(f"--set {text}: the clock takes the years 2020 to 2099")
    return round(moment.replace(tzinfo=moment.tzinfo or UTC).timestamp())
