"""Stock, lost sales and a supplier's rules in every study, by hand, and what is refused."""

import json

import pandas as pd
import pytest

import seasonsim
from tests.support import PRODUCT, THREE_MARKETS, example, scenario

SHOP = {"name": "shop", "price": 20, "mean": 60, "sd": 0, "shortage": "lost", "shortage_penalty": 1}
TRADE = {"name": "trade", "price": 15, "mean": 40, "sd": 0}
KEEPS = PRODUCT | {"carry_over": 0.5, "holding_cost": 1, "opening_stock": 30}


def shop(quantity=110, **changes):
    settings = {"markets": [SHOP, TRADE], "product": KEEPS, "seasons": 3, "replications": 5}
    settings |= {"policies": [seasonsim.Fixed(markets=["shop", "trade"], quantity=quantity)]}
    return scenario(firm={"overhead": 0, "opening_cash": 5000}, **settings | changes)


def seasons_of(case, **shock):
    stress = seasonsim.Stress(name="shock", start=2, length=1, **shock) if shock else None
    return seasonsim.trace(case, stress=stress).policies[0].seasons


def says(notes, words):
    return any(words in each for each in notes)


def test_stock_counts_at_its_average_cost():
    first, second, third = seasons_of(shop(), unit_cost=1.3)
    # 140 units meet demand of 100. Of the 40 left, 20 are salvaged and 20 kept.
    assert (first.closing_stock, first.profit) == (20, 1800 + 80 - 20 - 1200)
    assert first.cash == 5000 + 1800 + 80 - 20 - 1100
    average = (200 + 110 * 13) / 130
    assert second.profit == pytest.approx(1800 + 60 - 15 - 115 * average)
    assert third.opening_stock == 15


def test_a_shortfall_falls_on_the_market_where_it_costs_least():
    # A unit short costs 21 in the shop and 22 in the trade, so the shop goes without.
    first, second, _ = seasons_of(shop(quantity=30))
    assert (first.lost, first.expedited, first.profit) == (40, 0, 20 * 20 + 600 - 40 - 600)
    assert (second.lost, second.expedited) == (60, 10)
    equal = seasons_of(shop(quantity=20, markets=[SHOP | {"shortage_penalty": 2}, TRADE]))[0]
    assert (equal.lost, equal.expedited) == pytest.approx((30, 20))


def test_late_and_short_deliveries():
    # Half the season passes on the 20 in stock. The 110 then meet 50, and half the rest is kept.
    late = seasons_of(shop(), delivery_delay=45)[1]
    assert (late.lost, late.expedited, late.closing_stock) == (30, 0, 30)
    short = seasons_of(shop(), supply_cap=50)[1]
    assert (short.quantity, short.delivered, short.lost) == (110, 50, 30)
    assert short.profit == 30 * 20 + 600 - 30 - 700
    _, missed, caught_up = seasons_of(shop(), delivery_delay=90)
    assert (missed.delivered, caught_up.delivered) == (0, 220)


@pytest.mark.parametrize("method", ["auto", "paper"])
def test_a_noticed_supply_cap_is_planned_for(method):
    stress = seasonsim.Stress(name="short", supply_cap=105, noticed_after=0)
    case = scenario(firm={"opening_cash": 1e5, "fatal_loss_streak": None}, seasons=2)
    trace = seasonsim.trace(case, [seasonsim.SNP(method=method)], stress=stress).policies[0]
    assert [each.quantity for each in trace.seasons] == [105, 105]
    assert len(trace.seasons[1].markets) < 3


@pytest.mark.parametrize("moving", [{}, {"drift": 0.001}])
@pytest.mark.parametrize(
    ("rules", "cap", "order", "markets"),
    [
        ({"pack_size": 100}, 105, 200, ["a"]),
        ({"pack_size": 100}, 120, 100, ["a"]),
        ({"pack_size": 100}, 190, 200, ["a", "b"]),
        ({"pack_size": 100, "maximum_order": 150}, 190, 100, ["a"]),
        ({"minimum_order": 100}, 10, 0, []),
    ],
)
def test_plans_count_on_no_more_than_will_come(rules, cap, order, markets, moving):
    listed = [
        {"name": name, "price": price, "mean": 100, "sd": 10}
        for name, price in (("a", 18), ("b", 15))
    ]
    case = shop(markets=listed, product=PRODUCT | rules, policies=[seasonsim.SNP()], demand=moving)
    stress = seasonsim.Stress(name="short", supply_cap=cap, noticed_after=0)
    seasons = seasonsim.trace(case, stress=stress).policies[0].seasons
    assert [(each.quantity, each.markets) for each in seasons] == [(order, markets)] * 3


