"""Comparing each plan's promise, the risk that its forecast gave it, with what really happened."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from seasonsim.engine.journal import TracedSeason
from seasonsim.engine.ledger import Cause, Measure
from seasonsim.model.arrays import Floats
from seasonsim.model.demand.streams import Purpose
from seasonsim.model.forecast import selection_of, with_stock
from seasonsim.model.outlook import Outlook
from seasonsim.model.setup import Listed
from seasonsim.policies.base import BuiltIn
from seasonsim.solvers.one_season.demand_tables import DemandTable, fresh_draws
from seasonsim.solvers.one_season.problem import Problem
from seasonsim.solvers.one_season.products.scoring import MixProspect, scoring_table
from seasonsim.solvers.one_season.prospects import (
    Prospect,
    exact_prospect,
    table_prospect,
    weights_of,
)
from seasonsim.solvers.one_season.solving import default_critical_profit
from seasonsim.studies.backtest.real_seasons import RealSeason
from seasonsim.studies.backtest.result import PlayedSeason, PolicyBacktest
from seasonsim.studies.backtest.verdict import judge_promise, observed_share
from seasonsim.studies.backtest.walk_forward import Walk
from seasonsim.studies.common.study import Study

# 16,384 draws fix a season's risk far more closely than a history can check it.
_SCORING_BLOCKS = 4
# A season tests a promise only if at most this share of the plan's expected demand is in markets
# whose real sales are missing.
MOST_MISSING = 0.05


def judge_walks(
    study: Study,
    walks: Sequence[Walk],
    outlook: Outlook,
    real: Sequence[RealSeason],
    periods: Sequence[str],
) -> list[PolicyBacktest]:
    """Return each policy's backtest, with every season scored against its own forecast."""
    thresholds = [
        walk.planner.policy.critical_profit
        if isinstance(walk.planner.policy, BuiltIn)
        else default_critical_profit(outlook)
        for walk in walks
    ]
    seasons: list[list[PlayedSeason]] = [[] for _ in walks]
    for position, each in enumerate(real):
        study.execution.progress("Checking the promises", position, len(real))
        scorer = _Scorer(outlook.seed, study.setup.listed, each, position + 1, periods[position])
        for walk, threshold, played in zip(walks, thresholds, seasons, strict=True):
            if position in walk.closed:
                played.append(scorer.score(*walk.closed[position], threshold))
    return [_record(*each, periods) for each in zip(walks, thresholds, seasons, strict=True)]


class _Scorer:
    """Scores the plans of one season under its forecast, on one fresh sample if need be."""

    def __init__(
        self, seed: int, listed: Listed, real: RealSeason, number: int, period: str
    ) -> None:
        self.seed, self.listed = seed, listed
        self.real, self.number, self.period = real, number, period
        self.forecast = real.season.forecast
        self._draws: Floats | None = None
        self._table: DemandTable | None = None

    def _prospect(self, closed: TracedSeason) -> Prospect | MixProspect:
        if closed.products:
            return self._of_several(closed)
        forecast = with_stock(self.forecast, *closed.expected_stock)
        selection = selection_of(forecast, closed.markets)
        if (exact := exact_prospect(forecast, selection)) is not None:
            return exact
        if self._draws is None:
            draws = fresh_draws(forecast, self.seed, Purpose.SCORING, _SCORING_BLOCKS)
            self._draws = np.hstack(list(draws))
        sums = weights_of(forecast, selection) @ self._draws
        return table_prospect(forecast, selection, sums, None)

    def _of_several(self, closed: TracedSeason) -> MixProspect:
        forecast = self.forecast
        stock, unknown = np.transpose([each.expected_stock for each in closed.products])[..., None]
        firm = replace(Problem.alone(forecast), stock=stock, stock_sds=unknown)
        self._table = table = scoring_table(forecast, self.seed, not unknown.any(), _SCORING_BLOCKS)
        orders = np.array([each.quantity for each in closed.products])
        return MixProspect.of(forecast, table, selection_of(forecast, closed.markets), firm, orders)

    def score(self, firm: int, closed: TracedSeason, critical_profit: float) -> PlayedSeason:
        forecast, quantity = self.forecast, closed.quantity
        prospect, tolerance = self._prospect(closed), forecast.tolerance
        low, high = prospect.distribution(quantity, critical_profit).quantile(
            np.array([0.05, 0.95])
        )
        served = forecast.means * selection_of(forecast, closed.markets)
        return PlayedSeason(
            season=self.number,
            period=self.period,
            firm=firm,
            markets=self.listed.served(closed.markets),
            quantity=quantity,
            quantities=self.listed.by_product(closed.quantities.values()),
            feasible=closed.feasible,
            expected_profit=prospect.expected_profit(quantity),
            profit_low=low,
            profit_high=high,
            risk=prospect.risk(quantity, critical_profit),
            demand=closed.demand,
            profit=closed.profit,
            lost=closed.lost,
            closing_stock=closed.closing_stock,
            cash=closed.cash,
            loss=closed.loss_streak > 0,
            fell_short=closed.profit < critical_profit - tolerance,
            percentile=prospect.risk(quantity, closed.profit + 2 * tolerance),
            checked=bool(served[self.real.missing].sum() <= MOST_MISSING * served.sum()),
        )


def _record(
    walk: Walk, critical_profit: float, seasons: list[PlayedSeason], periods: Sequence[str]
) -> PolicyBacktest:
    ledger, checked = walk.first, [season for season in seasons if season.checked]
    final = ledger.final[:, 0]
    promised = float(np.mean([season.risk for season in checked])) if checked else None
    observed = observed_share([season.fell_short for season in checked])
    return PolicyBacktest(
        name=walk.planner.name,
        survived=bool(ledger.living),
        failure_cause=Cause(ledger.cause[0]).label,
        failure_period=None if ledger.living else periods[int(ledger.failed_season[0]) - 1],
        total_profit=final[Measure.TOTAL_PROFIT],
        closing_cash=final[Measure.CASH],
        lowest_cash=final[Measure.LOWEST_CASH],
        losses=int(final[Measure.LOSS_SEASONS]),
        longest_loss_streak=int(final[Measure.LONGEST_STREAK]),
        failures=walk.failures,
        critical_profit=critical_profit,
        checked_seasons=len(checked),
        shortfalls=sum(season.fell_short for season in checked),
        promised_risk=promised,
        observed_risk=observed,
        worst_tenth=observed_share([s.percentile <= 0.1 for s in checked if s.markets]),
        promise=judge_promise(promised, observed),
        seasons=seasons,
        funded_profit=ledger.book[Measure.TOTAL_PROFIT, 0] if ledger.is_funded else None,
    )
