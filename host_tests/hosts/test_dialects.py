"""Enron Modbus, and a site's own blocks."""

import math
import struct
from datetime import UTC, datetime

import pytest

from flowcomp.hosts.session import Session
from flowcomp.records import formats
from flowcomp.settings.setting import SettingError
from flowcomp_tools.site import site_text
from host_tests.modbus.line import send
from host_tests.rig import Refusal, Rig, plain_run, settings
from host_tests.virtual import MARCH_2, Board

EVENTS, ACKNOWLEDGE = bytes.fromhex("03 0020 0001"), bytes.fromhex("05 0020 FF00")


def enron(board=None, site=(), runs=None):
    return Rig(settings({"modbus.dialect": "enron"} | dict(site), runs), board)


def floats(rig, register, count):
    reply = rig.ask(struct.pack(">BHH", 3, register, count))
    return list(struct.unpack(f">{reply[1] // 4}f", reply[2:]))


def events(rig):
    return list(struct.iter_unpack(">HHffff", rig.ask(EVENTS)[2:]))


def drain(rig):
    while events(rig):
        rig.ask(ACKNOWLEDGE)


def test_a_change_of_7007_gives_the_published_event():
    then = int(datetime(2004, 12, 3, 18, 37, 7, tzinfo=UTC).timestamp())
    rig = enron(Board(time=then), runs=[plain_run(sediment_and_water_percent=4)]).login()
    drain(rig)
    assert rig.ask(bytes.fromhex("10 1B5F 0001 04 40200000")).hex() == "101b5f0001"
    published = "01 03 14 0201 1B5F 483366C0 47EAF800 40800000 40200000 2D08"
    assert send(rig, bytes.fromhex("01 03 0020 0001 85C0")) == [bytes.fromhex(published)]


def test_events_repeat_until_acknowledged_which_deletes_nothing_and_outlives_a_restart():
    rig = enron().login()
    for i in range(15):
        rig.ask(struct.pack(">BHf", 6, 7007, 1 + i))
    held = rig.records(formats.EVENTS)
    first = events(rig)
    assert len(first) == 12 and [event[:4] for event in events(rig)] == [event[:4] for event in first]
    assert rig.ask(ACKNOWLEDGE) == rig.ask(ACKNOWLEDGE) == ACKNOWLEDGE  # a repeat acknowledges no more
    assert floats(rig, 7904, 1) == [len(held) - 12]
    rig = rig.restarted()
    assert [event[5] for event in events(rig)][-3:-1] == [14, 15]
    assert rig.records(formats.EVENTS)[:-1] == held


def test_an_alarm_is_a_boolean_and_an_event_when_it_comes_and_goes():
    rig = enron()
    drain(rig)
    rig.board.command("fail rtd1")
    assert rig.run(1).ask(bytes.fromhex("01 03E9 0008")).hex() == "010104"
    rig.board.command("mend rtd1")
    assert [event[:2] + event[4:] for event in events(rig.run(15))] == [(0x8000, 1003, 1, 1), (0, 1003, 0, 0)]


@pytest.mark.parametrize(
    ("keys", "flags", "register", "reading"),
    [
        ({"temperature__low": 80}, 0x8800, 1004, 75),
        ({"pressure__high": 100}, 0x9000, 1006, 150),
        ({"meter__high": 400}, 0x9000, 1002, 499),
        (
            {"densimeter__input": "loop2", "densimeter__range": [0, 900], "densimeter__low": 870},
            0x8800,
            1008,
            845,
        ),
    ],
)
def test_a_limit_alarm_says_which_limit_and_the_reading(keys, flags, register, reading):
    event = events(enron(runs=[plain_run(**keys)]).run(1))[-1]
    assert event[:2] + event[4:] == pytest.approx((flags, register, reading, reading), rel=0.03)
    assert event[:2] == (flags, register)


def test_the_published_request_gets_the_tenth_daily_record_in_contract_time():
    rig = enron(site={"site.contract_hour": 7, "site.utc_offset_minutes": -360})
    rig.board.command("wander 0")
    rig.run(86400 * 10, 3600)
    (reply,) = send(rig, bytes.fromhex("01 03 02BD 000A 5451"))
    date, time, seconds, pulses, iv = struct.unpack_from(">5f", reply, 3)
    assert (date, time, seconds) == (31126, 70000, 86400)
    assert (iv, pulses) == pytest.approx((24 * 500 / 1.002, 8400 * 24 * 500 / 1.002))
    assert floats(rig, 7019, 2) == [10, 240]
    assert floats(rig, 702, 1)[:2] == [30226, 50000]
    for index in (0, 11):
        with pytest.raises(Refusal, match="^3"):
            floats(rig, 701, index)


def test_an_archives_index_starts_again_when_it_is_full():
    rig = enron().run(86400 * 92, 86400)
    assert floats(rig, 7019, 1) == [2]
    assert [floats(rig, 701, index)[0] for index in (2, 3)] == [60226, 30526]


def test_registers_of_the_upper_ranges_have_four_bytes_and_function_4_keeps_the_standard_map():
    rig = enron(runs=[plain_run(1), plain_run(2, units="metric"), plain_run(3)]).run(20)
    assert floats(rig, 7901, 3) == pytest.approx([77.514603, 30226, 100020])
    assert floats(rig, 7101, 2) == [1000, 1] and math.isnan(floats(rig, 7104, 1)[0])
    assert floats(rig, 7126, 1) == [rig.read(2110, "f")]
    assert rig.ask(bytes.fromhex("03 139D 0002")) == struct.pack(
        ">BBII", 3, 8, int(rig.totals()["pulses"]), 2
    )
    assert rig.ask(bytes.fromhex("03 0C1D 0001")).hex() == "03020001"
    assert rig.read(3060, "2s") == b"M3"
    assert len(floats(rig, 7001, 62)) == 62
    for register, count, code in ((7001, 63, 3), (7301, 1, 2), (7090, 20, 2)):
        with pytest.raises(Refusal, match=f"^{code}"):
            floats(rig, register, count)


