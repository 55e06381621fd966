"""A technician's day at the console, in Chromium."""

import csv
import re
import signal
import subprocess
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import pytest
from playwright.sync_api import expect

from host_tests.system.browsing import SIZES, browser, dialog, log_in, look, press, region, tab
from host_tests.tools.running import line_with, started

pytestmark = pytest.mark.system
BUYER = '"<img src=x> & Sons'


class Day:
    def __init__(self, page, demo, folder):
        self.page, self.demo, self.folder = page, demo, folder

    def plant(self, line):
        print(line, file=self.demo.stdin, flush=True)

    def look(self, name):
        look(self.page, self.folder / name)

    def told(self, text):
        expect(self.page.locator("#news")).to_contain_text(text)
        expect(self.page.get_by_role("dialog")).to_have_count(0)

    def plots(self, count):
        expect(self.page.locator(".plot img")).to_have_count(count)

    def print_sheet(self, link, *texts, pages=1):
        link.click()
        for text in texts:
            expect(self.page.locator(".sheet")).to_contain_text(text)
        expect(self.page.locator(".sheet")).to_be_visible()
        self.look(self.page.title().rpartition(": ")[2].replace(" ", "-"))
        assert len(re.findall(rb"/Type /Page\b", self.page.pdf())) == pages
        self.page.evaluate("window.print = () => { document.title = 'printed' }; 0")
        press(self.page, "Print")
        expect(self.page).to_have_title("printed")
        self.page.get_by_role("link", name="Back to the console").click()


def look_at_the_skid(day):
    page = day.page
    expect(region(page, "LACT")).to_contain_text(re.compile(r"Volume meter.*bbl/h.*°F.*psig.*35\.00 °API"))
    expect(region(page, "Coriolis")).to_contain_text(re.compile(r"Mass meter.*lb/h.*87\d\.\d\d kg/m³"))
    shown = datetime.fromisoformat(page.locator(".clock").inner_text()[:19])
    off = shown.replace(tzinfo=ZoneInfo("America/Chicago")) - datetime.now(UTC)
    assert abs(off.total_seconds()) < 600
    day.look("live")


def mend_an_alarm(day):
    page = day.page
    day.plant("fail rtd1")
    alarms = region(page, "Present alarms")
    expect(alarms).to_contain_text(re.compile("LACT: Temperature failed.*fault volume.*Check the RTD"))
    expect(region(page, "LACT")).to_contain_text("Failed: fallback in use")
    day.look("alarm")
    page.get_by_role("link", name="Fleet").click()
    region(page, "Needs attention").get_by_role("link", name="Example station").click()
    press(alarms, "Acknowledge")
    press(dialog(page), "Acknowledge")
    log_in(page, "not the one")
    expect(dialog(page)).to_contain_text("wrong password", ignore_case=True)
    day.look("login")
    log_in(page, "secret1")
    day.told("acknowledged")
    expect(alarms).to_contain_text("Acknowledged")
    day.plant("mend rtd1")
    expect(page.get_by_text("LACT: Temperature failed")).to_have_count(0)
    tab(page, "Alarms")
    expect(region(page, "Alarm log")).to_contain_text("Temperature failed")
    day.look("alarms")


def change_settings(day):
    page = day.page
    tab(page, "Settings")
    page.locator("summary", has_text="Ticket").click()
    page.get_by_label("run1.ticket.buyer").fill(BUYER)
    day.look("settings")
    page.get_by_label("Find").fill("temperature high")
    page.get_by_label("run1.temperature.high").fill("warm")
    press(page, "Review")
    expect(page.locator(".bar")).to_contain_text("cannot read 'warm'")
    page.get_by_label("run1.temperature.high").fill("135")
    press(page, "Review")
    expect(dialog(page).get_by_role("row").filter(has_text="high")).to_contain_text("140.0 °F135.0 °F")
    day.look("difference")
    assert (
        "high = 140.0"
        in page.request.get(page.url.split("#")[0] + "api/devices/example-station/settings").text()
    )
    press(dialog(page), "Apply")
    day.told("applied")
    expect(page.locator("pre")).to_contain_text("high = 135.0")


def close_and_revise_a_batch(day):
    page = day.page
    tab(page, "Tickets")
    press(page.get_by_label("Open batch of LACT"), "Close batch")
    dialog(page).get_by_label("Seal on").fill("00417")
    press(dialog(page), "Close batch")
    day.told("Ticket 1 is issued")
    press(page, "Revise ticket 1")
    dialog(page).get_by_label("S&W").fill("0,4")
    press(dialog(page), "Issue revision")
    expect(dialog(page)).to_contain_text("write a number")
    dialog(page).get_by_label("S&W").fill("0.4")
    dialog(page).get_by_label("Density", exact=True).fill("36.1")
    day.look("revise")
    press(dialog(page), "Issue revision")
    day.told("Ticket 2 revises ticket 1")
    expect(region(page, "Tickets")).to_contain_text("superseded by 2")
    day.look("tickets")
    with page.expect_download() as download:
        page.get_by_role("link", name="Download CSV").click()
    with open(download.value.path(), encoding="utf-8-sig") as file:
        tickets = list(csv.DictReader(file))
    assert [float(ticket["api_gravity"]) for ticket in tickets] == [35.0, 36.1]
    assert [float(ticket["csw"]) for ticket in tickets] == [0.9975, 0.996]
    day.print_sheet(page.get_by_role("link", name="No. 2"), "ticket 2 (revises 1)", BUYER, "00417")


