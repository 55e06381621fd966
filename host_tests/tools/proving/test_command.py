import json
import re

import pytest

from flowcomp_tools import paths
from flowcomp_tools.errors import BadInput
from flowcomp_tools.proving import recorded
from flowcomp_tools.records import proving_printing

EXAMPLE = paths.EXAMPLES / "proving.toml"


@pytest.fixture
def edited(tmp_path):
    """The example, with the first of each old text replaced."""

    def edit(*pairs):
        text = EXAMPLE.read_text(encoding="utf-8")
        for old, new in pairs:
            assert old in text
            text = text.replace(old, new, 1)
        path = tmp_path / "proving.toml"
        path.write_text(text, encoding="utf-8")
        return path

    return edit


def test_the_example_passes(cli):
    report = json.loads(cli("prove", "--from", EXAMPLE, "--json").stdout)
    assert (report["accepted"], report["meter_factor"]) == (True, 1.0015)
    text = cli("prove", "--from", EXAMPLE).stdout
    assert re.search(r"Meter factor +1\.0015\n", text) and re.search("Result +passed\n", text)


def test_a_rejected_proving_prints_its_json_and_says_why(cli, edited):
    done = cli("prove", "--from", edited(("35935", "35900")), "--json", code=1)
    assert json.loads(done.stdout)["accepted"] is False
    assert "over the limit of 0.00050" in done.stderr


def test_a_missing_file_or_argument_is_bad_input(cli, tmp_path):
    assert "absent.toml" in cli("prove", "--from", tmp_path / "absent.toml", code=2).stderr
    assert "--from" in cli("prove", code=2).stderr


def test_passes_are_interpolated_and_averaged(edited):
    passes = "pulses = [35935, 35936]\ndetector_seconds = [10.0001, 10]\npulse_seconds = [10, 10.0002]"
    run = recorded.calculate(edited(("pulses = 35935", passes)))["runs"][0]
    assert (run["pulses"], run["interpolated"], run["passes"]) == (35935.320, True, 2)  # .35935 and .28129


def test_a_round_trip_is_the_sum_of_its_passes(edited):
    run = recorded.calculate(edited(('"pipe"', '"bidirectional"'), ("35935", "[17960, 17975]")))["runs"][0]
    assert (run["pulses"], run["interpolated"], run["passes"]) == (35935, False, 1)


def test_the_text_shows_unused_runs_the_average_and_each_failure(edited):
    extra = "[[run]]\npulses = 35000\n" + "".join(
        f"{side}_{what} = 50\n" for side in ("meter", "prover") for what in ("temperature", "pressure")
    )
    path = edited(("[[run]]", f'[proving]\nmethod = "average_data"\n{extra}[[run]]'), ("1.0012", "0.9980"))
    text = proving_printing.text(recorded.calculate(path))
    assert re.search(r"Run +\(1\) +2 +3 +4 +5\n", text) and re.search(r"Run +6 +average\n", text)
    assert "REJECTED" in text and "is 0.0035, which is 0.0010 over the limit of 0.0025" in text


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("base_volume", "base_volum", "unknown key prover.base_volum; did you mean prover.base_volume?"),
        ('units = "usc"', "", "units is missing"),
        ("base_density = 850.0", "", "run 1: base_density is missing"),
        ("k_factor = 8400.0", "", "run 1: pulses need the meter's k_factor"),
        ("k_factor = 8400.0", "k_factor = 8.4", "check the units and the K-factor"),
        ('"mild carbon"', '"brass"', 'prover.steel: give one of "mild carbon"'),
        ('steel = "mild carbon"', "", "needs prover.steel or prover.cubical_expansion"),
        ("0.375", "6", "less than half"),
        ("wall_thickness = 0.375", "", "needs prover.wall_thickness"),
        ('"pipe"', '"small_volume"', "run 1: detector_temperature is missing"),
        ('"crude"', '"special"', "needs alpha60"),
        ("35938", "0", "run 2: pulses: give a number"),
        ("35938", "nan", "run 2: pulses: give a number"),
        ("35938", "true", "run 2: pulses: give a number"),
        ("35938", '"35938"', "run 2: pulses: give a number"),
        ("35938", "9" * 30, "run 2: pulses: give a number"),
        ("35938", "[]", "one value for each pass"),
        ("35938", str([35938] * 21), "at most 20 passes"),
        ("35938", "35938\npulse_seconds = 1.0", "together"),
        ("35938", "35938\nindicated_volume = 4.2", "either pulses or indicated_volume"),
        ("35938", "35938\nmaster_pulses = 1", "does not apply"),
        ("meter_pressure = 166", "", "run 2: meter_pressure is missing"),
        ("= 49.4", "= 494", "run 1: temperature 494 °F is above the limit of 302"),
        ("[[run]]", "[[run]]\n" * 17, "at most 20 runs, not 21"),
    ],
)
def test_a_wrong_file_is_refused_with_the_place_and_the_cause(edited, old, new, message):
    with pytest.raises(BadInput, match="proving.toml.*" + re.escape(message)):
        recorded.calculate(edited((old, new)))


def test_a_metric_file_is_refused_in_metric_units(edited):
    with pytest.raises(BadInput, match="run 1: temperature 494 °C is above the limit of 150 °C"):
        recorded.calculate(edited(('"usc"', '"metric"'), ("= 49.4", "= 494")))


def test_a_site_file_is_recognised():
    with pytest.raises(BadInput, match="this is a site file"):
        recorded.calculate(paths.EXAMPLES / "lact.toml")
