"""The app in Chromium, from a raw export to a downloaded brief."""

import json
import random
from contextlib import contextmanager
from html import unescape

import openpyxl
import pytest
from playwright.sync_api import expect
from typer.testing import CliRunner

import seasonsim
from seasonsim.cli.app import app
from seasonsim.reporting.toolkit.cells import survival_cell
from seasonsim.reporting.toolkit.phrases import PLAIN_NAMES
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


def export_of(file, months):
    """A German export with a title, decimal commas and two ways to group."""
    generator, lines = random.Random(1), ["Umsatzbericht", "Datum;Filiale;Land;Menge;Preis"]
    for month in range(months):
        for shop, land, mean in (
            ("Köln", "West", 100),
            (HOSTILE[:-4], "West", 60),
            ("Jena", "Ost", 40),
        ):
            date = f"15.{month % 12 + 1:02}.{2023 + month // 12}"
            lines.append(f"{date};{shop};{land};{round(generator.gauss(mean, mean / 4))};16,50")
    file.write_text("\r\n".join(lines), encoding="cp1252")
    return file


@contextmanager
def opened(browser, *arguments):
    with (
        served(*arguments) as (address, process),
        browser.new_context(permissions=["clipboard-read", "clipboard-write"]) as context,
    ):
        tab, complaints, origin = context.new_page(), [], address.partition("?")[0]
        tab.set_default_timeout(60_000)
        expect.set_options(timeout=60_000)
        for event in ("console", "pageerror", "dialog"):
            tab.on(event, lambda each: complaints.append(str(each)))
        own = (origin, "data:", f"blob:{origin}")
        tab.on("request", lambda each: each.url.startswith(own) or complaints.append(each.url))
        tab.goto(address)
        tab.process, tab.complaints = process, complaints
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


def fill(tab, texts):
    for place, text in texts.items():
        tab.fill(f'[id="{place}"]', str(text))


def drop(tab, file):
    """Drop a file on the page, by the browser's own way in for the system's drags."""
    data = {"items": [], "files": [str(file)], "dragOperationsMask": 1}
    session = tab.context.new_cdp_session(tab)
    with tab.expect_navigation():
        for kind in ("dragEnter", "dragOver", "drop"):
            session.send(
                "Input.dispatchDragEvent", {"type": kind, "x": 300, "y": 300, "data": data}
            )


def paste(tab, place, text):
    tab.evaluate("text => navigator.clipboard.writeText(text)", text)
    tab.focus(f'[id="{place}"]')
    with tab.expect_navigation():
        tab.keyboard.press("ControlOrMeta+V")


def download(tab, name, folder):
    with tab.expect_download() as started:
        tab.get_by_role("link", name=name).first.click()
    started.value.save_as(file := folder / started.value.suggested_filename)
    return file


def lasting(result):
    return [survival_cell(each.survival, 0.95).text for each in result.policies]


def column(tab, number):
    return tab.locator(f"#figures tbody td:nth-of-type({number}) > span").all_inner_texts()


def command(*arguments):
    return json.loads(CliRunner().invoke(app, [*map(str, arguments), "--json"]).stdout)


