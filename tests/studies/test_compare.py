import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import seasonsim
from seasonsim.model.records import Estimate
from seasonsim.simulation.intervals import RunningStatistics, paired_shares, wilson
from seasonsim.simulation.outcomes import Difference
from seasonsim.studies.common.profit import Profit
from seasonsim.studies.common.verdict import judge
from tests.support import ROOT, THREE_MARKETS, coin_flips, scenario, share_error


def covers(figure, value):
    return figure.low <= value <= figure.high


@pytest.mark.slow
def test_intervals_cover_known_answers_about_95_percent_of_the_time():
    case = coin_flips(4, opening_cash=100, fatal_loss_streak=2).replace(replications=300)
    # If the last season is a sure loss, 3 of the 8 starts have no streak and no failure before it.
    options = {
        "stresses": [seasonsim.Stress(name="s", start=4, demand=0)],
        "breaking_points": False,
    }
    hits = []
    for seed in range(400):
        result = seasonsim.stress(case, seed=seed, **options)
        plain, stressed = result.baseline[0], result.stresses[0].policies[0]
        # Half of the 16 sequences of four flips have no two losses in a row. Stopping a fair game
        # leaves its mean at 0, and its share of losses at a half.
        hits.append(
            [
                covers(plain.survival, 0.5),
                covers(plain.total_profit, 0),
                covers(plain.loss_share, 0.5),
                covers(stressed.survival_change, 3 / 8 - 0.5),
            ]
        )
    assert np.abs(np.mean(hits, axis=0) - 0.95).max() <= 2.75 * share_error(0.95, len(hits))


def test_wilson_equals_scipys():
    for count, trials in [(0, 10), (7, 50), (200, 200)]:
        expected = stats.binomtest(count, trials).proportion_ci(method="wilson")
        found = wilson(count / trials, trials)
        assert (found.low, found.high) == pytest.approx(tuple(expected))


def test_a_paired_interval_has_width_where_no_pair_disagrees():
    figure = paired_shares(0, 0, 1000)
    assert figure.low < figure.estimate == 0 < figure.high < 0.004


@given(st.lists(st.floats(-1e6, 1e6), min_size=4, max_size=40), st.integers(1, 3))
def test_merged_summaries_equal_the_whole(values, cut):
    figures = np.array([values])
    merged = (
        RunningStatistics.of(figures[:, :cut]) + RunningStatistics.of(figures[:, cut:])
    ).mean()
    half = stats.t.ppf(0.975, len(values) - 1) * stats.sem(values)
    assert (merged.estimate, merged.high) == pytest.approx(
        (np.mean(values), np.mean(values) + half), abs=1e-3
    )


