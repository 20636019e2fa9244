from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import seasonsim
from seasonsim import Stress
from seasonsim.model.scenario import resolve
from seasonsim.studies.common.standard_stresses import shock_kinds
from seasonsim.studies.stress.description import describe
from seasonsim.studies.stress.result import nearest
from tests.support import PRODUCT, THREE_MARKETS, forecast_of, paying_late, scenario, within_noise

pytestmark = pytest.mark.usefixtures("no_remedy")

ON_CREDIT = scenario(
    firm={"opening_cash": 3000, "credit_limit": 500, "annual_borrow_rate": 0.1},
    terms={"deposit": 0.3, "customer_days": 20},
    demand={"correlation": [[1, 0.5, 0.1], [0.5, 1, -0.2], [0.1, -0.2, 1]]},
    replications=300,
)
kinds = st.sampled_from(shock_kinds(resolve(ON_CREDIT).outlook))
timing = st.fixed_dictionaries(
    {"start": st.integers(1, 8), "length": st.none() | st.integers(1, 9)}
)


def under(case, stress, policies=("snp",)):
    # The run under a typical drift and doubt would take most of the time, and has its own test.
    with patch("seasonsim.studies.stress.study._if_forecast_is_wrong", return_value=None):
        return seasonsim.stress(case, policies, stresses=[stress], breaking_points=False)


@pytest.mark.slow
@given(kinds, timing, st.none() | st.integers(0, 3))
def test_a_stress_of_size_zero_changes_nothing(kind, timing, noticed_after):
    result = under(
        ON_CREDIT, kind.at(0).replace(noticed_after=noticed_after, **timing), ["snp", "rm"]
    )
    for plain, stressed in zip(result.baseline, result.stresses[0].policies, strict=True):
        assert dict(plain).items() <= dict(stressed).items()
        assert stressed.total_profit_change.low == stressed.total_profit_change.high == 0


@pytest.mark.slow
@settings(max_examples=60)
@given(kinds, timing, st.none() | st.integers(0, 3))
def test_a_forecast_lags_both_ends_of_a_stress_and_never_sees_an_unnoticed_one(kind, timing, lag):
    seen = {}

    def spy(situation):
        forecast = situation.forecast
        seen[situation.season] = np.hstack(
            [
                *(forecast.means, forecast.sds, forecast.prices, forecast.correlation.ravel()),
                *(forecast.customer_days, forecast.overhead, *dict(forecast.product).values()),
            ]
        ).tolist()
        return seasonsim.Plan(["north"], 100)

    rich = ON_CREDIT.replace(firm=ON_CREDIT.firm.replace(opening_cash=1e6, fatal_loss_streak=None))
    seasonsim.trace(rich, [spy])
    plain = seen[1]
    seen.clear()
    stress = kind.at(kind.usual).replace(noticed_after=lag, **timing)
    seasonsim.trace(rich, [spy], stress=stress)
    expected = set()
    if lag is not None and kind.key not in ("cash_loss", "credit_limit"):
        expected = set(range(stress.start + lag, stress.start + lag + (stress.length or 9)))
    assert {season for season in seen if seen[season] != plain} == expected & set(range(1, 9))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("shock", "same_as"),
    [
        ({"demand": 0.8}, {"demand": {"pattern": [0.8]}}),
        ({"optimism": 0.25}, {"demand": {"pattern": [0.8]}}),
        ({"correlation": 0.6}, {"demand": {"correlation": 0.6}}),
        ({"correlation_shift": 0.6}, {"demand": {"correlation": 0.6}}),
        (
            {"correlation": 0.6, "markets": ["north", "west"]},
            {"demand": {"correlation": [[1, 0, 0.6], [0, 1, 0], [0.6, 0, 1]]}},
        ),
        (
            {"correlation_shift": 0.6, "markets": ["north", "west"]},
            {"demand": {"correlation": [[1, 0, 0.6], [0, 1, 0], [0.6, 0, 1]]}},
        ),
        (
            {"volatility": 2, "markets": ["north"]},
            {"markets": [THREE_MARKETS[0] | {"sd": 50}, *THREE_MARKETS[1:]]},
        ),
        (
            {"demand": 0.5, "markets": ["north"]},
            {"markets": [THREE_MARKETS[0] | {"mean": 50, "sd": 12.5}, *THREE_MARKETS[1:]]},
        ),
        (
            {"optimism": 1, "markets": ["north"]},
            {"markets": [THREE_MARKETS[0] | {"mean": 50, "sd": 12.5}, *THREE_MARKETS[1:]]},
        ),
        ({"volatility": 2}, {"markets": [m | {"sd": 2 * m["sd"]} for m in THREE_MARKETS]}),
        (
            {"price": 0.75, "markets": ["north"]},
            {"markets": [THREE_MARKETS[0] | {"price": 12}, *THREE_MARKETS[1:]]},
        ),
        (
            {"lost_markets": ["north"]},
            {"markets": [THREE_MARKETS[0] | {"mean": 0, "sd": 0}, *THREE_MARKETS[1:]]},
        ),
        ({"unit_cost": 1.1}, {"product": PRODUCT | {"unit_cost": 11}}),
        ({"expedite_cost": 2}, {"product": PRODUCT | {"expedite_cost": 44}}),
        ({"salvage_value": 0.5}, {"product": PRODUCT | {"salvage_value": 2}}),
        ({"overhead": 1.2}, {"firm": {"overhead": 1020}}),
        ({"customer_delay": 10}, {"terms": {"customer_days": 10}}),
        ({"cash_loss": 200}, {"firm": {"opening_cash": 300}}),
    ],
)
def test_a_lasting_shock_noticed_at_once_equals_the_changed_scenario(shock, same_as):
    policies = [seasonsim.RM(critical_profit=0)]
    stressed = under(scenario(), Stress(name="s", noticed_after=0, **shock), policies)
    found, expected = (
        stressed.stresses[0].policies[0],
        seasonsim.compare(scenario(**same_as), policies)["rm"],
    )
    assert found.survival == expected.survival != stressed.baseline[0].survival
    assert found.total_profit.estimate == pytest.approx(expected.total_profit.estimate)


