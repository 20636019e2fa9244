"""Several products in every study and policy, by hand where that can be done."""

import datetime
from dataclasses import replace

import numpy as np
import pytest

import seasonsim
from seasonsim import Fixed, Plan, Plans
from seasonsim.reporting.terminal import print_result
from tests.support import PRODUCTS, ROWS, example, many_products, two_products, within_noise

ALL = ["north", "south", "west"]
USUAL = Fixed(markets=ALL, quantities={"hats": 240, "coats": 45})


def certain(**changes):
    """Return a firm that sells 220 hats for 3,720 and 50 coats for 3,110, at fixed costs of 640."""
    settings = {
        "markets": [row | {"sd": 0} for row in ROWS],
        "policies": [USUAL],
        "replications": 3,
    }
    return two_products(firm={"opening_cash": 5000} | changes.pop("firm", {}), **settings | changes)


def test_products_and_markets_contribute_as_worked_by_hand():
    result = seasonsim.compare(certain())
    hats, coats = 3720 - 2400 + 20 * 4, 3110 - 1800 - 5 * 70
    assert result["fixed"].total_profit.estimate == pytest.approx(4 * (hats + coats - 640 - 1100))
    tables = result.tables()
    assert tables["profit_by_product"].loc["fixed", "contribution"].to_dict() == pytest.approx(
        {"hats": 4 * hats, "coats": 4 * coats}
    )
    # North has 3 of the 5 coats that are expedited, each for 30 more.
    north = 100 * 6 + 30 * 25 - 3 * 30 - 200
    assert tables["profit_by_market"].loc[("fixed", "north"), "contribution"] == pytest.approx(
        4 * north
    )


def test_a_plan_reads_as_a_purchase_order():
    products = [PRODUCTS[0] | {"pack_size": 50}, PRODUCTS[1] | {"opening_stock": 8}]
    terms = {"deposit": 0.25, "lead_days": 30, "supplier_from": "delivery", "supplier_days": 10}
    case = certain(products=products, terms=terms, start_date="2027-01-01")
    order = seasonsim.plan(case, ["snp"])["snp"].order
    lines = [
        (each.product, each.units, each.packs, each.cost, each.deposit) for each in order.lines
    ]
    assert lines == [("hats", 250, 5, 2500, 625), ("coats", 42, None, 1680, 420)]
    days = [datetime.date(2027, *each) for each in ((1, 1), (1, 31), (2, 10))]
    assert [order.date, order.delivery_date, order.balance_date] == days
    later = seasonsim.plan(case, ["snp"], season=2, stock={"hats": 20, "coats": 45})
    assert later["snp"].quantities == pytest.approx({"hats": 200, "coats": 5})
    with pytest.raises(seasonsim.InputError, match="give it by name"):
        seasonsim.plan(case, stock=20)


def test_an_order_over_the_cap_falls_in_proportion_and_then_to_its_packs():
    products = [PRODUCTS[0] | {"pack_size": 50}, PRODUCTS[1]]
    # The rules leave 200 hats and 45 coats, for 3,800. Cash pays the deposit on 60% of that.
    case = certain(products=products, terms={"deposit": 0.5}, firm={"opening_cash": 1140})
    played = seasonsim.trace(case)["fixed"].seasons[0]
    assert played.quantities == pytest.approx({"hats": 100, "coats": 27})
    assert seasonsim.plan(case)["fixed"].quantities == played.quantities


@pytest.mark.parametrize(
    ("shock", "loss"),
    [
        ({"products": ["coats"], "unit_cost": 1.1}, 45 * 4),
        ({"products": ["hats"], "markets": ["west"], "price": 0.8}, 40 * 5),
        ({"products": ["hats"], "lost_markets": ["west"]}, 40 * (25 - 4)),
        ({"products": ["coats"], "supply_cap": 40}, 5 * (70 - 40)),
        ({"supply_cap": 230}, -10 * (10 - 4)),
    ],
)
def test_a_stress_hits_only_the_product_that_it_names(shock, loss):
    stress = seasonsim.Stress(name="shock", start=2, length=1, **shock)
    first, hit, *_ = seasonsim.trace(certain(), stress=stress)["fixed"].seasons
    assert first.profit - hit.profit == pytest.approx(loss)


