"""The engine against a plain simulator that shares no code with it."""

import gc
import weakref
from collections import defaultdict
from dataclasses import replace
from datetime import date, timedelta
from operator import or_

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import seasonsim
from seasonsim.engine.block import Arm, run_block, run_one
from seasonsim.engine.decisions import prepare
from seasonsim.engine.ledger import Cause, Measure
from seasonsim.model.demand.distributions import Normal
from seasonsim.model.demand.streams import Purpose, normal_blocks
from seasonsim.model.scenario import resolve
from tests.engine.plain_firm import PlainFirm
from tests.support import THREE_MARKETS, forecast_of, scenario

SEASONS, NAMES = 6, [market["name"] for market in THREE_MARKETS]
TAKEN_OUT = [Measure.INTEREST, Measure.CASH_LOST, Measure.TAX, Measure.PAYOUTS, Measure.FLOWS_OUT]


def one_of_each(**choices):
    return st.fixed_dictionaries({key: st.sampled_from(each) for key, each in choices.items()})


def each_season(strategy):
    return st.lists(strategy, min_size=SEASONS, max_size=SEASONS)


def with_own(settings):
    return [market | own for market, own in zip(THREE_MARKETS, settings, strict=True)]


# With these penalties, a unit short may cost the same in two markets, or the same as expediting.
services = st.sampled_from(
    [{}, {}, {"shortage": "lost"}, *({"shortage": "lost", "shortage_penalty": x} for x in (2, 6))]
)
own_settings = st.builds(or_, one_of_each(customer_days=[None, 0, 4, 26]), services)
products = st.builds(
    or_,
    one_of_each(unit_cost=[10, 7.3], salvage_value=[4, -1.5], expedite_cost=[22, 13]),
    st.just({})
    | one_of_each(
        carry_over=[0, 0.6, 1],
        holding_cost=[0.5, 3],
        opening_stock=[0, 130],
        minimum_order=[0, 70],
        pack_size=[None, 24, 0.5],
        maximum_order=[None, 200],
    ),
)
cash_flows = st.sampled_from(
    [
        {"name": "owed", "amount": -350, "day": 0},
        {"name": "loan", "amount": 2000, "day": 0},
        {"name": "loan", "amount": -90, "day": 3, "every": 5, "times": 7},
        {"name": "rent", "amount": -210, "day": 30, "every": "month"},
        {"name": "rent", "amount": -55, "day": 1, "every": "month", "times": 2},
        {"name": "sales", "amount": 40, "day": 10, "every": 10},
        {"name": "van", "amount": -1500, "day": 20},
    ]
)
scenarios = st.builds(
    scenario,
    seasons=st.just(SEASONS),
    start_date=st.sampled_from([None, "2028-01-01", "2026-12-30"]),
    cash_flows=st.lists(cash_flows, max_size=3),
    markets=st.just(THREE_MARKETS) | st.tuples(*[own_settings] * 3).map(with_own),
    product=products,
    terms=one_of_each(
        season_days=[10, 5, 1, 21],
        deposit=[0, 0.25, 1],
        supplier_days=[0, 3, 5, 10, 23],
        customer_days=[0, 3, 5, 10, 17],
        lead_days=[0, 0, 4, 10, 27],
        invoice_every=[None, 1, 3, 5, 30],
        sales_curve=[[1], [1, 3], [0, 2, 0.5]],
        supplier_from=["close", "delivery"],
    ),
    firm=one_of_each(
        opening_cash=[20_000, 9000, 4000, 600, 0],
        overhead=[0, 600, [900, 0, 250, 100]],
        credit_limit=[6000, 700, 0],
        annual_borrow_rate=[2.5, 0],
        loss_threshold=[0, 150, -900],
        fatal_loss_streak=[None, 2, 3],
        tax_rate=[0, 0.3],
        payout_share=[0, 0.6, 1],
    ),
)
stresses = one_of_each(
    start=range(1, SEASONS + 1),
    length=[1, 2, 3],
    markets=[["south"], ["north", "west"]],
    demand=[1, 0.5],
    price=[1, 0.8],
    unit_cost=[1, 1.2],
    salvage_value=[1, 0.5],
    expedite_cost=[1, 2],
    overhead=[1, 1.5],
    customer_delay=[0, 7],
    bad_debt=[0, 0.1],
    credit_limit=[1, 0.3],
    cash_loss=[0, 450],
    delivery_delay=[0, 0, 3, 10, 24],
    supply_cap=[None, None, 90],
)
demands = each_season(st.fixed_dictionaries(dict.fromkeys(NAMES, st.integers(-10, 150))))
orders = each_season(st.tuples(st.lists(st.sampled_from(NAMES), unique=True), st.integers(0, 300)))


