import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from seasonsim.model.order_rules import OrderRules, cut_to_fit
from tests.support import forecast_of, paper_profit, random_markets

selections = st.lists(st.booleans(), min_size=4, max_size=4).map(np.array)


@given(st.integers(0, 999), selections, st.floats(0, 600))
def test_every_form_of_profit_is_the_papers(seed, selection, quantity):
    forecast = forecast_of(random_markets(4, seed))
    economics, demand = forecast.economics, np.random.default_rng(seed).uniform(0, 200, (4, 50))
    expected = pytest.approx(paper_profit(forecast, selection, quantity, demand), abs=1e-8)
    total, sales = selection @ demand, (forecast.prices * selection) @ demand
    margin = (economics.unit_margins * selection) @ demand - forecast.fixed_outlay(selection)

    profit = economics.profit(margin, total, quantity)
    assert profit == expected
    parts = {0: 0.3 * sales, 30: 0.7 * sales}
    account = economics.account(quantity, total, parts, forecast.fixed_costs @ selection)
    assert account.profit == expected
    recourse = account.expediting_cost - account.salvage_income
    assert economics.cost_of_excess(total - quantity) == pytest.approx(recourse)
    means = margin.mean(), quantity - total.mean(), account.expedited.mean()
    assert economics.expected_profit(*means) == pytest.approx(profit.mean(), abs=1e-8)
    for end in economics.orders_within(np.full(50, 120.0), total):
        assert economics.profit(margin, total, end) == pytest.approx(margin - 120, abs=1e-8)


def test_an_order_is_cut_to_what_its_deposit_allows():
    # A deposit of 2.50 a unit: 100 pays for 40 units, and a debt for none.
    rules, spendable = OrderRules(deposit_share=0.25), np.array([100.0, 100, 100, -5])
    (quantity,), cut = cut_to_fit(
        [rules], np.array([[39, 40 + 1e-12, 41, 1]]), np.array([10]), spendable, 1e-9
    )
    assert quantity.tolist() == [39, 40 + 1e-12, 40, 0]
    assert cut.tolist() == [False, False, True, True]
    assert OrderRules().caps(spendable, 10).tolist() == [np.inf] * 4
