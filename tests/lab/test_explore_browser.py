"""`trimtab explore`, in real Chromium."""

import re

import pytest
from playwright.sync_api import expect

from tests.lab.browser import assert_names_stayed_text, enter, heat, link, peak, press
from tests.support.area_lsdb import ios_text, random_domain
from tests.support.console import MARKUP, Explorer, write_square

pytestmark = pytest.mark.lab

DROP = """files => {
  const dataTransfer = new DataTransfer();
  for (const [name, text, times] of files)
    dataTransfer.items.add(new File([text.repeat(times ?? 1)], name));
  document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));
}"""


@pytest.fixture
def page(tmp_path, visit):
    with Explorer(tmp_path, "--port", 0, "--no-browser") as explorer:
        page = visit(f"http://{explorer.http}/")
        expect(page.locator(".notice")).to_contain_text("Drop a link-state database")
        yield page


def paste(page, text):
    page.evaluate("text => navigator.clipboard.writeText(text)", text)
    page.keyboard.press("Control+V")


def test_files_are_dropped_or_pasted_and_bad_ones_change_nothing(page, write):
    links, demands = (path.read_text() for path in write_square(write))
    status = page.locator("dialog [role=status]")
    page.evaluate(DROP, [[MARKUP.replace("/", ""), links]])
    expect(peak(page)).to_contain_text("no traffic yet")
    expect(link(page, "0f")).to_have_count(1)
    paste(page, demands)
    expect(link(page, "0f")).to_have_class(heat(5))
    expect(page.locator(".card")).to_contain_text("120%")

    page.evaluate(DROP, [["typo.csv", "source,target,metric\nA,B,1\nB,C,<img src=x>\n"]])
    expect(status).to_contain_text(re.compile("Nothing was opened.*typo.csv.*3.*<img src=x>"))
    expect(page.locator("dialog")).to_contain_text("up to 32 MiB")
    page.evaluate(DROP, [["huge.txt", "x", 32 * 2**20 + 1]])
    expect(status).to_contain_text("the page takes 32 MiB at a time")
    assert_names_stayed_text(page)
    press(page, "Close")
    page.reload()
    expect(link(page, "0f")).to_have_class(heat(5))


def test_the_databases_of_several_areas_make_one_map(page):
    domain = random_domain(routers=24, areas=3, prefixes=100, seed=1)
    first, second = (ios_text(domain, area.borders[0], area.number) for area in domain.areas[1:])
    areas = page.locator(".surface [data-area]")
    paste(page, first)
    expect(areas).to_have_count(2)

    page.reload()
    press(page, "Open files…")
    page.get_by_label("Text to open").focus()
    paste(page, second)
    page.get_by_label("Add to the open topology").check()
    press(page, "Open the text")
    expect(areas).to_have_count(3)
    expect(page.locator(".surface [data-router]")).to_have_count(24)
    expect(page.locator(".legend")).to_contain_text("Area 0.0.0.2")

    source, target = (area.routers[-1] for area in domain.areas[1:])
    page.locator("#questions").get_by_role("link", name="Path").click()
    page.get_by_label("From", exact=True).fill(source)
    page.get_by_label("To", exact=True).fill(target)
    press(page, "Show")
    borders = ("|".join(map(re.escape, area.borders)) for area in domain.areas[1:])
    way = re.compile("{} > .*({}) > .*({}) > .*{}".format(source, *borders, target))
    expect(page.locator("#panel tbody tr").first).to_contain_text(way)


def test_a_wrong_file_loses_nothing_and_the_page_keeps_up_with_the_hand(page, write):
    links, demands = (path.read_text() for path in write_square(write))
    page.set_viewport_size({"width": 1280, "height": 720})
    page.evaluate(DROP, [["links.csv", links], ["demands.csv", demands]])
    expect(link(page, "0f")).to_have_class(heat(5))

    enter(page.get_by_role("combobox", name="Find a router or link"), "a>=cmd")
    expect(page).to_have_url(re.compile("link=1f"))
    metric = page.get_by_label("Try a metric on A →")
    enter(metric, "7")
    expect(page).to_have_url(re.compile("set-metric"))
    page.go_back()
    expect(metric).to_have_value("")
    page.go_forward()
    expect(peak(page)).to_contain_text("was 120")
    is_cut = "found => found.some(each => each.scrollWidth > each.clientWidth + 1)"
    assert not page.locator("#figures, #figures div").evaluate_all(is_cut)

    page.evaluate(DROP, [["pairs.csv", "source,target\nx,y\n"]])
    expect(page.locator("dialog [role=status]")).to_contain_text(
        "No longer in use: links.csv, demands.csv, 1 change of the scenario"
    )
    expect(page.get_by_label("Open now")).to_contain_text("demands.csv Set aside")
    press(page, "Undo")
    expect(peak(page)).to_contain_text("was 120")
    press(page, "Close demands.csv")
    expect(peak(page)).to_contain_text("no traffic yet")
    page.get_by_label("Text to open").press_sequentially("Gi0/1")
    expect(page.get_by_label("Text to open")).to_have_value("Gi0/1")
    press(page, "Close")

    page.locator("#questions").get_by_role("link", name="Audit").click()
    expect(page.locator("#panel tr[tabindex]").first).to_be_visible()
    expect(page.locator(".surface [class*=selected]")).to_have_count(0)
    page.locator("#panel tr[tabindex]").first.click()
    expect(page.locator(".surface [class*=selected]").first).to_be_attached()
