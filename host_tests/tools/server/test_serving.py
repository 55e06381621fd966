"""The console over real sockets, on the firmware in the simulator."""

import csv
import json
import os
import random
import select
import socket
import threading
from contextlib import ExitStack, contextmanager, suppress

import pytest

from flowcomp.records import formats
from flowcomp_tools.simulation.simulator import Simulator
from host_tests import rig
from host_tests.tools.records import history
from host_tests.tools.running import line_with, started, until
from host_tests.tools.server.consoles import awaited, console, verified

NAME = "Peña </b> #1"


@pytest.fixture(scope="module")
def simulator():
    with Simulator(rig.settings(rig.PROVER, [rig.plain_run(meter__k_factor=8400)])) as running:
        yield running


@contextmanager
def nuisance(reply):
    """A server that answers every request with what `reply` makes of it."""

    def talk(connection):
        with connection, suppress(OSError):
            while request := connection.recv(260):
                connection.sendall(reply(request))

    def accept():
        with suppress(OSError):
            while True:
                threading.Thread(target=talk, args=(server.accept()[0],), daemon=True).start()

    with socket.create_server(("127.0.0.1", 0)) as server:
        threading.Thread(target=accept, daemon=True).start()
        yield f"tcp://127.0.0.1:{server.getsockname()[1]}"


@pytest.fixture(scope="module")
def fleet(simulator, tmp_path_factory):
    folder = tmp_path_factory.mktemp("fleet")
    with nuisance(lambda _: b"") as mute, nuisance(lambda _: random.Random(1).randbytes(99)) as babbling:
        devices = [{"name": "mute", "port": mute, "timeout": 60}, {"name": "babbling", "port": babbling}]
        with console(folder, [*devices, {"name": NAME, "port": simulator.tcp}]) as client:
            client.folder = folder
            awaited(client, "peña-b-1", verified)
            yield client


def act(client, action, status=200, **body):
    reply = client.post(f"/api/devices/peña-b-1/actions/{action}", json=body)
    assert reply.status_code == status, reply.text
    return reply.json()


def log_in(client, password=rig.PASSWORD):
    assert client.post("/api/login", json={"password": password}).status_code == 200


def test_devices_have_the_keys_of_read_and_a_dead_one_holds_up_no_other(fleet, simulator, cli):
    mute, babbling, good = fleet.get("/api/devices").json()
    read = json.loads(cli("read", simulator.tcp, "--json").stdout)
    assert (good["name"], good["online"], good["error"]) == (NAME, True, None)
    assert read.keys() <= good.keys() & mute.keys() and read["runs"][0].keys() == good["runs"][0].keys()
    assert [(view["online"], view["attention"][0]["kind"]) for view in (mute, babbling)] == [
        (False, "silent")
    ] * 2
    later = awaited(fleet, "peña-b-1", lambda view: view["site"]["cycles"] > good["site"]["cycles"] + 2)
    assert later["runs"][0]["totals"]["gsv"] > good["runs"][0]["totals"]["gsv"]
    assert fleet.get("/api/devices/mute").json()["error"] == "it has not answered yet"  # it is still waiting
    assert fleet.get("/api/devices/mute/batches").status_code == 503


def test_a_ticket_is_closed_revised_collected_and_downloaded(fleet, cli):
    fleet.cookies.clear()
    act(fleet, "close_batch", 401, run=1)
    log_in(fleet, "not the one")
    assert "wrong password" in act(fleet, "close_batch", 409, run=1)["error"]
    log_in(fleet)
    ticket = act(fleet, "close_batch", run=1, seal_off="=007")["ticket"]
    revised = act(fleet, "revise_ticket", ticket=ticket["number"], sediment_and_water_percent=1)["ticket"]
    assert (revised["original"], revised["csw"]) == (ticket["number"], 0.99)
    records = "/api/devices/peña-b-1/records/tickets"
    until(lambda: len(fleet.get(records).json()["tickets"]) >= revised["number"], 0.1)
    rows = list(csv.DictReader(fleet.get(records + ".csv?last=1").content.decode("utf-8-sig").splitlines()))
    assert [(row["number"], row["seal_off"]) for row in rows] == [(str(revised["number"]), "'=007")]
    assert fleet.get(records + ".xlsx").content.startswith(b"PK")
    assert f"ticket-{revised['number']}" in fleet.get("/api/devices/peña-b-1/report").text
    cli("verify", fleet.folder / "peña-b-1.sqlite")


def test_settings_show_their_difference_and_are_applied_only_to_what_was_shown(fleet):
    log_in(fleet)
    changes = {"run1.ticket.buyer": "<i>Acme</i>", "run1.temperature.high": "140"}
    shown = fleet.post("/api/devices/peña-b-1/settings/differences", json={"changes": changes}).json()
    assert [(d["name"], d["old"], d["new"]) for d in shown["differences"]] == [
        ("run1.temperature.high", "not set", "140.0"),
        ("run1.ticket.buyer", '""', '"<i>Acme</i>"'),
    ]
    applied = act(fleet, "apply_settings", checksum=shown["checksum"], changes=changes)
    assert (
        "changed since"
        in act(fleet, "apply_settings", 409, checksum=shown["checksum"], changes=changes)["error"]
    )
    awaited(fleet, "peña-b-1", lambda view: view["site"]["settings_checksum"] == applied["checksum"])
    settings = fleet.get("/api/devices/peña-b-1/settings").json()["settings"]
    assert {s["key"]: s["text"] for s in settings}["run1.ticket.buyer"] == "<i>Acme</i>"
    wrong = act(fleet, "apply_settings", 400, checksum=applied["checksum"], changes={"run1.product": "tea"})
    assert "give one of" in wrong["error"]


