from itertools import pairwise

import pytest

import seasonsim
from seasonsim.solvers.one_season.goal import Goal
from seasonsim.solvers.one_season.solving import solve
from tests.support import PRODUCT, THREE_MARKETS, example, forecast_of, scenario, within_noise

# Worked out apart from this code, by enumerating every selection and by a separate recursion:
# the markets left out, the order, expected profit, risk and survival.
REFERENCE = {
    "twenty-markets": {
        "snp": ({4, 7, 8, 9, 12, 20}, 12068.91, 59519.77, 0.204398, 0.8968),
        "ra": ({1, 4, 7, 8, 9, 12, 20}, 11347.63, 59410.54, 0.199737, 0.9071),
        "rm": ({1, 4, 7, 8, 9, 12, 20}, 11215.72, 58710.31, 0.197019, 0.8878),
    },
    "correlated-markets": {
        "snp": (set(), 7942.59, 383933.7, 0.137466, 0.9721),
        "ra": (set(), 7356.46, 374360.17, 0.120177, 0.9812),
        "rm": (set(), 6464.55, 313413.87, 0.102888, 0.9888),
    },
}


@pytest.mark.parametrize("name", REFERENCE)
def test_reference_plans_and_survival(name):
    case = example(name)
    result = seasonsim.compare(case)
    for plan, outcome in zip(result.plans, result.policies, strict=True):
        left_out, quantity, profit, risk, survival = REFERENCE[name][plan.name]
        assert plan.markets == [m.name for m in case.markets if int(m.name[1:]) not in left_out]
        assert (plan.quantity, plan.expected_profit) == pytest.approx((quantity, profit), abs=0.01)
        assert plan.risk == pytest.approx(risk, abs=1e-6)
        assert plan.proven_optimal
        assert within_noise(outcome.survival, survival)
        assert outcome.computed_survival.survival == pytest.approx(survival, abs=1e-4)


@pytest.mark.parametrize(
    ("demand", "quantity", "profit"),
    [({"sd": 8}, 56.60395593, 33.00239481), ({"distribution": "poisson"}, 56, 33.20276479)],
)
def test_the_newsvendor_values_published_in_stockpyls_tests(demand, quantity, profit):
    case = seasonsim.Scenario(
        markets=[{"name": "papers", "price": 1, "mean": 50} | demand],
        product={"unit_cost": 0.30, "salvage_value": 0.12, "expedite_cost": 1},
        firm={"opening_cash": 0},
    )
    plan = seasonsim.plan(case)["snp"]
    assert (plan.quantity, plan.expected_profit) == pytest.approx((quantity, profit), abs=1e-7)


def test_alpha_is_halfway_by_default_or_a_share_of_snps_risk():
    policies = {"snp": "snp", "rm": "rm", "ra": "ra", "share": seasonsim.RA(alpha_share=0.99)}
    result = seasonsim.plan(scenario(), policies)
    assert result["ra"].critical_profit == pytest.approx(result["snp"].expected_profit / 10)
    assert result["ra"].alpha == pytest.approx((result["snp"].risk + result["rm"].risk) / 2)
    assert result["share"].alpha == pytest.approx(0.99 * result["snp"].risk)


def test_an_alpha_out_of_reach_plays_rm_and_says_so():
    with pytest.warns(seasonsim.SeasonsimWarning) as raised:
        result = seasonsim.compare(scenario(), [seasonsim.RA(alpha=0.01), "rm"])
    ra, rm = result.plans
    assert (ra.feasible, ra.quantity, ra.least_risk) == (False, rm.quantity, rm.risk)
    assert result["ra"].infeasible_share.estimate == 1
    assert [str(each.message) for each in raised] == result.warnings
    assert f"least attainable risk is {rm.risk:.2%}" in result.warnings[0]


def test_where_risk_is_negligible_rm_takes_the_most_profit():
    markets = [market | {"sd": 1} for market in THREE_MARKETS]
    snp, ra, rm = seasonsim.plan(scenario(markets=markets)).policies
    assert snp.quantity == ra.quantity == rm.quantity
    assert ra.feasible


