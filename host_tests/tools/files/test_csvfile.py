import io
import math
import os
import threading
from datetime import UTC, datetime

import pytest
import typer
from hypothesis import given
from hypothesis import strategies as st
from typer.testing import CliRunner

from flowcomp_tools.errors import BadInput
from flowcomp_tools.files import Options, csvfile
from flowcomp_tools.files.options import DateOrder, DateOrderFlag, DecimalFlag, DecimalMark, EncodingFlag

CLEAN = "name,density,volume\nCafé,850.5,1234.5\nB,-0.25,7\n"
VALUES = [("Café", 850.5, 1234.5), ("B", -0.25, 7)]
TEN = datetime(2026, 3, 2, 10, tzinfo=UTC)


@pytest.fixture(scope="module")
def save(tmp_path_factory):
    def write(content):
        path = tmp_path_factory.getbasetemp() / "in.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


def table(path, **options):
    with csvfile.Reader(path, ["name", "density", "volume"], options=Options(**options)) as reader:
        return [(row.text("name"), row.number("density"), row.number("volume")) for row in reader]


def column(path, method, **options):
    """Column x, with a message in place of each cell that is refused."""
    results = []
    with csvfile.Reader(path, ["x"], ["y"], Options(**options)) as reader:
        for row in reader:
            try:
                results.append(getattr(row, method)("x"))
            except BadInput as error:
                results.append(str(error))
    return results


def cells(*values):
    return "x;y\n" + "".join(f"{value};0\n" for value in values)


@pytest.mark.parametrize(
    "content",
    [
        *(
            CLEAN.encode(name)
            for name in ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
        ),
        *(CLEAN.replace("\n", end) for end in ["\r\n", "\r", "\r\r\n", ",\n", "\n,,\n\n"]),
        *(CLEAN.replace(",", delimiter) for delimiter in ";\t|"),
        CLEAN.replace(",", " , "),
        CLEAN.replace("é", "e\u0301"),
        CLEAN.replace(",", ";").replace(".", ","),
        "sep=;\n" + CLEAN.replace(",", ";"),
        'Density\n"Meter 5, east\nname,Bay 2\n\n' + CLEAN,
        CLEAN + "# end\n\x1a",
        CLEAN.replace("\nB", "\n\ufeffname,density,volume\nB"),
        "name,density,volume\nCafé,850.5,1234.5,\nB,-0.25,7,",
        ' VOLUME [m³],"Density\n(kg/m³)",other,Name\n"1,234.5",850.5,,Café\n7,\u22120.25,,"B" \n',
        "name;density;volume\nCafé;8,505E+02;1.234,5\nB;-,25;'7\n",
        'name;density;volume\nCafé;="850,5";1\u00a0234,5\nB;-0,25;7,000\n',
    ],
)
def test_a_file_saved_another_way_gives_the_same_values(save, content):
    assert table(save(content)) == VALUES


def test_a_guessed_code_page_is_reported_once_and_can_be_given(save, capsys):
    path = save("name,density,volume\nНефть,1,2\nГаз,1,2\n".encode("cp1251"))
    assert table(path, encoding="cp1251")[0][0] == "Нефть"
    assert capsys.readouterr().err == ""
    table(path)
    (warning,) = capsys.readouterr().err.splitlines()
    assert "line 2" in warning and "--encoding" in warning


def test_one_stray_byte_does_not_spoil_the_utf8_around_it(save):
    assert table(save(CLEAN.encode().replace(b"Caf", b"\xb0Caf")))[0][0] == "°Café"


