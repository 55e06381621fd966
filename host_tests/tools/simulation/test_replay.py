import json
from datetime import datetime, timedelta

import openpyxl
import pytest

from flowcomp_tools import paths
from flowcomp_tools.errors import BadInput
from flowcomp_tools.files import Options
from flowcomp_tools.simulation.replay import replay
from host_tests import rig

SIGNALS = paths.EXAMPLES / "lact_signals.csv"


@pytest.fixture
def replayed(tmp_path):
    """Rows a second apart, of a count and ohms, through a run of 1,000 pulses a barrel."""

    def run(*rows, bits=32, header="time,pulse1,rtd1,loop1"):
        lines = [row if "T" in row else f"2026-03-02T10:00:{i:02}Z,{row},8" for i, row in enumerate(rows)]
        (tmp_path / "signals.csv").write_text("\n".join([header, *lines]))
        settings = rig.settings(runs=[rig.plain_run()])
        return replay(settings, tmp_path / "signals.csv", Options(), bits, lambda *_: None)["runs"][0]

    return run


def test_the_example_gives_the_expected_figures_to_eight_digits(cli):
    got = json.loads(cli("replay", rig.LACT, SIGNALS, "--json").stdout)["runs"][0]
    expected = json.loads((paths.EXAMPLES / "lact_expected.json").read_text())["runs"][0]
    assert got["name"] == expected["name"]
    for group in ("totals", "live"):
        assert {key: got[group][key] for key in expected[group]} == pytest.approx(expected[group], rel=1e-9)
    assert "17.3728" in cli("replay", rig.LACT, SIGNALS).stdout


def test_a_counter_may_wrap_at_a_stated_width(replayed):
    assert replayed("65000,110", "464,110", bits=16)["totals"]["pulses"] == 1000


def test_a_failed_sensor_is_reported_and_its_volume_totalled_apart(replayed):
    run = replayed("0,110", "1000,", "3000,110")
    assert (run["totals"]["iv"], run["totals"]["fault_iv"]) == (3, 1)
    assert (run["alarms"], run["alarms_seen"]) == ([], ["temperature_failed"])


def test_a_missing_count_loses_no_pulses(replayed):
    assert replayed("0,110", "nan,110", "3000,110")["totals"]["pulses"] == 3000


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ((), "no rows"),
        (("65000,110", "2026-03-09T10:00:00Z,464,110,8"), "line 3, column pulse1: the count goes back from"),
        (("-1,110",), "line 2, column pulse1: -1 is outside a 32-bit counter"),
        (("0,110", "1,110", "2026-03-01T10:00:00Z,5,110,8"), "line 4, column time: the time goes back"),
        (("0,warm",), "line 2, column rtd1"),
    ],
)
def test_a_wrong_recording_is_refused_with_its_line(replayed, rows, message):
    with pytest.raises(BadInput, match=message):
        replayed(*rows)


def test_a_recording_without_one_of_the_inputs_is_refused(replayed):
    with pytest.raises(BadInput, match="rtd1"):
        replayed("0,110", header="time,pulse1,rtd2,loop1")


@pytest.fixture
def exported(tmp_path):
    """A whole file's lines, through one plain run unless others are given."""

    def run(lines, runs=None, interval=None, **options):
        (tmp_path / "export.csv").write_text("\n".join(lines), "utf-8")
        settings = rig.settings(runs=runs or [rig.plain_run()])
        result = replay(settings, tmp_path / "export.csv", Options(**options), 32, lambda *_: None, interval)
        return result["runs"][-1]

    return run


def steady(header, cells, counts=(0, 1000, 2000)):
    return [header, *(f"2026-03-13 10:00:{i:02},{count},{cells}" for i, count in enumerate(counts))]


def said(capsys):
    return " ".join(capsys.readouterr().err.split())