@pytest.mark.parametrize(
    ("key", "values", "gain"),
    [
        ("coats.unit_cost", [40, 42], -2 * 45),
        ("north.hats.price", [16, 17], 100),
        ("north.fixed_cost", [200, 150], 50),
        ("fixed.coats.quantity", [45, 50], 5 * 30),
        ("product_correlation", [0, 0.9], 0),
    ],
)
def test_a_sweep_names_a_product(key, values, gain):
    cells = seasonsim.sweep(certain(), vary={key: values}).cells
    before, after = (cell.policies[0].total_profit.estimate for cell in cells)
    assert after - before == pytest.approx(4 * gain)


def test_a_sweep_of_an_order_asks_of_which_product():
    with pytest.raises(seasonsim.InputError, match="name the product too"):
        seasonsim.sweep(certain(), vary={"fixed.quantity": [11, 12]})


def cover(situation):
    wanted = {}
    for name, own in situation.products.items():
        seen = own.past_demand.sum(axis=1)
        wanted[name] = max(
            (own.forecast.means.sum() + seen.sum()) / (1 + len(seen)) * 1.2 - own.stock, 0
        )
    return Plan(situation.forecast.markets, quantities=wanted)


class Cover:
    def decide(self, situations):
        wanted = {}
        for name, own in situations.products.items():
            seen = own.past_demand.sum(axis=2)
            usual = (own.means.sum(axis=1) + seen.sum(axis=1)) / (1 + seen.shape[1])
            wanted[name] = np.maximum(1.2 * usual - own.stock, 0)
        return Plans([Plan(ALL, 0)], np.zeros(len(situations), int), quantities=wanted)


def test_a_function_and_a_block_policy_see_each_products_own_figures():
    products = [each | {"carry_over": 0.5} for each in PRODUCTS]
    # The first order is 1.2 times demand, and half of what is left over is kept.
    second = seasonsim.trace(certain(products=products), [cover])["cover"].seasons[1]
    assert second.quantities == pytest.approx({"hats": 264 - 22, "coats": 60 - 5})
    case = two_products(products=products, demand={"drift": 0.3}, replications=40)
    one, block = seasonsim.compare(case, {"one": cover, "block": Cover()}).policies
    assert one.total_profit.estimate == pytest.approx(block.total_profit.estimate)
    assert one.total_profit.low < one.total_profit.high


class OneQuantity:
    def decide(self, situations):
        return Plans([Plan(ALL, 0)], np.zeros(len(situations), int), np.ones(len(situations)))


@pytest.mark.parametrize(
    "policy",
    [
        lambda situation: Plan(ALL, 100),
        lambda situation: Plan(ALL, situation.cash / situation.forecast.product.unit_cost),
        OneQuantity(),
    ],
)
def test_a_policy_for_one_product_is_shown_what_to_write(policy):
    with pytest.raises(seasonsim.PolicyError, match=r"quantities=\{") as caught:
        seasonsim.compare(certain(), {"mine": policy})
    assert "situation.products[" in str(caught.value)


def test_a_built_in_policy_called_from_a_function_plays_as_it_does_alone():
    case = two_products(terms={"deposit": 0.25}, demand={"drift": 0.3}, replications=30, seasons=3)
    alone, called = seasonsim.compare(
        case, {"ra": "ra", "called": lambda each: seasonsim.RA()(each)}
    ).policies
    assert called.total_profit == alone.total_profit


def test_a_block_keeps_its_plans_order_of_a_product_that_it_leaves_out():
    class Hats:
        def decide(self, situations):
            usual = Plan(ALL, quantities={"hats": 1, "coats": 45})
            return Plans([usual], np.zeros(len(situations), int), quantities={"hats": 240})

    assert seasonsim.plan(certain(), [Hats()]).policies[0].quantities == USUAL.quantities


