"""One more export: the answer to beat is a fresh fit to all the sales."""

import os
import shlex
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import seasonsim
from seasonsim.cli.app import app
from tests.support import codes

COSTS = "--price 9 --unit-cost 4 --salvage-value 1 --expedite-cost 8 --opening-cash 5000"
WEEKS = pd.date_range("2026-01-05", periods=48, freq="7D")
PAIRS = [(shop, item) for shop in ("north", "south") for item in ("hats", "mitts")]
UNITS = np.random.default_rng(5).integers(80, 121, (len(WEEKS), len(PAIRS)))
SALES = pd.DataFrame(
    [
        (f"{week:%d/%m/%Y}", *pair, kind, UNITS[at, row] if kind == "sale" else 999)
        for at, week in enumerate(WEEKS)
        for row, pair in enumerate(PAIRS)
        for kind in ("sale", "quote")
    ],
    columns=["Week", "Shop", "Item", "Sort", "Qty"],
)


def export(name, first, last):
    SALES[8 * first : 8 * last].to_csv(name, index=False)
    return name


def run(command):
    result = CliRunner().invoke(app, shlex.split(command), catch_exceptions=False)
    assert result.exit_code == 0, result.stderr
    return result


def fit(weeks, out):
    flags = "--where Sort=sale --market Shop --product-column Item --season-length 4"
    run(f"fit {export('sales.csv', 0, weeks)} {flags} {COSTS} --out {out}")
    return seasonsim.load_scenario(out)


def edit(name, old, new):
    text = Path(name).read_text(encoding="utf-8")
    assert old in text
    Path(name).write_text(text.replace(old, new, 1), encoding="utf-8")


def demand_of(scenario):
    return scenario.markets, scenario.demand, scenario.doubt, scenario.past_sales