def test_a_proving_is_started_and_aborted(fleet):
    log_in(fleet)
    act(fleet, "start_proving", run=1)
    awaited(fleet, "peña-b-1", lambda view: view["proving"]["busy"])
    act(fleet, "abort_proving")
    assert (
        awaited(fleet, "peña-b-1", lambda view: view["proving"]["report"])["proving"]["reason"] == "operator"
    )


def test_a_user_s_password_is_not_sent_to_a_device_that_has_no_users(fleet):
    fleet.post("/api/login", json={"user": "ana", "password": rig.PASSWORD})
    assert "no named users" in act(fleet, "acknowledge", 409)["error"]


def test_the_trend_has_a_point_for_each_poll(fleet):
    trend = fleet.get("/api/devices/peña-b-1/trend").json()
    assert len(trend["seconds"]) == len(trend["runs"][0]["temperature"]) > 0
    assert trend["runs"][0]["temperature"][-1] == pytest.approx(75, abs=0.2)  # the simulated plant's


def test_a_ticket_has_a_sheet_of_its_own_with_the_figures_of_its_row(fleet):
    log_in(fleet)
    number = act(fleet, "close_batch", run=1, seal_on="<b>9")["ticket"]["number"]
    records = "/api/devices/peña-b-1/records/tickets"
    sheet = until(lambda: (reply := fleet.get(f"{records}/{number}")).is_success and reply.text, 0.1)
    row = fleet.get(records + "?printed=1&last=1").json()["tickets"][0]
    assert sheet.count("<article") == 1 and "&lt;b&gt;9" in sheet
    assert f">{row['printed']['nsv']}<" in sheet and row["printed"]["nsv"] == f"{row['nsv']:.2f}"
    for missing in ("tickets/999", "events/1", "verdict/1"):
        assert fleet.get("/api/devices/peña-b-1/records/" + missing).status_code == 404


def test_plots_are_drawn_without_a_script_and_show_a_factor_that_was_entered(fleet):
    def dots():
        svg = fleet.get(plots + "factors.svg?width=200").text
        assert 'href="http' not in svg and ">0.990<" in svg and ">1.010<" in svg  # 43 CFR 3174's limits
        return svg.count('class="dot ')

    plots = "/api/devices/peña-b-1/plots/"
    assert ">75.0<" in fleet.get(plots + "trend.svg?value=temperature").text
    assert dots() == 0
    log_in(fleet)
    checksum = fleet.get("/api/devices/peña-b-1/settings").json()["checksum"]
    act(fleet, "apply_settings", checksum=checksum, changes={"run1.meter.meter_factor": "1.0031"})
    assert until(dots, 0.1) == 1
    for wrong in ("trend.svg", "trend.svg?value=pressure&run=2", "factors.svg?width=9", "factors.svg?run=²"):
        assert fleet.get(plots + wrong).status_code == 400
    assert fleet.get("/api/devices/mute/plots/trend.svg?value=pressure").status_code == 503


def test_one_port_goes_into_the_file_of_collect_and_a_kill_loses_nothing(simulator, tmp_path, cli):
    file = tmp_path / "example-lact.sqlite"
    with started("serve", simulator.tcp, "--listen", "127.0.0.1:0", cwd=tmp_path) as process:
        assert "http://127.0.0.1:" in line_with(process, "The console is at")
        until(file.exists, 0.001)
    cli("collect", simulator.tcp, cwd=tmp_path)
    assert history.problems(file) == []


def test_a_file_that_was_tampered_with_needs_attention(simulator, tmp_path, cli):
    cli("collect", simulator.tcp, file := tmp_path / "a.sqlite")
    history.edit(file, formats.EVENTS, 1, lambda record: record.update(run=1))
    with console(tmp_path, [{"name": "a", "port": simulator.tcp}]) as client:
        assert awaited(client, "a", verified)["attention"][0]["kind"] == "verification"


@contextmanager
def party_line(ports):
    """One pty on which all of these are heard."""
    master, slave = os.openpty()
    ends = [os.open(port, os.O_RDWR | os.O_NOCTTY) for port in ports]
    done = threading.Event()

    def carry():
        while not done.is_set():
            for end in select.select([master, *ends], [], [], 0.1)[0]:
                data = os.read(end, 512)
                for other in ends if end == master else [master]:
                    os.write(other, data)

    carrier = threading.Thread(target=carry)
    carrier.start()
    try:
        yield os.ttyname(slave)
    finally:
        done.set()
        carrier.join()
        for end in (master, slave, *ends):
            os.close(end)


def test_devices_share_a_serial_line_with_one_that_is_dead(tmp_path):
    with ExitStack() as stack:
        sites = [rig.settings({"modbus.address": n}, [rig.plain_run(name=f"at {n}")]) for n in (2, 3)]
        port = stack.enter_context(party_line([stack.enter_context(Simulator(site)).rtu for site in sites]))
        devices = [{"name": f"d{n}", "port": port, "address": n} for n in (1, 2, 3)]
        client = stack.enter_context(console(tmp_path, devices))
        for n in (2, 3):
            view = awaited(client, f"d{n}", verified)
            assert view["runs"][0]["name"] == f"at {n}" and verified(view)["passed"]
        assert "no answer from address 1" in client.get("/api/devices/d1").json()["error"]
