"""Real Chromium, and what a hand does on the console's page."""

import re
import shutil
from contextlib import contextmanager

from playwright.sync_api import expect, sync_playwright

from tests.support.daemon import PATIENCE_SECONDS

CHROMIUM = shutil.which("chromium")
_OFFLINE = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
DOWN = re.compile("line-down")
PATIENCE_MS = PATIENCE_SECONDS * 1000 / 2

expect.set_options(timeout=PATIENCE_MS)


@contextmanager
def chromium():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=_OFFLINE)


def link(page, link_id):
    return page.locator(f'.surface [data-link="{link_id}"]')


def router(page, name):
    return page.locator(f'.surface [data-router="{name}"]')


def heat(step):
    return re.compile(f"heat-{step}")


def peak(page):
    """Among the figures above the map."""
    return page.locator("#figures > div", has_text="Max utilization")


def click_on(page, shape):
    """The map is redrawn at every answer, so the shape is found and measured in one go."""
    expect(shape).to_have_count(1)
    (box,) = shape.evaluate_all("found => found.map(each => each.getBoundingClientRect().toJSON())")
    page.mouse.click(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def enter(field, text):
    field.fill(text)
    field.press("Enter")


def assert_names_stayed_text(page):
    assert page.evaluate("window.ran") is None
    assert page.locator("img:not(h1 img)").count() == 0
