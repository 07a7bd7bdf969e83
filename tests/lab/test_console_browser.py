"""The console and the `--html` page, in real Chromium."""

import json
import re
from datetime import UTC, datetime

import pytest
from playwright.sync_api import expect

from tests.lab.browser import DOWN, assert_names_stayed_text, click_on, heat, link, press
from tests.support.console import FORMULA, MARKUP, SQUARE, write_square
from tests.support.daemon import NO_SOLVERS
from trimtab_model import Event, EventKind

pytestmark = pytest.mark.lab


def test_an_engineer_follows_a_hot_link_to_a_decision(serve, write, visit):
    write_square(write)
    daemon = serve(SQUARE)
    plan = daemon.recommendation("weights")
    page = visit(f"http://{daemon.http}/")
    panel = page.locator("#panel")

    expect(link(page, "0f")).to_have_class(heat(5))
    expect(link(page, "0r")).to_have_class(heat(0))
    expect(page.locator('[data-router="D"] .mark-relay')).to_have_count(1)
    expect(panel.locator(".row").first).to_contain_text(f"A → {MARKUP}")

    click_on(page, link(page, "0f"))
    expect(link(page, "0f")).to_have_class(DOWN)
    expect(link(page, "2f")).to_have_class(heat(5))
    expect(panel.locator("tbody td")).to_have_text(["A", MARKUP, "12 Gbit/s", "100.0%"])
    assert_names_stayed_text(page)

    page.keyboard.press("Escape")
    page.locator(".card").press("Enter")
    expect(panel.locator(".summary")).to_have_text(plan.summary)
    expect(link(page, "0f")).to_have_class(heat(2))
    press(page, "Before")
    expect(link(page, "0f")).to_have_class(heat(5))
    expect(panel.locator(".curve circle")).to_have_count(len(plan.weights.curve))
    step = plan.weights.rollout.steps[0]
    assert step.via == [2]
    expect(panel.locator("th")).to_contain_text(["Old", "Stop at", "New"])
    for title, costs in (("Step", [2, plan.weights.changes[0].new]), ("Undo step", [2, 1])):
        for part, cost in enumerate(costs, start=1):
            copy = page.get_by_role("button", name=f"Copy {title} 1, part {part} of 2")
            copy.click()
            expect(copy).to_have_text("Copied")
            assert f"ospf cost {cost}\n" in page.evaluate("navigator.clipboard.readText()")

    page.get_by_label("Reason").fill(f"CHG-1 {MARKUP}")
    press(page, "Accept")
    expect(panel.locator("h2 .badge")).to_have_text("accepted")
    assert daemon.recommendation("weights").history[-1].reason == f"CHG-1 {MARKUP}"
    press(page, "Reject")
    press(page, "Reject for good")
    expect(page.locator("#record .badge.rejected")).to_have_count(1)
    expect(page.locator(".decision")).to_have_count(0)
    assert_names_stayed_text(page)

    page.keyboard.press("Escape")
    daemon.client.push_events([Event(time=datetime.now(UTC), kind=EventKind.LINK_DOWN, link="2f")])
    expect(link(page, "2r")).to_have_class(DOWN)
    press(page, "Events")
    expect(page.locator("#record tbody")).to_contain_text("link_down")

    daemon.stop()
    expect(page.get_by_role("alert")).to_contain_text("cannot be reached")


def test_a_tunnel_that_only_the_configuration_knows_leads_to_its_router(serve, write, visit):
    write_square(write)
    write("sources.csv", "router,rate_bps\nD,1M\n")
    tunnels = 'tunnels = { gateway = "A", sources = "sources.csv", installed = { D = 1 } }\n'
    page = visit(f"http://{serve(SQUARE + tunnels).http}/")
    expect(link(page, "0f")).to_have_class(heat(5))
    page.keyboard.press("/")
    page.keyboard.type("tunnel:D")
    page.keyboard.press("Enter")
    expect(page).to_have_url(re.compile("router=D"))


def test_a_reader_sees_everything_and_decides_nothing(serve, write, visit):
    write_square(write)
    write("wall.token", "w" * 20)
    tokens = '[auth.tokens.wall]\nrole = "reader"\nfile = "wall.token"\n'
    daemon = serve(f'{tokens}{SQUARE}[networks.lost]\ntopology = "lost.csv"\n', token="w" * 20)
    daemon.recommendation("weights", "square")
    page = visit(f"http://{daemon.http}/", http_credentials={"username": "", "password": "w" * 20})

    page.locator(".card").click()
    expect(page.locator(".snippet").first).to_contain_text("ospf cost")
    expect(page.locator(".decision")).to_have_count(0)

    page.get_by_role("link", name="lost").click()
    expect(page.locator(".notice")).to_contain_text("No topology yet")
    expect(page.locator("#panel")).to_contain_text("lost.csv")
    expect(page.locator("#panel")).to_contain_text("Weights waiting: it needs a topology")


