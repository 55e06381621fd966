"""`flowcomp calc`. Expected figures are those of the standards' worked examples."""

import csv
import io
import json

import pytest

from flowcomp_tools import paths
from flowcomp_tools.calculator import correction
from flowcomp_tools.errors import BadInput
from flowcomp_tools.selftest import cases

CRUDE = {"product": "crude", "base_density": 35.0, "temperature": 80.0}
EXAMPLES = [case for case in cases.load() if "commodity" in case.inputs and not case.refused]


def calculate(**given):
    return correction.Correction(correction.request(given))


@pytest.mark.parametrize("case", EXAMPLES, ids=lambda case: case.id)
def test_the_calculator_reproduces_the_examples_in_their_own_units(case):
    i, kind = case.inputs, case.procedure[-1]
    metric, where = i["t_base"] != 60, "alt" if kind == "1" else "obs"
    done = calculate(
        product=i["commodity"],
        alpha60=i.get("alpha60") and i["alpha60"] * (1.8 if metric else 1),
        base=str(i["t_base"]),
        temperature_unit="C" if metric else "F",
        density_unit=i["density_unit"],
        pressure_unit=i["p_unit"],
        temperature=i["t_" + where],
        pressure=i["p_" + where],
        volume=i.get("volume"),
        **{"base_density" if kind == "1" else "observed_density": i["density"]},
        **({"to_temperature": i["t_alt"], "to_pressure": i["p_alt"]} if kind == "3" else {}),
    )
    result = done.result()
    alternate = result.get("alternate", result)
    got = result | {"volume_base": result["base_volume"], "volume_alt": alternate.get("volume")}
    got |= {f"{name}_obs": value for name, value in result.items()}
    got |= {f"{name}_alt": value for name, value in alternate.items()}
    shared = got.keys() & case.figures.keys()
    assert shared and result["procedure"] == case.procedure
    assert {name: got[name] for name in shared} == pytest.approx(
        {n: float(case.figures[n]) for n in shared}, rel=1e-8
    )
    assert done.steps()[-1][1]


def test_a_density_observed_elsewhere_corrects_the_volume_at_the_line():
    # The density of 11.1.6.2 example 1, and a volume at the base, which must not change.
    result = calculate(
        product="crude",
        observed_density=823.7,
        density_unit="kg/m3",
        density_temperature=80.3,
        temperature=60.0,
        volume=100.0,
    ).result()
    assert result["observed"]["ctl"] == pytest.approx(0.989966310837)
    assert (result["rho"], result["base_volume"]) == pytest.approx((832.048516184, 100.0))


@pytest.mark.parametrize(
    ("base", "density", "t", "ctl"), [("15C", 400.0, 15.0, 1.0), ("20C", 400.0, 20.5, 0.99701)]
)
def test_ngl_agrees_with_its_printed_tables_and_can_be_explained(base, density, t, ctl):
    done = calculate(
        product="ngl", units="metric", base=base, base_density=density, temperature=t, pressure=100.0
    )
    assert done.result()["ctpl_rounded"] == ctl
    assert "not above the equilibrium pressure" in done.result()["notes"][0]
    assert {"11.2.4 T24/13", "TP-15"} <= {step[0] for _, steps in done.steps() for step in steps}


def test_a_gap_between_refined_groups_is_noted():
    result = calculate(
        product="refined", observed_density=722.9, density_unit="kg/m3", temperature=211.0
    ).result()
    assert not result["converged"] and "not converged" in result["notes"][0]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"product": None}, "give --product"),
        ({"product": "diesel"}, "unknown product 'diesel'"),
        ({"product": "special"}, "needs --alpha60"),
        ({"alpha60": 5e-4}, "no other product takes it"),
        ({"observed_density": 30.0}, "either"),
        ({"temperature": float("nan")}, "--temperature is nan"),
        ({"to_pressure": 5.0}, "needs --to-temperature"),
        ({"volume": 1e300}, "above the limit"),
        ({"base_density": 0.85}, "Say so with --density-unit"),
        ({"base_density": 850.0}, "Say so with --density-unit"),
        ({"units": "metric"}, "Say so with --density-unit"),
        ({"base_density": 101.0}, "101 °API is above the limit of 100.01"),
        ({"pressure": 104.0, "pressure_unit": "bar"}, "104 bar is above the limit of 103.42"),
        ({"base_density": 850.0, "temperature_unit": "°c", "temperature": 151.0}, "limit of 150 °C"),
    ],
)
def test_wrong_input_is_refused_in_the_users_own_units(change, message):
    with pytest.raises(BadInput, match=message):
        calculate(**CRUDE | change)