def test_a_cleared_counter_is_no_wrap_and_its_row_is_named(replayed, capsys):
    run = replayed("3000000000,110", "3000001200,110", "600,110", "1800,110")
    assert run["totals"]["pulses"] == 1200 + 600 + 1200
    assert run["alarms_seen"] == ["counter_cleared"]
    assert "line 4, column pulse1: the count goes back from 3000001200 to 600" in said(capsys)


@pytest.mark.parametrize("counts", [(65000, 464), (5, 3000000000)])
def test_a_count_that_no_flow_explains_bills_nothing(replayed, capsys, counts):
    assert replayed(*(f"{count},110" for count in counts))["totals"]["pulses"] == 0
    assert "line 3, column pulse1" in said(capsys)


def test_a_wrap_that_only_a_long_gap_allows_is_named(replayed, capsys):
    replayed("3000000000,110", "2026-03-03T10:00:00Z,600,110,8")
    assert "taken as a wrap of 1,294,967,896 pulses" in said(capsys)


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("time,pulse1,rtd1 (°F),loop1 (psig)", "104,125"),
        ("DateTime,Pulses,Temperature °C,Pressure psia", "40,139.69595"),
        ("Timestamp,M1 Pulse Count,M1 Temp [K],M1 Pressure (MPa)", "313.15,0.86184466"),
        ("time,pulse1,RTD1 ohm,Loop1 mA", "115.5408,8"),  # IEC 60751 at 40 °C
        ("time,pulse1,Temperature (ohm),Pressure", "115.5408,125"),
    ],
)
def test_units_in_headings_are_honoured(exported, header, cells):
    live = exported(steady(header, cells))["live"]
    assert (live["temperature"], live["pressure"]) == pytest.approx((104, 125), abs=1e-4)


@pytest.mark.parametrize(
    "header",
    ["pulse1,rtd1 (psig),loop1", "pulse1,rtd1,loop1 (V)", "pulse1 (Hz),rtd1,loop1", "pulse1,rtd1 (x),loop1"],
)
def test_a_unit_that_does_not_fit_is_refused(exported, header):
    with pytest.raises(BadInput, match="cannot be read in"):
        exported(steady("time," + header, "110,8"))


def test_a_historian_s_export_is_read_as_it_comes(exported):
    lines = [
        "Date,Time,FQ-1,TT-1,PT-1",
        ",,bbl,degF,psig",
        "3/13/2026,10:02:00,1030.5,60,0",
        "3/13/2026,10:01:00,1010.5,Bad Input,0",
        "3/13/2026,10:00:00,1000.5,60,0",
    ]
    run = exported(lines, columns=["meter_total=FQ-1", "temperature=TT-1", "pressure=PT-1"])
    assert [run["totals"][key] for key in ("iv", "gsv", "fault_iv")] == pytest.approx([30, 30, 10])
    assert run["alarms_seen"] == ["temperature_failed"]


def test_a_column_with_no_unit_is_in_the_run_s_and_says_so(exported, capsys):
    lines = steady("time,pulses,temperature,loop1", "40,8")
    assert exported(lines)["live"]["temperature"] == 40
    assert "is read in F" in said(capsys)
    assert exported(lines, units=["temperature=C"])["live"]["temperature"] == pytest.approx(104)


def test_each_of_several_runs_has_its_own_columns(exported):
    runs = [rig.plain_run(1), rig.plain_run(2)]
    lines = steady("time,pulse2,pulse1,rtd1,loop1,M2 Temp degF,PT2 psig", "0,110,8,77,50")
    live = exported(lines, runs, columns=["run2.pressure=PT2"])["live"]
    assert (live["temperature"], live["pressure"]) == (77, 50)


@pytest.mark.parametrize(("heading", "cell"), [("API Gravity", "17.785"), ("Density g/cm³", "0.978178")])
def test_a_density_may_be_observed_or_at_the_base(exported, heading, cell):
    run = rig.plain_run(densimeter__input="loop3", densimeter__range=[600, 1100])
    lines = steady(f"time,pulses,Temp F,Pressure psig,{heading}", f"-27.7,0,{cell}")
    assert exported(lines, [run])["totals"]["gsv"] == pytest.approx(2 * 1.03301)  # MPMS 11.1.6.1, example 1