def prove(day):
    page = day.page
    tab(page, "Proving")
    prover = region(page, "Prover")
    day.plant("factor 1.0025 1")
    press(prover, "Start a proving")
    press(dialog(page), "Start")
    expect(prover).to_contain_text(re.compile(r"Proving LACT.*Run 11\.002"))
    day.look("proving")
    expect(prover).to_contain_text("Its factor, 1.0025, is not in use yet")
    day.plant("seal")
    expect(prover).to_contain_text("Open the seal switch")
    press(prover, "Accept factor")
    press(dialog(page), "Accept factor")
    expect(dialog(page).get_by_role("alert")).to_contain_text("seal")
    day.plant("unseal")
    expect(page.get_by_text("Not sealed")).to_be_visible()
    press(dialog(page), "Accept factor")
    day.told("1.0025 is in use")
    expect(region(page, "Proving reports")).to_contain_text("Passed, and in use")
    day.plots(2)
    day.look("proved")
    texts = "Proving report 1", "1.0025", "certificate 1"  # the instruments' checks run on to a second page
    day.print_sheet(page.get_by_role("link", name="No. 1"), *texts, pages=2)


def calibrate(day):
    """A Pt100 has 100 Ω at 32 °F and 138.5055 Ω at 212 °F. An extra 0.39 Ω reads about 1.8 °F high."""
    page = day.page

    def take(stage, ohms, reference, reads, verdict):
        day.plant(f"signal rtd1 {ohms}")
        expect(page.locator(".signal")).to_contain_text(reads)
        rows = region(page, stage).locator("tbody tr")
        before = rows.count()
        region(page, stage).get_by_label("Reference's value").fill(reference)
        page.wait_for_timeout(2500)  # it settles, and polls must not wipe out what was typed
        page.keyboard.press("Enter")
        expect(rows.nth(before)).to_contain_text(verdict)

    tab(page, "Calibration")
    day.look("inputs")
    press(page, "Calibrate rtd1")
    dialog(page).get_by_label("Technician").fill(BUYER)
    press(dialog(page), "Freeze")
    expect(page.get_by_text("Billed meanwhile")).to_be_visible()
    day.plant("drift rtd1 0.39")
    take("1. As found", 100, "32", "33.7", "Out of tolerance")
    take("1. As found", 138.5055, "212", "213.8", "Out of tolerance")
    press(page, "Adjust")
    press(dialog(page), "Adjust")
    day.told("The trim is set")
    take("3. As left", 100, "32", "32.00", "Within")
    day.look("calibrating")
    press(page, "Release")
    press(dialog(page), "Release")
    expect(dialog(page).get_by_role("alert")).to_contain_text("reconnect it")
    press(dialog(page), "Cancel")
    day.plant("signal rtd1 off")
    tab(page, "Live")
    expect(region(page, "LACT")).to_contain_text("Frozen for a calibration")
    tab(page, "Calibration")
    expect(page.get_by_text("It reads about what it read before")).to_be_visible()
    press(page, "Release")
    press(dialog(page), "Release")
    day.told("Certificate 1: passed")
    expect(region(page, "Certificates")).to_contain_text("out of tolerance as found")
    day.look("certificates")
    day.print_sheet(page.get_by_role("link", name="No. 1"), "Calibration certificate 1", BUYER)


def read_the_records(day):
    page = day.page
    tab(page, "Trends")
    day.plots(4)
    day.look("trends")
    page.get_by_label("Run").select_option("Coriolis")
    expect(page.get_by_role("img", name="Mass flow, lb/h")).to_be_visible()
    tab(page, "Records")
    expect(page.get_by_text("The records verify")).to_be_visible()
    for text in ("from 140.0 to 135.0", BUYER, "ticket 2 revises ticket 1", "the factor 1.0025 of report 1"):
        expect(region(page, "Event log")).to_contain_text(text)
    day.look("records")
    page.get_by_label("Show").select_option("Access log")
    expect(region(page, "Access log")).to_contain_text("Login failed")


def lose_the_console(day):
    """It hangs, with its connections open, and comes back."""
    page = day.page
    tab(page, "Live")
    day.demo.send_signal(signal.SIGSTOP)
    expect(page.get_by_role("alert")).to_contain_text("The console does not answer")
    expect(page.locator(".stale .skid")).to_have_count(2)
    expect(page.get_by_text("No alarms")).to_have_count(0)
    day.look("lost")
    day.demo.send_signal(signal.SIGCONT)
    expect(page.locator(".stale")).to_have_count(0)
    expect(page.get_by_role("alert")).to_be_empty()


@pytest.mark.parametrize("size", SIZES)
def test_a_working_day(size, tmp_path):
    with started("demo", "--web", stdin=subprocess.PIPE) as demo:
        url = line_with(demo, "The console is at").split()[-1]
        with browser(url, size) as page:
            day = Day(page, demo, tmp_path)
            look_at_the_skid(day)
            mend_an_alarm(day)
            change_settings(day)
            close_and_revise_a_batch(day)
            calibrate(day)
            prove(day)
            read_the_records(day)
            lose_the_console(day)
        demo.terminate()
        assert "Traceback" not in demo.stdout.read()
