import math
import signal
import time
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Annotated

import typer
from rich.live import Live

from flowcomp_tools.client import link
from flowcomp_tools.console import out, say
from flowcomp_tools.errors import BadInput, Failure, NoAnswer
from flowcomp_tools.files.output import refuse_spreadsheet
from flowcomp_tools.operating.recording import Recording
from flowcomp_tools.operating.watch import Watch


@link.flags
def command(
    way: link.Link,
    record: Annotated[
        Path | None, typer.Option(metavar="FILE.csv", help="Save raw signals in a new file, for replay.")
    ] = None,
    run: Annotated[str | None, typer.Option(metavar="NAME", help="Show one run, and all alarms.")] = None,
    interval: Annotated[float, typer.Option(min=0.1, max=3600, help="Seconds between views.")] = 1.0,
    seconds: Annotated[int | None, typer.Option(min=1, max=10**9, help="Stop after this long.")] = None,
) -> None:
    """Show rates, totals, raw signals and alarms until Ctrl-C. If the device falls silent, it keeps trying.

    Example: flowcomp watch /dev/ttyUSB0 --record signals.csv
    """
    if record:
        refuse_spreadsheet(record)
    if record and record.exists():
        raise BadInput(f"{record} exists already: give another name, or remove it first")
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with Watch(way, interval, run) as watch, ExitStack() as opened:
        if record:
            if not watch.now["runs"]:
                raise Failure(f"the device is not metering: {watch.now['site']['status']}")
            stream = opened.enter_context(record.open("x", encoding="utf-8", newline=""))
            watch.recording = Recording(stream, watch.settings)
        if out.is_terminal:
            # On the alternate screen, a change of size leaves no debris. The last view stays afterwards.
            opened.callback(lambda: out.print(watch.render(height=max(out.height - 2, 1))))
            live = Live(console=out, get_renderable=watch.render, refresh_per_second=2, screen=True)
            opened.enter_context(live)
        with suppress(KeyboardInterrupt):
            _follow(watch, time.monotonic() + (seconds or math.inf))
    if watch.recording:
        say(f"Rows recorded in {record}: {watch.recording.rows:,}")
    if watch.trouble:
        raise NoAnswer(watch.trouble)


def _follow(watch: Watch, end: float) -> None:
    news = True
    while time.monotonic() < end:
        if news and not out.is_terminal:
            say("\n".join(watch.lines()))
        news = watch.poll()
