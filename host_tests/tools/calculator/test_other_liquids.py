"""The 1980 tables, hydrometers and the surveyors' weights at the desk."""

import json
import math
import re

import pytest

from flowcomp_tools import paths

LAB = ("calc", "--product", "refined", "--observed-density", "40.5", "--temperature", "83")
BUNKERS = ("--rho15", "990.3", "--temperature", "34", "--product", "refined")


@pytest.mark.parametrize("edition", ["1980", "2004"])
def test_a_hydrometers_reading_gives_table_5b(cli, edition):
    assert "38.7 °API" in cli(*LAB, "--edition", edition, "--hydrometer", "--explain").stdout
    assert "38.6 °API" in cli(*LAB, "--edition", edition).stdout


def test_a_volume_takes_ctl_as_table_6b_prints_it(cli):
    asked = ["--product", "refined", "--edition", "1980", "--base-density", "56.5", "--temperature", "67.5"]
    found = json.loads(cli("calc", *asked, "--volume", "10000", "--json").stdout)
    assert (found["edition"], found["ctpl_rounded"], found["base_volume"]) == ("1980", 0.995, 9950.0)
    table = cli("table", "6B", "--edition", "1980", "--density", "56.5", "--temperature", "67.5", "--csv")
    assert table.stdout.split()[-1] == "67.5,0.9950"


def test_water_needs_no_density(cli):
    found = json.loads(
        cli("calc", "--product", "water", "--units", "metric", "--temperature", "20", "--json").stdout
    )
    assert (found["rho_base"], found["rho"]) == pytest.approx((999.1026, 998.2067), abs=5e-5)


def test_a_bunker_survey(cli):
    tonnes = 161.68 * 0.9870 * 0.9892
    for to, expected in (("MT", tonnes), ("LT", tonnes / 1.0160469088)):
        found = json.loads(cli("convert", "161.68", "m3", to, *BUNKERS, "--air", "--json").stdout)
        assert found["quantity"] == pytest.approx(expected, abs=5e-5)
    assert cli("convert", "1000", "L", "MT", "--rho15", "990.3").stdout.startswith("0.9903 MT in vacuo")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("calc --product ngl --edition 1980 --base-density 140 --temperature 60", "crude, refined and lube"),
        ("calc --product crude --base-density 30 --temperature 60 --hydrometer", "needs --observed-density"),
        ("calc --product water --units metric --temperature 41", "above the limit of 40 °C"),
        ("table 24E --edition 1980", "A, B and D"),
        ("convert 1 m3 MT --rho15 0.9903", "in kg/m³"),
        ("convert 1 m3 MT --rho15 990.3 --temperature 34", "give --product"),
        ("convert 1 m3 MT --rd60 0.99", "--rho15"),
    ],
)
def test_refusals(cli, arguments, message):
    assert message in cli(*arguments.split(), code=2).stderr


def test_a_proving_takes_the_editions_ctl(cli, tmp_path):
    """Table 6A by hand; the 2004 edition gives 0.93519. At so hot a state the factor shifts too far."""
    text = (paths.EXAMPLES / "proving.toml").read_text("utf-8")
    text = re.sub(r"(_temperature = )\S+", r"\g<1>195.0", text)
    (tmp_path / "p.toml").write_text('edition = "1980"\n' + text, "utf-8")
    found = json.loads(cli("prove", "--from", tmp_path / "p.toml", "--json", code=1).stdout)
    x = 341.0957 / (850.0 * 999.012 / 999.016) ** 2 * 135
    assert found["runs"][0]["ctl_meter"] == round(math.exp(-x * (1 + 0.8 * x)), 5)
