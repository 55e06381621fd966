"""Tickets, provings and events say what they are."""

import re

import pytest

from flowcomp_tools.proving import live
from flowcomp_tools.records import printing, proving_printing
from host_tests import rig as rigs
from host_tests.tools.records import history
from host_tests.tools.records.test_listings import newest, printed
from host_tests.tools.report.test_page import report


def closed(rig):
    rig.login().command("close_batch", 1)
    return printed(printing.text(newest(rig), [rig.app.computer.settings]))


def test_a_ticket_has_its_k_factor_or_says_that_it_is_an_average():
    rig = rigs.Rig(rigs.settings(runs=[rigs.plain_run(meter__k_factor=8432.17)]))
    assert closed(rig.run(3600, step=60))["K-factor"] == "8,432.17 per bbl"
    rig.board.command("wander 0")
    rig.run(3600, step=60).login().set("meter.k_factor", "d", 8000.0)
    ticket = closed(rig.run(3600, step=60))
    assert 8100 < float(ticket["Average K-factor"].split()[0].replace(",", "")) < 8400
    rig.board.command("flow 0")
    closed(rig.run(5))
    assert not any("K-factor" in label for label in closed(rig.run(3600, step=60)))


@pytest.mark.parametrize("curve", [None, [[100, 1.001], [900, 1.0015]]])
def test_a_proving_says_whether_it_is_in_use_in_the_runs_own_unit(cli, tmp_path, curve):
    run = rigs.plain_run(
        meter__k_factor=8400, density_unit="api", base_density=35.0, meter__meter_factor_curve=curve
    )
    rig = rigs.Rig(rigs.settings({"site": {"cycle_ms": 5000}} | rigs.PROVER, [run]))

    def result(number):
        with history.device(rig) as device:
            text = proving_printing.text(live.report(device, number))
        assert re.search(r"Gravity at 60 °F, °API( +35\.00){5}", text)
        return printed(text)["Result"]

    history.prove(rig)
    assert result(1) == "passed, not in use"
    rig.login().command("accept_proving", 1)
    assert result(1) == "passed, and in use"
    history.prove(rig)
    rig.login().command("accept_proving", 2)
    history.prove(rig)
    expected = ["passed, used, and since replaced", "passed, and in use", "passed, not in use"]
    assert [result(n) for n in (1, 2, 3)] == expected
    history.collect(rig, tmp_path / "site.sqlite")
    texts = report(cli, tmp_path / "site.sqlite").texts
    assert [text for text in texts if text.startswith("passed")] == expected


def test_the_page_words_its_events_and_has_tickets_before_plots(cli, tmp_path):
    history.collect(history.story(), tmp_path / "site.sqlite")
    page = report(cli, tmp_path / "site.sqlite")
    assert {
        "the factor 1.002 of report 1 is put to use",
        "from 1.0012 to 1.002",
        "ticket 4 revises ticket 2",
        'from "004418" to "004419"',
        "Quantity billed",
        "Quantity, superseded: not billed",
    } <= set(page.texts)
    assert page.values("id").index("tickets") < page.values("id").index("run-1")
    assert not [text for text in page.texts if re.fullmatch(r"\d{4,}\.\d+", text)]
    for flags in (["--json"], []):
        assert not re.search(r'"\d+,\d{3}', cli("export", tmp_path / "site.sqlite", "tickets", *flags).stdout)
