"""What `watch` draws, at every size; and densities in a run's own unit."""

import io
import re

import pytest
from rich.cells import cell_len
from rich.console import Console

from flowcomp.device import operations
from flowcomp_tools.client import snapshot
from flowcomp_tools.operating.screen import Screen
from flowcomp_tools.site import site_text
from host_tests import rig as rigs
from host_tests.tools.records import history


def read(rig):
    with history.device(rig) as device:
        return snapshot.read(device)


def printed(renderable, width=80):
    console = Console(file=io.StringIO(), width=width)
    console.print(renderable)
    return console.file.getvalue()


def site_of(runs):
    now = read(rigs.Rig(rigs.settings(runs=[rigs.plain_run()])).run(2))
    return now | {"runs": [now["runs"][0] | {"name": f"M{n}"} for n in range(1, runs + 1)]}


@pytest.mark.parametrize("runs", [1, 3, 8])
def test_the_last_runs_alarm_comes_first_at_any_size_and_no_run_vanishes_in_silence(runs):
    now = site_of(runs)
    now["runs"][-1]["alarms"] = ["temperature_failed"]
    for width, height in [(40, 1), (40, 2), (40, 3), (40, 8), (60, 12), (80, 24), (132, 50), (200, 100)]:
        text = printed(Screen(width, height).draw(now, slice(None)), width)
        lines = text.splitlines()
        assert len(lines) <= height and max(map(cell_len, lines)) <= width
        assert lines[0] == f"M{runs} ALARMS: temperature_failed"
        hidden = re.search(r"(\d) runs? not shown", text)
        shown = sum(bool(re.match(r"M\d\b", line)) for line in lines[1:])
        assert height == 1 or shown + int(hidden[1] if hidden else 0) == runs
        assert height == 1 or hidden or "Shortened" in text or text.count("Per hour") == runs


def test_a_flood_of_alarms_is_grouped_and_at_last_counted():
    now, names = site_of(8), ["temperature_failed", "pressure_failed", "density_failed", "flow_limit"]
    for run in now["runs"]:
        run["alarms"] = names
    text = printed(Screen(60, 8).draw(now, slice(0, 1), ["STALE"]), 60)
    assert text.startswith("STALE") and all(f"{name} (all runs)" in " ".join(text.split()) for name in names)
    assert printed(Screen(40, 2).draw(now, slice(None)), 40).startswith("32 ALARMS ON")


@pytest.mark.parametrize("units", ["usc", "metric"])
@pytest.mark.parametrize(
    ("unit", "given", "line"),
    [("api", 35.0, "Gravity at 60 °F +35.00 +°API"), ("rd", 0.85, "Rel. density at 60 °F +0.85000")],
)
def test_a_gravity_is_shown_as_it_was_given_at_any_base(units, unit, given, line):
    run = rigs.plain_run(units=units, density_unit=unit, base_density=given)
    now = read(rigs.Rig(rigs.settings(runs=[run])).run(2))
    assert re.search(line, printed(snapshot.render(now)))
    assert now["runs"][0]["live"]["base_density"] == pytest.approx(849.2, abs=0.6)


def test_the_open_batch_keeps_its_unit_while_a_change_waits():
    rig = rigs.Rig(rigs.settings(runs=[rigs.plain_run(density_unit="api", base_density=35.0)])).run(5)
    rig.login()
    for changes in (
        {"product": "refined", "density_unit": "rd", "base_density": 0.8},
        {"density_unit": "kg/m3", "base_density": 800.0},
    ):
        values = [(1, key, value) for key, value in changes.items()]
        operations.perform(rig.app.computer, "tcp", [(operations.write_settings, (values,))])
        run = read(rig.run(2))["runs"][0]
        assert (run["density_unit"], round(run["live"]["api_gravity"], 2)) == ("api", 35.0)
    rig.command("close_batch", 1)
    assert read(rig.run(2))["runs"][0]["density_unit"] == "kg/m3"


def test_replay_shows_the_runs_own_unit(cli, tmp_path):
    (tmp_path / "site.toml").write_text(
        site_text.dumps(rigs.settings(runs=[rigs.plain_run(density_unit="api", base_density=35.0)]))
    )
    rows = "time,pulse1,rtd1,loop1\n2026-03-02 10:00:00,0,109,8\n2026-03-02 10:00:01,100,109,8\n"
    (tmp_path / "signals.csv").write_text(rows)
    text = cli("replay", tmp_path / "site.toml", tmp_path / "signals.csv").stdout
    assert re.search(r"Gravity at 60 °F +35\.00 +°API", text)