def test_with_no_spread_the_order_is_the_demand():
    markets = [market | {"sd": 0} for market in THREE_MARKETS]
    result = seasonsim.compare(scenario(markets=markets, firm={"opening_cash": 0}))
    assert {(plan.quantity, plan.expected_profit, plan.risk) for plan in result.plans} == {
        (220, 420, 0)
    }
    assert result["rm"].total_profit.low == result["rm"].total_profit.high == 8 * 420


@pytest.mark.slow
def test_with_no_profitable_market_nobody_trades_and_that_is_said():
    markets = [market | {"price": 9} for market in THREE_MARKETS]
    result = seasonsim.compare(
        scenario(markets=markets, firm={"overhead": 0}), ["snp", "ra", "rm", "survival"]
    )
    assert all(not plan.markets and not plan.quantity for plan in result.plans)
    assert all(each.mostly_idle and each.survival.estimate == 1 for each in result.policies)
    assert "No policy is worth recommending" in result.verdict.text


def test_a_cost_of_disposal_lowers_the_order():
    disposal = scenario(product=PRODUCT | {"salvage_value": -2}, firm={"overhead": 0})
    # Overage equals underage, so the best order is the mean.
    plan = seasonsim.plan(disposal)["snp"]
    assert plan.quantity == pytest.approx(
        sum(m["mean"] for m in THREE_MARKETS if m["name"] in plan.markets)
    )


def test_often_negative_demand_is_warned_of_once():
    markets = [market | {"sd": 0.62 * market["mean"], "price": 40} for market in THREE_MARKETS]
    (warning,) = seasonsim.plan(scenario(markets=markets)).warnings
    assert "north, south and west" in warning
    assert "gamma" in warning


@pytest.mark.slow
@pytest.mark.parametrize(("units", "money"), [(1e6, 1), (1, 1e-6), (1e-4, 1e9)])
@pytest.mark.parametrize("distribution", ["normal", "gamma"])
def test_rescaling_units_or_money_changes_nothing(units, money, distribution):
    def rescaled(units, money):
        factors = {"price": money / units, "fixed_cost": money, "mean": units, "sd": units}
        markets = [
            m
            | {key: m[key] * factor for key, factor in factors.items()}
            | {"distribution": distribution}
            for m in THREE_MARKETS
        ]
        product = {key: value * money / units for key, value in PRODUCT.items()}
        firm = {"opening_cash": 500 * money, "overhead": 850 * money}
        policies = ["snp", "ra", "rm"] + ["survival"] * (distribution == "normal")
        return seasonsim.compare(scenario(markets=markets, product=product, firm=firm), policies)

    plain, scaled = rescaled(1, 1), rescaled(units, money)
    for before, after in zip(plain.plans, scaled.plans, strict=True):
        assert after.quantity / units == pytest.approx(before.quantity, rel=1e-6)
    assert [each.survival for each in scaled.policies] == [each.survival for each in plain.policies]


def test_each_season_is_planned_on_its_own_forecast_with_p_held():
    case = scenario(demand={"growth": 0.1, "pattern": [1, 1.5]}, firm={"opening_cash": 1e5})
    critical = seasonsim.plan(case)["rm"].critical_profit
    grown = [m | {"mean": m["mean"] * 1.65, "sd": m["sd"] * 1.65} for m in THREE_MARKETS]
    alone = seasonsim.plan(scenario(markets=grown), [seasonsim.RM(critical_profit=critical)])["rm"]
    assert seasonsim.trace(case)["rm"].seasons[1].quantity == pytest.approx(alone.quantity)
    assert seasonsim.plan(case, season=2)["rm"].quantity == pytest.approx(alone.quantity)


def test_under_a_cap_the_markets_are_chosen_again():
    free = seasonsim.plan(scenario(firm={"overhead": 300}))
    case = scenario(firm={"overhead": 300, "opening_cash": 600}, terms={"deposit": 0.5})
    capped = seasonsim.plan(case)
    cut = seasonsim.Fixed(markets=free["snp"].markets, quantity=free["snp"].quantity)
    assert (
        capped["snp"].expected_profit > seasonsim.plan(case, [cut])["fixed"].expected_profit + 100
    )
    assert (capped["snp"].markets, capped["snp"].quantity) == (["north", "west"], 120)
    assert capped["ra"].alpha == free["ra"].alpha
    assert capped["ra"].critical_profit == free["ra"].critical_profit