def test_enron_writes_are_protected_like_any_other():
    rig, write = enron(), struct.pack(">BHHBf", 16, 7002, 1, 4, 1.0007)
    with pytest.raises(Refusal, match="log in"):
        rig.ask(write)
    rig.login().board.command("seal")
    with pytest.raises(Refusal, match="seal"):
        rig.ask(write)
    rig.board.command("unseal")
    with pytest.raises(Refusal, match="^3"):
        rig.ask(struct.pack(">BHHBH", 16, 7002, 1, 2, 1))
    rig.ask(write)
    assert rig.computer.runs[0].meter.meter_factor == 1.0007


def test_a_closed_record_keeps_its_stamp_when_the_offset_changes():
    rig = enron(site={"site.contract_hour": 7, "site.utc_offset_minutes": -360}).run(4 * 3600, 3600)
    stamps = floats(rig, 701, 1)[:2], floats(rig, 702, 1)[:2], events(rig)[0][2:4]
    assert stamps == ([30226, 70000], [30226, 50000], (40000, 30226))
    for offset in (-300, 60):
        rig.login().set("site.utc_offset_minutes", "i", offset, n=0)
        rig = rig.run(3600, 3600).restarted()
        assert (floats(rig, 701, 1)[:2], floats(rig, 702, 1)[:2], events(rig)[0][2:4]) == stamps
    # 14:00, 15:00 and 16:00 UTC, each at the offset of its time.
    assert [floats(rig, 702, index)[1] for index in (4, 5, 6)] == [80000, 100000, 170000]


def test_a_host_that_connects_for_each_request_drains_the_events():
    rig, got = enron().login(), []
    for i in range(30):
        rig.ask(struct.pack(">BHf", 6, 7007, 1 + i))
    for _ in range(4):
        rig.session = Session("tcp")
        got += [event[5] for event in events(rig) if event[1] == 7007]
        rig.session = Session("tcp")
        rig.ask(ACKNOWLEDGE)
    assert got == list(range(1, 31)) and events(rig) == []


def test_a_change_of_the_clock_and_an_outage_are_given_in_seconds():
    rig = enron().login()
    drain(rig)
    rig.command("set_clock", MARCH_2 + 30)
    rig.command("set_clock", MARCH_2 - 86400)
    found = [event[1:2] + event[4:] for event in events(rig.run(1).restarted(after=45))]
    assert found == [(4, 0, 30), (4, 0, -86430), (1, 0, 45)]


def blocks(*tables, **site):
    made = [{"start": start, "values": values} for start, values in tables]
    return settings({"modbus.block": made} | site)


@pytest.mark.parametrize("start", [32, 701, 3001, 5001, 7001, 7980])
def test_a_sites_own_block_is_served_on_enrons_addresses_and_check_says_so(cli, tmp_path, start):
    made = blocks((start, ["known_value:float32", "runs:uint16"]), **{"modbus.dialect": "enron"})
    rig = Rig(made)
    assert struct.unpack(">fH", rig.read(start, "6s", function=3)) == (pytest.approx(77.514603), 1)
    assert floats(rig, 7901, 1) == [pytest.approx(77.514603)]
    (tmp_path / "site.toml").write_text(site_text.dumps(made))
    assert (f"block at {start} hides Enron's" in cli("check", tmp_path / "site.toml").stdout) == (
        start != 7980
    )


def test_a_block_that_only_runs_over_register_32_leaves_the_events():
    assert events(Rig(blocks((0, ["spare:uint16"] * 40), **{"modbus.dialect": "enron"})))


def test_a_block_serves_chosen_values_at_the_sites_own_addresses():
    values = [
        "run1.temperature:int16*10",
        "spare:uint16",
        "run1.gsv_rate:float32",
        "run1.totals.iv:uint32*100",
    ]
    values += [
        "run1.totals.pulses:uint16",
        "run1.mass_rate:int16",
        "time:uint32",
        "run1.base_density:float64",
    ]
    rig = Rig(blocks((0, values), (40001, ["run1.observed_density:int32"])))
    rig.board.command("wander 0")
    rig.run(36)
    got = struct.unpack(">hHfIHhId", rig.read(0, "28s", function=3))
    expected = (750, 0, rig.read(1104, "f"), 499, 41916 % 10000, 32767, rig.board.time(), 876)
    assert got == pytest.approx(expected, rel=1e-9)
    assert rig.read(0, "f") == pytest.approx(77.514603)
    with pytest.raises(Refusal, match="^2"):
        rig.read(12, "H", 3, function=3)
    rig.board.command("fail period1")
    assert rig.run(1).read(40001, "i", function=3) == -(2**31)


@pytest.mark.parametrize(
    ("tables", "said"),
    [
        ([(0, ["run1.temprature:float32"])], "no such value"),
        ([(0, ["run2.temperature:float32"])], "there is no run 2"),
        ([(0, ["run1.temperature"])], "colon"),
        ([(0, ["time:uint32*0.1"])], "scale"),
        ([(0, ["time:uint32"]), (1, ["time:uint32"])], "block 2: .*clear of the other"),
        ([(65535, ["time:uint32"])], "65535"),
        ([(0, ["spare:uint16"] * 126)], "at most 125"),
        ([("0", [])], "whole number"),
    ],
)
def test_a_wrong_block_is_refused_with_the_mend(tables, said):
    with pytest.raises(SettingError, match=said):
        blocks(*tables)