def arm_of(case, stress, plan):
    def policy(situation):
        state = situation.cash, situation.net_worth, situation.loss_streak
        markets, units = plan(situation.season, *state)
        return seasonsim.Plan(markets, **{"quantities" if case.products else "quantity": units})

    timeline = resolve(case).timeline(seasonsim.Stress(name="shock", **stress))
    return Arm(timeline, prepare("given", policy, timeline.outlook))


def with_demand(arm, demand):
    """Return an arm whose world has this demand for certain, before the stress."""
    seasons, running = [], len(arm.timeline.running)
    for number, season in arm.timeline.played.items():
        units = demand[number - 1]
        rows = season.world.rows if season.world.assortment else NAMES
        certain = tuple(Normal(float(units[row]), 0.0) for row in rows)
        world = replace(season.world, demand=replace(season.world.demand, marginals=certain))
        seasons.append(replace(season, world=world))
    played = tuple(seasons)
    return replace(
        arm, timeline=replace(arm.timeline, running=played[:running], seasons=played[running:])
    )


def material(flows):
    return {key: amount for key, amount in flows.items() if abs(amount) > 1e-6}


def assert_ledgers_agree(case, stress, demand, orders):
    told = defaultdict(list)

    def plan(season, *state):
        told[season].append(state)
        return orders[season - 1]

    plain = PlainFirm(case.model_dump(), stress, demand, plan)
    ledger = run_one(with_demand(arm_of(case, stress, plan), demand), 1).ledger

    for by_plain, by_engine in told.values():
        assert by_engine == pytest.approx(by_plain, abs=1e-6)
    flows, balances = defaultdict(float), {}
    for line in ledger.journal:
        flows[line.day, line.season, line.event] += line.amount
        balances[line.day] = line.cash, line.net_worth
    assert material(flows) == pytest.approx(material(plain.flows), abs=1e-6)
    for day, figures in balances.items():
        assert figures == pytest.approx(plain.balances[day], abs=1e-6)
    failure = Cause(ledger.cause[0]).label, ledger.journal[-1].day, ledger.failed_season[0]
    assert (None if ledger.living else failure) == plain.failure


@pytest.mark.slow
@settings(max_examples=400)
@given(scenarios, stresses, demands, orders)
def test_the_ledger_and_the_day_of_failure_agree(case, stress, demand, orders):
    assert_ledgers_agree(case, stress, demand, orders)


# South buys no coats, and only north buys belts.
ROWS = [(market, "hats") for market in NAMES]
ROWS += [("west", "coats"), ("north", "coats"), ("north", "belts")]
PRODUCTS = ["hats", "coats", "belts"]


def with_products(case, products, services):
    markets = {market.name: market for market in case.markets}
    rows = [
        markets[name].replace(product=product, price=markets[name].price + position, **own)
        for position, ((name, product), own) in enumerate(zip(ROWS, services, strict=True))
    ]
    named = [each | {"name": name} for name, each in zip(PRODUCTS, products, strict=True)]
    return case.replace(product=None, products=named, markets=rows)


several = st.builds(
    with_products, scenarios, st.tuples(*[products] * 3), st.tuples(*[services] * 6)
)
aimed = st.builds(or_, stresses, one_of_each(products=[None, ["hats"], ["belts", "hats"]]))
aimed |= st.builds(or_, stresses, st.just({"markets": ["north", "south"], "products": ["coats"]}))
by_product = st.dictionaries(st.sampled_from(PRODUCTS), st.integers(0, 300))


