"""Profit for a firm that never stops."""

import functools
import itertools
import random

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import seasonsim
from seasonsim.reporting.html import render
from seasonsim.reporting.terminal import print_result
from seasonsim.studies.common.profit import FUNDED
from tests.support import ROOT, codes, scenario, shop, two_products, within_noise

PLAN = seasonsim.Plan(["north", "south", "west"], 230)
FIXED = seasonsim.Fixed(markets=PLAN.markets, quantity=PLAN.quantity)
FAILING = scenario(firm={"opening_cash": 200, "overhead": 950}, replications=200, seasons=5)


def outcome(case, policy=FIXED):
    return seasonsim.compare(case, {"it": policy}, survival=1e-9)["it"]


def test_the_loss_that_ends_a_firm_in_the_middle_of_a_season_is_counted():
    case = seasonsim.Scenario(
        seasons=2,
        product={"unit_cost": 10, "salvage_value": 0},
        firm={"opening_cash": 2000, "overhead": 7500},
        markets=[
            {
                "name": "shop",
                "price": 20,
                "mean": 1000,
                "sd": 350,
                "shortage": "lost",
                "distribution": "gamma",
            }
        ],
        terms={
            "season_days": 365,
            "invoice_every": 7,
            "supplier_from": "delivery",
            "supplier_days": 360,
        },
        replications=2000,
    )
    poor, rich = seasonsim.sweep(case, ["snp"], vary={"opening_cash": [2000, 1e6]}).cells
    assert poor.policies[0].total_profit.low > 0
    assert poor.verdict.loses_money
    assert within_noise(poor.policies[0].funded_profit, 2 * poor.plans[0].expected_profit)
    assert poor.policies[0].funded_profit == rich.policies[0].total_profit


@pytest.mark.slow
@given(
    st.floats(0, 3000),
    st.sampled_from([None, 1, 2]),
    st.sampled_from([{}, {"customer_days": 100}, {"invoice_every": 30, "lead_days": 100}]),
)
def test_a_fixed_plan_earns_the_same_at_any_cash(cash, streak, terms):
    def cell(**firm):
        case = scenario(
            firm={"overhead": 950, "tax_rate": 0.2} | firm, terms=terms, replications=50
        )
        return seasonsim.sweep(case, [FIXED], vary={"seasons": [4]}).cells[0].policies[0]

    rich, poor = (
        cell(opening_cash=1e6, fatal_loss_streak=None),
        cell(opening_cash=cash, fatal_loss_streak=streak),
    )
    assert rich.survival.estimate == 1
    assert rich.funded_profit == rich.total_profit
    assert dict(poor.funded_profit) == pytest.approx(dict(rich.total_profit))


def test_failing_does_not_free_a_firm_from_the_deposit():
    # Its 300 pay for 30 of the 100 units, which earn 180 against an overhead of 700. So it fails
    # each year, and is lent enough to order 30 again. With no cap it would lose only 100 a year.
    case = shop({"deposit": 1}, lost=True, opening_cash=300, overhead=700)
    found = outcome(case, seasonsim.Fixed(markets=["shop"], quantity=100))
    assert found.total_profit.estimate == pytest.approx(-520)
    assert found.funded_profit.estimate == pytest.approx(4 * -520)


def test_a_failed_firm_is_told_its_true_cash_its_new_limit_and_no_streak():
    def by_what_it_sees(situation):
        seen = situation.cash, situation.credit_limit, situation.loss_streak
        expected = [(500, 100, 0), (100, 100, 1), (-300, 900, 0), (-700, 900, 1)]
        assert seen == pytest.approx(expected[situation.season - 1])
        return seasonsim.Plan(["shop"], 100)

    found = outcome(shop(overhead=1000, credit_limit=100), by_what_it_sees)
    assert found.funded_profit.estimate == pytest.approx(-1600)


def test_interest_goes_on_after_a_failure():
    # It loses 400 a year from 500, and so is overdrawn by 300, and then by 730.
    found = outcome(shop(overhead=1000, credit_limit=1, annual_borrow_rate=0.1), "snp")
    assert (found.interest.estimate, found.funded_interest.estimate) == pytest.approx((0, 103))


def test_a_debt_that_compounds_for_ages_stays_finite():
    case = shop(overhead=1000, credit_limit=1, annual_borrow_rate=12).replace(
        seasons=400, replications=2
    )
    cell = seasonsim.sweep(case, ["snp"], vary={"overhead": [1000]}).cells[0]
    assert cell.policies[0].funded_profit.estimate == pytest.approx(-400 * 400)


