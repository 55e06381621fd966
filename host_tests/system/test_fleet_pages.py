"""A fleet with its troubles, behind a login, in Chromium."""

import re
import socket

import pytest
import tomli_w
from playwright.sync_api import expect

from flowcomp.records import formats
from flowcomp_tools import site
from flowcomp_tools.client import device
from flowcomp_tools.server import logins
from flowcomp_tools.simulation.simulator import Simulator
from host_tests import rig
from host_tests.system.browsing import SIZES, browser, dialog, log_in, look, press, region, tab
from host_tests.tools.records import history
from host_tests.tools.server.consoles import console

pytestmark = pytest.mark.system
NAME = "Peña <img src=x> #1/2 100%"
TABS = ("Trends", "Alarms", "Tickets", "Proving", "Calibration", "Records", "Settings", "Live")
METRIC = {"units": "metric", "density_unit": "rd", "base_density": 0.85, "pressure.range": [0, 3500]}
EXTRAS = {"sampler.output": "output1", "sampler.volume_per_grab": 0.01, "proving_due.volume": 0.01}


def tab_to(page, name):
    for _ in range(40):
        page.keyboard.press("Tab")
        if page.evaluate("document.activeElement.textContent") == name:
            return
    raise AssertionError(f"the Tab key does not reach {name}")


@pytest.mark.parametrize("size", SIZES)
def test_troubles_come_first_and_a_change_goes_under_the_users_name(size, tmp_path, cli):
    run = rig.plain_run(name="<b>Truck</b>") | METRIC | EXTRAS
    tables = {"user": [{"name": "ana", "role": "administrator"}], "run": [run]}
    (tmp_path / "site.toml").write_text(tomli_w.dumps(tables), "utf-8")
    with (
        Simulator(rig.settings()) as sound,
        Simulator(site.load(tmp_path / "site.toml", "desktop", rig.PASSWORD)) as troubled,
        socket.socket() as deaf,
    ):
        deaf.bind(("127.0.0.1", 0))
        with device.connect(troubled.tcp) as computer, computer.logged_in(rig.PASSWORD, ""):
            computer.set_password("ana", "her own words")
        troubled.command("fail loop1")
        cli("collect", sound.tcp, file := tmp_path / "altered.sqlite")
        history.edit(file, formats.EVENTS, 1, lambda record: record.update(run=1))
        devices = [
            {"name": "Sound", "port": sound.tcp},
            {"name": "Altered", "port": sound.tcp.replace("127.0.0.1", "localhost")},
            {"name": NAME, "port": troubled.tcp},
            {"name": "Dead", "port": f"tcp://127.0.0.1:{deaf.getsockname()[1]}"},
        ]
        ana = {"name": "ana", "password_hash": logins.hashed("her own words")}
        with (
            console(tmp_path, devices, user=[ana], console={"poll_seconds": 1}) as client,
            browser(str(client.base_url), size) as page,
        ):
            expect(page.get_by_text("Log in to see this console")).to_be_visible()
            log_in(page, "her own words", "ana")
            needs = region(page, "Needs attention")
            order = "Dead.*Silent.*Pressure failed.*Altered.*Records do not verify.*Proving due"
            expect(needs).to_contain_text(re.compile(order))
            expect(page.locator(".cards h2").first).to_have_text("Dead")
            look(page, tmp_path / "fleet")

            for name, picture in (("Dead", "dead"), (NAME, "metric")):
                needs.get_by_role("link", name=name).first.click()
                expect(page.get_by_role("heading", level=1)).to_have_text(name)
                for title in TABS:
                    tab(page, title)
                    page.wait_for_timeout(700)
                    look(page, tmp_path / f"{picture}-{title.lower()}")
                    expect(page.locator("main")).not_to_contain_text(re.compile("undefined|NaN|null"))
                if name != NAME:
                    page.get_by_role("link", name="Fleet").click()
            skid = region(page, "<b>Truck</b>")
            expect(skid).to_contain_text(re.compile(r"m³/h.*°C.*kPa.*Relative density at 60 °F0\.85000"))

            tab_to(page, "Container emptied")  # by the keyboard alone, across several polls
            page.wait_for_timeout(2500)
            page.keyboard.press("Enter")
            tab_to(page, "Container emptied")
            page.keyboard.press("Enter")
            expect(page.locator("#news")).to_contain_text("starts again")
            tab(page, "Proving")
            press(page, "Proved by other means")
            press(dialog(page), "Proved by other means")
            expect(page.locator("#news")).to_contain_text("noted")
            tab(page, "Records")
            expect(page.get_by_role("row").filter(has_text="Container emptied")).to_contain_text("ana")

            tab(page, "Live")
            troubled.process.kill()
            expect(page.get_by_text("The device is silent")).to_be_visible()
            expect(page.locator(".stale .skid")).to_contain_text("0.85000")
            expect(page.get_by_role("button", name="Container emptied")).to_be_disabled()
            look(page, tmp_path / "silent")
            press(page, "Log out")
            expect(page.get_by_text("Log in to see this console")).to_be_visible()
