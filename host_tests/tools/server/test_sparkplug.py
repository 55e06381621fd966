"""The parts of publishing that need no broker."""

import json
import math
import socket

import pytest
import tomli_w

from flowcomp.records.formats import TICKETS
from flowcomp_tools.errors import BadInput
from flowcomp_tools.server import fleet
from flowcomp_tools.server.sparkplug import metrics, payload
from flowcomp_tools.server.sparkplug.node import Backlog
from flowcomp_tools.server.sparkplug.tickets import Bookmark
from flowcomp_tools.simulation.simulator import Simulator
from host_tests import rig
from host_tests.tools.records import history
from host_tests.tools.running import until
from host_tests.tools.server.consoles import console


def test_a_death_has_the_bytes_that_pysparkplug_gives():
    death = payload.Payload()
    payload.add(death, payload.Reading(payload.Type.INT64, 3), name="bdSeq", datatype=payload.Type.INT64)
    assert death.SerializeToString() == bytes.fromhex("12 0B 0A 05 62 64 53 65 71 20 04 58 03")


def readings(*alarms):
    live = {"iv_rate": 1.0, "gsv_rate": 1.0, "temperature": 60.0, "pressure": 9.0, "api_gravity": math.nan}
    run = {"name": "M1", "units": "metric", "quantity": "mass", "alarms": list(alarms)}
    station = {"add": ["M1"], "subtract": [], "units": "metric", "live": {"gsv_rate": 1.0}, "totals": {}}
    runs = [run | {"live": live, "totals": {"gsv": 5.0}}]
    return metrics.of_device({"site": {}, "runs": runs, "stations": [station]})


@pytest.mark.parametrize(
    ("alarm", "iv_rate", "gsv_rate", "temperature", "pressure"),
    [
        ("temperature_limit", 192, 192, 192, 192),
        ("temperature_failed", 192, 0, 0, 192),
        ("densimeter_failed", 192, 0, 192, 192),
        ("meter_failed", 0, 0, 192, 192),
        ("override", 192, 0, 0, 0),
        ("input_frozen", 192, 0, 500, 500),
    ],
)
def test_a_fallback_never_passes_as_good(alarm, iv_rate, gsv_rate, temperature, pressure):
    found = readings(alarm)
    keys = ("iv_rate", "gsv_rate", "temperature", "pressure")
    assert [found["Run 1/live/" + key].quality for key in keys] == [iv_rate, gsv_rate, temperature, pressure]
    assert (found["Station 1/live/gsv_rate"].quality, found["Run 1/totals/gsv"].quality) == (gsv_rate, 192)


def test_units_follow_the_run_and_no_number_is_null():
    found = readings()
    assert [found["Run 1/live/" + key].unit for key in ("iv_rate", "gsv_rate")] == ["kg/h", "m³/h"]
    assert found["Run 1/live/api_gravity"][1:3] == (None, 0)


def test_a_full_backlog_drops_its_oldest_and_counts_them():
    backlog = Backlog(35_000)
    for n in range(5):
        backlog.add(n, bytes(10_000))
    assert ([n for n, _ in backlog.changes], backlog.dropped) == ([2, 3, 4], 2)
    backlog.remove(3)
    backlog.add(5, bytes(30_000))
    assert backlog.dropped == 2


@pytest.fixture
def collected(tmp_path):
    history.collect(history.story(), tmp_path / "north.sqlite")
    return tmp_path / "north.sqlite"


def send_all(file):
    bookmark = Bookmark(file, "a")
    bookmark.note(tickets := bookmark.read(bookmark.look()[0]))
    return [ticket["number"] for ticket in tickets]


def test_a_ticket_that_was_damaged_is_sent_once_it_is_whole(collected):
    held, whole = Bookmark(collected, "a").look()[0], history.raw(collected, TICKETS, 2)
    history.put(collected, TICKETS, 2, bytes(len(whole)))
    assert send_all(collected) == [1, *held[2:]] and len(held) > 2
    history.put(collected, TICKETS, 2, whole)
    assert send_all(collected) == [2]
    assert (Bookmark(collected, "a").look()[0], Bookmark(collected, "b").look()[0]) == ([], held)


@pytest.mark.parametrize("change", [{"hash": "00"}, {"ticket": 999}, {"skipped": 7}, {"version": "x"}, None])
def test_a_bookmark_that_is_spoiled_or_another_files_sends_all_again(collected, change):
    sent = send_all(collected)
    (path,) = collected.parent.glob("*.sent")
    path.write_text(json.dumps(json.loads(path.read_text()) | change) if change else "")
    assert Bookmark(collected, "a").look()[0] == sent


def test_a_newer_bookmark_is_refused(tmp_path):
    (tmp_path / "north.sqlite.a.sent").write_text('{"version": 2}')
    with pytest.raises(BadInput, match="needs a newer flowcomp"):
        Bookmark(tmp_path / "north.sqlite", "a")


@pytest.mark.parametrize(
    ("table", "said"),
    [
        ({"broker": ""}, "broker is missing"),
        ({"broker": "http://127.0.0.1"}, "broker: write it like"),
        ({"broker": "mqtt://ana:secret@127.0.0.1"}, "broker: write it like"),
        ({"broker": "127.0.0.1:99999"}, "broker: write it like"),
        ({"node": "a/b"}, "node: give a name without"),
        ({"group": ""}, "group: give a name without"),
        ({"primary_host": "#"}, "primary_host: give a name without"),
        ({"password": "secret"}, "user is missing"),
        ({"ca": "ca.pem"}, "ca: it is for TLS"),
        ({"broker": "mqtts://127.0.0.1", "ca": "absent.pem"}, "ca: cannot read"),
        ({"broker": "mqtts://127.0.0.1", "cert": "f.toml"}, "cert and key: give a PEM"),
    ],
)
def test_a_wrong_table_is_refused_by_its_key(tmp_path, table, said):
    tables = {"device": [{"name": "a", "port": "b"}], "mqtt": {"broker": "127.0.0.1"} | table}
    (tmp_path / "f.toml").write_text(tomli_w.dumps(tables))
    with pytest.raises(BadInput, match="f.toml: mqtt: " + said) as refusal:
        fleet.load(tmp_path / "f.toml")
    assert "secret" not in str(refusal.value)


def test_polling_goes_on_while_a_broker_keeps_it_waiting(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as mute, Simulator(rig.settings()) as simulator:
        mqtt = {"broker": f"127.0.0.1:{mute.getsockname()[1]}"}
        with console(tmp_path, [{"name": "a", "port": simulator.tcp}], mqtt=mqtt) as client:
            until(lambda: len(client.get("/api/devices/a/trend").json()["seconds"]) >= 5, 0.1)
            assert client.get("/api/broker").json()["state"] == "connecting"