EXAMPLE = ["calc", "--product", "crude", "--observed-density", "823.7", "--density-unit", "kg/m3"]
EXAMPLE += ["--temperature", "80.3", "--pressure", "-5", "--volume", "1000"]


def test_explain_prints_the_examples_intermediate_values_beside_their_clauses(cli):
    lines = [" ".join(line.split()) for line in cli(*EXAMPLE, "--explain").stdout.splitlines()]
    for printed in (
        "11.1.6.1 step 3 rho* 823.7028469010",
        "11.1.6.2 step 5 E 8.5208662276",
        "CTPL 0.98997",
        "11.1.6.2 step 5 DT 0.020744134812",
        "11.1.6.2 step 6 rho60(1) 832.0477004050",
        "Volume 989.970",
    ):
        assert any(line.startswith(printed) for line in lines), printed


def test_json_carries_the_result_and_the_steps(cli):
    result = json.loads(cli(*EXAMPLE, "--explain", "--json").stdout)
    assert (result["ctpl_rounded"], result["base_volume"]) == pytest.approx((0.98997, 989.97))
    assert result["steps"][0] | {"stage": ""} == {
        "stage": "",
        "clause": "11.1.5.1",
        "name": "density",
        "value": 823.7,
        "unit": "kg/m³",
    }


@pytest.fixture
def batch(cli, tmp_path):
    def run(text, *options, code=0):
        (tmp_path / "in.csv").write_text(text, "utf-8")
        done = cli("calc", "--csv", tmp_path / "in.csv", *options, code=code, encoding="utf-8")
        return list(csv.DictReader(io.StringIO(done.stdout))), done.stderr

    return run


def test_the_shipped_samples_give_the_standards_results(batch):
    rows, _ = batch((paths.EXAMPLES / "samples.csv").read_text())
    assert [row["ctpl_rounded"] for row in rows] == ["1.03301", "1.00432", "0.98997", "0.99624", "0.99343"]


def test_a_bad_row_is_reported_with_its_line_and_shifts_nothing(batch):
    good = "17.785,-27.7,0"
    rows, said = batch(
        f"id,base density,temp,pressure\n=1+1,{good}\n"
        f"b,x,60,0\nc,35,400,0\nd,35,6,0,5\ne,35,60,\nf,35\ng,{good}\n",
        *("--product", "crude"),
        code=2,
    )
    assert [(row["line"], row["ctpl_rounded"]) for row in rows] == [
        (str(line), "1.03301" if line in (2, 8) else "") for line in range(2, 9)
    ]
    assert all(f"line {row['line']}" in row["error"] and row["error"] in said for row in rows[1:-1])
    assert rows[0]["id"] == "'=1+1" and "5 of 7 rows" in said


METRIC = "Product;Base density (kg/m³);Temperature (°C);Pressure [bar]\nCrude;772,3;-32,8;24,6\n"


def test_units_in_headings_are_obeyed(batch):
    [row], _ = batch(METRIC)
    assert (row["basis"], row["ctpl_rounded"]) == ("crude at 15C from kg/m3 C bar", "1.05015")


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (METRIC, ["--temperature-unit", "F"], "the heading says C"),
        (METRIC.replace("bar", "inHg"), [], "cannot be read in 'inHg'"),
        ("product,temperature (C),temperature_unit,base_density\ncrude,5,F,35\n", [], "this row's is F"),
        ("product,temperature,density\ncrude,5,35\n", [], "no column base_density or observed_density"),
        (METRIC.splitlines()[0], [], "no rows"),
    ],
)
def test_a_file_in_doubt_is_refused(batch, text, options, message):
    assert message in batch(text, *options, code=2)[1]


def test_output_goes_to_a_file_but_never_over_the_input(batch, tmp_path):
    batch(METRIC, "--json", "--output", tmp_path / "out.jsonl")
    assert json.loads((tmp_path / "out.jsonl").read_text())["ctpl_rounded"] == 1.05015
    assert "--force" in batch(METRIC, "--output", tmp_path / "out.jsonl", code=2)[1]
    assert "the input itself" in batch(METRIC, "--output", tmp_path / "in.csv", code=2)[1]
    assert (tmp_path / "in.csv").read_text("utf-8") == METRIC
