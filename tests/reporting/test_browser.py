"""Reports in a real browser."""

import re

import pytest

import seasonsim
from tests.reporting.cases import HOSTILE, page, pages
from tests.support import PRODUCT

# How far the page, or any figure or table in it, reaches past the room that it has.
OVERFLOW = """() => Math.max(...[document.documentElement, ...document.querySelectorAll(
    'table, figure, pre, td, dd')].map(each => each.scrollWidth - each.clientWidth))"""


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", ["full", "hostile", "hostile stress", "many markets", "products", "grid"]
)
def test_a_report_is_silent_offline_and_fits_every_screen(browser, name, tmp_path):
    file = tmp_path / "report.html"
    file.write_text(page(name), encoding="utf-8")
    tab = browser.new_page(offline=True)
    complaints, requests = [], []
    for event in ("console", "pageerror", "dialog"):
        tab.on(event, lambda each: complaints.append(str(each)))
    tab.on("request", lambda request: requests.append(request.url))
    tab.goto(file.as_uri())
    tab.evaluate("document.querySelectorAll('details').forEach(each => each.open = true)")

    for width in (320, 375, 720, 1280):
        tab.set_viewport_size({"width": width, "height": 800})
        assert tab.evaluate(OVERFLOW) <= 1, f"at {width} pixels"
    # The width of the text on a sheet of A4.
    tab.emulate_media(media="print")
    tab.set_viewport_size({"width": 688, "height": 800})
    assert tab.evaluate(OVERFLOW) <= 1, "in print"

    assert complaints == []
    assert [url for url in requests if not url.startswith("data:")] == [file.as_uri()]
    assert tab.evaluate("[...document.images].map(each => each.naturalWidth > 0)").count(False) == 0
    if name == "hostile":
        assert tab.inner_text("h1") == HOSTILE[0] + HOSTILE[5]
    tab.close()


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", ["full", "hostile", "many markets", "products", "none survive", "idle", "long"]
)
def test_a_brief_prints_on_one_page(browser, name):
    tab = browser.new_page(offline=True)
    tab.set_content(pages(name)["brief.html"])
    for paper in ("A4", "Letter"):
        assert len(re.findall(rb"/Type\s*/Page\b", tab.pdf(format=paper))) == 1, paper
    tab.close()


@pytest.mark.slow
@pytest.mark.parametrize("name", ["hostile", "products", "none survive", "long"])
def test_a_cash_forecast_prints_on_two_pages(browser, name):
    tab = browser.new_page(offline=True)
    tab.set_content(pages(name)["cash-forecast.html"])
    for paper in ("A4", "Letter"):
        assert len(re.findall(rb"/Type\s*/Page\b", tab.pdf(format=paper))) == 2, paper
    tab.close()


@pytest.mark.slow
def test_a_report_prints_its_folded_parts(browser):
    tab = browser.new_page(offline=True)
    tab.set_content(pages("products")["report.html"])
    hidden = "[...document.querySelectorAll('table')].filter(e => !e.checkVisibility()).length"
    assert tab.evaluate(hidden)
    tab.emulate_media(media="print")
    assert not tab.evaluate(hidden)
    tab.close()


@pytest.mark.parametrize("cash", [1e6, 0])
def test_a_brief_fills_its_one_page_with_lines_of_the_order(browser, cash, tmp_path):
    names = [f"product {number}" for number in range(30)]
    scenario = seasonsim.Scenario(
        products=[PRODUCT | {"name": name} for name in names],
        markets=[
            {"name": "a", "product": name, "price": 16, "mean": 90, "sd": 9} for name in names
        ],
        firm={"opening_cash": cash, "overhead": 15_000},
        demand={"product_correlation": 0.5},
        replications=200,
    )
    page = seasonsim.save(seasonsim.compare(scenario, ["usual"]), tmp_path).with_name("brief.html")
    tab = browser.new_page(offline=True)
    tab.set_content(page.read_text(encoding="utf-8"))
    assert tab.locator("th", has_text=re.compile(r"^\s*product \d")).count() >= (8 if cash else 3)
    for paper in ("A4", "Letter"):
        assert len(re.findall(rb"/Type\s*/Page\b", tab.pdf(format=paper))) == 1, paper
    tab.close()
