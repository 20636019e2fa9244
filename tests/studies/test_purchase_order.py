"""An order that can be placed, and paid for."""

import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import seasonsim
from tests.support import PRODUCT, PRODUCTS, codes, scenario, shop, two_products, within_noise

ON_DELIVERY = {"lead_days": 60, "deposit": 0.3, "supplier_from": "delivery", "invoice_every": 5}


def fixed(quantity):
    return seasonsim.Fixed(markets=["shop"], quantity=quantity)


@pytest.mark.slow
@given(st.floats(0.05, 0.95), st.floats(300, 3000), st.sampled_from([0, 0.4]))
def test_an_order_is_whole_affordable_and_no_riskier_than_it_says(share, cash, deposit):
    case = scenario(firm={"opening_cash": cash}, terms={"deposit": deposit}, replications=10)
    for plan in seasonsim.plan(case, ["snp", seasonsim.RA(alpha_share=share), "rm"]).policies:
        (line,) = plan.order.lines
        assert line.units == round(line.units)
        assert abs(line.units - plan.quantity) < 1
        assert (plan.order.cost, plan.order.deposit) == pytest.approx(
            (10 * line.units, 10 * deposit * line.units)
        )
        assert plan.order.deposit <= cash + 1e-9
        again = seasonsim.Fixed(markets=plan.markets, quantity=line.units)
        assert seasonsim.plan(case, [again])["fixed"].risk == pytest.approx(plan.order.risk)
        if not plan.capped:
            assert plan.order.risk <= plan.risk + 5e-4
        if plan.alpha is not None and plan.feasible and not plan.capped and share < 0.9:
            assert plan.order.risk <= plan.alpha + 5e-4


def test_an_order_that_just_breaks_even_is_rounded_up():
    # It sells out, and each unit earns 6. The nearest whole order, 58, would lose 2 for certain.
    plan = seasonsim.plan(shop(lost=True, overhead=350), [fixed(350 / 6)])["fixed"]
    assert (plan.quantity, plan.order.lines[0].units) == (350 / 6, 59)


def test_where_cash_forbids_that_it_says_so():
    case = shop({"deposit": 1}, lost=True, overhead=350, opening_cash=585)
    result = seasonsim.plan(case, [fixed(58.5).replace(critical_profit=0)])
    assert (result["fixed"].risk, result["fixed"].order.risk) == (0, 1)
    assert "whole_units_add_risk" in codes(result, "decisive")


@pytest.mark.parametrize(
    ("rules", "wanted", "units"),
    [
        ({}, 2.5, 2.5),
        ({}, 110.00000000000001, 110),
        ({"pack_size": 0.25}, 100.25, 100.25),
        ({"minimum_order": 120.2}, 120.2, 121),
        ({"maximum_order": 80.8}, 80.8, 80),
    ],
)
def test_a_large_unit_and_a_pack_stay_and_the_rules_are_kept(rules, wanted, units):
    plan = seasonsim.plan(shop().replace(product=PRODUCT | rules), [fixed(wanted)])["fixed"]
    assert plan.order.lines[0].units == units


@pytest.mark.parametrize("cash", [450.5, 777.7, 1e6])
def test_several_products_are_whole_within_their_budget(cash):
    products = [PRODUCTS[0], PRODUCTS[1] | {"pack_size": 6}]
    case = two_products(products=products, firm={"opening_cash": cash}, terms={"deposit": 0.3})
    plan = seasonsim.plan(case, ["snp"])["snp"]
    hats, coats = plan.order.lines
    assert plan.quantities["hats"] != hats.units == round(hats.units)
    assert coats.units == plan.quantities["coats"] == 6 * coats.packs
    assert plan.order.cost == 10 * hats.units + 40 * coats.units
    assert plan.order.deposit <= cash


def paying(case, **state):
    result = seasonsim.plan(case, [fixed(100)], **state)
    notices = [each for each in result.notices if each.code == "order_cannot_be_paid"]
    return result.chance_of_paying["fixed"], notices


def test_a_balance_that_is_sure_to_ruin_the_firm_is_warned_of():
    chance, (notice,) = paying(shop(ON_DELIVERY))
    assert (chance.estimate, notice.weight, notice.policy) == (0, "decisive", "fixed")
    assert notice.values == {"chance": 0, "day": 60, "cause": "supplier"}
    chance, notices = paying(shop(ON_DELIVERY), cash=1000)
    assert (chance.estimate, notices) == (1, [])


def test_it_starts_from_the_season_the_debt_and_the_streak_that_are_given():
    case = shop(ON_DELIVERY, credit_limit=1200, overhead=[0, 610], fatal_loss_streak=2)
    # The season loses 10, and the next one's goods are paid for by its close.
    assert paying(case, season=2, cash=-190)[0].estimate == 1
    assert paying(case, season=2, cash=-191)[1][0].values["day"] == 2 * 365 + 60
    assert paying(case, season=2, cash=-201)[1][0].values["day"] == 365 + 60
    assert paying(case, season=2, loss_streak=1)[1][0].values["cause"] == "streak"


@pytest.mark.parametrize(("day", "chance"), [(400, 0), (460, 1)])
def test_cash_flows_count_up_to_the_last_payment(day, chance):
    case = shop({"supplier_days": 90}).replace(
        cash_flows=[{"name": "van", "amount": -1200, "day": day}]
    )
    assert paying(case)[0].estimate == chance


@pytest.mark.parametrize("policy", [fixed(100), lambda _: seasonsim.Plan(["shop"], 100)])
@pytest.mark.parametrize(("cash", "chance"), [(1000, 0), (2000, 1)])
def test_the_next_seasons_bill_counts_if_it_comes_first(policy, cash, chance):
    # Two bills of 1,000 fall due, on days 60 and 425, before the first sales are in on day 495.
    case = shop(
        {"lead_days": 30, "supplier_from": "delivery", "supplier_days": 30, "customer_days": 100},
        opening_cash=cash,
    )
    result = seasonsim.plan(case, {"mine": policy})
    assert result.chance_of_paying["mine"].estimate == chance
    assert ("order_repeated" in codes(result)) != isinstance(policy, seasonsim.Fixed)


@pytest.mark.parametrize("season", [1, 2])
def test_the_next_seasons_sales_count_too(season):
    # Season 1's sales alone would leave 2,100, for a van of 1,500 and a bill of 1,000.
    case = shop({"supplier_days": 300, "invoice_every": 5})
    case = case.replace(cash_flows=[{"name": "van", "amount": -1500, "day": 365 * season + 200}])
    assert paying(case, season=season, cash=500)[0].estimate == 1


def test_the_chance_is_that_of_enough_demand():
    # Up to 100 units sold, cash ends at 500 + 16 D + 4 (100 - D) - 1,000 - 900.
    market = {"name": "shop", "price": 16, "mean": 100, "sd": 20, "shortage": "lost"}
    chance, notices = paying(shop(overhead=900).replace(markets=[market], replications=4000))
    assert within_noise(chance, stats.norm.sf(1000 / 12, 100, 20))
    assert notices


def test_an_open_season_helps_to_pay_for_the_next_order():
    # The order costs 1,000 by delivery, and 60 of 365 days bring 263.01 of the open season's 1,600.
    chances = [paying(shop(ON_DELIVERY), season=2, on_order=[100], cash=x)[0] for x in (736, 737)]
    assert [each.estimate for each in chances] == [0, 1]
