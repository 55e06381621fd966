import os
import signal
import sys
import tempfile
import threading
import time
import webbrowser
from pathlib import Path
from typing import Annotated

import typer
from rich.live import Live

from flowcomp_tools import paths, site
from flowcomp_tools.client import device, link, snapshot
from flowcomp_tools.commands import serve, sim
from flowcomp_tools.console import out, say
from flowcomp_tools.server import fleet
from flowcomp_tools.simulation.simulator import Simulator

_PASSWORD = "secret1"


def command(
    seconds: Annotated[int, typer.Option(min=1, max=3600, help="How long to run, without --web.")] = 4,
    web: Annotated[
        bool, typer.Option("--web", help="Open the browser console on a simulated station, until stopped.")
    ] = False,
    listen: Annotated[
        str, typer.Option(metavar="HOST:PORT", help="Where --web serves; port 0 takes a free one.")
    ] = "127.0.0.1:0",
) -> None:
    """Meter a simulated crude oil LACT for a few seconds, and read it over Modbus.

    Example: flowcomp demo
    """
    if web:
        _in_a_browser(link.split_address(listen, 0))
        return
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


def _in_a_browser(listen: tuple[str, int]) -> None:
    serving, settings = serve.serving(), site.load(paths.EXAMPLES / "station.toml", "desktop", _PASSWORD)
    signal.signal(signal.SIGTERM, lambda *_: sys.exit())
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder, Simulator(settings) as simulator:

        def echo() -> None:
            for line in simulator.lines():
                say(line)

        def ready(url: str) -> None:
            say(f"The console is at {url}")
            say(f"To make a change, leave the name empty and give the password {_PASSWORD}.")
            say("Type `fail rtd1`, `mend rtd1` or `help` here to steer the plant. Ctrl-C ends it all.")
            threading.Thread(target=echo, daemon=True).start()
            sim.take_typing(simulator)
            if out.is_terminal and _has_a_screen():
                threading.Thread(target=webbrowser.open, args=(url,), daemon=True).start()

        member = fleet.Member(
            settings.site["site.name"], link.Link(simulator.tcp), Path(folder, "demo.sqlite")
        )
        serving.serve(fleet.Fleet([member], poll_seconds=1.0), listen, None, ready)


def _has_a_screen() -> bool:
    """Without one, a text browser would take over the terminal."""
    return sys.platform != "linux" or bool({"DISPLAY", "WAYLAND_DISPLAY"} & os.environ.keys())