@pytest.mark.slow
def test_from_a_dropped_export_to_a_checked_order_a_brief_and_next_month(browser, tmp_path):
    export, data = export_of(tmp_path / "umsatz.csv", 24), tmp_path / "data"
    fitted = seasonsim.fit(export, market="Filiale", **COSTS, **FIRM).scenario(**SMALL)
    named = [each.replace(name=PLAIN_NAMES[each.kind]) for each in fitted.policies]
    fitted = fitted.replace(policies=named, start_date="2025-01-01")
    expected = seasonsim.compare(fitted, order=150)
    best = expected[expected.verdict.recommended]
    assert 0 < best.survival.estimate < 1
    with opened(browser, data) as tab:
        check_page(tab)
        drop(tab, export)
        for heading, found in (("Land", "Markets: 2 (Ost and West)"), ("Filiale", HOSTILE[:-4])):
            tab.select_option("#market", heading)
            expect(tab.get_by_role("button", name="Build a new firm")).to_be_hidden()
            follow(tab, "Read it again", "button")
            expect(tab.locator("#account")).to_contain_text(found)
        tab.select_option("#how-often", label="Once a month")
        follow(tab, "Build a new firm", "button")

        paste(tab, "products.0.unit_cost", "10\t4\t22\t0\r\n")
        follow(tab, "Next: where")
        tab.get_by_role("button", name="Remove row 1").dblclick()
        expect(tab.locator("#markets tbody th")).to_have_count(2)
        follow(tab, "Undo removing", "button")
        follow(tab, "All")
        expect(tab.locator('[id="remark-firm.opening_cash"]')).to_have_text("Needs a value.")
        tab.get_by_label("Overhead").fill("lots")
        expect(tab.locator('[id="remark-firm.overhead"]')).to_contain_text("must be a number")
        tab.reload()
        expect(tab.get_by_label("Overhead")).to_have_value("lots")
        tab.get_by_label("Those days count from").select_option(label="The season's end")
        tab.click("#scenario > summary")
        fill(tab, SMALL | {f"firm.{k}": v for k, v in FIRM.items()} | {"start_date": "2025-01-01"})
        follow(tab, "See the answer")
        expect(tab.locator("#live")).to_contain_text("Still to answer")
        follow(tab, "all 0", "button")

        order = next(each.order for each in expected.plans if each.name == best.name)
        expect(tab.locator("#decision")).to_contain_text(
            f"{order.lines[0].units:.0f} units on 1 Jan 2025"
        )
        expect(tab.locator("#verdict .answer")).to_have_text(expected.verdict.sentences[0])
        expect(tab.locator("#live")).to_contain_text(expected.verdict.findings["figures"])
        chart = tab.locator(".readable").first
        chart.hover(position={"x": chart.bounding_box()["width"] * 0.54, "y": 50})
        expect(chart).to_contain_text("After season 3")
        expect(chart).to_contain_text(share_range(best.survival_by_season[2], 0.95))
        # What arrives leaves open what the reader has opened, and the keyboard where it was.
        tab.locator("#verdict summary").last.click()
        (line := tab.get_by_label("Your order of")).press_sequentially("150")
        line.press("Enter")
        expect(tab.locator("#own-order")).to_contain_text(expected.verdict.findings["orders"])
        expect(line).to_be_focused()
        expect(tab.locator("#verdict details[open]")).to_have_count(1)

        follow(tab, "Tests")
        follow(tab, "Add a row", "button")
        fill(tab, {"stresses.0.name": "my slump", "stresses.0.demand": "70%"})
        slump = fitted.replace(stresses=[{"name": "my slump", "demand": 0.7}])
        stressed = seasonsim.stress(slump, [best.name], breaking_points=False, standard=True)
        failed = seasonsim.trace(fitted, [best.name], failed=True)
        credit = seasonsim.reserve(fitted, [best.name], size="credit").policies[0].text
        for page, text in {
            "Stresses": stressed.text.rpartition(". ")[2],
            "Credit line": credit,
            "Backtest": seasonsim.backtest(fitted, export, [best.name], market="Filiale").verdict,
            "One failed": f"In future {failed.replication} ",
        }.items():
            follow(tab, page)
            tab.get_by_role("button", name="Run", exact=True).click()
            expect(tab.locator("#result")).to_contain_text(text)
        tab.select_option("#policy", "")
        expect(tab.locator("#result")).to_be_hidden()

        follow(tab, "6 Download")
        files = {
            n: download(tab, f"Download the {n}", tmp_path)
            for n in ("brief", "report", "workbook", "scenario")
        }
        (firm,) = (data / "firms").iterdir()
        assert seasonsim.load_scenario(firm) == seasonsim.load_scenario(files["scenario"])

        # The newer export has another name, and is read by the column that the user chose.
        newer = export_of(tmp_path / "Export (2).csv", 25)
        updated = seasonsim.update(fitted, newer, today="2025-02-01", cash=450)
        follow(tab, "1 Start")
        drop(tab, newer)
        expect(tab.locator(".answer")).to_contain_text(
            f"Sales were {updated.last_forecast.total.sold:.0f} "
        )
        fill(tab, {"today": "2025-02-01", "cash": "450"})
        follow(tab, "Update the firm", "button")
        now = seasonsim.load_scenario(firm)
        assert [(x.name, x.mean) for x in now.markets] == [
            (x.name, x.mean) for x in updated.scenario().markets
        ]
        assert (now.firm.opening_cash, now.firm.overhead, str(now.start_date)) == (
            450,
            1050,
            "2025-02-01",
        )
        follow(tab, "History")
        expect(tab.locator("#results li", has_text="Stress").get_by_role("link")).to_have_count(2)
        expect(tab.locator("#exports")).to_contain_text("Export (2).csv")
        check_page(tab)
    pages = {x: unescape(files[x].read_text(encoding="utf-8")) for x in ("brief", "report")}
    for page in pages.values():
        assert all(expected.verdict.findings[x] in page for x in ("figures", "orders"))
        assert (credit in page, "not run" in page, "`seasonsim" in page) == (True, False, False)
    assert all(each in pages["report"] for each in ("my slump", "recession"))
    cells = {x for row in openpyxl.load_workbook(files["workbook"])["summary"].values for x in row}
    assert best.survival.estimate in cells
    printed = command("compare", files["scenario"], "--policy", best.name)["policies"]
    assert printed == [best.model_dump(mode="json")]