@pytest.mark.parametrize("encoding", ["klingon", "hex", "utf-16", "ascii"])
def test_an_encoding_that_does_not_fit_is_refused(save, encoding):
    with pytest.raises(BadInput, match=encoding):
        table(save(CLEAN), encoding=encoding)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (b"\xef\xbb\xbf\r\n", "is empty"),
        (b"PK\x03\x04rest", r"damaged workbook"),
        (bytes(range(256)), "not a text file"),
        (bytes(5000), "not a text file"),
        ("A,1,2\n", "no header row.*name, density, volume"),
        ("name,density\n", "line 1: no column volume"),
        ("name,density,volume,Density (API)\n", "columns 2 .* and 4 .* both give density"),
        ("A,1,2\n" + CLEAN, "line 1: a row of numbers is above the header"),
        (CLEAN + "Total,850.25,1241.5\n", "line 4: this is a row of totals"),
        (CLEAN + "name,density,volume,more\nC,1,2,3\n", "line 4: the row has 4 cells"),
        pytest.param(CLEAN + "x" * 70_000, "line 4: longer than the limit", id="long line"),
        pytest.param("name,density,volume" + ",a" * 1024, "limit of 1,024 columns", id="wide"),
    ],
)
def test_a_wrong_file_is_refused_with_its_cause(save, content, message):
    with pytest.raises(BadInput, match=message):
        table(save(content))


def test_a_customer_named_total_is_data(save):
    assert table(save(CLEAN.replace("Café", "Total"))) == [("Total", 850.5, 1234.5), VALUES[1]]


def test_a_missing_file_and_a_folder_are_named(tmp_path):
    with pytest.raises(BadInput, match="gone.csv: no such file"):
        table(tmp_path / "gone.csv")
    with pytest.raises(BadInput, match="is a folder"):
        table(tmp_path)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("abc,0", "line 3, column x: 'abc' is not a number"),
        (",0", "line 3, column x: the cell is empty"),
        ("5", "line 3: the row has 1 cell and the header has 2"),
        ("850,5,0", "line 3: the row has 3 cells"),
        ("850,5,", "line 3: the row has 3 cells"),
        ('5,"open', "line 3: a quote"),
    ],
)
def test_a_bad_row_costs_only_itself(save, row, message):
    first, bad, *rest = column(save(f"x,y\n1,0\n{row}\n3,0\n4,0\n"), "number")
    assert (first, rest) == (1, [3, 4])
    assert "in.csv, " + message in bad


def test_ditto_marks_do_not_swallow_the_rows_between_them(save):
    first, second, third = column(save('x,y\n1,"\n2,a\n3,"\n'), "number")
    assert "line 2: a quote" in first and second == 2 and "line 4: a quote" in third


def test_lines_are_counted_through_a_cell_of_several_lines(save):
    with csvfile.Reader(save('title\nx,y\n1,"a\nb"\n\n2,c\n'), ["x", "y"]) as reader:
        assert [(row.line, row.text("y")) for row in reader] == [(3, "a\nb"), (6, "c")]


@pytest.mark.parametrize(
    "cell", ["nan", "inf", "1e999", "1_000", "10²", "60 F", "1 2", "1.2.3", "12,34.5", "(5)"]
)
def test_what_only_looks_like_a_number_is_refused(save, cell):
    assert f"line 3, column x: {cell!r}" in column(save(cells("0.5", cell)), "number")[1]


@pytest.mark.parametrize("gap", [0, 1500])
@pytest.mark.parametrize(("proof", "value"), [("0,5", 1.234), ("0.5", 1234), ("1.000.000", 1.234)])
def test_a_later_row_settles_the_decimal_mark(save, gap, proof, value):
    assert column(save(cells("1,234", *["1"] * gap, proof)), "number")[0] == value


@pytest.mark.parametrize(
    "content", [cells("1,234"), cells("1.234"), cells("1,234", "0,5", "0.5"), 'x\n"1,234"']
)
def test_a_number_in_doubt_names_the_flag(save, content):
    assert "--decimal comma" in column(save(content), "number")[0]


