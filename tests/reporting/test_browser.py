"""Reports in a real browser."""

import re

import pytest

from tests.reporting.cases import HOSTILE, page, pages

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
