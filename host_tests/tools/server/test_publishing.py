"""The console, the firmware in the simulator, Mosquitto, and a decoder that is not ours."""

import importlib
import json
import subprocess
import sys
import time
from contextlib import ExitStack

import pytest

from flowcomp_tools.client import device
from flowcomp_tools.simulation.simulator import Simulator
from host_tests import rig
from host_tests.tools.running import until
from host_tests.tools.server import brokers
from host_tests.tools.server.consoles import awaited, console, verified

pytestmark = pytest.mark.system
GSV, TEMPERATURE = "Run 1/totals/gsv", "Run 1/live/temperature"


@pytest.fixture(scope="module")
def library(tmp_path_factory):
    """Apart and without its dependencies, since it pins an old paho-mqtt. Only its payloads are used."""
    folder = tmp_path_factory.mktemp("pysparkplug")
    install = "-m", "pip", "install", "--quiet", "--no-deps", "--target", folder, "pysparkplug==0.6.1"
    subprocess.run([sys.executable, *install], check=True)
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(folder)
        return importlib.import_module("pysparkplug")


@pytest.fixture
def simulator():
    with Simulator(rig.settings(runs=[rig.plain_run(meter__k_factor=8400)])) as running:
        yield running


@pytest.fixture
def port(tmp_path):
    with brokers.mosquitto(tmp_path, [port := brokers.free_port()]):
        yield port


@pytest.fixture
def host(library, port):
    with brokers.host(library, port) as listening:
        yield listening


@pytest.fixture
def cable(port):
    yield (cable := brokers.Cable(port))
    cable.cut()


def publishing(folder, simulator, port, **mqtt):
    folder.mkdir(exist_ok=True)
    mqtt = {"broker": f"mqtt://127.0.0.1:{port}", "node": "office"} | mqtt
    mqtt = {key: value for key, value in mqtt.items() if value}
    return console(folder, [{"name": "North #1", "port": simulator.tcp}], mqtt=mqtt)


def close_batch(simulator):
    with device.connect(simulator.tcp) as computer, computer.logged_in(rig.PASSWORD):
        return computer.command("close_batch", 1)


def broker_view(client, condition):
    return until(lambda: condition(view := client.get("/api/broker").json()) and view, 0.1)


def numbers(host):
    return [(ticket.values["Ticket/number"], ticket.historical) for ticket in host.tickets()]


def test_births_changes_quality_a_ticket_and_deaths(tmp_path, simulator, port, host):
    simulator.command("wander 0")
    simulator.command("temperature 90")
    with publishing(tmp_path, simulator, port) as client:
        assert host.awaited("NBIRTH").values == {"bdSeq": 0, "Node Control/Rebirth": False}
        birth = host.awaited("DBIRTH", device="north-1")
        assert birth.values["Run 1/live/k_factor"] == 8400
        assert birth.values["Ticket/number"] is None
        change = until(lambda: [x for x in host.heard("DDATA", historical=False) if GSV in x.values])[0]
        assert change.values[GSV] > birth.values[GSV] and "Run 1/live/k_factor" not in change.values
        assert client.get("/api/broker").json()["state"] == "publishing"

        simulator.command("fail rtd1")
        failed = until(lambda: [x for x in host.heard("DDATA") if x.quality.get(TEMPERATURE) == 0])[0]
        assert failed.values["Run 1/alarms"] == "temperature_failed" and failed.values["Run 1/in_alarm"]
        assert (failed.quality["Run 1/live/gsv_rate"], failed.quality[GSV]) == (0, 192)
        simulator.command("mend rtd1")
        since = host.heard().index(failed)
        mended = until(lambda: [x for x in host.heard()[since:] if x.quality.get(TEMPERATURE) == 192])[0]
        assert mended.values[TEMPERATURE] == pytest.approx(90, abs=0.01)

        close_batch(simulator)
        (ticket,) = until(host.tickets)
        (exported,) = client.get("/api/devices/north-1/records/tickets").json()["tickets"]
        assert json.loads(ticket.values["Ticket/json"]) | {"superseded_by": None} == exported
        assert ticket.values["Ticket/nsv"] == exported["nsv"] and not ticket.historical
        assert ticket.values["Ticket/closed"].isoformat() == exported["closed"].replace("Z", "+00:00")

        simulator.process.kill()
        host.awaited("DDEATH", device="north-1")
        client.process.terminate()
        death = host.awaited("NDEATH")
        assert death.values == {"bdSeq": 0} and death.payload.bd_seq_metric.timestamp  # a will has no time
        assert client.process.wait() == 0


def test_the_only_command_that_it_obeys_is_rebirth(tmp_path, simulator, port, host):
    with publishing(tmp_path, simulator, port) as client, device.connect(simulator.tcp) as computer:
        host.awaited("DBIRTH")
        events = computer.log(0)
        for junk in (b"", b"\xff" * 9, b"\x12\x03\x0a\x01\xff", bytes(100_000)):
            host.client.publish("spBv1.0/flowcomp/NCMD/office", junk)
        for name in ("Node Control/Reboot", "Run 1/in_alarm", "Device Control/Rebirth"):
            host.command("spBv1.0/flowcomp/NCMD/office", name)
            host.command("spBv1.0/flowcomp/DCMD/office/north-1", name)
        host.awaited("DDATA", len(host.heard("DDATA")) + 10)
        assert len(host.heard("NBIRTH")) == 1
        host.command("spBv1.0/flowcomp/NCMD/office", "Node Control/Rebirth")
        assert host.awaited("NBIRTH", 2).values["bdSeq"] == 0
        host.awaited("DBIRTH", 2)
        assert computer.log(0) == events and not host.heard("NDEATH")
        client.process.kill()
        assert host.awaited("NDEATH").values == {"bdSeq": 0}


