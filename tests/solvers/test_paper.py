import numpy as np
import pytest

import seasonsim
from seasonsim.solvers.one_season.goal import Goal
from seasonsim.solvers.one_season.normal import NormalSolver
from seasonsim.solvers.one_season.paper import PaperSolver
from tests.support import all_selections, forecast_of, paper_profit


def instance(size, seed):
    return seasonsim.paper_instance(size, seed, salvage_value=150)


def simulated_at_newsvendor_order(solver, selection, critical):
    forecast = solver.forecast
    # The critical fractile is 6/7, whose standard score is 1.0675705.
    order = forecast.means[selection].sum() + 1.06757052 * np.linalg.norm(forecast.sds[selection])
    return np.mean(paper_profit(forecast, selection, order, solver._demand) < critical)


@pytest.mark.parametrize("seed", [2, 3])
def test_rm_without_line_search_follows_the_printed_steps(seed):
    forecast = forecast_of(instance(7, seed))
    heuristic = PaperSolver(forecast, 1, enumerate=False, line_search=False)
    assert heuristic._demand.shape == (7, 10_000)
    alone = [simulated_at_newsvendor_order(heuristic, y, 2000) for y in np.eye(7, dtype=bool)]
    order = np.argsort(alone, kind="stable")
    prefixes = [np.isin(range(7), order[:count]) for count in range(1, 8)]
    risks = [simulated_at_newsvendor_order(heuristic, y, 2000) for y in prefixes]
    assert heuristic.least_risk(Goal(2000, 0)).risk == pytest.approx(min(risks))

    enumeration = PaperSolver(forecast, 1, enumerate=True, line_search=False)
    risks = [simulated_at_newsvendor_order(enumeration, y, 2000) for y in all_selections(7)]
    assert enumeration.least_risk(Goal(2000, 0)).risk == pytest.approx(min(risks))


def test_ra_takes_the_richest_feasible_prefix_of_the_deru_order():
    forecast = forecast_of(instance(12, 1))
    solver = PaperSolver(forecast, 1, enumerate=False, line_search=False)
    gains = (forecast.prices - 200) * forecast.means - forecast.fixed_costs
    order = np.argsort(-gains / forecast.sds**2)
    prefixes = [np.isin(range(12), order[:count]) for count in range(1, 13)]
    risks = np.array([simulated_at_newsvendor_order(solver, y, 3000) for y in prefixes])
    # Equation (1), with K = 350 phi(z) = 78.976.
    profits = np.array(
        [gains[y].sum() - 78.976 * np.linalg.norm(forecast.sds[y]) for y in prefixes]
    )
    for alpha in np.unique(risks):
        best = np.argmax(np.where(risks <= alpha, profits, -np.inf))
        assert solver.within_risk(Goal(3000, alpha)).selection.tolist() == prefixes[best].tolist()


@pytest.mark.parametrize("seed", [2, 3, 4])
def test_the_line_search_comes_near_the_exact_least_risk(seed):
    forecast, goal = forecast_of(instance(8, seed)), Goal(2000, 0)
    found = PaperSolver(forecast, 1, enumerate=False, line_search=True).least_risk(goal)
    exact = NormalSolver(forecast)
    risk = exact.tables.of(found.selection).risk(np.array([found.quantity]), 2000.0)[0]
    assert 0 <= risk - exact.order_for(found.selection, goal).risk < 0.004


@pytest.mark.parametrize("method", ["paper", "paper-enumeration"])
@pytest.mark.parametrize("line_search", [True, False])
def test_the_papers_plans_are_scored_exactly_and_never_called_optimal(method, line_search):
    how = {"method": method, "line_search": line_search}
    policies = {"exact": "rm", "rm": seasonsim.RM(**how), "ra": seasonsim.RA(alpha=0.001, **how)}
    result = seasonsim.plan(instance(6, 2), policies | {"snp": seasonsim.SNP(**how), "best": "snp"})
    assert result["exact"].risk <= result["rm"].risk
    assert not result["rm"].proven_optimal
    assert result["snp"].expected_profit == pytest.approx(result["best"].expected_profit)
    assert not result["ra"].feasible
    assert result["ra"].quantity == result["rm"].quantity


@pytest.mark.parametrize(("size", "estimate"), [(20, "minutes"), (26, "hours"), (45, "years")])
def test_a_long_enumeration_is_refused_with_an_estimate(size, estimate):
    with pytest.raises(seasonsim.InputError, match=rf"'rm'.*2\^{size} .*about [\d.]+ {estimate}"):
        seasonsim.plan(instance(size, 1), [seasonsim.RM(method="paper-enumeration")])