def test_combined_stresses_multiply_and_keep_their_own_timing():
    stresses = [
        Stress(name="a", start=2, length=2, demand=0.5),
        Stress(name="b", start=3, demand=0.8),
        Stress(name="both", combine=["a", "b"]),
    ]
    timeline = resolve(scenario(stresses=stresses, seasons=4)).timeline(stresses[2])
    assert [season.world.means[0] for season in timeline.seasons] == pytest.approx(
        [100, 50, 40, 80]
    )


def test_a_noticed_stress_does_not_loosen_alpha():
    stress = Stress(name="s", start=5, demand=0.8, noticed_after=0)
    case = scenario(firm={"opening_cash": 1e5, "fatal_loss_streak": None})
    assert under(case, stress, ["ra"]).stresses[0].policies[0].infeasible_share.estimate == 0.5


def test_a_bad_stress_is_refused_before_any_policy_runs():
    def never(situation):
        pytest.fail("work began")

    for stress in (
        Stress(name="s", lost_markets=["east"]),
        Stress(name="s", start=9, demand=0.5),
        "s",
    ):
        with pytest.raises(seasonsim.InputError, match="'s'"):
            under(scenario(), stress, [never])


def test_breaking_points_match_those_worked_by_hand():
    # From 400 in cash, the firm earns 300 in each of 4 seasons, so it breaks on losing 100 in each.
    result = seasonsim.stress(paying_late(400, terms={}))
    assert result.standard_set
    points = {point.shock: point for point in result.breaking_points}
    by_hand = {"demand": 0.5, "optimism": 1, "price": 0.4, "unit_cost": 2 / 3, "cash_loss": 400}
    for shock, size in (by_hand | {"customer_delay": 1}).items():
        assert points[shock].size.estimate == pytest.approx(size, rel=5e-4)
    assert {points[shock].status for shock in ("expedite_cost", "salvage_value", "overhead")} == {
        "holds"
    }


@pytest.mark.slow
def test_a_breaking_point_gives_the_target_on_a_fresh_seed():
    case = scenario(firm={"overhead": 650, "survival_target": 0.8}, replications=4000)
    points = seasonsim.stress(case, ["snp"]).breaking_points
    for kind, point in zip(shock_kinds(resolve(case).outlook), points, strict=True):
        if kind.key in ("demand", "volatility", "overhead"):
            assert point.size.low < point.size.estimate < point.size.high
            fresh = (
                under(case.replace(seed=9), kind.at(point.size.estimate)).stresses[0].policies[0]
            )
            assert within_noise(fresh.survival, 0.8, margins=2.5)
    unreachable = seasonsim.stress(case, ["snp"], survival=0.9999)
    assert {point.status for point in unreachable.breaking_points} == {"already_below"}


def test_a_full_comparison_holds_the_other_studies():
    case = scenario(replications=300)
    result = seasonsim.compare(case, ["snp"], full=True, survival=0.7)
    assert result.reserve.policies == seasonsim.reserve(case, ["snp"], survival=0.7).policies
    assert result.stress.baseline[0].survival == result["snp"].survival
    assert {"breaking_points", "reserve_curve"} <= set(result.tables())
    assert forecast_of(seasonsim.Scenario(**result.inputs)).key == forecast_of(case).key