@pytest.mark.slow
def test_a_firm_from_nothing_outlives_a_kill(browser, tmp_path):
    scenario = seasonsim.Scenario(
        product={"name": "soap", "unit_cost": 10, "salvage_value": 4},
        markets=[{"name": HOSTILE, "price": 16, "mean": 100, "sd": 25, "shortage": "lost"}],
        firm={"opening_cash": 1200, "overhead": 400},
        terms={"season_months": 3, "supplier_days": 45, "supplier_from": "delivery"},
        start_date="2027-04-01",
        seasons=4,
        replications=2000,
    )
    expected = seasonsim.compare(scenario, ["snp"])["snp"]
    assert 0 < expected.survival.estimate < 1
    with opened(browser, tmp_path) as tab:
        follow(tab, "Start a new firm", "button")
        fill(tab, {"name": HOSTILE, "terms.season_months": 3, "products.0.name": "soap"})
        fill(
            tab,
            {
                f"products.0.{k}": v
                for k, v in {"unit_cost": 10, "salvage_value": 4, "carry_over": 0}.items()
            },
        )
        follow(tab, "Next: where")
        paste(tab, "markets.0.name", f"Outlet\tTag\tGuess\tWobble\n{HOSTILE}\t16\t100\t25\n")
        for at, label in enumerate(("Name", "Price", "Expected units", "Spread (sd)")):
            tab.select_option(f"#column-{at}", label=label)
        follow(tab, "Use these columns", "button")
        follow(tab, "all 0", "button")
        follow(tab, "Next: when")
        fill(tab, {"firm.overhead": "400", "terms.supplier_days": "45 days"})
        follow(tab, "all 0", "button")
        follow(tab, "Next: where you stand")
        follow(tab, "all 0", "button")
        fill(tab, {"start_date": "2027-04-01", "seasons": 4, "firm.opening_cash": "1,200"})
        expect(tab.locator('[id="remark-firm.opening_cash"]')).to_have_text("Read as 1200.")
        assert tab.complaints == []
        tab.process.kill()
        expect(tab.locator("#message")).to_contain_text("The app has stopped")
        tab.close()
        tab.complaints.clear()
    with opened(browser, tmp_path) as tab:
        for action in ("Copy <", "Delete <", "Bring back", "Open <"):
            follow(tab, action, "button")
        row = tab.locator("#verdict tbody tr", has_text="most-profit").first
        expect(row).to_contain_text(survival_cell(expected.survival, 0.95).text)
        expect(tab.locator("#lead")).to_contain_text(f"Serve {HOSTILE}.")
        follow(tab, "History")
        assert "Chance of lasting" in download(tab, "Report", tmp_path).read_text(encoding="utf-8")
        follow(tab, "1 Start")
        expect(tab.locator("#firms b")).to_have_count(2)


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
    with opened(browser, tmp_path / "data", file) as tab:
        enter(tab, '[href="/firm"]')
        press_until(tab, "#name")
        tab.keyboard.type(HOSTILE)
        enter(tab, '[href="/what-if"]')
        press_until(tab, "#all_prices")
        tab.keyboard.type("-5")
        expect(tab.locator("#tried .answer")).to_have_text(paired.sentences[0])
        expect(tab.locator("#tried")).to_contain_text(paired.sentences[1])
        expect(tab.locator("#tried .scope")).to_contain_text(HOSTILE)
        assert [column(tab, 1), column(tab, 2)] == [lasting(before), lasting(after)]
        check_page(tab)

        # No answer shows from the first keystroke, nor while a field is wrong.
        tab.keyboard.type("x")
        assert not tab.locator("#tried .answer").is_visible()
        expect(tab.locator("#remark-all_prices")).to_contain_text("must be a number")
        expect(tab.locator("#clear")).to_be_visible()
        expect(tab.locator("#tried, #figures")).to_have_count(0)
        tab.keyboard.press("Backspace")
        expect(tab.locator("#tried .answer")).to_be_visible()
        press_until(tab, "#keep-name")
        tab.keyboard.type(HOSTILE)
        enter(tab, "#keep button")
        expect(tab.locator("#alternatives")).to_contain_text(HOSTILE)

        enter(tab, "#pin")
        enter(tab, '[href="/answer"]')
        expect(tab.locator("#verdict")).to_contain_text(after.verdict.findings["figures"])
        press_until(tab, "#verdict .readable")
        tab.keyboard.press("End")
        expect(tab.locator(".tip").first).to_contain_text(share_range(after["rm"].survival, 0.95))
        enter(tab, '[href="/firm"]')
        expect(tab.get_by_label("Price, row 1", exact=True)).to_have_value("15.2")
        press_until(tab, "#scenario > summary")
        tab.keyboard.press("Enter")
        press_until(tab, "#replications")
        tab.keyboard.type("10000000")
        enter(tab, '[href="/answer"]')
        expect(tab.locator(".rough")).to_contain_text("Rough: from the first 500 futures")
        expect(tab.locator(".rough td:nth-of-type(1) > span")).to_have_text(lasting(rough))
        press_until(tab, "#cancel-compare")
        tab.keyboard.press("Enter")
        expect(tab.locator(".stopped")).to_contain_text("cancelled")

        for _ in ("replications", "the pin"):
            enter(tab, "#undo button")
        expect(tab.locator("#live")).to_contain_text(before.verdict.findings["figures"])
    assert file.read_text() == settings
