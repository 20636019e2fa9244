"""What really ended a firm, in cases with only one possible answer."""

from collections import Counter

import pytest
from hypothesis import given, settings

import seasonsim
from seasonsim.engine.block import run_block
from seasonsim.reporting.trace.story import story
from seasonsim.reporting.trace.tables import seasons_table
from tests.engine.test_second_opinion import arm_of, scenarios, stresses, watchful
from tests.support import shop

ON_DELIVERY = {"lead_days": 30, "supplier_from": "delivery", "invoice_every": 5}
LATE_SALES = {"invoice_every": 5, "sales_curve": [0, 1]}


def flows(*each):
    return [dict(zip(("name", "amount", "day", "every"), flow, strict=False)) for flow in each]


# Unless it is changed, the firm has 500, orders 100 units for 1,000 and sells them for 1,600.
CASES = {
    "overhead": (shop(overhead=800), 100, "losses", None),
    "overhead, within a season": (shop({"invoice_every": 5}, overhead=2900), 100, "losses", None),
    "losses that end a wait it had borne": (
        shop({"customer_days": 30}, overhead=700, opening_cash=1850),
        100,
        "losses",
        None,
    ),
    "a streak": (shop(overhead=610, fatal_loss_streak=2), 100, "streak", None),
    "leftovers": (shop(), 250, "order", None),
    "leftovers, on delivery": (shop(ON_DELIVERY, opening_cash=1500), 400, "order", None),
    "leftovers, within a season": (
        shop(ON_DELIVERY | {"supplier_days": 200}, opening_cash=1500),
        400,
        "order",
        None,
    ),
    "a balance": (shop(ON_DELIVERY), 100, "supplier", None),
    "a balance, with some sales in": (
        shop(ON_DELIVERY | {"supplier_days": 60, "customer_days": 7}),
        100,
        "supplier",
        None,
    ),
    "late payers": (shop({"customer_days": 30}), 100, "customers", None),
    "late payers, with invoices": (
        shop({"customer_days": 330, "invoice_every": 5}),
        100,
        "customers",
        None,
    ),
    "overhead before sales": (
        shop(LATE_SALES, overhead=590, opening_cash=100),
        100,
        "running_costs",
        None,
    ),
    "a bill, before what is owed to it": (
        shop().replace(
            cash_flows=flows(("tea", -10, 5), ("bills", -600, 20), ("debtors", 900, 40))
        ),
        100,
        "cash_flow",
        "bills",
    ),
    "a loan's repayments": (
        shop(overhead=550).replace(cash_flows=flows(("loan", 900, 0), ("repayment", -50, 30, 30))),
        100,
        "cash_flow",
        "repayment",
    ),
    "a van, after years of rent": (
        shop().replace(cash_flows=flows(("rent", -40, 30, 30), ("van", -800, 1100))),
        100,
        "cash_flow",
        "van",
    ),
}


@pytest.mark.parametrize(("case", "units", "kind", "name"), CASES.values(), ids=CASES)
def test_the_cause_is_named(case, units, kind, name):
    plan = seasonsim.Fixed(markets=["shop"], quantity=units)
    (outcome,) = seasonsim.sweep(case, [plan], vary={"seasons": [4]}).cells[0].policies
    assert [(c.kind, c.name, c.share.estimate) for c in outcome.failure_causes] == [(kind, name, 1)]
    trace = seasonsim.trace(case, [plan])["fixed"]
    assert (trace.cause_kind, trace.cause_name) == (kind, name)


def test_demand_is_not_blamed_before_any_customer_has_paid():
    market = {"name": "shop", "price": 16, "mean": 100, "sd": 40}
    case = shop(ON_DELIVERY | {"customer_days": 45}, overhead=500)
    case = case.replace(markets=[market], replications=300)
    (outcome,) = seasonsim.sweep(case, ["usual"], vary={"seasons": [4]}).cells[0].policies
    assert [(c.kind, c.share.estimate) for c in outcome.failure_causes] == [("supplier", 1)]


@pytest.mark.parametrize("cash", [100, 300, 500, 700])
def test_the_typical_failure_has_the_commonest_named_cause(cash):
    market = {"name": "shop", "price": 16, "mean": 100, "sd": 30}
    case = shop(overhead=480, opening_cash=cash).replace(markets=[market], replications=300)
    (outcome,) = seasonsim.sweep(case, ["snp"], vary={"seasons": [4]}).cells[0].policies
    assert len(outcome.failure_causes) > 1
    trace = seasonsim.trace(case, ["snp"], failed=True)["snp"]
    assert trace.cause_kind == outcome.failure_causes[0].kind


def test_the_verdict_blames_a_named_cash_flow_and_not_losses():
    case = CASES["a bill, before what is owed to it"][0]
    cause = seasonsim.compare(case, ["snp"]).verdict.findings["cause"]
    assert "is the cash flow 'bills'." in cause


@pytest.mark.parametrize(
    ("shock", "kind"), [({"cash_loss": 9000}, "cash_loss"), ({"credit_limit": 0}, "credit_cut")]
)
def test_a_stress_is_blamed_for_what_it_does(shock, kind):
    case = shop({"customer_days": 30}, credit_limit=2000)
    stress = seasonsim.Stress(name="shock", start=2, **shock)
    assert seasonsim.trace(case, ["snp"], stress=stress)["snp"].cause_kind == kind


@settings(max_examples=20)
@given(scenarios, stresses)
def test_every_failure_has_one_cause(case, stress):
    firms = next(run_block([arm_of(case, stress, watchful)], 0, slice(0, 60), funded=True))
    counts = Counter(filter(None, firms.causes.named()))
    assert counts.total() == 60 - firms.ledger.living
    assert counts["streak", None] == (firms.ledger.cause == 2).sum()
    assert {name for kind, name in counts if kind == "cash_flow"} <= {
        f.name for f in case.cash_flows
    }


@pytest.mark.parametrize("days", [0, 200], ids=["before it opens", "within it"])
def test_a_trace_shows_the_season_that_was_open(days):
    case = shop(ON_DELIVERY | {"supplier_days": days}, opening_cash=1500, overhead=100)
    result = seasonsim.trace(case, [seasonsim.Fixed(markets=["shop"], quantity=400)])
    trace, unclosed = result["fixed"], result["fixed"].open_season
    # Sales of 1,600 and salvage of 1,200, against 4,000 of goods and the overhead.
    assert (unclosed.season, unclosed.quantity, unclosed.demand) == (1, 400, 100)
    assert (unclosed.profit, trace.net_worth_after) == pytest.approx((-1300, 200))
    assert trace.seasons == []
    assert "ordered 400 units, against a demand of 100" in story(trace, result)
    assert "would have lost 1,300, and left a net worth of 200" in story(trace, result)
    assert [cell.text for cell in seasons_table(trace, "").rows[0]][:5] == [
        "1 (open)",
        "1",
        "400",
        "100",
        "-1,300",
    ]
    assert result.tables()["open_season"]["profit"].tolist() == pytest.approx([-1300])


def test_no_season_is_open_when_a_firm_fails_at_a_close():
    trace = seasonsim.trace(shop({"lead_days": 30}, overhead=1200), ["snp"])["snp"]
    assert (trace.open_season, trace.net_worth_after) == (None, pytest.approx(-100))
