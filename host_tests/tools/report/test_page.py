import json
import os
import re
import shutil
import subprocess
from decimal import Decimal
from html.parser import HTMLParser

import pytest

from flowcomp.records.formats import TICKETS
from host_tests import rig as rigs
from host_tests.tools.records import history
from host_tests.tools.records.history import BUYER, LEASE, SELLER, SITE
from host_tests.virtual import MARCH_2, Board


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.texts = [], []
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.texts.append(data.strip())

    def values(self, attribute):
        return [attributes[attribute] for _, attributes in self.tags if attribute in attributes]

    def sheets(self):
        return [attributes["id"] for tag, attributes in self.tags if tag == "article"]


@pytest.fixture
def file(tmp_path):
    history.collect(history.story(), tmp_path / "site.sqlite")
    return tmp_path / "site.sqlite"


def report(cli, file, *arguments, code=0):
    cli("report", file, *arguments, code=code)
    return Page(file.with_suffix(".html").read_text("utf-8"))


def test_the_page_is_whole_in_itself_and_names_stay_text(cli, file):
    page = report(cli, file)
    assert {SITE, LEASE, SELLER, BUYER, "Gasóleo", "The records verify:"} <= set(page.texts)
    assert not {tag for tag, _ in page.tags} & {"script", "link", "img", "iframe", "object"}
    assert {href.removeprefix("#") for href in page.values("href")} <= set(page.values("id"))
    assert not re.search(r"url\(|@import|\bnan\b|\bNone\b", " ".join(page.texts + page.values("d")))
    assert page.sheets() == [f"ticket-{n}" for n in range(1, 7)] + ["proving-1"]
    assert page.values("aria-label")[:4] == [
        "Flow, GSV in bbl/h",
        "Temperature, °F",
        "Density at 60 °F, kg/m³",
        "Meter factor",
    ]
    assert {"temperature_failed", "1:00:00", "run1.meter.meter_factor", "Proving 1: 1.002"} <= set(page.texts)


def test_the_total_counts_a_revised_batch_once(cli, file):
    tickets = json.loads(cli("tickets", file, "--json").stdout, parse_float=Decimal)
    total = sum(ticket["nsv"] for ticket in tickets if ticket["number"] in (1, 3, 4, 6))
    assert f"{total:,.2f}" in report(cli, file).texts


def test_a_run_and_dates_narrow_the_page(cli, file):
    page = report(cli, file, "--run", "M1", "--since", "2026-03-03", "--until", "2026-03-03")
    assert page.sheets() == ["ticket-3", "proving-1"]
    assert len(page.values("aria-label")) == 4


def test_records_that_do_not_verify_still_give_a_page_that_says_so(cli, file):
    history.edit(file, TICKETS, 3, lambda ticket: ticket["result"].update(nsv=7777.77))
    page = report(cli, file, code=1)
    assert "The records do not verify:" in page.texts
    assert any(text.startswith("ticket 3: changed") for text in page.texts)
    assert "ticket-3" not in page.sheets()
    assert "7777.77" not in page.texts


def test_a_new_device_and_an_aborted_proving_give_a_page(cli, tmp_path):
    rig = rigs.Rig(history.settings()).run(10).login()
    rig.command("start_proving", 1)
    rig.command("abort_proving")
    history.collect(rig.run(10), tmp_path / "new.sqlite")
    page = report(cli, tmp_path / "new.sqlite")
    assert (page.sheets(), page.values("aria-label")) == (["proving-1"], [])
    assert "aborted: operator" in page.texts


def test_hours_from_before_the_clock_was_set_do_not_stretch_the_plots(cli, tmp_path):
    rig = history.flow(rigs.Rig(history.settings(), Board(time=946684800)), 2)
    rig.login().command("set_clock", MARCH_2)
    history.collect(history.flow(rig, 3), tmp_path / "new.sqlite")
    assert "06:00" in report(cli, tmp_path / "new.sqlite").texts  # noon UTC, on the site's clock


def chromium(folder, *arguments):
    binary = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    assert binary, "no chromium on PATH: sudo apt-get install chromium"
    flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking"
    flags += " --disable-component-update --disable-sync --enable-logging=stderr"
    flags += " --no-sandbox" * (hasattr(os, "geteuid") and os.geteuid() == 0)
    command = [binary, *flags.split(), f"--user-data-dir={folder / 'profile'}", *arguments]
    return subprocess.run(command, capture_output=True, encoding="utf-8", timeout=300, check=True)


@pytest.mark.system
def test_chromium_shows_the_page_without_complaint(cli, file):
    report(cli, file)
    done = chromium(file.parent, "--dump-dom", file.with_suffix(".html").as_uri())
    page = Page(done.stdout)
    assert BUYER in page.texts
    assert [tag for tag, _ in page.tags if tag in ("svg", "script")] == ["svg"] * 8
    assert "CONSOLE" not in done.stderr


@pytest.mark.system
def test_each_ticket_and_proving_prints_on_one_page_of_its_own(cli, file):
    def pages(fragment=""):
        pdf = file.with_suffix(".pdf")
        chromium(file.parent, f"--print-to-pdf={pdf}", file.with_suffix(".html").as_uri() + fragment)
        return len(re.findall(rb"/Type /Page\b", pdf.read_bytes()))

    report(cli, file)
    assert pages("#ticket-3") == pages("#proving-1") == 1
    with_sheets, html = pages(), file.with_suffix(".html")
    html.write_text(re.sub(r"(?s)<article.*</article>", "", html.read_text("utf-8")), "utf-8")
    assert with_sheets - pages() == 7