@pytest.mark.parametrize(
    ("changes", "shock", "words"),
    [
        ({"firm": {"annual_borrow_rate": 8}}, {}, "For 8%, write 0.08"),
        ({"demand": {"growth": 2}}, {}, "For 2%, write 0.02"),
        ({"demand": {"pattern": [120, 80]}}, {}, "write 1.2"),
        ({}, {"overhead": 1500}, "not an amount"),
        ({}, {"credit_limit": 0.5}, "changes nothing"),
        ({"firm": {"opening_cash": 5000}}, {"cash_loss": 0.25}, "is an amount"),
        (
            {"markets": [{"name": "a", "price": 30, "distribution": "history", "values": [0, 99]}]},
            {"volatility": 2},
            "cannot go below zero",
        ),
    ],
)
def test_a_likely_slip_or_a_weak_stress_is_warned_of(changes, shock, words):
    result = under(scenario(replications=10, **changes), Stress(name="s", **shock))
    assert any(words in warning for warning in result.warnings)


def test_a_standard_stress_can_be_named_and_is_named_in_the_answer():
    case = scenario(firm={"fatal_loss_streak": None})
    plain, stressed = (
        seasonsim.reserve(case, ["snp"], stress=each)["snp"] for each in (None, "recession")
    )
    assert stressed.opening_cash.low > plain.opening_cash.high
    assert "'recession'" in stressed.text


def test_a_short_run_is_refused_only_for_a_late_stress_that_it_uses():
    stresses = [Stress(name="early", demand=0.9), Stress(name="late", start=5, demand=0.9)]
    case = scenario(
        stresses=[*stresses, Stress(name="both", combine=["early", "late"])], replications=10
    )
    assert seasonsim.trace(case, stress="early", seasons=2).seasons == 2
    for study, options in [
        (seasonsim.stress, {}),
        (seasonsim.compare, {"full": True}),
        (seasonsim.reserve, {"stress": "both"}),
    ]:
        with pytest.raises(seasonsim.InputError, match="past the horizon of 2"):
            study(case, seasons=2, **options)


def test_a_steady_scenario_is_also_shown_under_a_typical_drift_and_doubt():
    case = scenario(replications=500, seasons=4, stresses=[Stress(name="s", demand=0.9)])
    result = seasonsim.stress(case, ["snp"], breaking_points=False)
    wrong = result.if_forecast_is_wrong
    moving = case.replace(demand={"drift": wrong.drift}, doubt=wrong.doubt)
    assert wrong.policies[0].survival == seasonsim.compare(moving, ["snp"])["snp"].survival
    assert wrong.policies[0].survival.estimate < result.baseline[0].survival.low
    adapting = seasonsim.stress(moving, ["snp"], breaking_points=False)
    assert adapting.if_forecast_is_wrong is None
    assert adapting["s"].description != result["s"].description


def test_a_learning_firms_breaking_point_from_part_of_the_futures_holds_on_all_of_them():
    case = scenario(demand={"drift": 0.3}, firm={"overhead": 600}, seasons=3, replications=10_000)
    result = seasonsim.stress(case, ["snp"], stresses=[Stress(name="s", price=0.9)], survival=0.9)
    assert any("first 2,000 futures" in each for each in result.assumptions)
    quoted = nearest(result.breaking_points, "snp")
    assert quoted.replications == case.replications
    assert quoted.description.lower() in result.nearest_text("snp")
    assert {each.replications for each in result.breaking_points} == {2000, case.replications}
    (size,) = [each.size for each in result.breaking_points if each.shock == "overhead"]
    ends = [Stress(name=end, overhead=1 + getattr(size, end)) for end in ("low", "high")]
    again = seasonsim.stress(case, ["snp"], stresses=ends, breaking_points=False)
    low, high = (each.policies[0].survival.estimate for each in again.stresses)
    assert high < 0.9 < low < 0.93


def test_a_wrong_forecast_drifts_every_market_and_reports_the_floor():
    market = {"name": "a", "price": 40, "mean": 100, "sd": 150, "drift": 0}
    case = scenario(markets=[market], replications=20, stresses=[Stress(name="s", price=0.9)])
    warnings = seasonsim.stress(case, ["snp"], breaking_points=False).warnings
    assert any(each.startswith("If the forecast is wrong: Demand is so") for each in warnings)


@pytest.mark.parametrize(("length", "last"), [(None, 3), (3, 2), (9, 3)])
def test_a_stress_from_today_is_described_to_its_last_season(length, last):
    case = scenario(seasons=3, start_date="2027-03-01", today={"next_season": "2027-04-01"})
    stress = Stress(name="s", demand=0.9, start=0, length=length)
    assert f"from today to season {last};" in describe(stress, resolve(case).outlook, "")
