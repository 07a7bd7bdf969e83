"""The console and a ticket say when their figures are in doubt, in real Chromium."""

import re
from datetime import UTC, datetime, timedelta

import pytest
from playwright.sync_api import expect

from tests.lab.browser import assert_names_stayed_text
from tests.support import square
from tests.support.console import MARKUP
from tests.support.daemon import NO_SOLVERS

pytestmark = pytest.mark.lab


def test_old_figures_are_never_called_live(cli, serve, write, visit, tmp_path):
    def measure(age):
        time = (datetime.now(UTC) - age).isoformat()
        write("demands.csv", f"time,source,target,rate_bps\n{time},a,d,60\n")

    square.write_files(tmp_path)
    measure(timedelta(days=3, hours=1))
    daemon = serve(square.FILES + NO_SOLVERS)
    page = visit(f"http://{daemon.http}/")
    pulse, doubts = page.locator("#pulse"), page.get_by_label("Doubts")
    expect(pulse).to_have_text("Out of date · traffic 3 days old · 1 doubt")
    expect(doubts).to_contain_text("The newest traffic is 3 days old")

    page.goto(f"http://{daemon.http}/#ask=audit")
    expect(page.locator("#panel .facts, #panel .table").first).to_be_visible()
    expect(doubts).to_have_count(1)
    assert cli("audit", "--server", daemon.grpc, "--html", tmp_path / "ticket.html").code == 0
    ticket = visit((tmp_path / "ticket.html").as_uri())
    expect(ticket.get_by_label("Doubts")).to_contain_text("Check whatever sends the traffic")

    measure(timedelta(minutes=5))
    expect(pulse).to_have_text(re.compile(r"^Live \S+ · traffic 5 minutes old$"))
    expect(doubts).to_have_count(0)

    write("demands.csv", f"source,target,rate_bps\na,d,{MARKUP[9:]}\n")
    expect(pulse).to_contain_text("Out of date")
    expect(doubts).to_contain_text("<img src=x")
    assert_names_stayed_text(page)
