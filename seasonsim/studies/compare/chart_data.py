"""The data behind a comparison's charts."""

import numpy as np

from seasonsim.engine.block import Arm
from seasonsim.engine.ledger import Cause
from seasonsim.model.setup import Listed
from seasonsim.simulation.tally import Tally
from seasonsim.studies.compare.accounting import daily_fan
from seasonsim.studies.compare.result import FAN_PERCENTILES, PolicyEvidence
from seasonsim.studies.plan.result import PlanEvidence
from seasonsim.studies.trace.study import trace_arm


def policy_chart_data(arm: Arm, tally: Tally, plan: PlanEvidence, listed: Listed) -> PolicyEvidence:
    """Return the data behind one policy's charts. `listed` is the scenario's order of markets."""
    paths = np.hstack(tally.cash_paths)
    # A failed firm's cash is NaN. Rank it lowest, so that percentiles are not of survivors only.
    paths[np.isnan(paths)] = -np.inf
    ranks = [percentile * paths.shape[1] // 100 for percentile in FAN_PERCENTILES]
    paths.sort(axis=1)
    opening: list[float | None] = [arm.timeline.first_cash]
    fan = {
        percentile: opening + [cash if np.isfinite(cash) else None for cash in paths[:, rank]]
        for percentile, rank in zip(FAN_PERCENTILES, ranks, strict=True)
    }
    failure = tally.typical_failure
    return PolicyEvidence(
        name=arm.planner.name,
        plan=plan,
        fan_replications=paths.shape[1],
        cash_fan=fan,
        cash_failures=tally.failures[Cause.CASH].tolist(),
        streak_failures=tally.failures[Cause.STREAK].tolist(),
        longest_streaks=np.trim_zeros(tally.longest_streaks, "b").tolist(),
        typical_failure=trace_arm(arm, failure, listed) if failure else None,
        daily_fan=daily_fan(tally.statements),
    )
