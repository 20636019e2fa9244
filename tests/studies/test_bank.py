"""The credit line, and the statements of a firm that is kept going."""

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import seasonsim
from seasonsim.studies.compare.findings import of_reserve
from tests.support import in_season, paying_late, scenario, shop, two_products


def figures(records, field):
    return [getattr(each, field).estimate for each in records]


def funded(case, **options):
    return seasonsim.compare(case, **options).finances[0].funded


def test_the_firm_that_is_worked_by_hand_needs_a_line_of_370():
    (own,) = seasonsim.reserve(in_season(firm={"credit_limit": 50}), size="credit").policies
    assert (dict(own.credit_limit), own.opening_cash) == (
        dict.fromkeys(("estimate", "low", "high"), 370),
        None,
    )
    assert (own.first_use_day, own.peak_day, str(own.peak_date)) == (0, 25, "2027-03-26")
    assert "orders less" not in own.text


def test_a_lines_interest_and_a_stress_on_it():
    # The order is paid for at once, so it is as large as cash of 500 and the line allow.
    case = shop({"deposit": 1}, annual_borrow_rate=0.1).replace(seasons=1)
    fixed = [seasonsim.Fixed(quantity=100)]
    case = case.replace(
        markets=[case.markets[0].replace(shortage="lost")], firm=case.firm.replace(overhead=1040)
    )
    (own,) = seasonsim.reserve(case, fixed, size="credit").policies
    assert own.interest_a_year.estimate == pytest.approx(own.credit_limit.estimate / 10, rel=1e-3)
    # With x borrowed, the close leaves 1.6 (500 + x) - 1.1 x - 1,040, which must be at least -x.
    assert own.credit_limit.estimate == pytest.approx(160, abs=0.1)
    # That buys 66 units, which earn 6 each towards the overhead of 1,040.
    assert "it orders less, and earns -644" in own.text
    assert "against -440" in own.text
    # A firm whose own line is barely more is no measure of what ample credit earns.
    short = case.replace(firm=case.firm.replace(credit_limit=165))
    assert "against -440" in seasonsim.reserve(short, fixed, size="credit")["fixed"].text
    # Cash of x leaves 1.6 x - 1,040, so the reserve is 650, which buys 65 units.
    reserve = seasonsim.reserve(case, fixed)
    assert "it orders less, and earns -650" in reserve["fixed"].text
    assert "orders less" in of_reserve(reserve, "fixed")
    for share, needed in ((0.5, pytest.approx(320, abs=0.2)), (0, None)):
        cut = seasonsim.Stress(name="cut", credit_limit=share)
        (own,) = seasonsim.reserve(case, fixed, size="credit", stress=cut).policies
        assert (own.credit_limit and own.credit_limit.estimate) == needed


def test_the_line_is_a_quantile_of_the_shortfall():
    market = {"name": "shop", "price": 16, "mean": 100, "sd": 20, "shortage": "lost"}
    case = shop(overhead=1100).replace(markets=[market], seasons=1, replications=4000)
    line = seasonsim.reserve(case, [seasonsim.Fixed(quantity=100)], size="credit")[
        "fixed"
    ].credit_limit
    exact = 1200 - 12 * stats.norm.ppf(0.05, 100, 20)
    assert abs(line.estimate - exact) < line.high - line.low < 60


def test_an_unknown_size_is_refused():
    with pytest.raises(seasonsim.InputError, match=r"size.*credit"):
        seasonsim.reserve(shop(), size="loan")


@pytest.mark.slow
def test_a_remedy_for_timing_gives_the_line_beside_the_cash():
    case = shop({"supplier_from": "delivery", "supplier_days": 30}, annual_borrow_rate=0.1)
    remedy = seasonsim.compare(case.replace(seasons=1), [seasonsim.Fixed(quantity=100)]).remedy
    # The supplier is paid on day 30 of 365, and the line is drawn from then until the close.
    line = remedy.credit_limit.estimate
    assert line == pytest.approx(remedy.opening_cash.estimate - 500, rel=0.05)
    assert remedy.interest_a_year.estimate == pytest.approx(0.1 * line * 335 / 365, rel=0.05)


def test_the_statements_of_the_firm_that_is_worked_by_hand():
    own = funded(in_season())
    assert figures(own.weeks, "balance")[:6] == [200, -10, -70, -370, 30, -185]
    assert figures(own.weeks, "lowest")[:6] == [-50, -10, -70, -370, -370, -185]
    assert figures(own.profit_and_loss, "net_profit") == [325, 535]
    opening, march, *_, last = own.balance_sheet
    # By 31 March 40 of 150 units are sold, and half of an order of 60 is paid for.
    rows = ("cash", "debtors", "stock", "deposits", "creditors", "net_worth")
    assert [[getattr(sheet, row).estimate for row in rows] for sheet in (opening, march, last)] == [
        [0, 250, 200, 100, 90, 410],
        [30, 0, 440, 120, 0, 590],
        [1230, 0, 40, 0, 0, 1270],
    ]


