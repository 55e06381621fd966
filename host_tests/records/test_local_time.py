"""Expected times come from Python's zoneinfo, which shares no code with the board's rule."""

import json
import struct
import tomllib
from datetime import UTC, date, datetime, time, timedelta
from functools import partial
from zoneinfo import ZoneInfo

import pytest

from flowcomp.metering import periods
from flowcomp.records import formats
from flowcomp.settings import timezone
from flowcomp.settings.setting import SettingError
from flowcomp_tools import site
from flowcomp_tools.site import assignments, site_text, zones
from host_tests.rig import Refusal, Rig, plain_run, settings
from host_tests.tools.records import history
from host_tests.virtual import Board

CHICAGO = {"site.timezone": "America/Chicago"}
# North and south, half hours, a change at midnight, a negative one, and a winter that is the saving.
ZONES = "America/Chicago Europe/Dublin Australia/Lord_Howe America/Santiago America/Nuuk Pacific/Chatham"
ZONES += " Atlantic/Azores Africa/Cairo Asia/Kolkata Asia/Jerusalem UTC"


def at(text):
    return int(datetime.fromisoformat(text).timestamp())


def running(start, keys=CHICAGO, **run):
    return Rig(settings(keys, [plain_run(**run)]), Board(time=at(start)))


@pytest.mark.parametrize("name", ZONES.split())
def test_every_contract_day_begins_when_the_zone_s_clock_first_reads_that_hour(name):
    zone, rule = ZoneInfo(name), zones.rule(name)
    for hour in (0, 1, 2, 23):
        days = (date(2027, 1, 1) + timedelta(n) for n in range(367))
        starts = [int(datetime.combine(day, time(hour), zone).timestamp()) for day in days]
        for begins, ends in zip(starts, starts[1:], strict=False):
            for moment in (begins, begins + 4000, ends - 1):
                assert periods.end_of("daily", moment, 3600 * hour, partial(timezone.minutes, rule)) == ends


def test_the_rule_gives_the_same_on_micropython(micropython):
    moments = range(at("2039-12-01T00:30Z"), at("2041-01-01T00:00Z"), 7 * 3600)
    source = f"from flowcomp.settings import timezone\nfor t in {moments}: "
    printed = micropython(source + f"print(timezone.minutes({zones.rule('Pacific/Chatham')!r}, t))")
    expected = [datetime.fromtimestamp(t, ZoneInfo("Pacific/Chatham")).utcoffset() for t in moments]
    assert [timedelta(minutes=int(line)) for line in printed.split()] == expected


@pytest.mark.parametrize(("start", "hours"), [("2026-03-07T06:30-06:00", 23), ("2026-10-31T06:30-05:00", 25)])
def test_the_day_of_a_change_has_23_or_25_hours_and_every_barrel_is_in_one_day(start, hours):
    rig = running(start, CHICAGO | {"site.contract_hour": 7}).run(51 * 3600, 600)
    days, account = rig.records(formats.DAILY), rig.ledger.accounts[0]
    assert [(day["time"] - day["opened"]) / 3600 for day in days] == [0.5, hours, 24]
    assert sum(day["passed"]["iv"] for day in days) == account.day.opening[1] > 0
    assert {hour["time"] - hour["opened"] for hour in rig.records(formats.HOURLY)[1:]} == {3600}


def test_enron_stamps_follow_daylight_saving_and_outlive_a_change_of_zone():
    rig = running("2026-03-08T00:30-06:00", CHICAGO | {"modbus.dialect": "enron"}).run(3 * 3600, 600)

    def stamps():
        return [struct.unpack_from(">2f", rig.ask(struct.pack(">BHH", 3, 702, i)), 2)[1] for i in (1, 2, 3)]

    assert stamps() == [10000, 30000, 40000] and rig.read(80, "i") == -300
    rig.login().set("site.timezone", "32s32s", b"Asia/Tokyo", b"540", n=0)
    assert stamps() == [10000, 30000, 40000] and rig.read(80, "i") == 540


def test_a_month_that_opened_in_winter_keeps_its_date_when_the_zone_is_given_in_summer():
    rig = running("2026-02-28T23:00-06:00", {"site.utc_offset_minutes": -360}).run(7200, 600)
    rig = rig.restarted(settings(CHICAGO, [plain_run()]), after=30 * 86400).run(86400, 1800)
    closed = [ticket["closed"] for ticket in rig.records(formats.TICKETS)]
    assert closed == [at("2026-03-01T00:00-06:00"), at("2026-04-01T00:00-05:00")]


@pytest.mark.parametrize(("hour", "day"), [(0, "2026-03-08"), (7, "2026-03-07")])
def test_tickets_show_local_time_and_since_takes_what_the_listing_shows(tmp_path, cli, hour, day):
    rig = running("2026-03-08T00:30-06:00", CHICAGO | {"site.contract_hour": hour}).run(7200, 600).login()
    rig.command("close_batch", 1)
    history.collect(rig, file := tmp_path / "r.sqlite")
    assert cli("tickets", file).stdout.splitlines()[1].split()[2] == day
    assert "Closed        2026-03-08 03:30:00 -05:00" in cli("tickets", file, 1).stdout
    (ticket,) = json.loads(cli("tickets", file, "--since", day, "--until", day, "--json").stdout)
    assert (ticket["opened"], ticket["local"]["opened"]) == (
        "2026-03-08T06:30:00Z",
        "2026-03-08T00:30:00-06:00",
    )
    for since, found in (("2026-03-08 00:30 -06:00", 1), ("2026-03-08 00:31", 0)):
        assert len(json.loads(cli("tickets", file, "--since", since, "--json").stdout)) == found
    cli("report", file, "-o", page := tmp_path / "r.html")
    assert "2026-03-08 03:30 -05:00" in page.read_text("utf-8")


def test_a_site_file_keeps_the_name_and_not_the_rule():
    made = settings(CHICAGO)
    text = site_text.dumps(made)
    assert "timezone_rule" not in text and site.from_tables(tomllib.loads(text)).checksum == made.checksum
    assert assignments.applied(made, [("site.timezone", None)]).utc_offset(at("2026-07-01T00:00Z")) == 0


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"site.timezone": "chicago"}, 'did you mean "America/Chicago"'),
        ({"site.timezone": "../../etc/passwd"}, "is no IANA time zone"),
        (CHICAGO | {"site.utc_offset_minutes": 60}, "not both"),
    ],
)
def test_a_wrong_zone_is_refused(keys, message):
    with pytest.raises(SettingError, match=message):
        settings(keys)


@pytest.mark.parametrize("rule", [b"x", b"0,60", b"0,60,13.1.0.0,1.1.0.0", b"9999", b""])
def test_a_wrong_rule_is_refused_over_modbus(rule):
    rig = running(datetime(2026, 3, 2, tzinfo=UTC).isoformat()).login()
    with pytest.raises(Refusal, match="needs its timezone_rule"):
        rig.set("site.timezone_rule", "32s", rule, n=0)
