import pytest
from hypothesis import given
from hypothesis import strategies as st

import seasonsim
from seasonsim.model.records import Estimate, Threshold
from seasonsim.reporting.plan.playbooks import playbook_table
from seasonsim.reporting.plan.tables import markets_table, markets_text
from seasonsim.reporting.reserve.tables import cash_gap
from seasonsim.reporting.toolkit.cells import (
    amounts,
    computed_cell,
    gain_cell,
    money_cell,
    share_cell,
)
from seasonsim.simulation.intervals import wilson
from seasonsim.simulation.outcomes import ComputedSurvival
from seasonsim.studies.common.wording import percent
from seasonsim.studies.plan.result import PlaybookStep, PlaybookTable
from tests.reporting.cases import result
from tests.support import scenario


def lines(cell):
    return [cell.text, *cell.details]


def computed(failure, error):
    figures = {"survival": 1 - failure, "failure": failure, "error": error, "sampled": False}
    return lines(computed_cell(ComputedSurvival(**figures)))


def value(text):
    return float(text.replace(",", "").strip("%<>± "))


def test_digits_follow_the_interval():
    assert lines(share_cell(wilson(0.9996, 10_000)))[0] == "99.96%"
    assert lines(share_cell(wilson(0.5123, 100))) == ["51%", "42% to 61%"]
    figure = Estimate(estimate=1_234_567, low=1_204_567, high=1_264_567)
    assert lines(money_cell(figure, "EUR")) == ["EUR 1,230,000", "± EUR 30,000"]


@given(st.floats(1e-12, 1 - 1e-12), st.none() | st.floats(1e-9, 0.5))
def test_only_certainty_is_written_as_0_or_100_percent(share, margin):
    assert 0 < value(percent(share, margin)) < 100


def test_a_computed_failure_is_shown_down_to_one_in_a_million():
    assert computed(1e-6, 1e-9) == ["99.99990%", "± 0.00001%", "fails 1 in 1,000,000"]
    assert computed(0.25, 1e-9) == ["75.00%", "± 0.01%"]
    assert computed(0, 3e-4) == [">99.96%", "fails under 1 in 3,000"]
    assert computed(1, 0) == ["<0.02%"]
    assert computed(0, 0.025) == [">97%"]
    assert computed(2e-16, 1e-7) == [">99.99998%", "fails under 1 in 9,000,000"]


@given(st.floats(0, 1), st.floats(0, 1), st.integers(0, 12), st.integers(2, 14))
def test_a_computed_survival_never_claims_more_than_is_known(share, doubt, rarity, fineness):
    failure, error = share / 10**rarity, doubt / 10**fineness
    text, *details = computed(failure, error)
    assert 0 < value(text) < 100
    if text[0] == ">":
        assert value(text) / 100 <= 1 - failure - error + 1e-9
    elif text[0] == "<":
        assert value(text) / 100 >= 1 - failure
    else:
        assert value(details[0]) / 100 >= error * 2 / 3
        assert abs(value(text) / 100 - (1 - failure)) <= value(details[0]) / 100


def test_rounding_error_is_not_shown_as_a_gain():
    noise, base = (Estimate(estimate=x, low=x / 2, high=2 * x) for x in (1e-7, 1e6))
    assert lines(gain_cell(noise, "$", base)) == ["$0"]


def test_a_fatal_overdraft_of_cents_is_not_shown_as_zero():
    write = amounts([250_000, -0.04, 1e-9], "$")
    assert [write(250_000), write(-0.04), write(-1e-9)] == ["$250,000", "-$0.04", "$0"]


@pytest.mark.parametrize(
    ("served", "words"),
    [
        ("", "no market"),
        ("ab", "a and b"),
        ("abcd", "all markets but e"),
        ("abcde", "all 5 markets"),
    ],
)
def test_markets_are_named_the_shorter_way(served, words):
    assert markets_text(list(served), list("abcde")) == words


def test_why_each_market_is_in_or_out():
    markets = [
        {"name": "sure", "price": 15, "fixed_cost": 100, "mean": 100, "sd": 0},
        {"name": "dear", "price": 11, "fixed_cost": 300, "mean": 100, "sd": 0},
        {"name": "wild", "price": 11, "mean": 100, "sd": 60},
    ]
    study = seasonsim.plan(scenario(markets=markets, firm={"overhead": 0}), ["snp"])
    table = markets_table(study.policies[0], study.evidence[0], "", most=25)
    # The newsvendor's cost of spread is (e - v) x pdf(z) x sd = 18 x 0.3636 x 60 = 392.7.
    assert [[row[k].text for k in (0, 1, 3, 5)] for row in table.rows] == [
        ["sure", "In", "+400.0", "Adds profit and lowers risk"],
        ["dear", "Out", "-200.0", "Does not cover its costs"],
        ["wild", "Out", "-292.7", "Its uncertainty costs more than it brings in"],
    ]


@given(st.lists(st.tuples(st.integers(1, 999), st.booleans()), min_size=1), st.integers(1, 12))
def test_a_playbook_row_covers_every_step_that_it_stands_for(plans, most):
    steps = [
        PlaybookStep(
            loss_streak=0,
            cash_from=1000 * place,
            markets=["a", "b"][: 1 + both],
            quantity=quantity,
            expected_profit=0,
            loss_chance=0,
        )
        for place, (quantity, both) in enumerate(plans)
    ]
    book = PlaybookTable(
        name="s", season=1, candidates=1, grid_step=1000, horizon_gain=0, steps=steps
    )
    rows = playbook_table(book, ["a", "b"], "", most).rows
    assert len(rows) <= most
    for step in steps:
        row = [each for each in rows if value(each[1].text) <= step.cash_from][-1]
        orders = [value(end) for end in row[2].text.split(" to ")]
        assert orders[0] <= step.quantity <= orders[-1]
        assert row[4].text == " and ".join(step.markets) or "varying" in row[4].text


@pytest.mark.parametrize(
    ("low", "estimate", "high", "words"),
    [
        (600, 700, 800, "300 to spare"),
        (1100, 1200, 1300, "200 short"),
        (900, 950, 1100, "too close to call"),
        (600, 700, None, "too close to call"),
        (1000, 1000, 1000, "just enough"),
    ],
)
def test_cash_held_is_called_enough_only_beyond_doubt(low, estimate, high, words):
    assert cash_gap(Threshold(estimate=estimate, low=low, high=high), result("reserve")) == words
