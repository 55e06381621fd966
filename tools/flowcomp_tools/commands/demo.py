import time
from typing import Annotated

import typer
from rich.live import Live

from flowcomp_tools import paths, site
from flowcomp_tools.client import device, snapshot
from flowcomp_tools.console import out, say
from flowcomp_tools.simulation.simulator import Simulator


def command(seconds: Annotated[int, typer.Option(min=1, max=3600, help="How long to run.")] = 4) -> None:
    """Meter a simulated crude oil LACT for a few seconds, and read it over Modbus.

    Example: flowcomp demo
    """
    with Simulator(site.load(paths.EXAMPLES / "lact.toml", "desktop")) as simulator:
        port = simulator.rtu or simulator.tcp
        runtime = "MicroPython" if simulator.micropython else "CPython (there is no micropython here)"
        say(f"The firmware is running on {runtime}, and pymodbus is polling it on {port}")
        for line in simulator.said:
            say(line)
        say()
        with device.connect(port, timeout=30) as computer, Live(console=out, auto_refresh=False) as view:
            for _ in range(2 * seconds):
                time.sleep(0.5)
                now = snapshot.read(computer)
                view.update(snapshot.render(now), refresh=True)
                if not out.is_terminal:
                    say(snapshot.brief(now["site"], now["runs"][0]))
            if not out.is_terminal:
                say()
    say()
