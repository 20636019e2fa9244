"""The app in Chromium, from a raw export to a downloaded brief."""

import json
import random
from contextlib import contextmanager

import openpyxl
import pytest
from playwright.sync_api import expect
from typer.testing import CliRunner

import seasonsim
from seasonsim.cli.app import app
from seasonsim.reporting.toolkit.cells import survival_cell
from seasonsim.studies.common.wording import share_range
from tests.app.serving import served

HOSTILE = "<img src=x onerror=alert(1)> & \"'"
COSTS = {"unit_cost": 10, "salvage_value": 4, "expedite_cost": 22}
FIRM = {"opening_cash": 300, "overhead": 1050}
SMALL = {"seasons": 6, "replications": 800}
# Fields and buttons that have no name for a screen reader, and how far the page overflows.
FAULTS = """() => [
    ...[...document.querySelectorAll('input:not([type=hidden]), select, button')]
        .filter(e => !(e.labels.length || e.ariaLabel || e.tagName == 'BUTTON' && e.textContent))
        .map(e => e.outerHTML),
    ...(document.documentElement.scrollWidth > innerWidth ? ['too wide'] : [])]"""
PASTE = """(cell, text) => {
    const clipboardData = new DataTransfer();
    clipboardData.setData('text/plain', text);
    cell.dispatchEvent(new ClipboardEvent('paste', {clipboardData, bubbles: true}))}"""


@pytest.fixture
def export(tmp_path):
    """A German export with a title, decimal commas and two ways to group."""
    generator, lines = random.Random(1), ["Umsatzbericht", "Datum;Filiale;Land;Menge;Preis"]
    for month in range(24):
        for shop, land, mean in (
            ("Köln", "West", 100),
            (HOSTILE[:-4], "West", 60),
            ("Jena", "Ost", 40),
        ):
            date = f"15.{month % 12 + 1:02}.{2023 + month // 12}"
            lines.append(f"{date};{shop};{land};{round(generator.gauss(mean, mean / 4))};16,50")
    (file := tmp_path / "umsatz.csv").write_text("\r\n".join(lines), encoding="cp1252")
    return file


@contextmanager
def opened(browser, *arguments):
    with served(*arguments) as (address, _), browser.new_context() as context:
        tab, complaints, origin = context.new_page(), [], address.partition("?")[0]
        tab.set_default_timeout(60_000)
        expect.set_options(timeout=60_000)
        for event in ("console", "pageerror", "dialog"):
            tab.on(event, lambda each: complaints.append(str(each)))
        own = (origin, "data:", f"blob:{origin}")
        tab.on("request", lambda each: each.url.startswith(own) or complaints.append(each.url))
        tab.goto(address)
        yield tab
        assert complaints == []


def check_page(tab):
    for width in (768, 1280):
        tab.set_viewport_size({"width": width, "height": 800})
        assert tab.evaluate(FAULTS) == [], (tab.url, width)


def follow(tab, name, role="link"):
    check_page(tab)
    with tab.expect_navigation():
        tab.get_by_role(role, name=name).first.click()


def download(tab, name, folder):
    with tab.expect_download() as started:
        tab.get_by_role("link", name=f"Download the {name}").click()
    started.value.save_as(file := folder / started.value.suggested_filename)
    return file


def lasting(result):
    return [survival_cell(each.survival, 0.95).text for each in result.policies]


def column(tab, number):
    return tab.locator(f"#figures tbody td:nth-of-type({number}) > span").all_inner_texts()


def command(*arguments):
    return json.loads(CliRunner().invoke(app, [*map(str, arguments), "--json"]).stdout)