@pytest.fixture(autouse=True)
def old(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return fit(40, "firm")


@pytest.mark.parametrize("spans", [[(0, 48)], [(40, 48)], [(37, 41), (41, 42), (42, 48)]])
def test_any_exports_give_what_a_fresh_fit_does(spans):
    for number, span in enumerate(spans):
        run(f"update firm {export(f'download({number}).csv', *span)!r}")
    assert demand_of(seasonsim.load_scenario("firm")) == demand_of(fit(48, "whole"))


def test_the_last_forecast_stands_beside_what_was_sold(old):
    check = seasonsim.update(old, export("new.csv", 40, 44)).last_forecast
    assert (check.first_day, check.last_day) == (date(2026, 10, 12), date(2026, 11, 8))
    assert check.total.sold == UNITS[40:44].sum()
    assert check.total.forecast == pytest.approx(sum(each.mean for each in old.markets), rel=0.01)
    assert check.total.in_range
    boom = SALES[320:352].assign(Qty=lambda sales: sales.Qty * (1 + (sales.Item == "hats")))
    products = seasonsim.update(old, boom).last_forecast.products
    assert {each.name: each.in_range for each in products} == {"hats": False, "mitts": True}


def test_what_the_user_typed_is_kept(old):
    edit("firm/scenario.toml", "[firm]", "# Agreed with the bank.\n[firm]\ntax_rate = 0.2 # ours")
    edit("firm/scenario.toml", "\n[doubt]\nlevel = ", "\n[doubt]\nlevel = 0.3 # was ")
    table = pd.read_csv("firm/markets.csv").assign(note="call Jo")
    table.loc[0, ["price", "mean"]] = 11, 777
    table.loc[4] = table.loc[1].replace("north", "pop-up")
    table.to_csv("firm/markets.csv", index=False)
    edit(
        "firm/scenario.toml",
        'markets = "markets.csv"',
        'markets = {path = "markets.csv", ignore = ["note"]}',
    )
    edit("firm/scenario.toml", 'correlation = "correlation.csv"', "correlation = 0.25")
    before = seasonsim.load_scenario("firm")
    for span in ((40, 44), (44, 48)):
        result = seasonsim.update("firm", export("new.csv", *span), save=True)
    after = seasonsim.load_scenario("firm")
    assert after == result.scenario()
    assert (after.markets[0].price, after.markets[0].mean, after.doubt.level) == (11, 777, 0.3)
    assert (after.firm, after.products, after.demand.correlation) == (
        before.firm,
        before.products,
        0.25,
    )
    assert after.markets[4] == before.markets[4]
    assert after.markets[1].mean == fit(48, "whole").markets[1].mean != before.markets[1].mean
    assert {each.key for each in result.kept} == {"mean", "level", "correlation"}
    assert result.absent == ["pop-up / mitts"]
    text = Path("firm/scenario.toml").read_text(encoding="utf-8")
    assert all(each in text for each in ("# Agreed with the bank.", "# ours", "# was "))
    assert set(pd.read_csv("firm/markets.csv").note) == {"call Jo"}
    assert seasonsim.load_scenario(min(Path("firm/earlier").iterdir())) == before
    assert seasonsim.update(after, "new.csv", refit_all=True).scenario().markets[0].mean < 500


def test_a_new_row_and_a_gap_are_told(old):
    sales = SALES[8 * 44 :].replace({"Shop": {"south": "east"}})
    result = seasonsim.update(old, sales)
    assert (result.new, result.absent) == (
        ["east / hats", "east / mitts"],
        ["south / hats", "south / mitts"],
    )
    assert result.scenario().markets[2:] == old.markets[2:]
    assert "sales_have_gap" in codes(result, "decisive")


def test_a_scenario_with_no_past_sales_needs_the_whole_history(old):
    earlier = old.replace(
        past_sales=None, fit=old.fit.replace(digests=None, headings=None, seasons=None)
    )
    with pytest.raises(seasonsim.InputError, match="whole history"):
        seasonsim.update(earlier, export("new.csv", 40, 48))
    result = seasonsim.update(earlier, export("all.csv", 0, 48))
    assert result.scenario().markets == fit(48, "whole").markets
    assert "all_demand_replaced" in codes(result, "decisive")


def test_the_firm_moves_on_with_its_books():
    Path("count.csv").write_text("Item,On hand\nhats,30\nmitts,45\n")
    Path("pos.csv").write_text("Item,Qty,ETA,Balance due,Pay by\nhats,70,2026-11-20,280,2026-12-30")
    Path("debtors.csv").write_text("Customer,Amount due,Due date\nA,50,2026-11-30\nB,9,2026-12-24")
    books = "--stock count.csv --orders pos.csv --balances debtors.csv --next-season 2026-12-07"
    run(f"update firm {export('a.csv', 40, 44)} --today 2026-11-10 --cash 4100 {books}")
    now = seasonsim.load_scenario("firm")
    assert (now.start_date, now.firm.opening_cash) == (date(2026, 11, 10), 4100)
    assert [each.opening_stock for each in now.products] == [30, 45]
    run(f"update firm {export('b.csv', 44, 48)} --today 2026-12-08 --cash 3900")
    today = seasonsim.load_scenario("firm").today
    assert (today.next_season, today.orders) == (date(2027, 1, 4), ())
    assert [(each.amount, each.due.day) for each in today.balances] == [(-280, 30), (9, 24)]
    assert [each.name for each in Path("firm").glob("today-*")] == ["today-balances.csv"]
    assert seasonsim.load_scenario(max(Path("firm/earlier").iterdir())) == now


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"today": "2026-11-10"}, "give `cash`"),
        ({"today": "2026-11-10", "cash": -1}, "credit"),
        ({"today": "2026-11-10", "cash": 1, "stock": {"hast": 1}}, "stock.*hats"),
        ({"where": {"Shop": "west"}}, "west"),
    ],
)
def test_a_refused_update_changes_nothing(given, message):
    files = {path: path.read_bytes() for path in Path("firm").iterdir()}
    with pytest.raises(seasonsim.InputError, match=message):
        seasonsim.update("firm", export("new.csv", 40, 44), save=True, **given)
    assert {path: path.read_bytes() for path in Path("firm").iterdir()} == files