def test_the_decimal_flag_settles_it_and_holds_for_every_cell(save):
    path = save(cells("1,234", "0.5"))
    assert column(path, "number", decimal=DecimalMark.POINT) == [1234, 0.5]
    first, second = column(path, "number", decimal=DecimalMark.COMMA)
    assert first == 1.234 and "does not fit this file's decimal comma" in second


def test_between_commas_a_point_is_decimal_unless_the_file_shows_otherwise(save):
    assert column(save("x,y\n1.234,1\n"), "number") == [1.234]
    assert column(save('x,y\n1.234,"0,5"\n'), "number") == [1234]


@given(st.floats(-1e9, 1e9), st.integers(0, 6), st.sampled_from([",.", ".,", " ,", "'."]), st.booleans())
def test_a_number_in_any_convention_is_read_exactly(save, value, places, marks, grouped):
    spell = str.maketrans(",.", marks)
    cell = f"{value:{',' * grouped}.{places}f}".translate(spell)
    assert column(save(cells(cell, "0.5".translate(spell))), "number")[0] == float(f"{value:.{places}f}")


def test_counts_are_exact_or_refused(save):
    *good, fraction, shortened = column(
        save(cells("9007199254740993", "4,294,919,600", "-35935.0", "1.5", "4.29492E+09")), "integer"
    )
    assert good == [9007199254740993, 4294919600, -35935]
    assert "not a whole number" in fraction and "lost its last digits" in shortened


def test_a_failed_sensor_reads_as_nan_but_a_typing_error_does_not(save):
    path = save(cells("", "NaN", "#N/A", "1.5", "1.5x"))
    *failed, good, typo = column(path, "reading")
    assert [math.isnan(value) for value in failed] == [True] * 3
    assert good == 1.5 and "not a number" in typo
    assert column(path, "failed") == [True, True, True, False, False]
    assert column(path, "has") == [False, True, True, True, True]


@pytest.mark.parametrize(
    "cell",
    [
        *("2026-03-02T10:00:00.000Z", "2026-03-02 10:00", "2026/3/2 10:00:00,000 UTC", "20260302T100000Z"),
        *("2026-03-02T04:00:00-06:00", "2026-03-02 15:30 +0530", "2026-03-03 12:00 AM GMT+14"),
        *("2-Mar-26 10:00", "Monday, March 2nd, 2026 10:00:00 a.m.", "2026-03-02 12:00 PM +02"),
    ],
)
def test_a_time_in_any_spelling_comes_out_in_utc(save, cell):
    (time,) = column(save(cells(cell)), "time")
    assert time == TEN and time.tzinfo is UTC


@pytest.mark.parametrize(
    "cell",
    [
        *("2026-02-30T10:00:00Z", "2026-03-02 25:00", "2026-03-02 13:00 PM", "2026-03-02 10:00 CST"),
        *("2026-03-02T10.5Z", "2026-03-02 10:00.5", "46083.4167", "00:00.3", "0001-01-01 00:00 +01"),
    ],
)
def test_what_is_not_surely_a_time_is_refused(save, cell):
    assert f"line 2, column x: {cell!r}" in column(save(cells(cell)), "time")[0]


@pytest.mark.parametrize("gap", [0, 1500])
@pytest.mark.parametrize(("proof", "month"), [("13/03/2026", 3), ("02/13/2026", 2)])
def test_a_later_row_settles_the_date_order(save, gap, proof, month):
    assert column(save(cells(*["02/03/2026 10:00"] * (gap + 1), proof)), "time")[0].month == month


@pytest.mark.parametrize("dates", [["02.03.2026"], ["13/03/26"], ["02/03/2026", "13/03/2026", "03/13/2026"]])
def test_a_date_in_doubt_names_the_flag(save, dates):
    assert "--date-order dmy for 2026-03-" in column(save(cells(*dates)), "time")[0]


def test_the_date_flag_settles_it_and_holds_for_every_cell(save):
    first, second = column(save(cells("3/2/26 10:00", "13/2/2026")), "time", date_order=DateOrder.MDY)
    assert first == TEN and "does not fit this file's date order, mdy" in second


