"""The test bed, and a tournament over it."""

import json
import warnings
from hashlib import sha256

import numpy as np
import pytest

import seasonsim
from seasonsim.research.testbed import optimum_of
from tests.research import optima
from tests.support import scenario, shop

pytestmark = pytest.mark.usefixtures("no_remedy")

BED = seasonsim.instances()


def test_version_1_is_frozen():
    given = {
        name: each.model_dump(mode="json", exclude_defaults=True) for name, each in BED.items()
    }
    rounded = json.loads(json.dumps(given), parse_float=lambda text: f"{float(text):.9g}")
    digest = sha256(json.dumps(rounded, sort_keys=True).encode()).hexdigest()
    assert (len(BED), digest[:16]) == (40, "85b0d495da06eb0f")


@pytest.mark.parametrize("name", [*seasonsim.instances("paper")])
def test_the_best_profit_in_the_papers_ranges(name):
    best = BED[name].seasons * optima.best_selection(BED[name])
    assert optimum_of(BED[name]).funded_profit == pytest.approx(best)


@pytest.mark.parametrize(("lead", "published"), [(0, 3.2774), (1, 4.04), (2, 4.40)])
def test_the_best_profit_with_lost_sales(lead, published):
    best = optima.best_with_lost_sales(lead, 20)
    assert optimum_of(BED[f"known-lost-sales-{lead}"]).funded_profit == pytest.approx(best)
    assert 20 - (best - optima.best_with_lost_sales(lead, 19)) == pytest.approx(
        published, abs=0.005
    )


@pytest.mark.slow
@pytest.mark.parametrize("cash", [100, 140])
def test_the_best_survival(cash):
    best = optimum_of(BED[f"known-cash-{cash}"]).survival
    assert best == pytest.approx(optima.best_survival(cash), abs=1e-6)


def test_the_best_profit_on_a_budget():
    best = optimum_of(BED["known-budget"]).funded_profit
    assert best == pytest.approx(optima.best_within_budget(BED["known-budget"]))
    assert best == pytest.approx(
        seasonsim.plan(BED["known-budget"], ["snp"])["snp"].expected_profit
    )


def test_a_changed_instance_has_no_known_optimum():
    case = BED["paper-10-a"]
    assert optimum_of(case.replace(seed=3, replications=5)).funded_profit
    assert optimum_of(case.replace(seasons=3)).funded_profit is None


@pytest.mark.slow
def test_survival_is_a_real_question_and_nothing_beats_an_optimum():
    table = seasonsim.tournament(["snp"], replications=400).xs("snp", level="policy")
    assert table.survival[~table.index.str.startswith("known")].between(0.72, 0.96).all()
    proven = table.filter(regex="paper|newsvendor|sales-0|budget$", axis=0).profit_gap.dropna()
    errors = (table.profit_gap_high - table.profit_gap)[proven.index] / 1.96
    assert len(proven) == 18
    assert (proven.abs() < 3.5 * errors).all()
    assert (table.survival_gap.dropna() > 0).all()


def test_each_instance_has_compares_figures_and_overall_is_their_mean():
    names = ["paper-10-a", "stock-kept"]
    table = seasonsim.tournament(["usual", "snp"], names, baseline="snp", replications=300)
    for name in names:
        result = seasonsim.compare(BED[name], ["usual", "snp"], replications=300)
        row, (change,) = table.loc[name, "usual"], result.differences
        assert row.survival_low == result["usual"].survival.low
        assert (row.survival_change, row.funded_profit_change_high) == (
            change.survival.estimate,
            change.funded_profit.high,
        )
    mean = table.drop("overall", level="instance").xs("usual", level="policy").mean()
    for key in ("survival", "survival_change", "margin_change", "profit_gap"):
        assert table.loc[("overall", "usual"), key] == pytest.approx(mean[key])
    assert np.isnan(table.loc[("overall", "snp"), "margin_change"])


def test_an_instance_given_twice_is_no_more_evidence():
    table = seasonsim.tournament(["snp", "usual"], {"a": scenario(), "b": scenario()})
    own, overall = (table.loc[name, "usual"].margin_change_high for name in ("a", "overall"))
    assert overall == pytest.approx(own)


def test_the_table_for_a_paper_worked_by_hand():
    # Ten units too many lose 60 of a margin of 600.
    table = seasonsim.tournament({"snp": "snp", "10% & more": "usual"}, {"my_shop": shop()})
    lines = table.to_latex(caption="Shops").splitlines()
    assert r"\caption{Shops}" in lines
    assert r"\rlap{\itshape my\_shop} &  &  &  \\" in lines
    cells = (
        rf"${x}{{\scriptstyle\,\pm {by}}}$" for x, by in ((100.0, 16.1), (0.0, 12.6), (-10.0, 0.0))
    )
    assert rf"\quad 10\% \& more & {' & '.join(cells)} \\" in lines
    assert "$2{,}160$" in table.loc["my_shop"][["funded_profit"]].to_latex()
    assert table.loc[("overall", "10% & more"), "survival_change_high"] > 0.12
    for plain in (table.T.to_latex(), table[["survival"]].unstack().to_latex()):
        assert r"10\% \& more" in plain
    assert "2160.000" in table.to_latex(float_format="%.3f")


def test_a_policy_that_idles_or_has_no_funded_profit_is_warned_of():
    calls = [0]

    def counting(situation):
        calls[0] += 1
        return seasonsim.Plan([], 0)

    with pytest.warns(seasonsim.SeasonsimWarning) as caught:
        table = seasonsim.tournament(["snp", counting], [scenario()], replications=20)
    assert {"mostly_idle", "no_funded_profit"} <= {each.message.notice.code for each in caught}
    assert table.margin_change.isna().all()


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        ({"instances": ["paper-10"]}, "Did you mean 'paper-10-"),
        ({"instances": []}, "at least one"),
        ({"instances": [shop(), shop()]}, "is taken"),
        ({"baseline": "rm"}, "baseline"),
    ],
)
def test_bad_input_is_refused(asked, message):
    with pytest.raises(seasonsim.InputError, match=message):
        seasonsim.tournament(["snp"], **asked)


@pytest.mark.parametrize("asked", [{"family": "papers"}, {"version": 2}])
def test_an_unknown_test_bed_is_refused(asked):
    with pytest.raises(seasonsim.InputError, match=next(iter(asked))):
        seasonsim.instances(**asked)


def test_a_failing_policy_is_named_with_the_instance():
    with pytest.raises(seasonsim.PolicyError, match="instance 'products-three'"):
        seasonsim.tournament({"one": lambda _: seasonsim.Plan(["web"], 9)}, ["products-three"])


@pytest.mark.parametrize("salvage", [50, 150])
@pytest.mark.parametrize("seed", range(4))
def test_paper_instance_warns_just_where_serving_nobody_is_best(seed, salvage):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        case = seasonsim.paper_instance(5, seed, salvage_value=salvage)
    assert bool(caught) == (optima.best_selection(case) == 0)
