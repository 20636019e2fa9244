"""Survival by recursion, where the firm's cash and streak are its whole state."""

from dataclasses import replace

import numpy as np

from seasonsim.engine.decisions import Planner
from seasonsim.model.arrays import Flags, Integers
from seasonsim.model.fast_paths import PLANS_IGNORE_CASH, RECURSION
from seasonsim.model.forecast import rescaled, selection_of
from seasonsim.model.outlook import Outlook
from seasonsim.policies.base import BuiltIn
from seasonsim.policies.survival.by_recursion import RecursionPolicy
from seasonsim.simulation.intervals import RunningStatistics
from seasonsim.simulation.outcomes import ComputedSurvival
from seasonsim.solvers.one_season.profit_distribution import ProfitDistribution
from seasonsim.solvers.one_season.prospects import (
    TableProspect,
    scoring_prospect,
    scoring_prospects,
)
from seasonsim.solvers.survival.recursion import failure_chance
from seasonsim.studies.common.wording import margin_of
from seasonsim.studies.plan.scoring import situation_at

# A sample of profits is split into this many parts, whose scatter gives its sampling error.
_SAMPLE_PARTS = 8
# A figure less sure than this says nothing that the simulation does not.
_MOST_ERROR = 0.02


def computed_survival(planner: Planner, in_use: frozenset[str]) -> ComputedSurvival | None:
    """Return a policy's survival without simulating futures, where the recursion applies."""
    policy = planner.policy
    if planner.opening or not (RECURSION.applies(in_use) and isinstance(policy, BuiltIn)):
        return None
    if isinstance(policy, RecursionPolicy):
        problem = policy.problem()
        if problem.coarse or problem.shortens_streak:
            return None
        # A strategy scored on the sample that it was optimised on would be flattered, and
        # one that raises its order to meet a cap plays plans that are not on the grid.
        if policy.playbook.reach or not all(each.exact for each in problem.candidates):
            return None
        survival, error = problem.checked_survival(policy.playbook.strategy, policy.start.headroom)
        return ComputedSurvival(survival=survival, failure=1 - survival, error=error, sampled=False)
    is_steady = policy.heeds_only_cap and PLANS_IGNORE_CASH.applies(in_use)
    return _of_steady_policy(policy, policy.outlook) if is_steady else None


def _of_steady_policy(policy: BuiltIn, outlook: Outlook) -> ComputedSurvival | None:
    """Return the computed survival of a policy whose plans do not depend on the firm's state.

    Returns None if the recursion would take too long, or its error is too large to be of use.
    """
    firm = outlook.firm
    tolerance = rescaled(outlook.forecast, max(outlook.scales)).tolerance
    threshold = firm.loss_threshold - tolerance
    unit = rescaled(outlook.forecast, 1.0)
    plans: dict[float, tuple[Flags, float]] = {}
    for season, scale in enumerate(outlook.scales, start=1):
        if scale not in plans:
            plan = policy.advise(situation_at(outlook, season, firm.opening_cash)).plan
            plans[scale] = selection_of(unit, plan.markets), plan.quantity
    distinct = {selection.tobytes(): selection for selection, _ in plans.values()}
    scored = scoring_prospects(unit, list(distinct.values()), outlook.seed)
    prospects = dict(zip(distinct, scored, strict=True))

    # For each multiplier, the season's profit from the whole sample and then from each part.
    by_scale: dict[float, list[ProfitDistribution]] = {}
    orderings: dict[bytes, list[Integers]] = {}
    draws = 0
    for scale, (selection, quantity) in plans.items():
        prospect = prospects[key := selection.tobytes()]
        if isinstance(prospect, TableProspect) and prospect.draws:
            draws, outlay = prospect.draws, unit.fixed_outlay(selection)
            margin, demand = (
                scale * (prospect.margin + outlay) - outlay,
                scale * prospect.total_demand,
            )
            profits = replace(prospect, margin=margin, total_demand=demand).profits(quantity)
            samples = [profits, *np.split(profits, _SAMPLE_PARTS)]
            # The same markets rank the outcomes much alike in every season, and a stable sort is
            # quick on what is nearly in order already.
            if key not in orderings:
                orderings[key] = [sample.argsort() for sample in samples]
            by_scale[scale] = [
                ProfitDistribution.from_sorted(np.sort(sample[ordering], kind="stable"), threshold)
                for sample, ordering in zip(samples, orderings[key], strict=True)
            ]
        else:
            exact = scoring_prospect(rescaled(outlook.forecast, scale), selection, outlook.seed)
            by_scale[scale] = [exact.distribution(quantity, threshold)] * (_SAMPLE_PARTS + 1)

    def failure(part: int) -> tuple[float, float] | None:
        seasons = [by_scale[scale][part] for scale in outlook.scales]
        return failure_chance(seasons, firm, tolerance, sampled=draws > 0, with_error=not part)

    if (whole := failure(0)) is None or whole[1] > _MOST_ERROR:
        return None
    chance, error = whole
    if draws:
        parts = np.array([[each[0] for each in map(failure, range(1, _SAMPLE_PARTS + 1)) if each]])
        # By the rule of three, a profit worse than any drawn may still have a chance of up to 3 /
        # draws in each season.
        error += max(margin_of(RunningStatistics.of(parts).mean()), 3 * len(outlook.scales) / draws)
    return ComputedSurvival(survival=1 - chance, failure=chance, error=error, sampled=draws > 0)
