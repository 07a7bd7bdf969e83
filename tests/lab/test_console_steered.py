"""Policies, members and fallbacks on the console's page, in real Chromium."""

import pytest
from playwright.sync_api import expect

from tests.lab.browser import assert_names_stayed_text, enter, peak, press
from tests.support import engineered
from tests.support.console import MARKUP
from tests.support.daemon import NO_SOLVERS
from trimtab_adapters.tables.writer import write_table

pytestmark = pytest.mark.lab


def test_a_policy_a_member_and_a_loss(serve, visit, tmp_path):
    policies = write_table(("headend", "endpoint", "segments", "name"), [("a", "d", "a>c", MARKUP)])
    engineered.write_files(tmp_path, policies=policies)
    home = f"http://{serve(engineered.FILES + NO_SOLVERS).http}/"
    page = visit(home)
    panel, changes = page.locator("#panel"), page.locator("#changes")
    expect(panel).to_contain_text("Failures that lose traffic")

    page.goto(f"{home}#link=a>c")
    panel.get_by_role("link", name=MARKUP).click()
    expect(panel).to_contain_text("via a>c")
    expect(page.locator("main")).to_contain_text("Its way")
    press(page, "Remove it in the scenario")
    expect(peak(page)).to_contain_text("100.0%")

    page.goto(f"{home}#router=ix")
    enter(page.get_by_label("Try a policy to"), "d,via=c")
    expect(peak(page)).to_contain_text("50.0%")

    page.goto(f"{home}#link=a>b")
    for count, figure in ((1, "53.3%"), (2, "80.0%")):
        press(page, "Fail a member")
        expect(changes.locator(".chip")).to_have_count(count)
        expect(peak(page)).to_contain_text(figure)
    expect(panel).to_contain_text("2 of 4 members up")
    changes.get_by_role("button").first.click()
    expect(peak(page)).to_contain_text("53.3%")

    page.goto(f"{home}#member=a>c")
    expect(panel).to_contain_text("60.0%")
    page.goto(f"{home}#fail-router=ix")
    expect(panel).to_contain_text("The traffic of ix goes by b and c instead.")
    page.goto(f"{home}#fail-router=a")
    expect(page.locator("#figures > div").first).to_contain_text("60.0% has no route")
    assert_names_stayed_text(page)