def test_a_loss_of_cash_cannot_raise_profit():
    case = shop(overhead=700)
    loss = seasonsim.Stress(name="theft", cash_loss=450)
    result = seasonsim.stress(case, ["snp"], stresses=[loss], breaking_points=False)
    (stressed,) = result["theft"].policies
    assert stressed.total_profit_change.estimate == pytest.approx(300)
    assert stressed.funded_profit_change.estimate == 0
    assert result.summary()["funded_profit_a_year"].tolist() == pytest.approx([-100, -100])


def test_the_verdict_ranks_by_it():
    # Both fail. Ordering 200 loses 1,000 once, and ordering 100 loses 400 three times.
    policies = {str(n): seasonsim.Fixed(markets=["shop"], quantity=n) for n in (200, 100)}
    cell = seasonsim.sweep(shop(overhead=1000), policies, vary={"opening_cash": [900]}).cells[0]
    assert [each.total_profit.estimate for each in cell.policies] == pytest.approx([-1000, -1200])
    assert (cell.verdict.recommended, cell.verdict.ranked_by) == ("100", "funded_profit")


def test_years_and_contributions_are_those_of_a_firm_with_ample_cash():
    plan = seasonsim.Fixed(markets=["north", "west"], quantities={"hats": 150, "coats": 50})
    poor, rich = (
        seasonsim.compare(
            two_products(firm=firm, seasons=9, replications=300), [plan], survival=0.01
        )
        for firm in ({"opening_cash": 100}, {"opening_cash": 1e6, "fatal_loss_streak": None})
    )
    assert poor["fixed"].survival.high < 0.9
    assert poor.finances[0].funded_years == rich.finances[0].years != poor.finances[0].years
    assert poor.finances[0].losing_year_chance == rich.finances[0].losing_year_chance
    for noun in ("products", "markets"):
        funded = [each.funded_contribution for each in getattr(poor.contributions[0], noun)]
        assert funded == [each.contribution for each in getattr(rich.contributions[0], noun)]


def counts_in_a_closure():
    calls = 0

    def policy(situation):
        nonlocal calls
        calls += 1
        return seasonsim.Plan(PLAN.markets, 200 + calls % 60)

    return policy


def keeps_a_log():
    log = []
    return lambda situation: log.append(situation.season) or PLAN


def draws_from(generator):
    return lambda: (lambda rng: lambda _: seasonsim.Plan(PLAN.markets, 200 + rng.random()))(
        generator()
    )


def takes_turns():
    turns = itertools.count()
    return lambda situation: seasonsim.Plan(PLAN.markets, 200 + next(turns) % 3)


class Remembers:
    def decide(self, situations):
        self.last = situations.cash.mean()
        return PLAN


def refuses_debt():
    def policy(situation):
        if situation.cash < 0:
            raise ValueError("no cash")
        return PLAN

    return policy


UNFUNDED = [counts_in_a_closure, keeps_a_log, takes_turns, Remembers, refuses_debt]
UNFUNDED += map(
    draws_from, [np.random.default_rng, random.Random, lambda: random, lambda: np.random]
)


@pytest.mark.parametrize("make", UNFUNDED)
def test_a_policy_that_cannot_play_a_failed_firm_has_none_and_all_are_ranked_without(make):
    result = seasonsim.compare(FAILING, {"snp": "snp", "mine": make()}, survival=0.01)
    assert result["mine"].funded_profit is result.differences[0].funded_profit is None
    assert result["snp"].funded_profit
    assert result.verdict.ranked_by == "total_profit"
    assert [
        n.policy for n in result.notices if (n.code, n.weight) == ("no_funded_profit", "decisive")
    ] == ["mine"]


def test_a_policy_that_keeps_state_is_never_asked_for_a_failed_firm():
    seen = []
    found = outcome(FAILING, lambda situation: seen.append(situation.credit_limit) or PLAN)
    assert found.survival.estimate < 1
    assert set(seen) == {0}


class CachesByForecast:
    def __init__(self):
        self.plans, self.snp = {}, None

    def __call__(self, situation):
        self.snp = self.snp or seasonsim.SNP()
        return self.plans.setdefault((situation.season, round(situation.cash)), PLAN)


def caches_a_function():
    cached = functools.cache(lambda season: PLAN)
    return lambda situation: cached(situation.season)