@pytest.mark.slow
def test_every_figure_equals_the_mean_over_the_traces():
    case = scenario(replications=60, firm={"overhead": 1000})
    result = seasonsim.compare(case, ["snp"])
    outcome, evidence = result["snp"], result.evidence[0]
    firms = [seasonsim.trace(case, ["snp"], replication=n + 1)["snp"] for n in range(60)]
    expected = {
        "survival": lambda firm: firm.survived,
        "failed_by_cash": lambda firm: firm.failure_cause == "cash",
        "failed_by_streak": lambda firm: firm.failure_cause == "streak",
        "total_profit": lambda firm: sum(each.profit for each in firm.seasons),
        "closing_cash": lambda firm: firm.seasons[-1].cash,
        "lowest_cash": lambda firm: min(500, *(each.cash for each in firm.seasons)),
        "longest_loss_streak": lambda firm: max(each.loss_streak for each in firm.seasons),
        "units_expedited": lambda firm: sum(max(s.demand - s.quantity, 0) for s in firm.seasons),
        "units_salvaged": lambda firm: sum(max(s.quantity - s.demand, 0) for s in firm.seasons),
    }
    for name, figure in expected.items():
        mean = np.mean([figure(firm) for firm in firms])
        assert mean
        assert getattr(outcome, name).estimate == pytest.approx(mean)
    losses = [each.profit < 0 for firm in firms for each in firm.seasons]
    assert outcome.loss_share.estimate == pytest.approx(np.mean(losses))
    for season in range(1, 9):
        alive = [firm for firm in firms if firm.survived or firm.failure_season > season]
        assert outcome.survival_by_season[season - 1].estimate == len(alive) / 60
        ranked = [None] * (60 - len(alive)) + sorted(
            firm.seasons[season - 1].cash for firm in alive
        )
        for percentile, cash in evidence.cash_fan.items():
            assert cash[season] == pytest.approx(ranked[60 * percentile // 100])
    assert not evidence.typical_failure.survived


@pytest.mark.slow
def test_results_do_not_depend_on_row_order_or_on_other_policies():
    matrix = np.array([[1, 0.5, 0.1], [0.5, 1, -0.2], [0.1, -0.2, 1]])
    together = seasonsim.compare(scenario(demand={"correlation": matrix}))
    flipped = scenario(markets=THREE_MARKETS[::-1], demand={"correlation": matrix[::-1, ::-1]})
    assert seasonsim.compare(flipped, ["rm"])["rm"] == together["rm"]


def test_more_replications_or_seasons_extend_the_same_futures():
    case = scenario(
        firm={"opening_cash": 1e5, "fatal_loss_streak": None}, demand={"persistence": 0.4}
    )
    short = seasonsim.trace(case, replication=4100, replications=4100, seasons=3)
    long = seasonsim.trace(case, replication=4100, replications=9000)
    assert long["snp"].seasons[:3] == short["snp"].seasons
    assert [s.demand for s in long["snp"].seasons] == [s.demand for s in long["ra"].seasons]
    assert seasonsim.trace(case, seed=2)["snp"].seasons != seasonsim.trace(case)["snp"].seasons


def test_a_plans_evidence_adds_up():
    result = seasonsim.plan(scenario(), ["snp"])
    plan, evidence = result["snp"], result.evidence[0]
    below = np.array(evidence.profit_edges[1:]) <= plan.critical_profit + 1e-9
    assert np.sum(np.array(evidence.profit_chances)[below]) == pytest.approx(plan.risk, abs=0.0011)
    without = seasonsim.plan(scenario(markets=THREE_MARKETS[1:]), ["snp"])["snp"]
    assert evidence.markets[0].profit_change == pytest.approx(
        without.expected_profit - plan.expected_profit
    )


def test_precision_adds_replications_until_it_is_met():
    result = seasonsim.compare(scenario(), precision=0.005)
    intervals = [each for outcome in result.policies for each in outcome.survival_by_season]
    assert 0.004 < max(max(e.high - e.estimate, e.estimate - e.low) for e in intervals) <= 0.005
    assert (
        result.policies == seasonsim.compare(scenario(), replications=result.replications).policies
    )
    capped = seasonsim.compare(scenario(), precision=0.0005, max_replications=5000)
    assert capped.replications == 5000
    assert any("not reached" in warning for warning in capped.warnings)


def verdict_on(first, second, idle=False):
    """Judge two policies, each a survival and a profit with margins of 0.01 and 10."""
    template = seasonsim.compare(scenario(replications=10), ["snp"])["snp"]

    def figures(survival, profit):
        return {
            "survival": Estimate(estimate=survival, low=survival - 0.01, high=survival + 0.01),
            "total_profit": (total := Estimate(estimate=profit, low=profit - 10, high=profit + 10)),
            "funded_profit": total,
        }

    outcomes = [
        template.model_copy(update=figures(*first) | {"name": "a", "mostly_idle": idle}),
        template.model_copy(update=figures(*second) | {"name": "b"}),
    ]
    difference = Difference(a="a", b="b", **figures(*np.subtract(first, second)))
    return judge(outcomes, [difference], 0.95, "", Profit.of(outcomes))


@pytest.mark.parametrize(
    ("first", "second", "recommended", "close"),
    [
        ((0.99, 100), (0.97, 200), "b", False),
        ((0.99, 100), (0.90, 200), "a", False),
        ((0.99, 100), (0.97, 105), "b", True),
        ((0.99, 100), (0.945, 200), "a", True),
        ((0.99, 100), (0.955, 200), "b", True),
        ((0.70, 100), (0.60, 200), "a", False),
        ((0.70, 100), (0.695, 200), "a", True),
        ((0.955, 200), (0.80, 100), "a", False),
    ],
)
def test_the_verdict_follows_the_rule_and_knows_a_close_call(first, second, recommended, close):
    verdict = verdict_on(first, second)
    assert (verdict.recommended, verdict.too_close_to_call) == (recommended, close)
    assert ("too close to call" in verdict.text) == close
    assert verdict.reaches_target == (first[0] > 0.95)


def test_an_idle_policy_is_never_recommended_over_one_that_trades():
    verdict = verdict_on((0.99, 500), (0.6, 100), idle=True)
    assert (verdict.recommended, verdict.reaches_target) == ("b", False)
    assert "Passed over" in verdict.text


@pytest.mark.slow
def test_where_every_firm_fails_there_is_no_close_call():
    verdict = seasonsim.compare(
        scenario(firm={"overhead": 9000}), ["snp", seasonsim.Fixed(markets=["west"], quantity=9)]
    ).verdict
    assert verdict.sentences[0] == (
        "The firm loses money, and no policy keeps it alive in any future tried."
    )
    assert not verdict.too_close_to_call


def test_a_misspelt_option_gets_the_nearest_of_them_all():
    with pytest.raises(seasonsim.InputError, match="Did you mean 'replications'"):
        seasonsim.compare(scenario(), replicatons=4)


def test_a_missed_precision_names_the_replications_that_were_run():
    result = seasonsim.compare(
        scenario(), ["snp"], replications=500, max_replications=100, precision=0.001
    )
    assert result.replications == 500
    assert any("at the cap of 500 replications" in each for each in result.warnings)


@pytest.mark.parametrize("publish", [seasonsim.save, seasonsim.report])
def test_what_has_no_report_is_refused_plainly(publish, tmp_path):
    fit = seasonsim.fit(ROOT / "scenarios" / "history" / "sales.csv")
    for value, words in ((fit, "a fit has no saved run"), (3, "what a study returned")):
        with pytest.raises(seasonsim.InputError, match=words):
            publish(value, tmp_path / "a.html")
