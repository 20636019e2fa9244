"""The data behind a plan's charts, and why each market is in or out."""

import numpy as np

from seasonsim.model.setup import Listed
from seasonsim.solvers.one_season.curves import figures_along
from seasonsim.solvers.one_season.products.scoring import MixProspect
from seasonsim.solvers.one_season.prospects import TableProspect
from seasonsim.solvers.one_season.solving import solver_for
from seasonsim.studies.plan.result import MarketEffect, PlanEvidence
from seasonsim.studies.plan.scoring import ScoredPlan

_HISTOGRAM_BINS = 60
_CURVE_POINTS, _POINTS_IF_SEVERAL = 61, 25


def plan_chart_data(scored: ScoredPlan, seed: int, listed: Listed) -> PlanEvidence:
    """Return a plan's profit distribution, its risk against Q, and each market's effect."""
    plan, prospect, forecast = scored.summary, scored.prospect, scored.forecast
    profit = prospect.distribution(plan.quantity, plan.critical_profit - forecast.tolerance)
    low, high = profit.quantile(np.array([0.001, 0.9999]))
    if high - low < 1000 * forecast.tolerance:
        low, high = low - max(abs(low) / 10, 1e-6), high + max(abs(high) / 10, 1e-6)
    # One edge lies on P, so that the bars to its left add up to the risk.
    width = (high - low) / _HISTOGRAM_BINS
    first = plan.critical_profit + width * np.floor((low - plan.critical_profit) / width)
    edges = first + width * np.arange(_HISTOGRAM_BINS + 3)

    least, most = prospect.demand_quantiles(np.array([0.002, 0.998]))
    reach = max(most - least, most / 5) / 5
    ends = max(min(least, plan.quantity) - reach, 0), max(most, plan.quantity) + reach
    points = _POINTS_IF_SEVERAL if forecast.assortment else _CURVE_POINTS
    quantities = np.union1d(np.linspace(*ends, points), [plan.quantity])
    if isinstance(prospect, TableProspect):
        risks, profits = figures_along(prospect, quantities, plan.critical_profit)
    else:
        risks = np.array([prospect.risk(each, plan.critical_profit) for each in quantities])
        profits = np.array([prospect.expected_profit(each) for each in quantities])
    return PlanEvidence(
        name=plan.name,
        profit_edges=edges.tolist(),
        profit_chances=np.diff(profit.below(edges - forecast.tolerance)).tolist(),
        quantities=quantities.tolist(),
        risks=risks.tolist(),
        expected_profits=profits.tolist(),
        markets=_market_effects(scored, seed, listed),
    )


def _market_effects(scored: ScoredPlan, seed: int, listed: Listed) -> list[MarketEffect]:
    forecast, prospect = scored.forecast, scored.prospect
    if isinstance(prospect, MixProspect):
        risks, profits = prospect.flips(scored.goal.critical_profit)
        rows = (np.flatnonzero(forecast.market_of == each) for each in range(len(forecast.markets)))
        table, chances = prospect.outcomes.table.demand, prospect.outcomes.chances
        totals = (forecast.scale * table[own].sum(axis=0) for own in rows)
        sds = np.sqrt([(each - each @ chances) ** 2 @ chances for each in totals])
    else:
        solver, sds = solver_for(forecast, seed), forecast.sds
        as_it_is = solver.order_for(scored.selection, scored.goal)
        risks, profits = solver.flips(scored.selection, scored.goal)
        risks, profits = risks - as_it_is.risk, profits - as_it_is.expected_profit
    served, means = forecast.by_market(scored.selection), forecast.by_market(forecast.means)
    effects = {
        name: MarketEffect(
            name=name,
            served=bool(served[row]),
            mean=means[row],
            sd=sds[row],
            net_revenue=forecast.net_revenues[row],
            profit_change=profits[row],
            risk_change=risks[row],
        )
        for row, name in enumerate(forecast.markets)
    }
    return [effects[name] for name in listed.markets]
