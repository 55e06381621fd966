"""Chromium on the console's pages, as a laptop or a phone."""

import shutil
from contextlib import contextmanager

from playwright.sync_api import expect, sync_playwright

SIZES = {"laptop": {"width": 1280, "height": 800}, "phone": {"width": 360, "height": 740}}
expect.set_options(timeout=60_000)


@contextmanager
def browser(url, size):
    """A page at that address. No script may fail, break the page's policy, or ask another host."""
    binary = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    assert binary, "no chromium on PATH: sudo apt-get install chromium"
    complaints = []
    with sync_playwright() as playwright, playwright.chromium.launch(executable_path=binary) as chromium:
        # Far from the site's zone, whose times it must show all the same.
        page = chromium.new_page(viewport=SIZES[size], timezone_id="Asia/Tokyo", is_mobile=size == "phone")
        page.on("pageerror", lambda error: complaints.append(error.stack))
        page.on("console", lambda said: "Content Security" in said.text and complaints.append(said.text))
        page.on("request", lambda asked: asked.url.startswith(url) or complaints.append(asked.url))
        page.on(
            "response",
            lambda reply: reply.status in (429, 500) and complaints.append((reply.status, reply.url)),
        )
        page.goto(url)
        try:
            yield page
        finally:
            assert not complaints, complaints


def press(within, name):
    within.get_by_role("button", name=name, exact=True).click()


def tab(page, name):
    page.get_by_role("navigation").get_by_role("link", name=name).click()
    expect(page.locator("[aria-current]")).to_have_text(name)


def dialog(page):
    return page.get_by_role("dialog").last


def region(page, name):
    return page.get_by_role("region", name=name, exact=True)


def log_in(page, password, name=""):
    form = page.get_by_role("dialog", name="Log in")
    form.get_by_label("Name").fill(name)
    form.get_by_label("Password").fill(password)
    page.keyboard.press("Enter")


def look(page, file):
    """It must fit the screen's width. The picture is left in the test's folder, to be looked at."""
    page.screenshot(path=file.with_suffix(".png"), full_page=not page.get_by_role("dialog").count())
    assert page.evaluate("document.documentElement.scrollWidth") <= page.viewport_size["width"], file.name