class ForTheBlock:
    def decide(self, situations):
        assert (situations.cash + situations.credit_limit >= -1e-6).all()
        return PLAN


@pytest.mark.parametrize("make", [CachesByForecast, caches_a_function, ForTheBlock])
def test_a_cache_is_no_state(make):
    assert outcome(FAILING, make()).funded_profit == outcome(FAILING).funded_profit


@pytest.mark.slow
def test_it_is_what_a_person_reads(capsys, tmp_path):
    # The firm makes 500 a year, but fails on its first close, before its customers pay.
    result = seasonsim.compare(shop({"customer_days": 30}, overhead=100), ["snp", "usual"])
    assert result.gain.profit_a_year.estimate == pytest.approx(60)
    print_result(result, "s.toml", (), {}, details=False, used=0)
    pages = render(result)
    # A lender's pages have a bookkeeper's words for the same firm.
    assert "a firm that is kept going" in pages.pop("cash-forecast.html")
    for text in (capsys.readouterr().out, *pages.values()):
        assert "Funded profit a year" in text
        assert " ".join(text.split()).count(FUNDED) == 1
    book = openpyxl.load_workbook(seasonsim.save(result, tmp_path).with_name("tables.xlsx"))
    headings, first = itertools.islice(book["summary"].values, 2)
    assert first[headings.index("funded_profit_a_year")] == pytest.approx(500)
    assert seasonsim.plot_tradeoff(result).axes[0].get_ylabel() == "Funded profit a year"


@pytest.mark.slow
@pytest.mark.parametrize(
    "run",
    sorted(ROOT.glob("tests/promises/1.[07].0/*/run.json")),
    ids=lambda run: "/".join(run.parts[-3:-1]),
)
def test_an_older_run_shows_its_own_figures_under_their_own_names(run):
    result = seasonsim.load_run(run)
    page = render(result)["report.html"]
    assert "funded" not in page.lower()
    if result.command in ("compare", "stress", "sweep"):
        assert "Mean total profit" in page or "mean total profit" in page
    assert len(result.notices) == len(result.warnings) + len(result.assumptions)
    assert codes(result) <= {"saved", "forecast_taken_as_right"}


@pytest.mark.parametrize("deposit", [0, 1])
def test_a_cash_loss_that_raises_funded_profit_is_warned_of(deposit):
    # Each loss shrinks its next order, until it fails and is lent its opening 300 again.
    case = shop({"deposit": deposit}, lost=True, opening_cash=300, overhead=200)
    loss = seasonsim.Stress(name="theft", start=3, cash_loss=5000)
    result = seasonsim.stress(case, ["snp"], stresses=[loss], breaking_points=False)
    rises = result["theft"].policies[0].funded_profit_change.estimate > 0
    assert rises == bool(deposit) == ("gains_by_failing" in codes(result, "decisive"))


@pytest.mark.parametrize(
    ("demand", "seasons", "excess"),
    [
        ({"pattern": [3, 1]}, 3, [7 / 6 - 1]),
        ({"pattern": [1, 3]}, 3, [5 / 6 - 1]),
        ({"pattern": [3, 1], "growth": 0.2}, 4, []),
        ({"annual_pattern": [3] * 6 + [1] * 6}, 3, [1.75 / 1.5 - 1]),
        ({"annual_pattern": [3] * 6 + [1] * 6}, 4, []),
    ],
)
def test_a_horizon_with_extra_busy_or_quiet_seasons_is_warned_of(demand, seasons, excess):
    dated = {"start_date": "2027-01-01", "terms": {"season_months": 6}}
    case = scenario(demand=demand, seasons=seasons, replications=20, **dated)
    found = (x for x in seasonsim.compare(case, [FIXED]).notices if x.code == "horizon_uneven")
    assert [each.values["excess"] for each in found] == pytest.approx(excess)
    assert "horizon_uneven" not in codes(seasonsim.plan(case, [FIXED]))


def test_only_what_is_left_of_a_running_season_counts_towards_an_uneven_horizon():
    case = scenario(
        demand={"annual_pattern": [3] * 6 + [1] * 6},
        seasons=2,
        replications=20,
        start_date="2027-10-01",
        today={"next_season": "2028-01-01"},
        terms={"season_months": 6},
    )
    (found,) = (x for x in seasonsim.compare(case, [FIXED]).notices if x.code == "horizon_uneven")
    assert found.values["excess"] == pytest.approx((1 + 3 / 24) / 1.25 - 1, abs=0.003)