def test_a_zone_in_the_heading_is_used_or_refused(save):
    assert column(save("x (UTC-6)\n2026-03-02 04:00\n"), "time") == [TEN]
    assert column(save("x (YYYY-MM-DD hh:mm)\n2026-03-02 10:00\n"), "time") == [TEN]
    assert "time zone" in column(save("x (local)\n2026-03-02 04:00\n"), "time")[0]


def test_the_reader_tells_its_columns_units_cells_and_progress(save):
    content = "Temp. (°F);Note;Base Density [kg/m³]\n60; a ;850,5\n"
    aliases = {"temperature": ["temp"]}
    with csvfile.Reader(
        save(content), ["base_density"], ["temperature", "volume"], aliases=aliases
    ) as reader:
        (row,) = reader
        assert reader.columns == ("temperature", "base_density")
        assert reader.units == {"temperature": "°F", "base_density": "kg/m³"}
        assert reader.header == ["Temp. (°F)", "Note", "Base Density [kg/m³]"]
        assert reader.bytes_read == reader.bytes_total == len(content.encode())
        assert row.cells == ["60", " a ", "850,5"]
        assert not row.has("volume") and row.text("volume") == ""
        with pytest.raises(BadInput, match="column volume: .* the file has none"):
            row.number("volume")


def test_a_misspelt_optional_column_is_not_dropped_in_silence(save, capsys):
    with csvfile.Reader(save("x,presure,rtd2,note\n"), ["x"], ["pressure", "rtd1"]):
        (warning,) = capsys.readouterr().err.splitlines()
    assert "'presure' is not used" in warning


def test_a_long_file_is_not_read_before_its_rows_are_asked_for(save):
    with csvfile.Reader(save(cells(*["0,5"] * 100_000)), ["x"]) as reader:
        assert next(iter(reader)).number("x") == 0.5
        assert reader.bytes_read < reader.bytes_total / 10


def test_a_pipe_is_read_like_a_file(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    threading.Thread(target=pipe.write_bytes, args=[CLEAN.encode()], daemon=True).start()
    assert table(pipe) == VALUES


@given(
    st.text("xy,;\"'\n\r\t 01.-:/eTZé", max_size=60), st.sampled_from(["number", "integer", "time", "text"])
)
def test_any_rows_give_values_or_messages_and_never_more_than_there_are_lines(save, rows, method):
    assert len(column(save("x,y\n" + rows), method)) <= len(rows.splitlines())


def test_the_flags_reach_the_options():
    app, seen = typer.Typer(), []

    @app.command()
    def command(encoding: EncodingFlag = None, decimal: DecimalFlag = None, date_order: DateOrderFlag = None):
        seen.append(Options(encoding, decimal, date_order))

    CliRunner().invoke(app, ["--encoding", "cp1251", "--decimal", "comma", "--date-order", "DMY"])
    assert seen == [Options("cp1251", DecimalMark.COMMA, DateOrder.DMY)]


def written(*rows):
    stream = io.StringIO()
    csvfile.writer(stream).writerows(rows)
    return stream.getvalue()


def test_formulas_are_written_as_text_and_numbers_as_numbers():
    assert written(["=1+1", "@A1", "-2+3", "\t+x", "Café"]) == "'=1+1,'@A1,'-2+3,'\t+x,Café\n"
    assert written([-1.5, -2, "-0.50", "-1e-05", None, math.nan]) == "-1.5,-2,-0.50,-1e-05,,\n"
    assert written([TEN, "a\r=b"]) == '2026-03-02T10:00:00Z,"a\n=b"\n'


@given(st.text("=+-@'\",;a1é ", max_size=8))
def test_written_text_reads_back_the_same(save, text):
    assert column(save(written(["y", "x"], [1, text.strip()])), "text") == [text.strip()]