def test_what_a_dead_connection_swallowed_and_what_came_after_is_sent_as_history(
    tmp_path, simulator, cable, host
):
    cable.plug()
    with publishing(tmp_path, simulator, cable.port) as client:
        host.awaited("DDATA", historical=False)
        cable.swallowing = True
        until(lambda: cable.swallowed)
        close_batch(simulator)
        cable.cut()
        close_batch(simulator)
        waiting = broker_view(client, lambda view: view["waiting_tickets"] == 2 < view["waiting_changes"])
        assert waiting["state"] == "away"
        polled = client.get("/api/devices/north-1").json()["runs"][0]["totals"]["gsv"]
        simulator.process.kill()
        awaited(client, "north-1", lambda view: not view["online"])
        plugged = time.time() * 1000
        cable.plug()
        host.awaited("DDEATH")
        assert [birth.values["bdSeq"] for birth in host.heard("NBIRTH")] == [0, 1]
        assert host.heard("DBIRTH")[-1].quality[GSV] == 500
        assert numbers(host) == [(1, True), (2, True)]
        history = host.heard("DDATA", historical=True)
        assert polled in [x.values.get(GSV) for x in history] and history[-1].quality[GSV] == 500
        assert all(x.payload.metrics[0].timestamp < plugged for x in history if GSV in x.values)


def test_no_ticket_is_lost_or_repeated_across_kills(tmp_path, simulator, cable, host):
    def noted(number):
        until(lambda: [file for file in tmp_path.glob("*.sent") if f'"ticket": {number}' in file.read_text()])

    cable.plug()
    with publishing(tmp_path, simulator, cable.port):
        host.awaited("DBIRTH")
        close_batch(simulator)
        noted(1)
    cable.cut()
    with publishing(tmp_path, simulator, cable.port) as client:
        close_batch(simulator)  # collected, and never sent
        broker_view(client, lambda view: view["waiting_tickets"] == 1)
    close_batch(simulator)  # while no console runs
    cable.plug()
    with publishing(tmp_path, simulator, cable.port):
        noted(3)
        until(lambda: len(host.tickets()) == 3)
        assert [number for number, _ in numbers(host)] == [1, 2, 3] and numbers(host)[1] == (2, True)


def test_it_follows_the_primary_host(tmp_path, simulator, port, host):
    with publishing(tmp_path, simulator, port, primary_host="scada") as client:
        close_batch(simulator)
        for junk in (b"ONLINE", b"[]", b'{"online": 1, "timestamp": "x"}', b"[" * 4000):
            host.client.publish("spBv1.0/STATE/scada", junk)
        broker_view(client, lambda view: view["state"] == "waiting_for_host" and view["waiting_tickets"])
        assert not host.heard()
        host.state(True, 2000)
        assert until(lambda: numbers(host)) == [(1, True)]
        host.state(False, 1000)  # an older session's will
        host.awaited("DDATA", len(host.heard("DDATA")) + 10)
        assert not host.heard("NDEATH")
        host.state(False, 2000)
        assert host.awaited("NDEATH").values == {"bdSeq": 0}
        broker_view(client, lambda view: view["state"] == "waiting_for_host")
        host.state(True, 3000)
        assert host.awaited("NBIRTH", 2).values["bdSeq"] == 1


def test_consoles_share_a_broker_without_being_named(tmp_path, simulator, port, host):
    with ExitStack() as running:
        clients = [running.enter_context(publishing(tmp_path / x, simulator, port, node=None)) for x in "ab"]
        nodes = {client.get("/api/broker").json()["node"] for client in clients}
        for node in nodes:
            host.awaited("DDATA", 10, node=node, historical=False)
        assert len(nodes) == len(host.heard("NBIRTH")) == 2 and not host.heard("NDEATH")


def test_login_and_tls(tmp_path, simulator, library):
    options = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test -keyout k -out c"
    for command in (
        f"openssl {options} -addext subjectAltName=IP:127.0.0.1",
        "mosquitto_passwd -b -c passwords ana secret",
    ):
        subprocess.run(command.split(), cwd=tmp_path, check=True, capture_output=True)
    lines = [f"{key} {tmp_path / x}" for key, x in (("certfile", "c"), ("keyfile", "k"), ("cafile", "c"))]
    lines += [f"password_file {tmp_path / 'passwords'}", "require_certificate true"]
    plain, secure = brokers.free_port(), brokers.free_port()
    good = {"broker": f"mqtts://127.0.0.1:{secure}", "user": "ana", "password": "secret"}
    good |= {"ca": "c", "cert": "c", "key": "k"}
    with brokers.mosquitto(tmp_path, [plain, secure], *lines), brokers.host(library, plain) as host:
        for wrong, said in (({"password": "guess"}, "refused the login"), ({"ca": None}, "verify failed")):
            with publishing(tmp_path, simulator, secure, **good | wrong) as client:
                assert said in broker_view(client, lambda view: view["error"])["error"]
                awaited(client, "north-1", verified)
        assert not host.heard()
        with publishing(tmp_path, simulator, secure, **good) as client:
            host.awaited("DDATA")
            assert "secret" not in client.get("/api/broker").text