def test_outcomes_have_the_fill_rate_lost_sales_and_stock():
    result = seasonsim.compare(shop(quantity=80))
    outcome, seasons = result["fixed"], result.stock[0].seasons
    assert [(each.lost.estimate, each.stock.estimate) for each in seasons] == [
        (0, 5),
        (15, 0),
        (20, 0),
    ]
    assert seasons[1].fill_rate.estimate == pytest.approx(0.85)
    assert (outcome.units_lost.estimate, outcome.closing_stock.estimate) == (35, 0)
    assert outcome.fill_rate.estimate == pytest.approx(1 - 35 / 300)
    assert list(result.tables()["stock_by_season"]["lost"]) == [0, 15, 20]
    year = result.finances[0].years[0]
    assert (year.penalties.estimate, year.holding.estimate, year.stock.estimate) == (35, 5, 2700)


def test_a_users_order_is_rounded_down_and_counted_apart_from_the_deposit():
    seen = []

    def mine(situation):
        seen.append((situation.stock, situation.on_order, situation.max_quantity))
        return seasonsim.Plan(["shop", "trade"], [130, 47, 500][situation.season - 1])

    rules = KEEPS | {"pack_size": 24, "minimum_order": 48, "maximum_order": 200}
    case = shop(product=rules, terms={"lead_days": 90})
    trace = seasonsim.trace(case, [mine]).policies[0]
    assert [each.quantity for each in trace.seasons] == [120, 0, 192]
    assert seen[-3:] == [
        (30, (), float("inf")),
        (30, (120,), float("inf")),
        (25, (0,), float("inf")),
    ]
    result = seasonsim.compare(case, [mine])
    outcome = result["mine"]
    assert (outcome.rounded_share.estimate, outcome.capped_share.estimate) == (1, 0)
    assert (result.plans[0].quantity, result.plans[0].rounded) == (120, True)
    assert says(result.warnings, "rounded down")


def test_a_plan_must_serve_what_must_be_served():
    case = shop(markets=[SHOP, TRADE | {"must_serve": True}])
    with pytest.raises(seasonsim.PolicyError, match="season 1: the plan leaves out 'trade'"):
        seasonsim.compare(case, {"mine": lambda _: seasonsim.Plan(["shop"], 10)})
    with pytest.raises(seasonsim.InputError, match=r"policies\[1\].markets: the plan leaves out"):
        case.replace(policies=[seasonsim.Fixed(markets=["shop"], quantity=1)])


def test_a_season_with_nothing_to_sell_is_idle():
    shut = seasonsim.Fixed(markets=["shop"], quantity=0)
    assert seasonsim.compare(shop(), [shut])["fixed"].idle_seasons.estimate == 2
    assert seasonsim.compare(shop(quantity=0))["fixed"].idle_seasons.estimate == 0


def test_stock_that_piles_up_or_will_wait_is_warned_of():
    keeps = KEEPS | {"carry_over": 1}
    assert says(
        seasonsim.compare(shop(150, product=keeps)).warnings, "Profit counts them at their cost"
    )
    assert not says(seasonsim.compare(shop(100, product=keeps)).warnings, "piles up")
    for pattern, waits in (([1, 0], True), ([1], False)):
        case = shop(markets=[SHOP | {"sd": 15}, TRADE], demand={"pattern": pattern})
        notices = seasonsim.plan(case, ["snp"]).notices
        assert ("leftovers_valued_ahead" in [each.code for each in notices]) == waits


def test_plan_takes_the_stock_and_orders_only_the_rest():
    plans = [
        seasonsim.plan(shop(), ["snp"], **given)["snp"]
        for given in ({}, {"stock": 75}, {"stock": 0})
    ]
    assert [each.quantity for each in plans] == pytest.approx([70, 25, 100])
    plain = shop(markets=[TRADE], product=PRODUCT, policies=[seasonsim.SNP()])
    assert seasonsim.plan(plain, season=2, stock=15)["snp"].quantity == pytest.approx(25)
    with pytest.raises(seasonsim.InputError, match="stock"):
        seasonsim.plan(plain, stock=-1)


def test_a_stress_is_not_refused_for_making_a_sale_worth_less_than_a_leftover():
    crash = seasonsim.Stress(name="crash", price=0.2, unit_cost=2.5, noticed_after=0)
    case = shop(markets=[SHOP | {"sd": 10, "must_serve": True}], policies=[seasonsim.RM()])
    first = seasonsim.trace(case, stress=crash).policies[0].seasons[0]
    assert (first.quantity, first.markets) == (0, ["shop"])


@pytest.mark.parametrize("lead_days", [0, 30])
def test_a_backtest_carries_stock(lead_days):
    months = pd.date_range("2020-01-01", periods=20, freq="MS")
    history = pd.DataFrame({"date": months, "market": "shop", "units": [50, 70, 55, 65] * 5})
    terms = {"season_days": 30, "lead_days": lead_days}
    case = shop(
        markets=[SHOP], terms=terms, policies=[seasonsim.SNP()], product=KEEPS | {"pack_size": 5}
    )
    # With no pattern the forecast stays level, so only the stock moves the order.
    result = seasonsim.backtest(case, history, warm_up=12, window=4, cycle=1)
    seasons, stock = result["snp"].seasons, 30
    for each in seasons:
        left = stock + each.quantity - each.demand
        assert (each.closing_stock, each.lost) == pytest.approx((max(left, 0) / 2, max(-left, 0)))
        assert each.quantity % 5 == 0
        assert each.profit_low <= each.expected_profit < 10 * 70
        stock = each.closing_stock
    assert seasons[0].quantity < 50 < min(each.quantity for each in seasons[1:])


