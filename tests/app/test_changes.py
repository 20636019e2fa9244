"""The changes that What if lays over a firm."""

import pytest

from seasonsim.app.forms.what_if import WhatIf
from seasonsim.model.scenario import resolve
from tests.app.serving import edited, jackets, outfitter


def test_a_change_across_the_firm_reaches_markets_with_settings_of_their_own():
    base = edited({"markets.0.pattern": "2; 1", "markets.0.customer_days": "5"}, jackets())
    changes = {"all_prices": "-10%", "all_demand": "+20", "all_days": "-10", "all_unit_costs": "5"}
    before, after = base.checked.scenario, WhatIf(base, changes).draft.checked.scenario
    old, new = (resolve(each).outlook.forecast for each in (before, after))
    assert new.prices == pytest.approx(0.9 * old.prices)
    assert new.means == pytest.approx(1.2 * old.means)
    assert sorted(new.customer_days) == [0] + [11] * 7
    assert after.product.unit_cost == 84


def test_a_change_that_misses_some_markets_says_which():
    tried = WhatIf(edited({"markets.1.customer_days": "5"}), {"terms.customer_days": "60"})
    assert "leaves out Web shop" in tried.remarks.notes["terms.customer_days"]


def test_a_change_that_breaks_the_firm_is_an_error_and_not_a_smaller_change():
    for place, text in {
        "all_unit_costs": "500",
        "all_prices": "-200",
        "firm.opening_cash": "+lots",
    }.items():
        assert list(WhatIf(outfitter(), {place: text}).remarks.errors) == [place]


@pytest.mark.parametrize(
    ("text", "deposit"),
    [("+10%", 0.22), ("+10", 0.3), ("+1", 0.21), ("+0.1", 0.3), ("-50%", 0.1), ("10%", 0.1)],
)
def test_a_sign_makes_a_change_and_a_bare_figure_replaces(text, deposit):
    tried = WhatIf(edited({"terms.deposit": "20%"}), {"terms.deposit": text})
    assert tried.draft.checked.scenario.terms.deposit == deposit
    assert list(tried.described()) == [f"Deposit: from 20% to {deposit:.0%}"]


def test_a_change_can_be_held_to_one_product():
    name, before = outfitter().names("products")[0], outfitter().checked.scenario.markets
    tried = WhatIf(outfitter(), {"all_prices": "10", "only_product": name})
    prices = [each.price * (1.1 if each.product == name else 1) for each in before]
    assert [x.price for x in tried.draft.checked.scenario.markets] == pytest.approx(prices)


def test_unit_costs_are_said_to_change_in_every_market_whichever_is_named():
    firm = outfitter()
    changed = WhatIf(firm, {"all_unit_costs": "10", "only_market": firm.names("markets")[0]})
    assert "Unit costs, % change: +10 in every market" in changed.described()
    assert "every market" in changed.remarks.notes["all_unit_costs"]
