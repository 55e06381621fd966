"""The firmware on MicroPython, polling pymodbus's server through a line that misbehaves."""

import asyncio
import csv
import json
import os
import threading
import tomllib
import tty
from contextlib import contextmanager

import pytest
from pymodbus.server import ModbusSerialServer
from pymodbus.simulator import DataType, SimData, SimDevice

from flowcomp.hosts.transmitters import AREA
from flowcomp_tools import site
from flowcomp_tools.client import device
from flowcomp_tools.operating.recording import Recording
from flowcomp_tools.simulation.simulator import Simulator
from host_tests.tools.running import until

# Both values are float32s that would pass for each other, so a reply taken for the wrong request shows.
SITE = """
site = { cycle_ms = 50 }
bus = { poll_ms = 50, timeout_ms = 200, tries = 2, stale_seconds = 60 }
[[transmitter]]
address = 9
temperature = { input = "bus1", register = 10, unit = "C" }
pressure = { input = "bus2", register = 20, unit = "psig" }
status = { register = 30, good = 1 }
[[run]]
name = "M1"
product = "crude"
base_density = 850.0
meter = { input = "pulse1", k_factor = 1000 }
temperature = { input = "bus1" }
pressure = { input = "bus2" }
"""
SETTINGS = site.from_tables(tomllib.loads(SITE))
REGISTERS = [
    SimData(10, values=25.0, datatype=DataType.FLOAT32),
    SimData(20, values=60.0, datatype=DataType.FLOAT32),
    SimData(30, values=1, datatype=DataType.UINT16),
]
# Each turns a reply into (seconds from now, bytes).
WAYS = {
    "plain": lambda reply: [(0, reply)],
    "split": lambda reply: [(0.008 * i, reply[i : i + 1]) for i in range(len(reply))],
    "noisy": lambda reply: [(0, b"\xff\x09\x03" + reply + b"\0")],
    "spoiled": lambda reply: [(0, reply[:4] + bytes([reply[4] ^ 0x10]) + reply[5:])],
    "cut": lambda reply: [(0, reply[:-1])],
    "late": lambda reply: [(0.3, reply)],
    "lost": lambda reply: [],
}


class Line:
    """Two ptys joined: the server has one, and the firmware `port`."""

    def __init__(self):
        self.way, self.echo, self.ready = "plain", False, threading.Event()
        self.ends = [*os.openpty(), *os.openpty()]
        for end in self.ends:
            tty.setraw(end)
        self.port = os.ttyname(self.ends[3])

    async def serve(self):
        self.loop, self.over = asyncio.get_running_loop(), asyncio.Event()
        server = ModbusSerialServer(SimDevice(9, REGISTERS), port=os.ttyname(self.ends[1]))
        await server.serve_forever(background=True)
        self.loop.add_reader(self.ends[0], self._reply)
        self.loop.add_reader(self.ends[2], self._request)
        self.ready.set()
        await self.over.wait()
        await server.shutdown()

    def _request(self):
        data = os.read(self.ends[2], 256)
        os.write(self.ends[0], data)
        if self.echo:
            os.write(self.ends[2], data)

    def _reply(self):
        for delay, piece in WAYS[self.way](os.read(self.ends[0], 256)):
            self.loop.call_later(delay, os.write, self.ends[2], piece)


@contextmanager
def served():
    line = Line()
    thread = threading.Thread(target=asyncio.run, args=(line.serve(),))
    thread.start()
    assert line.ready.wait(60)
    try:
        yield line
    finally:
        line.loop.call_soon_threadsafe(line.over.set)
        thread.join()
        for end in line.ends:
            os.close(end)


@pytest.fixture(scope="module")
def skid():
    with served() as line, Simulator(SETTINGS, bus=line.port) as simulator:
        assert simulator.micropython
        with device.connect(simulator.tcp) as computer:
            yield line, simulator, computer


def look(computer):
    """Whatever the line does, a value is its own register's or none."""
    now = computer.part(AREA)
    assert str(now["temperature"]) in ("77.0", "nan") and str(now["pressure"]) in ("60.0", "nan")
    return now


def well(line, computer, way="plain", echo=False):
    """Until two whole rounds have gone by without an error."""
    line.way, line.echo, since = way, echo, look(computer)

    def two_rounds():
        nonlocal since
        now = look(computer)
        since = now if now["errors"] != since["errors"] or now["faults"] else since
        return now["requests"] > since["requests"] + 6

    until(two_rounds)
    until(lambda: not computer.run(1)["alarms"])


@pytest.mark.parametrize(("way", "echo"), [("plain", True), ("split", False), ("noisy", True)])
def test_replies_are_read_in_pieces_after_noise_and_after_an_echo(skid, way, echo):
    line, _, computer = skid
    well(line, computer, way, echo)
    assert [computer.run(1)[key] for key in ("temperature", "pressure")] == [77.0, 60.0]


@pytest.mark.parametrize(
    ("way", "echo", "reason"),
    [("spoiled", False, "bad CRC"), ("late", False, "no reply"), ("lost", True, "no reply")],
)
def test_a_bad_line_fails_the_sensors_and_they_come_back(skid, way, echo, reason):
    line, _, computer = skid
    well(line, computer)
    line.way, line.echo = way, echo
    until(lambda: look(computer) and computer.run(1)["faults"] == f"bus1: {reason}; bus2: {reason}")
    run = computer.run(1)
    assert (run["temperature"], run["pressure"]) == (77.0, 60.0)  # the last good values
    until(lambda: look(computer) and computer.run(1)["totals.fault_iv"] > run["totals.fault_iv"])
    well(line, computer)


def test_read_gives_the_reason_and_a_recording_replays(skid, cli, tmp_path):
    line, simulator, computer = skid
    well(line, computer)
    with (tmp_path / "signals.csv").open("w", newline="") as file:
        recording = Recording(file, SETTINGS)
        until(lambda: recording.take(computer, SETTINGS) or recording.rows > 2)
        line.way = "cut"
        until(lambda: look(computer)["faults"] in ("bad CRC", "no reply") and computer.run(1)["faults"])
        rows = recording.rows
        until(lambda: recording.take(computer, SETTINGS) or recording.rows > rows + 1)
    assert "Transmitter 1, address 9: bad CRC" in cli("read", simulator.tcp).stdout
    text = (tmp_path / "signals.csv").read_text().splitlines()
    first = next(csv.DictReader(row for row in text if not row.startswith("#")))
    assert (float(first["bus1"]), float(first["bus2"])) == (77.0, 60.0)
    (tmp_path / "site.toml").write_text(SITE)
    done = cli("replay", tmp_path / "site.toml", tmp_path / "signals.csv", "--json")
    run = json.loads(done.stdout)["runs"][0]
    assert run["alarms"] == ["temperature_failed", "pressure_failed"] and not done.stderr
    assert (run["live"]["temperature"], run["live"]["pressure"]) == (77.0, 60.0)
    assert 0 < run["totals"]["fault_iv"] < run["totals"]["iv"]