@pytest.mark.usefixtures("no_remedy")
def test_no_figure_is_thinned_by_failures():
    poor, rich = (funded(paying_late(cash)) for cash in (300, 5300))
    assert poor.months[-1].alive.estimate == 0 == 1 - poor.months[-1].past_limit.estimate
    assert figures(poor.months, "payments") == figures(rich.months, "payments")
    assert np.subtract(figures(rich.months, "p5"), figures(poor.months, "p5")) == pytest.approx(
        5000
    )


@pytest.mark.slow
@pytest.mark.usefixtures("no_remedy")
@given(st.data())
def test_the_books_balance_and_agree_with_the_ledger(data):
    def draw(*options):
        return data.draw(st.sampled_from(options))

    terms = {
        "lead_days": draw(0, 45, 130),
        "deposit": draw(0, 0.3),
        "invoice_every": draw(None, 20),
    }
    terms |= {"supplier_from": draw("close", "delivery"), "supplier_days": draw(0, 40)}
    firm = {"credit_limit": 900, "annual_borrow_rate": 0.2, "tax_rate": 0.2, "payout_share": 0.4}
    case = draw(scenario, two_products)(
        firm=firm,
        terms=terms | {"customer_days": draw(0, 50)},
        seasons=5,
        replications=30,
        start_date="2027-02-10",
        cash_flows=[{"name": "loan", "amount": -20, "day": 9, "every": "quarter"}],
    )
    if case.products:
        stocked = case.products[0].replace(carry_over=0.7, opening_stock=30, holding_cost=1)
        orders = [{"product": "coats", "units": 20, "arrives": draw("2027-02-10", "2027-05-09")}]
        today = {"next_season": "2027-04-01", "orders": orders}
        case = case.replace(products=[stocked, case.products[1]], today=draw(None, today))
    result = seasonsim.compare(case, ["usual"])
    own, outcome = result.finances[0].funded, result["usual"]
    sheets = own.balance_sheet
    assert figures(sheets, "net_assets") == pytest.approx(figures(sheets, "net_worth"), abs=1e-6)
    assert min(min(figures(sheets, row)) for row in ("debtors", "stock", "creditors")) > -1e-6
    assert [getattr(sheets[-1], row).estimate for row in ("debtors", "creditors", "deposits")] == [
        0,
        0,
        0,
    ]
    assert sum(figures(own.profit_and_loss, "profit")) == pytest.approx(
        outcome.funded_profit.estimate
    )
    assert sum(figures(own.profit_and_loss, "interest")) == pytest.approx(
        outcome.funded_interest.estimate
    )
    for periods in (own.weeks, own.months):
        flows = np.subtract(figures(periods, "receipts"), figures(periods, "payments"))
        assert case.firm.opening_cash + flows.cumsum() == pytest.approx(figures(periods, "balance"))


@pytest.mark.parametrize(("every", "days"), [("quarter", [30, 119, 211, 303]), ("year", [30])])
def test_cash_flows_repeat_by_the_calendar(every, days):
    flow = {"name": "rent", "amount": -1, "date": "2027-01-31", "every": every}
    case = shop().replace(seasons=1, start_date="2027-01-01", cash_flows=[flow])
    (ledger,) = seasonsim.trace(case, ["snp"]).policies
    assert [each.day for each in ledger.events if each.event == "rent"] == days


def test_own_stresses_run_with_the_standard_set_or_say_that_they_did_not():
    case = shop().replace(
        stresses=[{"name": "ours", "price": 0.9}, {"name": "recession", "demand": 0.5}]
    )
    usual, own, both = (
        seasonsim.stress(firm, ["snp"], breaking_points=False, standard=standard)
        for firm, standard in ((shop(), False), (case, False), (case, True))
    )
    names = [each.name for each in usual.stresses if each.name != "recession"]
    assert [each.name for each in both.stresses] == ["ours", "recession", *names]
    assert (own.standard_left_out, both.standard_left_out, usual.standard_left_out) == (
        names,
        [],
        [],
    )
    assert f"without {len(names)} of" in own.text


@pytest.mark.slow
def test_the_workbook_opens_with_the_briefs_figures_and_the_lenders_sheets(tmp_path):
    result = seasonsim.compare(in_season())
    book = openpyxl.load_workbook(seasonsim.save(result, tmp_path).with_name("tables.xlsx"))
    assert book.sheetnames[1:5] == ["13 weeks", "Months", "Profit and loss", "Balance sheet"]
    answer, weeks = ({row[0]: row[1:] for row in book[name].values} for name in book.sheetnames[:2])
    assert answer["The order costs"][0] == 240
    assert weeks["Headroom, bad case"][:4] == (320, 360, 300, 0)
    tables = result.tables()
    assert (
        list(tables["cash_by_week"])
        == list(tables["funded_cash_by_month"])
        == list(tables["cash_by_month"])
    )
    assert "(370)" in (tmp_path / "cash-forecast.html").read_text(encoding="utf-8")


def test_a_large_limit_rounds_no_figure_away_and_a_minus_stays_with_its_sum(tmp_path):
    seasonsim.save(seasonsim.compare(in_season(firm={"credit_limit": 5e7})), tmp_path)
    page = (tmp_path / "cash-forecast.html").read_text(encoding="utf-8")
    assert "(370)" in page
    assert "Headroom in the bad case is at least 49,999,630" in page
    assert '<span class="whole">-370' in page
