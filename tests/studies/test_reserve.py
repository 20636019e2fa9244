"""The reserve, above all where more cash does not always mean more survival."""

import pytest

import seasonsim
from seasonsim.model.records import Threshold
from seasonsim.reporting.toolkit.cells import reserve_cell
from seasonsim.studies.common.wording import cash_needed
from tests.support import (
    PRODUCT,
    THREE_MARKETS,
    assert_near,
    paying_late,
    scenario,
    share_error,
    shop,
    within_noise,
)


def survival_with(case, policy, cash):
    richer = case.replace(firm=case.firm.replace(opening_cash=cash))
    return seasonsim.compare(richer, [policy]).policies[0].survival.estimate


@pytest.mark.slow
def test_the_reserve_lies_above_a_narrow_dip_which_is_mentioned():
    rows = [
        ("Web shop", 95, 60000, 4000, 1000),
        ("Amazon", 72, 25000, 3000, 1100),
        ("Nordway", 52, 15000, 3500, 700),
        ("Harlow", 50, 22000, 2500, 900),
        ("Distributor", 40, 5000, 4000, 1400),
        ("Trade fairs", 70, 24000, 800, 350),
    ]
    fields = ("name", "price", "fixed_cost", "mean", "sd")
    case = seasonsim.Scenario(
        seasons=6,
        markets=[dict(zip(fields, row, strict=True)) for row in rows],
        product={"unit_cost": 32, "salvage_value": 14, "expedite_cost": 55},
        firm={
            "opening_cash": 350_000,
            "overhead": 230_000,
            "credit_limit": 100_000,
            "annual_borrow_rate": 0.11,
        },
        demand={"correlation": 0.4, "pattern": [1.3, 0.7]},
        terms={"season_days": 182, "deposit": 0.3},
    )
    result = seasonsim.reserve(case, ["snp"])["snp"]
    missed = [c for c in range(90_000, 200_000, 5000) if survival_with(case, "snp", c) < 0.95]
    assert 125_000 <= max(missed) < result.opening_cash.estimate <= max(missed) + 5000
    assert "also holds with 100,000, but survival dips" in result.text
    assert f"up to {result.curve[-1].opening_cash:,.0f}" in result.text


class Gambler:
    """Stakes everything on one toss of a coin while its cash is within a band."""

    def __init__(self, low, high):
        self.low, self.high = low, high

    def decide(self, situations):
        plans = [seasonsim.Plan([], 0), seasonsim.Plan(["coin"], 1)]
        cash = situations.cash
        return seasonsim.Plans(plans, (self.low <= cash) & (cash < self.high))


TOSS = seasonsim.Scenario(
    markets=[
        {
            "name": "coin",
            "price": 30,
            "distribution": "all_or_nothing",
            "size": 1,
            "probability": 0.5,
        }
    ],
    seasons=1,
    replications=500,
    product=PRODUCT,
    firm={"opening_cash": 10, "overhead": 5, "loss_threshold": -5, "fatal_loss_streak": 1},
)


@pytest.mark.parametrize("rich", [30, 777, 4000])
def test_a_target_that_holds_only_within_a_range_gives_that_range(rich, tmp_path):
    result = seasonsim.reserve(TOSS, [Gambler(rich, 1e30)])
    found = result.policies[0]
    assert found.opening_cash is None
    assert found.holds_between == found.surely_between == pytest.approx((5, rich), rel=0.01)
    assert found.holds_between[1] < rich
    assert_near(found.ceiling.estimate, 0.5, share_error(0.5, 500))
    assert "only with opening cash from 5 to" in found.text
    assert result.summary()["holds_to"].item() == found.holds_between[1]
    page = seasonsim.save(result, tmp_path).read_text(encoding="utf-8")
    assert "holds only within a range of cash" in page
    assert "no amount" not in page.lower()
    assert seasonsim.load_run(tmp_path) == result


def test_a_dip_far_above_the_first_safe_level_is_found():
    found = seasonsim.reserve(TOSS, [Gambler(60, 90)]).policies[0]
    assert found.opening_cash.estimate == pytest.approx(90, rel=0.01)
    assert found.holds_between is None