def by_the_minute(first, last, step=1):
    start = datetime(2026, 3, 13, 10)
    rows = (
        f"{start + timedelta(seconds=s):%m/%d/%Y %H:%M},{s * 100},110,8" for s in range(first, last, step)
    )
    return ["time,pulse1,rtd1,loop1", *rows]


CURVED = [rig.plain_run(meter__meter_factor_curve=[[6, 0.9], [350, 1.1], [370, 1.1], [700, 0.9]])]


@pytest.mark.parametrize("newest_first", [False, True])
@pytest.mark.parametrize(("first", "last", "step"), [(0, 180, 1), (50, 125, 1), (59, 181, 1), (30, 300, 10)])
def test_rows_stamped_to_the_minute_get_their_true_rate(exported, capsys, first, last, step, newest_first):
    header, *rows = by_the_minute(first, last, step)
    totals = exported([header, *(rows[::-1] if newest_first else rows)], CURVED)["totals"]
    assert totals["gross_volume"] == pytest.approx(1.1 * (len(rows) - 1) * step / 10)  # 100 Hz is 360 bbl/h
    assert "rows have the same time" in said(capsys)


@pytest.mark.parametrize("last", [30, 100])
def test_a_spacing_that_the_file_does_not_show_must_be_given(exported, last):
    with pytest.raises(BadInput, match=r"line 2: .* --interval"):
        exported(by_the_minute(0, last), CURVED)
    assert exported(by_the_minute(0, last), CURVED, 1)["totals"]["gross_volume"] == pytest.approx(
        0.11 * (last - 1)
    )


@pytest.mark.parametrize("interval", [0.25, 5])
def test_an_interval_that_the_times_contradict_is_refused(exported, interval):
    with pytest.raises(BadInput, match="does not fit --interval"):
        exported(by_the_minute(0, 180), CURVED, interval)


def test_a_long_file_with_the_newest_row_first_gives_the_same_result(exported):
    start = datetime(2026, 3, 13)
    rows = [f"{start + timedelta(seconds=s)},{s * s},{100 + s / 100},8" for s in range(2500)]
    assert exported(["time,pulse1,rtd1,loop1", *rows[::-1]]) == exported(["time,pulse1,rtd1,loop1", *rows])


def test_a_workbook_replays_as_its_csv_does(cli, tmp_path):
    header, *rows = (line.split(",") for line in SIGNALS.read_text().splitlines())
    book = openpyxl.Workbook()
    book.active.append(header)
    for time, *cells in rows:
        book.active.append([datetime.fromisoformat(time[:-1]), *map(float, cells)])
    book.save(tmp_path / "signals.xlsx")
    got, expected = (
        cli("replay", rig.LACT, file, "--json").stdout for file in (tmp_path / "signals.xlsx", SIGNALS)
    )
    assert json.loads(got) == json.loads(expected)


def test_two_columns_for_one_reading_are_refused_only_if_it_is_needed(exported):
    assert exported(steady("time,pulse1,loop1,Temp F,Temp C,rtd1", "8,1,2,100"))["live"]["temperature"] == 32
    with pytest.raises(BadInput, match="both give temperature"):
        exported(steady("time,pulse1,loop1,Temp F,Temp C", "8,1,2"))


def test_one_column_may_serve_two_sensors(exported):
    run = rig.plain_run(
        densimeter__input="loop3", densimeter__range=[600, 1100], densimeter__temperature__input="rtd2"
    )
    lines = steady("time,pulses,TT degF,Pressure psig,Density kg/m3", "-27.7,0,978.178")
    totals = exported(lines, [run], columns=["temperature=TT", "density_temperature=TT"])["totals"]
    assert totals["gsv"] == pytest.approx(2 * 1.03301)  # MPMS 11.1.6.1, example 1
