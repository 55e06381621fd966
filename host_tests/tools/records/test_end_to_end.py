"""The real commands against the firmware on MicroPython."""

import json
import os
import time

import pytest

from flowcomp_tools.client import device
from flowcomp_tools.simulation.simulator import Simulator
from host_tests.rig import PASSWORD
from host_tests.tools.records import history

LOGIN = {"env": os.environ | {"FLOWCOMP_PASSWORD": PASSWORD}}


@pytest.fixture
def simulator(tmp_path, micropython):
    """It carries on from the story's store and clock."""
    rig, state = history.story(), tmp_path / "state"
    state.mkdir()
    (state / "store").write_bytes(rig.board.store.data)
    (state / "clock").write_text(str(rig.board.time() - int(time.time())))
    with Simulator(history.settings(), state) as running:
        yield running


def test_a_days_work_from_closing_a_batch_to_the_report(cli, simulator, tmp_path):
    serial, here = simulator.rtu or simulator.tcp, {"cwd": tmp_path}
    file = tmp_path / "peña-b-blanca-b-co.sqlite"
    assert f"new records in {file.name}" in cli("collect", serial, **here).stdout

    status = json.loads(cli("batch", serial, "--json").stdout)
    assert [(batch["name"], batch["schedule"]) for batch in status] == [
        ("M1", "daily"),
        ("Gasóleo", "monthly"),
    ]
    paper = cli("batch", serial, "close", "--run", "Gasóleo", **LOGIN).stdout
    assert paper.startswith("Measurement ticket 7\n")
    lab = ("--ticket", 7, "--base-density", 35, "--density-unit", "api", "--sediment-and-water", 0.1)
    revised = json.loads(cli("batch", simulator.tcp, "revise", *lab, "--json", **LOGIN).stdout)
    # 35 °API is 849.014 kg/m³ at 60 °F, and a fuel oil gains 0.39 more on cooling to 15 °C.
    assert [revised[key] for key in ("original", "api_gravity", "base_density", "csw")] == [
        7,
        35,
        849.4,
        0.999,
    ]

    assert json.loads(cli("collect", simulator.tcp, "--json", **here).stdout)["new"]["tickets"] == 2
    verdict = json.loads(cli("verify", file, "--hash", paper.split()[-1], "--json").stdout)
    assert (verdict["passed"], verdict["records"]["tickets"], verdict["notes"][0]["first"]) == (True, 8, 7)
    from_file = cli("tickets", file, 7).stdout
    superseded = paper.replace("7\n", "7 (superseded by 8)\n", 1)
    superseded = superseded.replace("Quantity billed", "Quantity, superseded: not billed")
    assert from_file == cli("tickets", serial, 7).stdout == superseded
    assert cli("tickets", simulator.tcp).stdout == cli("tickets", file).stdout
    cli("report", file)
    assert revised["hash"] in file.with_suffix(".html").read_text("utf-8")

    history.sql(file, "DELETE FROM records WHERE log = 3 AND sequence = 7")
    assert cli("verify", file, code=1).stdout.endswith("%\nticket 7: missing from the file\n")


def test_a_product_changes_at_the_batchs_boundary(cli, simulator):
    with device.connect(simulator.tcp) as computer, computer.logged_in(PASSWORD):
        computer.apply(computer.settings().changed([(2, "product", "lube")]))
    assert "The next batch is lube." in cli("batch", simulator.tcp, "--run", 2).stdout
    ticket = json.loads(cli("batch", simulator.tcp, "open", "--run", 2, "--json", **LOGIN).stdout)
    assert ticket["product"] == "refined"
    assert "(Gasóleo): lube, open since" in cli("batch", simulator.tcp, "--run", 2).stdout


def test_what_is_refused_issues_no_ticket(cli, simulator):
    wrong = {"env": os.environ | {"FLOWCOMP_PASSWORD": "not that"}}
    assert "wrong password" in cli("batch", simulator.tcp, "close", "--run", 1, code=4, **wrong).stderr
    for code, said, *arguments in (
        (2, "say which run", "close"),
        (2, "are for `revise`", "close", "--run", 1, "--sediment-and-water", 1),
        (2, "it holds tickets 1 to 6", "revise", "--ticket", 9, "--sediment-and-water", 1),
        (2, "go together", "revise", "--ticket", 1, "--observed-density", 850),
        (2, "must be a number", "revise", "--ticket", 1, "--base-density", "nan", "--sediment-and-water", 1),
        (4, "density", "revise", "--ticket", 1, "--base-density", 35),
    ):
        assert said in cli("batch", simulator.tcp, *arguments, code=code, **LOGIN).stderr
    assert json.loads(cli("tickets", simulator.tcp, "last", "--json").stdout)["number"] == 6


def test_a_new_simulator_is_not_mixed_into_an_old_file(cli, file):
    with Simulator(history.settings()) as fresh:
        assert "Nothing was added" in cli("collect", fresh.tcp, file, code=2).stderr