@pytest.mark.slow
def test_from_a_raw_export_to_a_brief_with_the_librarys_numbers(browser, export, tmp_path):
    fitted = seasonsim.fit(export, market="Filiale", **COSTS, **FIRM).scenario(**SMALL)
    expected = seasonsim.compare(fitted)
    best = expected[expected.verdict.recommended]
    assert 0 < best.survival.estimate < 1
    with opened(browser) as tab:
        check_page(tab)
        with tab.expect_navigation():
            tab.set_input_files("#files", export)
        for heading, found in (("Land", "Markets: 2 (Ost and West)"), ("Filiale", HOSTILE[:-4])):
            tab.select_option("#market", heading)
            expect(tab.get_by_role("button", name="Build the firm")).to_be_hidden()
            follow(tab, "Read it again", "button")
            expect(tab.locator("#account")).to_contain_text(found)
        follow(tab, "Build the firm", "button")

        expect(tab.locator('[id="remark-firm.opening_cash"]')).to_have_text("Needs a value.")
        with tab.expect_navigation():
            tab.locator('[id="products.0.unit_cost"]').evaluate(PASTE, "10\t4\t22\r\n")
        tab.get_by_role("button", name="Remove row 1").nth(1).dblclick()
        expect(tab.locator("#markets tbody th")).to_have_count(2)
        follow(tab, "Undo removing", "button")
        tab.get_by_label("Overhead").fill("lots")
        expect(tab.locator('[id="remark-firm.overhead"]')).to_contain_text("must be a number")
        tab.reload()
        expect(tab.get_by_label("Overhead")).to_have_value("lots")
        for place, value in {**SMALL, **{f"firm.{k}": v for k, v in FIRM.items()}}.items():
            tab.fill(f'[id="{place}"]', f"{value:,}")
        follow(tab, "See the answer")

        expect(tab.locator(".answer")).to_have_text(expected.verdict.sentences[0])
        expect(tab.locator("#live")).to_contain_text(expected.verdict.findings["figures"])
        chart = tab.locator(".readable").first
        chart.hover(position={"x": chart.bounding_box()["width"] * 0.54, "y": 50})
        expect(chart).to_contain_text("After season 3")
        expect(chart).to_contain_text(share_range(best.survival_by_season[2], 0.95))

        follow(tab, "Tests")
        stressed = seasonsim.stress(fitted, [best.name], breaking_points=False)
        failed = seasonsim.trace(fitted, [best.name], failed=True)
        for page, text in {
            "Stresses": stressed.text.rpartition(". ")[2],
            "Reserve": seasonsim.reserve(fitted, [best.name]).policies[0].text,
            "Backtest": seasonsim.backtest(fitted, export, [best.name], market="Filiale").verdict,
            "One failed": f"In future {failed.replication} ",
        }.items():
            follow(tab, page)
            tab.get_by_role("button", name="Run").click()
            expect(tab.locator("#live")).to_contain_text(text)

        follow(tab, "6 Download")
        files = {n: download(tab, n, tmp_path) for n in ("brief", "report", "workbook", "scenario")}
        check_page(tab)
    for page in ("brief", "report"):
        assert expected.verdict.findings["figures"] in files[page].read_text(encoding="utf-8")
    cells = {
        cell for row in openpyxl.load_workbook(files["workbook"])["summary"].values for cell in row
    }
    assert best.survival.estimate in cells
    assert command("compare", files["scenario"])["policies"] == expected.to_dict()["policies"]
    assert any(
        "[fit]" in each
        for each in command("backtest", files["scenario"], export, "--window", 0)["warnings"]
    )


def press_until(tab, selector):
    for _ in range(200):
        if tab.evaluate("wanted => document.activeElement.matches(wanted)", selector):
            return
        tab.keyboard.press("Tab")
    pytest.fail(f"Tab never reaches {selector}")


def enter(tab, selector):
    press_until(tab, selector)
    with tab.expect_navigation():
        tab.keyboard.press("Enter")


@pytest.mark.slow
def test_what_if_by_keyboard_alone(browser, tmp_path):
    settings = """seasons = 6
replications = 800
markets = [{name = "shop", price = 16, mean = 100, sd = 25}]
product = {unit_cost = 10, salvage_value = 4, expedite_cost = 22}
firm = {opening_cash = 200, overhead = 400}
"""
    (file := tmp_path / "scenario.toml").write_text(settings)
    base = seasonsim.load_scenario(file)
    cheaper = base.replace(markets=[base.markets[0].replace(price=15.2)])
    before, after = seasonsim.compare(base), seasonsim.compare(cheaper)
    (paired,) = seasonsim.what_if(base, changes={"This change": cheaper}).alternatives
    rough = seasonsim.compare(cheaper, replications=500)
    assert lasting(before) != lasting(after) != lasting(rough)
    with opened(browser, file) as tab:
        enter(tab, '[href="/firm"]')
        press_until(tab, "#name")
        tab.keyboard.type(HOSTILE)
        enter(tab, '[href="/what-if"]')
        expect(tab.locator("#baseline .scope")).to_contain_text(HOSTILE)
        press_until(tab, "#all_prices")
        tab.keyboard.type("-5")
        expect(tab.locator("#tried .answer")).to_have_text(paired.sentences[0])
        expect(tab.locator("#tried")).to_contain_text(paired.sentences[1])
        assert [column(tab, 1), column(tab, 2)] == [lasting(before), lasting(after)]
        check_page(tab)

        # No answer shows from the first keystroke, nor while a field is wrong.
        tab.keyboard.type("x")
        assert not tab.locator("#tried .answer").is_visible()
        expect(tab.locator("#remark-all_prices")).to_contain_text("must be a number")
        expect(tab.locator("#baseline .answer")).to_be_visible()
        expect(tab.locator("#tried, #figures")).to_have_count(0)
        tab.keyboard.press("Backspace")
        expect(tab.locator("#tried .answer")).to_be_visible()
        press_until(tab, "#baseline .readable")
        tab.keyboard.press("End")
        expect(tab.locator("#baseline .tip").first).to_contain_text(
            share_range(before["rm"].survival, 0.95)
        )

        enter(tab, "#pin")
        expect(tab.locator("#baseline")).to_contain_text(after.verdict.findings["figures"])
        enter(tab, '[href="/firm"]')
        expect(tab.get_by_label("Price, row 1")).to_have_value("15.2")
        press_until(tab, "#replications")
        tab.keyboard.type("10000000")
        press_until(tab, "#seasons")
        tab.keyboard.type("6")
        enter(tab, '[href="/answer"]')
        expect(tab.locator(".rough")).to_contain_text("Rough: from the first 500 futures")
        expect(tab.locator(".rough td:nth-of-type(1) > span")).to_have_text(lasting(rough))
        press_until(tab, "#cancel-compare")
        tab.keyboard.press("Enter")
        expect(tab.locator(".stopped")).to_contain_text("cancelled")

        for _ in ("seasons", "replications", "the pin"):
            enter(tab, "#undo button")
        expect(tab.locator("#live")).to_contain_text(before.verdict.findings["figures"])
    assert file.read_text() == settings
