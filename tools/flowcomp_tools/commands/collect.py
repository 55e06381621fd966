from pathlib import Path
from typing import Annotated

import typer

from flowcomp.hosts.registers import log_name
from flowcomp_tools.client import link
from flowcomp_tools.client.device import Device
from flowcomp_tools.console import JsonFlag, print_json, say, warn
from flowcomp_tools.errors import Failure, NoAnswer
from flowcomp_tools.operating import collecting
from flowcomp_tools.records import archive
from flowcomp_tools.records.verifying import counted


@link.flags
def command(
    way: link.Link,
    file: Annotated[
        Path | None, typer.Argument(metavar="FILE", help="The SQLite file; else one named after the site.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Download a flow computer's new records into a file. It needs no password.

    Stop it at any time, and run it again to go on. Exits with 1 when it meets a new gap or a damaged record.

    Example: flowcomp collect /dev/ttyUSB0 lact.sqlite
    """
    with Device(way) as device:
        heads = collecting.survey(device)
        file = file or collecting.default_file(device.site()["name"])
        with archive.opened(file, write=True) as records:
            try:
                new, losses = collecting.collect(device, heads, records)
            except (NoAnswer, KeyboardInterrupt):
                warn(f"What has come so far is in {file}. Run the command again to go on.")
                raise
    counts = {log_name(log): count for log, count in new.items()}
    if as_json:
        print_json({"file": str(file), "new": counts, "lost": [loss.view() for loss in losses]})
    else:
        for name, count in counts.items():
            say(f"{name:<12}{count:>6}")
        for loss in losses:
            say(loss)
        say(f"{counted(new.total(), 'new record')} in {file}")
    if any(loss.kind == "gap" for loss in losses):
        raise Failure("the device had lost the records named above; all the others are collected")
