"""A station of a forward run with a factor of 1.002, less a reverse one with 0.995."""

import json
import struct
import tomllib

import pytest

from flowcomp.settings.setting import SettingError
from flowcomp_tools import site
from flowcomp_tools.client import snapshot
from flowcomp_tools.site import site_text
from host_tests.metering.test_direction import IN, NET, OUT, flow, still
from host_tests.rig import Refusal, plain_run, settings
from host_tests.tools.records import history

GSV = 2 * 1.002 - 3 * 0.995
RATE = -3600 * 0.995


def net(keys=()):
    return flow(still(settings({"station": NET} | dict(keys), [IN, OUT])), *[(250, 0)] * 8, *[(250, 1)] * 12)


def test_the_map_enron_and_a_site_s_block_give_the_signed_sum():
    block = [{"start": 2000, "values": ["station1.totals.gsv:float64", "station1.gsv_rate:int16"]}]
    rig = net({"modbus.dialect": "enron", "modbus.block": block})
    assert rig.read(57000, "4s") == b"Net\0"
    assert (rig.read(57024, "f"), rig.read(57332, "d")) == pytest.approx((RATE, GSV))
    assert (rig.read(2000, "d", function=3), rig.read(2004, "h", function=3)) == pytest.approx((GSV, RATE))
    floats = struct.unpack(">7f", rig.ask(struct.pack(">BHH", 3, 7921, 7))[2:])
    assert (floats[0], floats[3]) == pytest.approx((RATE, GSV)) and floats[6] != floats[6]
    with pytest.raises(Refusal):
        rig.read(57800, "H")


def test_read_shows_it():
    with history.device(net()) as device:
        (station,) = snapshot.read(device)["stations"]
    assert (station["name"], station["totals"]["gsv"]) == ("Net", pytest.approx(GSV))
    assert snapshot.station_lines(station)[0].plain == "Station Net: IN - OUT"


def test_its_hours_and_days_come_from_the_collected_records(tmp_path, cli):
    rig = net().run(15 * 3600, 600)
    history.collect(rig, file := tmp_path / "r.sqlite")
    hours = json.loads(cli("export", file, "hourly", "--station", "Net", "--json").stdout)["hourly"]
    assert [hour["passed"]["gsv"] for hour in hours] == pytest.approx([GSV] + [0] * 14, abs=3e-6)
    assert hours[0]["missing"] == []
    assert len(cli("export", file, "daily", "--station", "Net").stdout.splitlines()) == 2
    assert "no station 'N'" in cli("export", file, "daily", "--station", "N", code=2).stderr
    cli("report", file, "-o", page := tmp_path / "r.html")
    assert ">-0.98<" in page.read_text("utf-8").partition("Station Net")[2]


def test_a_run_of_a_station_is_not_renamed_alone():
    with pytest.raises(Refusal, match='there is no run "IN"'):
        net().login().set("name", "32s", b"NEW")


def test_it_survives_being_written_as_a_site_file():
    made = settings({"station": NET}, [IN, OUT])
    assert site.from_tables(tomllib.loads(site_text.dumps(made))).checksum == made.checksum


@pytest.mark.parametrize(
    ("stations", "second", "message"),
    [
        ([{"name": "S", "add": ["M1", "M2"]}], {"units": "metric"}, "M1 is in usc at 60F and M2 in metric"),
        ([{"name": "S", "add": ["M1"], "subtract": ["M2"]}], {"base_temperature": "20C"}, "must be alike"),
        ([{"name": "S", "add": ["M1"], "subtract": ["M1"]}], {}, "twice"),
        ([{"name": "S", "add": ["M3"]}], {}, 'station 1: add: there is no run "M3"'),
        ([{"name": "S", "add": "M1"}], {}, "give a list"),
        ([{"name": "S"}], {}, "at least one run"),
        ([{"name": "S", "sum": []}], {}, "sum is an unknown key"),
        ([{"name": "S", "add": ["M1"]}] * 2, {}, "station 2: name"),
        ([{"name": f"S{k}", "add": ["M1"]} for k in range(9)], {}, "at most 8"),
        ({"name": "S", "add": ["M1"]}, {}, "station"),
    ],
)
def test_a_wrong_station_is_refused(stations, second, message):
    with pytest.raises(SettingError, match=message):
        settings({"station": stations}, [plain_run(1), plain_run(2, **second)])