@pytest.mark.slow
def test_a_kill_at_any_moment_leaves_the_old_scenario_or_the_new(old, monkeypatch):
    # Whatever is on the disk just before and after each step is what a kill would leave.
    states, folder = [], Path("firm")

    def watched(step):
        def run_step(*arguments, **options):
            states.append({path.name: path.read_bytes() for path in folder.glob("*.*")})
            return step(*arguments, **options)

        return run_step

    with monkeypatch.context() as patch:
        for name in ("replace", "fsync", "unlink"):
            patch.setattr(os, name, watched(getattr(os, name)))
        new = seasonsim.update(folder, export("new.csv", 40, 44), save=True).scenario()
    are_new = []
    for number, files in enumerate(states):
        (left := Path(f"killed-{number}")).mkdir()
        for name, data in files.items():
            (left / name).write_bytes(data)
        found = seasonsim.load_scenario(left)
        assert found in (old, new)
        are_new.append(found == new)
    assert are_new == sorted(are_new)
    assert set(are_new) == {False, True}
    left = Path(f"killed-{are_new.index(True)}")
    seasonsim.update(left, "new.csv", save=True)
    assert {path.name for path in left.glob("*.*")} == {path.name for path in folder.glob("*.*")}
    assert demand_of(seasonsim.load_scenario(left)) == demand_of(new)


def orders_between(first, last):
    days = pd.date_range(first, last)
    return pd.DataFrame({"date": days, "shop": "web", "units": 10 + days.day_of_year % 7})


def monthly(sales):
    costs = {"price": 9, "unit_cost": 4, "salvage_value": 1, "expedite_cost": 8, "opening_cash": 0}
    return seasonsim.fit(sales, order_list=True, season_length="month", **costs).scenario()


@pytest.mark.parametrize(
    ("stray", "code"), [("2025-09-15", "known_sales_kept"), ("2026-04-02", "stray_sales_left_out")]
)
def test_one_misdated_order_changes_no_other_month(stray, code):
    old = monthly(orders_between("2025-01-01", "2025-12-31"))
    new = pd.concat([orders_between("2026-01-01", "2026-01-31"), orders_between(stray, stray)])
    result = seasonsim.update(old, new)
    assert code in codes(result, "decisive")
    assert demand_of(result.scenario()) == demand_of(
        monthly(orders_between("2025-01-01", "2026-01-31"))
    )


def test_exports_may_break_off_on_any_day():
    firm = monthly(orders_between("2025-01-01", "2025-12-15"))
    for span in (("2025-12-16", "2026-01-30"), ("2026-01-31",) * 2, ("2026-02-01", "2026-02-28")):
        firm = seasonsim.update(firm, orders_between(*span)).scenario()
    assert demand_of(firm) == demand_of(monthly(orders_between("2025-01-01", "2026-02-28")))


def test_a_wide_table_may_have_only_the_new_month_and_names_in_another_case():
    months = {
        f"{month:%b-%y}": [90 + month.month, 40]
        for month in pd.date_range("2025-01", periods=13, freq="MS")
    }
    table = pd.DataFrame({"Shop": ["north", "south"]} | months)
    costs = {"price": 9, "unit_cost": 4, "salvage_value": 1, "expedite_cost": 8, "opening_cash": 0}
    old = seasonsim.fit(table.iloc[:, :-1], **costs).scenario()
    new = table.iloc[:, [0, -1]].assign(Shop=["NORTH", "South"])
    assert demand_of(seasonsim.update(old, new).scenario()) == demand_of(
        seasonsim.fit(table, **costs).scenario()
    )


def test_an_order_that_slips_is_owed_once_and_creditors_do_not_vanish_unsaid(old):
    order = {"product": "hats", "units": 70, "arrives": "2026-10-20", "due": "2026-12-30"}
    firm = old.replace(
        start_date="2026-10-12", today={"next_season": "2026-11-16", "orders": [order]}
    )
    moving = {"history": export("new.csv", 40, 44), "today": "2026-11-10", "cash": 900}
    today = (
        seasonsim.update(firm, **moving, orders=[order | {"arrives": "2026-11-20"}])
        .scenario()
        .today
    )
    assert (today.balances, today.next_season) == ((), date(2026, 11, 16))
    result = seasonsim.update(firm, **moving, balances=[{"amount": 50, "due": "2026-12-01"}])
    assert "balances_dropped" in codes(result, "decisive")


def after_delivery(old, today, **given):
    """70 hats, at 4 each, come on 20 October and are paid for on 30 December."""
    order = {"product": "hats", "units": 70, "arrives": "2026-10-20", "due": "2026-12-30"}
    firm = old.replace(
        start_date="2026-10-12", today={"next_season": "2026-11-16", "orders": [order]}
    )
    return seasonsim.update(firm, export("new.csv", 40, 41), today=today, cash=900, **given)