def test_a_built_in_policy_is_capped_by_cost_and_not_by_units():
    def capped(**cap):
        return {"it": lambda situation: seasonsim.SNP()(replace(situation, **cap))}

    assert seasonsim.plan(certain(), capped(max_cost=2200))["it"].markets == ["north"]
    with pytest.raises(seasonsim.PolicyError, match="give the situation a max_cost"):
        seasonsim.plan(certain(), capped(max_quantity=20))


def test_the_papers_methods_are_refused_by_name():
    with pytest.raises(seasonsim.InputError, match='"paper" does not model several products'):
        seasonsim.plan(two_products(), [seasonsim.RM(method="paper")])


@pytest.mark.parametrize(("demand", "warns"), [({}, True), ({"product_correlation": 0}, False)])
def test_a_correlation_that_was_not_given_is_said_to_flatter(demand, warns):
    result = seasonsim.plan(two_products(demand=demand), ["snp"])
    assert any("flatters" in each for each in result.warnings) == warns


def test_simulated_profit_and_risk_are_what_the_plans_expect():
    firm = {"opening_cash": 1e6, "fatal_loss_streak": None}
    case = two_products(firm=firm, seasons=1, replications=20_000)
    result = seasonsim.compare(
        case, [seasonsim.SNP(critical_profit=0), seasonsim.RM(critical_profit=0)]
    )
    for outcome, plan in zip(result.policies, result.plans, strict=True):
        assert within_noise(outcome.total_profit, plan.expected_profit)
        assert within_noise(outcome.loss_share, plan.risk, margins=2.5)


@pytest.mark.slow
@pytest.mark.parametrize("target", [None, 0.7])
def test_the_survival_policy_keeps_its_promise(target):
    products = [each | {"carry_over": 0.5, "holding_cost": 1, "pack_size": 5} for each in PRODUCTS]
    terms = {"deposit": 0.3, "lead_days": 40, "customer_days": 20}
    firm = {"opening_cash": 7800}
    case = two_products(products=products, terms=terms, firm=firm, seasons=3, replications=3000)
    *rivals, survival = seasonsim.compare(
        case, ["snp", "ra", "rm", seasonsim.Survival(target=target)]
    ).policies
    best = max(each.survival.estimate for each in rivals)
    assert 0.2 < best < 0.98
    assert survival.survival.high >= min(best, target or 1)


@pytest.mark.slow
def test_a_full_comparison_is_saved_opened_and_run_again(tmp_path):
    stresses = [{"name": "dear coats", "products": ["coats"], "unit_cost": 1.2}]
    case = two_products(
        policies=[seasonsim.SNP(), USUAL], stresses=stresses, replications=200, seasons=3
    )
    result = seasonsim.compare(case, full=True)
    seasonsim.save(result, tmp_path / "run")
    assert seasonsim.load_run(tmp_path / "run") == result
    assert {"profit_by_product.csv", "profit_by_market.csv"} <= {
        each.name for each in (tmp_path / "run").iterdir()
    }
    again = seasonsim.compare(seasonsim.load_scenario(tmp_path / "run" / "inputs.toml"))
    assert again.policies == result.policies


def test_the_example_reads_its_tables():
    case = example("outfitter")
    assert [each.pack_size for each in case.products] == [10, 20, 50]
    assert [each.fixed_cost for each in case.markets[:4]] == [42000] * 3 + [30000]


@pytest.mark.slow
def test_two_hundred_products_print_on_a_few_screens(tmp_path, capsys):
    result = seasonsim.compare(many_products(200, seasons=1, replications=50), ["snp"])
    assert len(result.plans[0].order.lines) == len(result.contributions[0].products) == 200
    print_result(result, "s.toml", (), {}, details=True, used=0)
    printed = capsys.readouterr().out
    assert printed.count("more products") == 2
    assert printed.count("\n") < 230