@pytest.mark.slow
@settings(max_examples=200)
@given(
    several,
    aimed,
    each_season(st.fixed_dictionaries(dict.fromkeys(ROWS, st.integers(-10, 150)))),
    each_season(st.tuples(st.lists(st.sampled_from(NAMES), unique=True), by_product)),
)
def test_they_agree_for_several_products(case, stress, demand, orders):
    assert_ledgers_agree(case, stress, demand, orders)


@pytest.mark.slow
@settings(max_examples=30)
@given(several, aimed)
def test_each_firm_of_a_block_agrees_for_several_products(case, stress):
    def plan(*state):
        markets, units = watchful(*state)
        return markets, {"hats": units, "coats": units / 2, "belts": 90.0}

    forecast = forecast_of(case)
    stream = normal_blocks(1, Purpose.FUTURES, 0, forecast.stream_names)
    draws = np.array(
        [forecast.means + forecast.sds * next(stream)[:, :15].T for _ in range(SEASONS)]
    )
    assert_firms_agree(case, stress, plan, forecast.rows, draws)


def trading(case, days, orders, balances, overdrawn, today):
    """Return a firm that is already trading. Its dates are given as days from today."""
    start = date(2027, 3, 1)

    def dated(entry):
        days = {key: entry[key] for key in ("arrives", "due") if entry.get(key) is not None}
        return entry | {key: start + timedelta(day) for key, day in days.items()}

    named = [each | {"product": each["product"] if case.products else None} for each in orders]
    opening = start + timedelta(min(days, SEASONS * case.terms.season_days))
    today |= {"orders": [*map(dated, named)], "balances": [*map(dated, balances)]}
    firm = case.firm.replace(opening_cash=-case.firm.credit_limit / 4) if overdrawn else case.firm
    return case.replace(start_date=start, firm=firm, today=today | {"next_season": opening})


open_orders = one_of_each(
    product=PRODUCTS,
    units=[120, 35, 400],
    arrives=[0, 2, 5, 11, 30, 200],
    owed=[None, 0, 510],
    due=[None, None, -3, 0, 4, 19],
)
balances = one_of_each(name=["south"], amount=[800, 45], due=[-9, 0, 3, 10, 250]) | one_of_each(
    name=["rent"], amount=[-320], due=[-9, 0, 5, 12]
)
running = st.builds(
    trading,
    scenarios | several,
    st.sampled_from([0, 1, 3, 7, 10, 16, 33]),
    st.lists(open_orders, max_size=4),
    st.lists(balances, max_size=3),
    st.sampled_from([False, False, True]),
    one_of_each(serving=[None, ["south"]], loss_streak=[0, 1], profit_so_far=[0, 700, -400]),
)


@pytest.mark.slow
@settings(max_examples=300)
@given(running, stresses, st.booleans(), st.integers(0, 99))
def test_they_agree_for_a_firm_that_is_already_trading(case, stress, from_today, seed):
    rng, rows = np.random.default_rng(seed), ROWS if case.products else NAMES
    demand = [
        dict(zip(rows, rng.integers(-10, 150, len(rows)).tolist(), strict=True))
        for _ in range(2 * SEASONS)
    ]
    units = rng.integers(0, 300, (SEASONS, len(PRODUCTS))).tolist()
    orders = [
        (
            NAMES[: rng.integers(1, 4)],
            dict(zip(PRODUCTS, each, strict=True)) if case.products else each[0],
        )
        for each in units
    ]
    assert_ledgers_agree(case, stress | ({"start": 0} if from_today else {}), demand, orders)


def watchful(season, cash, net_worth, streak):
    """A plan that depends on the firm's state, and that ignores the cap."""
    worried = streak or cash < 300 or net_worth < 900
    return (["north", "south"], 190.0) if worried else (NAMES, 240.0)


@pytest.mark.slow
@given(scenarios, stresses)
def test_each_firm_of_a_block_agrees(case, stress):
    stream = normal_blocks(1, Purpose.FUTURES, 0, NAMES)
    means, sds = np.array([[market["mean"], market["sd"]] for market in THREE_MARKETS]).T
    draws = np.array([means + sds * next(stream)[:, :40].T for _ in range(SEASONS)])
    assert_firms_agree(case, stress, watchful, NAMES, draws)