def test_another_sites_page_cannot_decide(serve, write, tmp_path, browser):
    write_square(write)
    daemon = serve(SQUARE)
    plan = daemon.recommendation("weights")
    page = browser.new_page()
    (tmp_path / "elsewhere.html").write_text("Another origin.")
    page.goto((tmp_path / "elsewhere.html").as_uri())
    url = f"http://{daemon.http}/api/v1/RejectRecommendation"
    request = {"method": "POST", "mode": "no-cors", "body": json.dumps({"id": plan.id})}
    with page.expect_response(url) as answer:
        page.evaluate("([url, request]) => void fetch(url, request)", [url, request])
    assert answer.value.status == 403
    assert len(daemon.recommendation("weights").history) == 1
    page.close()


def test_six_hundred_routers_can_be_searched_panned_and_zoomed(serve, data, visit):
    dump = data / "lsdb" / "ospf-bird" / "ospf_state_output_apr_29_2023.txt"
    daemon = serve(f'[networks.mesh]\ntopology = "{dump}"\n{NO_SOLVERS}')
    page = visit(f"http://{daemon.http}/")
    router, names = page.locator('[data-router="10.70.253.15"]'), page.locator(".surface .name")
    expect(router).to_have_count(1)
    expect(page.locator("#figures")).to_contain_text("no traffic yet")
    assert page.locator("[data-router]").count() > 590
    at_first = names.count()
    assert 10 < at_first < 80

    page.keyboard.press("/")
    page.keyboard.type("10.70.253.15")
    page.keyboard.press("Enter")
    expect(page.locator("#panel h2")).to_have_text("Router 10.70.253.15")
    expect(page.locator("#panel")).to_contain_text("no traffic to reroute")
    expect(names.get_by_text("10.70.253.15", exact=True)).to_be_in_viewport()
    assert names.count() > 4 * at_first

    def across():
        return router.evaluate("shape => shape.getBoundingClientRect().x")

    start = across()
    page.mouse.move(300, 300)
    page.mouse.down()
    page.mouse.move(400, 300, steps=3)
    page.mouse.up()
    assert across() == pytest.approx(start + 100, abs=1)
    page.keyboard.press("ArrowRight")
    assert across() == pytest.approx(start + 20, abs=1)
    page.mouse.wheel(0, 5000)
    expect(names.nth(at_first)).to_have_count(0)


def test_the_one_file_page_stands_alone_and_prints_before_and_after(cli, write, tmp_path, visit):
    links, demands = write_square(write)
    path = tmp_path / "ticket.html"
    cli("weights", links, "--demands", demands, "--iterations", 2000, "--html", path)
    page = visit(path.as_uri())
    expect(link(page, "0f")).to_have_class(heat(2))
    expect(page.locator("table").first).to_contain_text(MARKUP)
    assert_names_stayed_text(page)

    page.emulate_media(media="print")
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    expect(page.locator(".stills figcaption")).to_have_text(["Before", "After"])
    expect(page.locator("body")).to_have_css("background-color", "rgb(255, 255, 255)")

    cli("simulate", links, "--demands", demands, "--html", path)
    page = visit(path.as_uri())
    with page.expect_download() as download:
        press(page, "Hottest links as CSV")
    assert f"1r,'{FORMULA},A," in download.value.path().read_text()


@pytest.mark.parametrize(
    ("question", "scene"),
    [
        (["path", "--from", "A", "--to", "D"], "Path"),
        (["audit"], "Findings"),
        (["drain", "--link", "0f", "--seconds", 0.2], "During the work"),
        (["capacity", "--target", "50%", "--module", "10G", "--seconds", 0.2], "After"),
    ],
)
def test_a_questions_page_opens_on_its_answer(cli, write, tmp_path, visit, question, scene):
    links, demands = write_square(write)
    cli(*question, links, "--demands", demands, "--html", tmp_path / "answer.html")
    page = visit((tmp_path / "answer.html").as_uri())
    expect(page.locator(".switcher [aria-pressed=true]")).to_have_text(scene)
    expect(page.locator(".surface [data-link]")).to_have_count(8)
    assert_names_stayed_text(page)