@pytest.mark.slow
def test_the_shop_runs_in_every_study_and_is_saved_whole(tmp_path):
    case = example("garden-shop").replace(seasons=4, replications=200, policies=[seasonsim.SNP()])
    result = seasonsim.compare(case, full=True)
    assert (
        result.stress["peat shortage"].policies[0].fill_rate.estimate < result["snp"].fill_rate.low
    )
    page = seasonsim.save(result, tmp_path).read_text(encoding="utf-8")
    assert "Units by season" in page
    assert seasonsim.load_run(tmp_path) == result
    assert seasonsim.load_scenario(tmp_path / "inputs.toml").markets == case.markets
    assert json.loads(json.dumps(result.to_dict()))["stock"][0]["seasons"][0]["firms"] <= 200
    cells = seasonsim.sweep(case, vary={"pack_size": [480, 5000]}).cells
    assert [cell.plans[0].quantity for cell in cells] == [9600, 10_000]


def load_markets(tmp_path, table):
    (tmp_path / "markets.csv").write_text(table, encoding="utf-8")
    text = 'markets = "markets.csv"\nfirm.opening_cash = 1\n'
    text += "product = { unit_cost = 2, salvage_value = 1, expedite_cost = 3 }"
    (tmp_path / "scenario.toml").write_text(text, encoding="utf-8")
    return seasonsim.load_scenario(tmp_path / "scenario.toml").markets


def test_a_table_has_yes_and_no_as_people_type_them(tmp_path):
    words = {"Yes": True, " y ": True, "TRUE": True, "1": True, "x": True, "✓": True}
    words |= {"no": False, "N": False, "FALSE": False, "0": False, "": False, "-": False}
    rows = [
        f"m{n},5,9,1,{word},{['Lost', ''][n % 2]},{['2', ''][n % 2]}"
        for n, word in enumerate(words)
    ]
    heading = "name,price,mean,sd,must_serve,shortage,shortage_penalty\n"
    markets = load_markets(tmp_path, heading + "\n".join(rows))
    assert [each.must_serve for each in markets] == list(words.values())
    assert [(m.shortage, m.shortage_penalty) for m in markets[:2]] == [("lost", 2), ("expedite", 0)]
    with pytest.raises(seasonsim.InputError, match=r"E3.*'maybe' is not yes or no"):
        load_markets(tmp_path, heading + "a,5,9,1,yes,,\nb,5,9,1,maybe,,")
    with pytest.raises(seasonsim.InputError, match=r"G2.*only with shortage"):
        load_markets(tmp_path, heading + "a,5,9,1,no,expedite,2")
    with pytest.warns(seasonsim.SeasonsimWarning, match="did not read shortage"):
        (market,) = load_markets(tmp_path, "name,price,mean,sd,shortage\na,5,9,1,often")
    assert market.shortage == "expedite"
    for heading, cell in (("must_serve", ""), ("Must serve", "Yes"), ("must_serve", "optional")):
        assert not load_markets(tmp_path, f"name,price,mean,sd,{heading}\na,5,9,1,{cell}")[
            0
        ].must_serve


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {"product": PRODUCT | {"minimum_order": 50, "pack_size": 24, "maximum_order": 70}},
            "maximum_order: is 70, .*minimum_order = 50 and pack_size = 24 allow is 72",
        ),
        (
            {"product": PRODUCT | {"pack_size": 24, "maximum_order": 20}},
            "maximum_order: .*pack_size",
        ),
        (
            {"product": PRODUCT | {"carry_over": 1}},
            "carry_over: .*holding_cost = 0.*give a holding_cost",
        ),
        ({"product": PRODUCT | {"carry_over": 80}}, "carry_over: .*For 80%, write 0.8"),
        ({"product": PRODUCT | {"pack_size": 0}}, "pack_size: must be greater than 0"),
        ({"product": {"unit_cost": 10, "salvage_value": 4}}, "product.expedite_cost: is missing"),
        (
            {"markets": [THREE_MARKETS[0] | {"shortage_penalty": 2}]},
            'shortage_penalty: .*shortage = "lost"',
        ),
        ({"markets": [THREE_MARKETS[0] | {"must_serve": "no"}]}, "must_serve"),
    ],
)
def test_settings_that_clash_are_refused_with_their_keys(changes, message):
    with pytest.raises(seasonsim.InputError, match=message):
        scenario(**changes)