def assert_firms_agree(case, stress, plan, names, draws):
    """`draws` is seasons by firms by the rows that have these `names`."""
    arms, futures = [arm_of(case, stress, plan)], slice(0, draws.shape[1])
    ledger, funded = (next(run_block(arms, 0, futures, funded=x)).ledger for x in (False, True))
    # Playing failed firms on must change nothing of any firm up to its failure.
    assert funded.final == pytest.approx(ledger.final, abs=1e-6)
    rows = [Measure.TOTAL_PROFIT, Measure.LOWEST_CASH, Measure.CASH, Measure.NET_WORTH]
    rows += [Measure.STOCK, Measure.LOST]
    for column in range(draws.shape[1]):
        demand = [dict(zip(names, units, strict=True)) for units in draws[:, column].tolist()]
        plain = PlainFirm(case.model_dump(), stress, demand, plan)
        figures = plain.total_profit, plain.lowest_cash, *plain.balances[max(plain.balances)]
        figures += plain.stock, plain.units_lost
        assert ledger.final[rows, column] == pytest.approx(figures, abs=1e-6)
        cause, _, season = plain.failure or (None, None, 0)
        assert (Cause(ledger.cause[column]).label, ledger.failed_season[column]) == (cause, season)
        if cause:
            plain = PlainFirm(case.model_dump(), stress, demand, plan, funded=True)
        interest = -sum(paid for (*_, name), paid in plain.flows.items() if name == "interest")
        found = *funded.book[[Measure.TOTAL_PROFIT, Measure.INTEREST], column], funded.cash[column]
        assert found == pytest.approx((plain.total_profit, interest, plain.cash), abs=1e-5)
        assert funded.extra_credit[column] == pytest.approx(plain.lent, abs=1e-5)


@given(scenarios, stresses)
def test_the_ledger_balances_on_every_path(case, stress):
    ledger = next(run_block([arm_of(case, stress, watchful)], 0, slice(0, 200))).ledger
    final = ledger.final
    earned = final[Measure.TOTAL_PROFIT] - final[TAKEN_OUT].sum(axis=0)
    opening = case.firm.opening_cash + case.product.opening_stock * case.product.unit_cost
    assert final[Measure.NET_WORTH] - opening == pytest.approx(earned, abs=1e-6)
    cash, stock, worth = final[[Measure.CASH, Measure.STOCK_WORTH, Measure.NET_WORTH]][
        :, ledger.alive
    ]
    if stress["delivery_delay"] < case.terms.season_days:
        assert cash + stock == pytest.approx(worth, abs=1e-6)


@given(scenarios, stresses, demands, orders)
def test_a_trace_reconciles_its_units(case, stress, demand, orders):
    arm = with_demand(arm_of(case, stress, lambda season, *_: orders[season - 1]), demand)
    stock = case.product.opening_stock
    for each in run_one(arm, 1).traced_seasons:
        assert each.opening_stock == stock
        sold, stock = each.demand - each.lost, each.closing_stock
        came = each.opening_stock + each.delivered + each.expedited
        assert came == pytest.approx(sold + each.salvaged + stock, abs=1e-9)


@pytest.mark.parametrize("cash", [0, 1e6])
def test_a_finished_block_is_freed_without_the_garbage_collector(cash):
    # Its arrays are large, and the collector counts only objects, so a cycle would pile them up.
    firm = {"opening_cash": cash, "annual_borrow_rate": 0.1, "tax_rate": 0.2, "payout_share": 0.5}
    terms = {"deposit": 0.2, "customer_days": 100, "lead_days": 100, "invoice_every": 30}
    rent = {"name": "rent", "amount": -1, "day": 5, "every": 40}
    case = scenario(firm=firm, terms=terms, cash_flows=[rent])
    gc.disable()
    try:
        ledger = weakref.ref(
            next(run_block([arm_of(case, {}, watchful)], 0, slice(0, 5), funded=True)).ledger
        )
        assert ledger() is None
    finally:
        gc.enable()
