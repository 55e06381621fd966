from flowcomp_tools.client import link, snapshot
from flowcomp_tools.client.device import Device
from flowcomp_tools.console import JsonFlag, out, print_json
from flowcomp_tools.errors import Failure


@link.flags
def command(way: link.Link, as_json: JsonFlag = False) -> None:
    """Print a flow computer's live values, totals and alarms. Exits with 1 if it is not metering.

    Example: flowcomp read /dev/ttyUSB0 --baud 9600
    """
    with Device(way) as device:
        now = snapshot.read(device)
    if as_json:
        print_json(now)
    else:
        out.print(snapshot.render(now))
    if not now["runs"]:
        raise Failure(f"the device is not metering: {now['site']['status']}")
