"""The tickets, store and collected file that release 0.1.0 made of the cases that it billed wrongly.

1: 41.0 °API. 2: 100 bbl of 999 at 650 °F. 3: NGL of 507 kg/m³; 4: revised to 480. 5: butane at 141 °F.
The open batch has 2,000 bbl of crude at 100 °F, and a change to lube waits. Never make these files again.
"""

import gzip
import json

import pytest
from CoolProp.CoolProp import PropsSI

from host_tests import rig
from host_tests.records.test_format_1 import FOLDER
from host_tests.records.test_tickets import NAN, Meter, agree, factors, worked
from host_tests.tools.records import history
from host_tests.virtual import MARCH_2, Board, Store


@pytest.fixture
def file(tmp_path):
    path = tmp_path / "site.sqlite"
    path.write_bytes(gzip.decompress((FOLDER / "faults.sqlite.gz").read_bytes()))
    return path


@pytest.fixture
def meter():
    store, made = Store(1 << 20), Meter.__new__(Meter)
    store.data[:] = gzip.decompress((FOLDER / "faults.store.gz").read_bytes())
    board = Board(store, MARCH_2 + 60, 1)
    board.forced["pulse1"] = 0
    rig.Rig.__init__(made, (FOLDER / "faults.site.bin").read_bytes(), board)
    return made


def test_they_verify_as_they_were_made_and_the_one_far_from_its_cycles_is_noted(cli, file, tmp_path):
    tickets = json.loads(cli("tickets", file, "--json").stdout)
    assert [tickets[i]["ctpl"] for i in (0, 3)] + [tickets[1]["gsv"]] == [0.98249, 0.9669, 965.03]
    notes = json.loads(cli("verify", file, "--json").stdout)["notes"]
    assert {note["first"] for note in notes if note["kind"] == "difference"} == {2, 4}
    assert "ticket 2: its GSV of 965.03 bbl is 2.76 % under" in cli("verify", file).stdout
    cli("report", file, "--output", tmp_path / "report.html")
    assert "Note: ticket 2: its GSV of 965.03" in (tmp_path / "report.html").read_text("utf-8")


def test_they_are_revised_by_todays_rules_and_the_chain_goes_on(meter, file):
    assert meter.issue("revise_ticket", 3, 480.0, NAN, NAN, NAN)["result"]["ctpl"] == 0.96087
    butane = meter.issue("revise_ticket", 5, 584.0, NAN, NAN, NAN)["result"]
    hot, base = (PropsSI("D", "T", (t + 459.67) / 1.8, "Q", 0, "n-Butane") for t in (141, 60))
    assert (butane["cpl"], butane["ctl"]) == (1, pytest.approx(hot / base, abs=6e-4))
    for number in (1, 3):  # S&W alone moves no GSV
        original = meter.records(3)[number - 1]["result"]
        assert meter.issue("revise_ticket", number, NAN, NAN, NAN, 0.5)["result"]["gsv"] == original["gsv"]
    history.collect(meter, file)
    assert history.problems(file) == []


def test_the_change_that_waited_still_waits(meter):
    assert meter.read(1008, "I") & 1
    meter.change(sediment_and_water_percent=1.0).flow(1000000)
    agree(meter.issue(), worked(3000, 1, factors("crude", 850, 100, 0)[0], 0, 850))
    agree(meter.flow(1000000).issue(), worked(1000, 1, factors("lube", 880, 100, 0)[0], 1, 880))
