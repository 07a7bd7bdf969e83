"""A whole rollout and its undo, in real Chromium."""

import re

import pytest
from playwright.sync_api import expect

from tests.lab.browser import press
from tests.support import square
from tests.support.daemon import NO_SOLVERS
from tests.support.rollouts import Operator

pytestmark = pytest.mark.lab


def test_a_rollout_and_its_undo_are_ticked_off_and_nothing_moves_under_the_pointer(
    serve, tmp_path, visit
):
    operator = Operator(serve, tmp_path)
    home = f"http://{operator.daemon.http}/"
    page = visit(f"{home}#recommendation={operator.proposed.id}")
    badge, fate = page.locator("#panel h2 .badge"), page.locator(".fate")

    page.get_by_role("button", name="Reject", exact=True).dblclick()
    page.get_by_label("Reason").fill("CHG-1")
    press(page, "Accept")
    expect(badge).to_have_text("accepted")
    page.get_by_label("Reason").fill("window agreed")
    press(page, "Add reason")
    expect(page.locator("#panel td").get_by_text("window agreed")).to_have_count(1)
    lines = page.locator(".snippet pre").all_text_contents()

    def follow(title, link, mark="✓ done", slip=0):
        """Copy a part, type what was copied, and find the same button under the pointer."""
        copy = page.get_by_role("button", name=f"Copy {title} of 2")
        copy.click()
        expect(copy).to_have_text("Copied")
        place = copy.bounding_box()["y"]
        metric = re.search(r"cost (\d+)", page.evaluate("navigator.clipboard.readText()"))[1]
        operator.type(link, int(metric) + slip)
        expect(page.locator(".snippet", has=copy).locator(".tick")).to_have_text(mark)
        assert copy.bounding_box()["y"] == pytest.approx(place, abs=1)

    def undo_titles():
        found = page.locator(".snippet h3", has_text="Undo").all_text_contents()
        return [title.partition(" of ")[0] for title in found]

    (first, _), (_, meant), (second, _), _ = operator.there
    follow("Step 1, part 1", first)
    assert undo_titles() == ["Undo step 1, part 2"]
    follow("Step 1, part 2", first, f"expected {meant}, found {meant + 1}", slip=1)
    follow("Step 1, part 2", first)
    follow("Step 2, part 1", second)
    follow("Step 2, part 2", second)
    expect(badge).to_have_text("applied")
    expect(page.locator(".summary")).to_have_text(operator.proposed.summary)
    expect(fate).to_have_count(0)

    for step, link in ((2, second), (1, first)):
        for part in (1, 2):
            follow(f"Undo step {step}, part {part}", link)
    assert page.locator(".snippet pre").all_text_contents() == lines
    expect(fate).to_have_text("This plan was applied, and has since been undone.")

    again = operator.daemon.recommendation("weights")
    page.goto(f"{home}#recommendation={again.id}")
    expect(badge).to_have_text("proposed")
    page.locator(".snippet").last.scroll_into_view_if_needed()
    operator.type(first, 101)
    expect(fate).to_contain_text("superseded by")
    expect(fate).to_be_in_viewport()
    fate.get_by_role("link").click()
    expect(page).to_have_url(re.compile(operator.daemon.recommendation("weights").id))

    page.goto(f"{home}#network=nowhere")
    expect(page.get_by_role("alert")).to_contain_text("no network “nowhere”")
    expect(page.locator("main")).to_be_hidden()


def test_a_routers_drain_offers_the_one_command_and_its_undo(serve, tmp_path, visit):
    square.write_files(tmp_path)
    page = visit(f"http://{serve(square.FILES + NO_SOLVERS).http}/#router=b")
    press(page, "Plan a drain")
    page.get_by_label("Seconds to search").fill("0.5")
    press(page, "Plan")
    instead = page.locator(".snippet", has_text="Instead").locator("pre")
    expect(instead).to_contain_text(["router ospf max-metric", "router ospf no max-metric"])
