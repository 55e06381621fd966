"""What the console costs, with 5 and 50 simulated devices, while it publishes. It needs Linux's /proc."""

import os
import re
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import httpx
import tomli_w
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from bench import sites
from flowcomp.settings import config
from flowcomp_tools.errors import Failure
from flowcomp_tools.simulation.simulator import LOOPBACK, Simulator

FEW, MANY = 5, 50
POLL_SECONDS = 2
SECONDS = 20


class Cost(NamedTuple):
    cpu_ms: float  # in each second
    megabytes: float  # at its peak
    polls: int  # that reached a subscriber


class _Drowsy(Simulator):
    """It looks at its port each 20 ms when idle, and not each 1 ms, so that fifty fit on two cores."""

    PROGRAM = "import time, boards.desktop.board as b; b.Board.idle = lambda _: time.sleep(0.02); "
    PROGRAM += Simulator.PROGRAM


@contextmanager
def _running(*command: object) -> Iterator["subprocess.Popen[str]"]:
    words = list(map(str, command))
    with subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True) as process:
        try:
            yield process
        finally:
            process.kill()


def _await(condition: Callable[[], Any], what: str) -> None:
    deadline = time.monotonic() + 120
    while not condition():
        if time.monotonic() > deadline:
            raise Failure(f"{what} never happened")
        time.sleep(0.5)


@contextmanager
def _broker(topics: list[str]) -> Iterator[int]:
    """Mosquitto's port. The topic of each DDATA is added to `topics`."""
    program = shutil.which("mosquitto", path=os.environ["PATH"] + ":/usr/sbin")
    if not program:
        raise Failure("this needs Debian's package mosquitto")
    with socket.create_server((LOOPBACK, 0)) as probe:
        port = probe.getsockname()[1]
    with _running(program, "-p", port) as process:  # with no configuration it listens only on loopback
        if not any("running" in line for line in process.stdout or ()):
            raise Failure("mosquitto did not start")
        client = Client(CallbackAPIVersion.VERSION2)
        client.on_message = lambda _c, _u, message: topics.append(message.topic)
        client.connect(LOOPBACK, port)
        client.subscribe("spBv1.0/+/DDATA/#")
        client.loop_start()
        yield port
        client.disconnect()


def _cpu_seconds(pid: int) -> float:
    """User and system, of all its threads."""
    user, system = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[11:13]
    return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")


@contextmanager
def _console(folder: Path, ports: list[str], broker: int) -> Iterator[int]:
    """Its process, once it has collected and verified each device. Its node is the number of devices."""
    folder.mkdir()
    fleet = {
        "console": {"poll_seconds": POLL_SECONDS},
        "mqtt": {"broker": f"mqtt://{LOOPBACK}:{broker}", "node": str(len(ports))},
        "device": [{"name": f"LACT {n}", "port": port} for n, port in enumerate(ports, 1)],
    }
    (file := folder / "fleet.toml").write_text(tomli_w.dumps(fleet))
    command = sys.executable, "-m", "flowcomp_tools", "serve", file, "--listen", f"{LOOPBACK}:0"
    with _running(*command) as process:
        if not (url := re.search(r"http://\S+", said := process.stdout.readline())):
            raise Failure(f"the console did not start: {said}")

        def settled() -> bool:
            devices = httpx.get(url[0] + "/api/devices", timeout=60, trust_env=False).json()
            return all(device["records"]["verification"] for device in devices)

        _await(settled, "the first collection")
        yield process.pid


def measure() -> dict[int, Cost]:
    """The two consoles run side by side, so that whatever else the machine does falls on both."""
    settings, topics = config.decode(sites.lact(1, site={"name": "LACT", "cycle_ms": 1000})), []
    with ExitStack() as running:
        folder = Path(running.enter_context(tempfile.TemporaryDirectory()))
        with ThreadPoolExecutor(2) as pool:
            started = pool.map(running.enter_context, [_Drowsy(settings) for _ in range(FEW + MANY)])
            ports = [simulator.tcp for simulator in started]
        broker = running.enter_context(_broker(topics))
        pids = {
            len(own): running.enter_context(_console(folder / str(len(own)), own, broker))
            for own in (ports[:FEW], ports[FEW:])
        }
        topics.clear()
        began, before = time.monotonic(), {n: _cpu_seconds(pid) for n, pid in pids.items()}
        time.sleep(SECONDS)
        return {
            n: Cost(
                1000 * (_cpu_seconds(pid) - before[n]) / (time.monotonic() - began),
                int(re.findall(r"VmHWM:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())[0]) * 1024 / 1e6,
                sum(topic.split("/")[3] == str(n) for topic in topics.copy()),
            )
            for n, pid in pids.items()
        }


def rows() -> Iterator[tuple[str, float, int | None]]:
    """Each figure's label, its value and its budget."""
    costs = measure()
    for n, cost in costs.items():
        due = n * SECONDS // POLL_SECONDS
        if cost.polls < 0.9 * due:  # a console that skips its work would be cheap
            raise Failure(f"with {n} devices, only {cost.polls} of {due} polls were published")
        yield f"Console, {n} devices: polls published, of {due}", cost.polls, None
        yield f"Console, {n} devices: CPU, ms a second", round(cost.cpu_ms), 500 if n == MANY else None
        yield f"Console, {n} devices: peak memory, MB", round(cost.megabytes), 200 if n == MANY else None
    for name, key in (("CPU", "cpu_ms"), ("memory", "megabytes")):
        growth = getattr(costs[MANY], key) / getattr(costs[FEW], key)
        yield f"Console: {name} of {MANY} devices over that of {FEW}", round(growth, 1), MANY // FEW


if __name__ == "__main__":
    for row in rows():
        print(*row, sep="\t")