def test_the_reserve_worked_by_hand():
    amount = seasonsim.reserve(paying_late(50))["fixed"].opening_cash
    assert (amount.low, amount.estimate, amount.high) == (1000, 1000, 1000)


@pytest.mark.slow
def test_the_reserve_is_a_quantile_of_the_deepest_fall_in_cash():
    case = scenario(firm={"opening_cash": 1e5, "fatal_loss_streak": None}, replications=200)
    traces = [seasonsim.trace(case, ["snp"], replication=n + 1)["snp"] for n in range(200)]
    falls = sorted(1e5 - min(season.cash for season in firm.seasons) for firm in traces)
    amount = seasonsim.reserve(case, ["snp"], survival=0.9)["snp"].opening_cash
    assert falls[179] <= amount.estimate <= falls[179] + 0.1 * (amount.high - amount.low)
    assert amount.low < falls[179] < amount.high


@pytest.mark.slow
@pytest.mark.parametrize("terms", [{}, {"deposit": 0.5, "customer_days": 20}])
@pytest.mark.parametrize("policy", ["snp", "survival"])
def test_the_reserve_gives_the_target_on_a_fresh_seed(terms, policy):
    case = scenario(terms=terms, replications=8000, seasons=3, firm={"overhead": 800})
    cash = seasonsim.reserve(case, [policy], survival=0.85)[policy].opening_cash.estimate
    fresh = seasonsim.compare(
        case.replace(firm=case.firm.replace(opening_cash=cash)), [policy], seed=7
    )
    assert within_noise(fresh[policy].survival, 0.85, margins=2.5)


def test_the_reserve_lies_above_a_dip_in_survival():
    # Too poor to order, the firm idles and cannot lose; a little richer, it trades and may.
    case = scenario(
        markets=THREE_MARKETS[1:2],
        firm={"overhead": 0, "fatal_loss_streak": None},
        terms={"deposit": 0.05},
    )
    result = seasonsim.reserve(case, ["snp"])["snp"]
    assert result.curve[0].survival.estimate == 1
    assert result.opening_cash.estimate > 100
    above = [point for point in result.curve if point.opening_cash >= result.opening_cash.estimate]
    assert min(point.survival.estimate for point in above) >= 0.95


@pytest.mark.slow
def test_where_streaks_put_the_target_out_of_reach_the_ceiling_is_given():
    case = scenario(firm={"fatal_loss_streak": 2})
    result = seasonsim.reserve(case, ["snp"])["snp"]
    rich = seasonsim.compare(case.replace(firm=case.firm.replace(opening_cash=1e9)), ["snp"])
    assert result.opening_cash is None
    assert result.ceiling == rich["snp"].survival
    assert "runs of losses alone" in result.text


def test_a_policys_own_target_is_named_as_the_ceiling():
    policy = seasonsim.Survival(target=0.5)
    result = seasonsim.reserve(scenario(), [policy], survival=0.99)["survival"]
    assert "its own target of 50%" in result.text


@pytest.mark.parametrize("held", [40, 500, 9000])
def test_a_reserve_under_the_standard_loss_of_cash_holds_once_it_is_entered(held, tmp_path):
    # Three quarters of what it opens with must cover four losses of 300.
    case = shop(overhead=900, opening_cash=held)
    result = seasonsim.reserve(case, ["snp"], stress="cash loss")
    needed = result["snp"].opening_cash.estimate
    assert needed == pytest.approx(1600, rel=1e-3)
    richer = case.replace(firm=case.firm.replace(opening_cash=needed))
    assert seasonsim.trace(richer, ["snp"], stress="cash loss")["snp"].survived
    saved = seasonsim.load_scenario(seasonsim.save(result, tmp_path).with_name("inputs.toml"))
    assert seasonsim.reserve(saved, stress="cash loss")["snp"] == result["snp"]


@pytest.mark.parametrize(
    ("found", "written"), [(61_240, "61,240"), (12_345.2, "12,346"), (0.12341, "0.1235")]
)
def test_a_reserve_is_never_written_as_less_than_was_found(found, written):
    reserve = Threshold(estimate=found, low=0.9 * found, high=1.1 * found)
    assert cash_needed(reserve).split()[0] == reserve_cell(reserve, "").text == written
