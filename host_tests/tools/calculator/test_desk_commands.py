"""`flowcomp table`, `convert` and `fit-alpha`. Expected figures are printed in the standards."""

import json

import pytest

from flowcomp.mpms import tables
from flowcomp_tools import paths
from flowcomp_tools.calculator import grid
from flowcomp_tools.errors import BadInput

DENSITIES = (paths.EXAMPLES / "densities.csv").read_text()


def test_a_table_prints_as_text_and_as_csv(cli):
    stretch = ["table", "54b", "--density", "925:925.1", "--temperature", "40:40.1:0.1"]
    assert cli(*stretch, "--csv").stdout == "C,925.0,925.1\n40.00,0.98129,0.98130\n40.10,0.98122,0.98122\n"
    lines = cli(*stretch).stdout.splitlines()
    assert lines[0].startswith("Table 54B") and lines[-1].split() == ["40.10", "0.98122", "0.98122"]


@pytest.mark.parametrize("name", tables.NAMES)
def test_every_tables_default_range_lies_inside_it(name):
    table = tables.Table(name)
    rows = grid.rows(
        table, grid.axis(table, table.x_unit, "", None), grid.axis(table, table.t_unit, "", None)
    )
    assert all(map(all, rows)) and name in grid.title(table)


def test_cells_outside_the_standard_are_blank():
    assert grid.rows(tables.Table("6D"), ["45.0", "45.1"], ["60.0"])[1] == ["60.0", "1.00000", ""]
    with pytest.raises(BadInput, match="outside table 6D.*50 °API"):
        grid.rows(tables.Table("6D"), ["50.0"], ["60.0"])


@pytest.mark.parametrize(
    "text", ["", "a:b", "1:2:3:4", "nan", "5:1", "1:2:0", "1:2:-1", "1:2:0.07", "0:999999"]
)
def test_a_wrong_range_is_refused(text):
    with pytest.raises(BadInput):
        grid.axis(tables.Table("54B"), "C", "--temperature", text)


def test_convert_reproduces_the_examples(cli):
    assert cli("convert", 361901, "bbl", "mt", "--rd60", 0.74431).stdout.startswith("42783.7158 MT\n")
    result = json.loads(
        cli("convert", 361901, "bbl", "m3", "--rd60", 0.74431, "--product", "refined", "--json").stdout
    )
    assert (result["clause"], result["vcf59"], result["quantity"]) == ("4.20", 1.00068, 57498.562)
    listed = cli("convert", "--rd60", 0.74431, "--vcf59", 1.00068).stdout.splitlines()
    assert len(listed) == 20 and listed[4].split()[:2] == ["4.5", "0.1611485170"]


def test_weight_in_air_is_less_by_the_airs_buoyancy(cli):
    result = json.loads(cli("convert", 1000, "bbl", "MT", "--rho60", 800, "--air", "--json").stdout)
    assert result["quantity"] == pytest.approx(158.987 * (0.800 - 0.00108), abs=0.001)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("table 54", "there is no table 54"),
        ("convert 1 bbl MT", "give one of --rd60"),
        ("convert 1 bbl MT --rd60 850", "relative density 850 is above"),
        ("convert 1 bbl m3 --api60 30", "give --product or --vcf59"),
        ("convert 1 lb MT --api60 30", "no conversion from lb to MT"),
        ("convert 1 bbl --api60 30", "two of"),
        ("convert nan bbl MT --api60 30", "not a number"),
    ],
)
def test_wrong_arguments_are_refused(cli, arguments, message):
    assert message in cli(*arguments.split(), code=2).stderr


def test_fit_alpha_reproduces_the_example(cli):
    assert "0.0004467 per °F" in cli("fit-alpha", paths.EXAMPLES / "densities.csv").stdout
    result = json.loads(cli("fit-alpha", paths.EXAMPLES / "densities.csv", "--json").stdout)
    assert (result["alpha60"], result["rho60"]) == pytest.approx((446.655e-6, 867.756), rel=2e-6)


@pytest.mark.parametrize(
    ("old", "new", "code", "message"),
    [
        (" (C)", "", 2, "Say so with --temperature-unit"),
        ("44.9,847.15\n", "", 2, "measurements 9 is below the limit of 10"),
        ("847.15", "0.84715", 2, "line 12: density 0.84715"),
        ("847.15", "947.15", 1, "does not cover this liquid"),
        ("14.9,868.21", "15.9,867.51", 0, "do not span 60 °F"),
    ],
)
def test_fit_alpha_says_what_is_wrong_with_the_data(cli, tmp_path, old, new, code, message):
    (tmp_path / "in.csv").write_text(DENSITIES.replace(old, new))
    assert message in cli("fit-alpha", tmp_path / "in.csv", code=code).stderr