@pytest.mark.slow
@pytest.mark.parametrize(("kind", "alpha"), [("snp", 1), ("rm", 0)])
def test_a_capped_plan_is_near_the_exact_plan_and_needs_no_cut(kind, alpha):
    case = scenario(firm={"overhead": 300, "opening_cash": 400}, terms={"deposit": 0.5})
    result, forecast = seasonsim.compare(case, [kind]), forecast_of(case)
    assert result[kind].capped_share.estimate > 0.2
    assert result[kind].cut_share.estimate == 0
    critical = result.plans[0].critical_profit
    for replication in range(1, 9):
        seasons = seasonsim.trace(case, [kind], replication=replication)[kind].seasons
        for before, season in pairwise(seasons):
            cap = before.cash / 5
            played = seasonsim.Fixed(markets=season.markets, quantity=season.quantity)
            scored = seasonsim.plan(case.replace(terms={}), [played])["fixed"]
            a_little_lower = solve(forecast, Goal(critical, alpha).capped_at(0.995 * cap), 1)
            assert season.quantity <= cap * (1 + 1e-12)
            if kind == "snp":
                assert scored.expected_profit >= a_little_lower.expected_profit - 1e-6
            else:
                # The search works out a risk to within this.
                assert scored.risk <= a_little_lower.risk + 1e-4


def poor_firm(markets, cash, overhead, **changes):
    return seasonsim.Scenario(
        markets=[{"name": f"m{number}"} | market for number, market in enumerate(markets)],
        product={"unit_cost": 10, "salvage_value": 5, "expedite_cost": 30},
        firm={"opening_cash": cash, "overhead": overhead},
        **({"seasons": 10, "replications": 1000, "terms": {"deposit": 1}} | changes),
    )


def test_a_firm_far_poorer_than_its_best_plan_keeps_trading():
    markets = [{"price": 15, "mean": 100, "sd": 10}, {"price": 12, "mean": 10_000, "sd": 1000}]
    small = seasonsim.Fixed(markets=["m0"], quantity=108)
    result = seasonsim.compare(
        poor_firm(markets, 1500, 300), ["snp", "ra", "rm", "survival", small]
    )
    assert [each.survival.estimate for each in result.policies] == [1] * 5
    assert [each.capped_share.estimate for each in result.policies[:3]] == [1] * 3


def test_feasibility_is_judged_at_the_firms_own_cap():
    # Ordering 96 earns 1, so the firm creeps along just above the least order that breaks even.
    case = poor_firm([{"price": 20, "mean": 100, "sd": 0}], 960, 919, seasons=3)
    outcome = seasonsim.compare(case, [seasonsim.RA(alpha=0.1, critical_profit=0)])["ra"]
    assert (outcome.infeasible_share.estimate, outcome.capped_share.estimate) == (0, 1)


def test_a_shut_season_is_not_idleness():
    case = scenario(demand={"pattern": [0, 0, 0, 1]}, firm={"overhead": 0})
    idle = seasonsim.Fixed(markets=[], quantity=0)
    result = seasonsim.compare(case, ["snp", idle])
    assert [each.idle_share.estimate for each in result.policies] == [0, 1]
    assert result.verdict.recommended == "snp"


def test_a_market_ruled_out_by_a_huge_fixed_cost_changes_nothing():
    blocked = THREE_MARKETS[0] | {"name": "blocked", "fixed_cost": 1e15}
    plain, beside = (
        seasonsim.compare(scenario(markets=m)) for m in (THREE_MARKETS, [*THREE_MARKETS, blocked])
    )
    assert [p.risk for p in beside.plans] == pytest.approx([p.risk for p in plain.plans])
    assert beside["rm"].survival == plain["rm"].survival