@pytest.mark.parametrize(
    ("today", "orders", "owed"),
    [
        ("2026-10-20", [], [-280]),
        ("2026-10-22", [("hats", "2026-11-16")], [-280]),
        ("2026-10-22", [("mitts", "2026-10-25")], [-280]),
        ("2026-10-22", [("hats", "2026-10-25")], []),
    ],
)
def test_a_bill_outlives_its_order_unless_that_very_order_is_still_open(old, today, orders, owed):
    listed = [{"product": name, "units": 70, "arrives": day} for name, day in orders]
    result = after_delivery(old, today, orders=listed)
    assert [each.amount for each in result.scenario().today.balances] == owed


def test_neither_goods_nor_a_bill_vanish_unsaid(old):
    def values(code, today, **given):
        return [x.values for x in after_delivery(old, today, **given).notices if x.code == code]

    assert values("orders_dropped", "2026-10-19", orders=[]) == [{"amount": 280}]
    assert values("orders_dropped", "2026-10-19") == []
    for stock, expected in ((None, ["hats"]), ({"mitts": 1}, ["hats"]), ({"hats": 70}, None)):
        found = values("arrived_goods_uncounted", "2026-10-21", stock=stock)
        assert found == ([{"products": expected}] if expected else [])


@pytest.mark.parametrize(
    ("terms", "row", "payments", "told"),
    [
        # Of 70 hats at 4 each, 40 have come. Whatever the export says, 280 is owed in all.
        ({}, "70,40,2026-10-25,", {"10-25": 120, "12-30": 160}, "orders_became_balances"),
        (
            {"owed": 350},
            "70,40,2026-10-25,",
            {"10-25": 150, "12-30": 200},
            "orders_became_balances",
        ),
        ({}, "70,40,2026-10-25,280", {"10-25": 280}, None),
        ({}, "70,40,2026-10-25,120", {"10-25": 120, "12-30": 160}, "orders_became_balances"),
        # All are late, and were at a special price or paid for.
        ({"owed": 350}, "70,0,2026-10-25,", {"10-25": 350}, "orders_taken_as_late"),
        ({"owed": 0}, "70,0,2026-10-25,", {}, None),
        # A smaller order with nothing received is another one.
        ({}, "30,0,2026-10-25,", {"10-25": 120, "12-30": 280}, "orders_became_balances"),
    ],
)
def test_an_order_that_is_late_or_has_come_in_part_keeps_its_bill(old, terms, row, payments, told):
    order = {"product": "hats", "units": 70, "arrives": "2026-10-20", "due": "2026-12-30"} | terms
    today = {"next_season": "2026-11-16", "orders": [order]}
    Path("pos.csv").write_text(f"Item,Pay by,Qty,Qty received,ETA,Owed\nhats,2026-10-25,{row}")
    result = seasonsim.update(
        old.replace(start_date="2026-10-12", today=today),
        export("new.csv", 40, 41),
        today="2026-10-22",
        cash=900,
        orders="pos.csv",
    )
    now = result.scenario().today
    found = {f"{x.due:%m-%d}": 4 * x.units if x.owed is None else x.owed for x in now.orders}
    found |= {f"{x.due:%m-%d}": -x.amount for x in now.balances}
    assert {day: amount for day, amount in found.items() if amount} == payments
    readings = {"orders_became_balances", "orders_taken_as_late"} & {*codes(result, "decisive")}
    assert readings == {told} - {None}


@pytest.mark.parametrize(("due", "owed"), [(date(2026, 12, 30), None), (date(2026, 10, 21), 0)])
def test_a_late_order_keeps_the_day_given_for_its_bill_and_is_paid_once_that_passes(old, due, owed):
    order = {"product": "hats", "units": 70, "arrives": "2026-10-20"}
    today = {"next_season": "2026-11-16", "orders": [order | {"due": due}]}
    result = seasonsim.update(
        old.replace(start_date="2026-10-12", today=today),
        export("new.csv", 40, 41),
        today="2026-10-22",
        cash=900,
        orders=[order | {"arrives": "2026-10-25"}],
    )
    (late,) = result.scenario().today.orders
    assert (late.owed, late.due) == (owed, due if owed is None else None)
