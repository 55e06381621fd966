"""Files as historians and spreadsheets write them, and .xlsx in and out."""

import csv
import io
import json
import math
import zipfile
from datetime import UTC, date, datetime, time

import openpyxl
import pytest

from flowcomp_tools.errors import BadInput
from flowcomp_tools.files import Options, csvfile, measures, output


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def read(path, **options):
    with csvfile.Reader(path, ["time", "rtd1"], (), Options(**options)) as reader:
        return [(row.time("time"), row.reading("rtd1")) for row in reader]


TEN = datetime(2026, 3, 13, 10, tzinfo=UTC)
ROWS = [["Date", "Time", "RTD1 ohm"], [date(2026, 3, 13), time(10), 109.358]]


@pytest.mark.parametrize(
    "text",
    [
        "Date,Time,rtd1\n3/13/2026,10:00:00 AM,109.358",
        "time,rtd1\n,-\n2026-03-13 10:00,109.358",
        "DateTime,RTD1 ohm\n2026-03-13 10:00,109.358",
        "time,rtd1\nUTC,Ω\n2026-03-13 10:00,109.358",
    ],
)
def test_ordinary_layouts_are_read(tmp_path, text):
    (tmp_path / "in.csv").write_text(text, "utf-8")
    assert read(tmp_path / "in.csv") == [(TEN, 109.358)]


@pytest.mark.parametrize("cell", ["Bad Input", "I/O Timeout", "Comm Fail", "#VALUE!", "No Data"])
def test_a_historian_s_word_is_a_failed_reading(tmp_path, cell):
    (tmp_path / "in.csv").write_text(f"time,rtd1\n2026-03-13,{cell}")
    assert math.isnan(read(tmp_path / "in.csv")[0][1])


@pytest.mark.parametrize("top", ["", "time,rtd1\n"])
def test_endless_empty_lines_are_refused_at_the_limit(tmp_path, top):
    (tmp_path / "in.csv").write_text(top + "\n" * 20_000_000)
    with pytest.raises(BadInput, match="limit of 1,048,576 empty rows"):
        read(tmp_path / "in.csv")


@pytest.mark.parametrize(
    ("value", "source", "target", "expected"),
    [
        (114.69595, "psia", "psig", 100),
        (1, "MPa", "bar", 10),
        (2.01325, "bara", "kPa", 100),
        (0.85, "g/cm³", "kg/m3", 850),
        (10, "°API", "kg/m3", 999.016),
        (288.15, "K", "F", 59),
    ],
)
def test_units_convert(value, source, target, expected):
    assert measures.converter(measures.find(source).name, target)(value) == pytest.approx(expected)


def test_the_sheet_that_has_the_columns_is_read(tmp_path):
    assert read(workbook(tmp_path / "in.xlsx", Notes=[["March"]], Data=ROWS)) == [(TEN, 109.358)]


def test_one_of_two_such_sheets_must_be_chosen(tmp_path):
    path = workbook(tmp_path / "in.xlsx", A=ROWS[:1], B=ROWS)
    with pytest.raises(BadInput, match="--sheet"):
        read(path)
    assert read(path, sheet="b") == [(TEN, 109.358)]


def test_a_formula_with_no_saved_result_is_no_failed_sensor(tmp_path):
    with pytest.raises(BadInput, match=r"line 2.*formula with no saved result"):
        read(workbook(tmp_path / "in.xlsx", A=[["time", "rtd1"], ["2026-03-13", "=100+9"]]))


def test_a_workbook_that_unpacks_out_of_all_measure_is_refused(tmp_path):
    path = workbook(tmp_path / "in.xlsx", A=ROWS)
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet2.xml", b" " * 5_000_000)
    with pytest.raises(BadInput, match="limit of 200 times its packed size"):
        read(path)


def test_text_stays_text_in_a_workbook(tmp_path):
    with output.table(tmp_path / "out.xlsx", None, False, "t") as writer:
        writer.writerows([["heading"], ["=1+1", "004418", "a\x1bb", 1.5, TEN]])
    cells = openpyxl.load_workbook(tmp_path / "out.xlsx").active[2]
    assert [cell.value for cell in cells] == ["=1+1", "004418", "a\\x1bb", 1.5, TEN.replace(tzinfo=None)]
    assert cells[0].data_type == "s"


def test_calc_reads_and_writes_workbooks(cli, tmp_path):
    rows = [["Ticket", "API Gravity", "Temp °F", "Pressure psig", "Volume"], ["A", 17.785, -27.7, 0, 1000]]
    workbook(tmp_path / "in.xlsx", Lab=rows)
    cli("calc", "--product", "crude", "--csv", "in.xlsx", "-o", "out.xlsx", cwd=tmp_path)
    row = dict(zip(*openpyxl.load_workbook(tmp_path / "out.xlsx").active.values, strict=True))
    assert (row["Ticket"], row["base_volume"]) == ("A", 1033.01)  # MPMS 11.1.6.1, example 1


@pytest.mark.parametrize(
    ("headings", "cells"),
    [
        ("observed_density,observed_temperature,Pressure psig", "35,70,100"),
        ("Observed API,Obs Temp (°F),Pressure (psia)", "35,70,114.69595"),
    ],
)
def test_calc_passes_over_no_input(cli, tmp_path, headings, cells):
    (tmp_path / "in.csv").write_text(f"temperature,volume,{headings}\n100,10000,{cells}", "utf-8")
    options = "--observed-density 35 --density-temperature 70 --temperature 100 --pressure 100 --volume 10000"
    alone = json.loads(cli("calc", "--product", "crude", *options.split(), "--json").stdout)
    (row,) = csv.DictReader(
        io.StringIO(cli("calc", "--product", "crude", "--csv", tmp_path / "in.csv").stdout)
    )
    assert float(row["base_volume"]) == pytest.approx(alone["base_volume"], abs=0.001)


def test_a_table_is_written_as_numbers(cli, tmp_path):
    cli("table", "6A", "--density", "17.8", "--temperature", "60", "-o", tmp_path / "t.xlsx")
    assert list(openpyxl.load_workbook(tmp_path / "t.xlsx").active.values)[1] == (60, 1)
