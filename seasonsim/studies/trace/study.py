"""What happened in one future, event by event?"""

from collections.abc import Sequence

from seasonsim.engine.block import Arm, run_one
from seasonsim.engine.ledger import Cause, Measure
from seasonsim.model.demand.streams import BLOCK_SIZE
from seasonsim.model.errors import InputError
from seasonsim.model.scenario import Scenario
from seasonsim.model.settings.stress import Stress
from seasonsim.simulation.options import Progress
from seasonsim.simulation.running import simulate
from seasonsim.studies.common.policies import Policies
from seasonsim.studies.common.study import Study, begin
from seasonsim.studies.plan.notes import note_plans
from seasonsim.studies.plan.scoring import in_listed_order, opening_plans
from seasonsim.studies.trace.result import PolicyTrace, TraceResult


def trace(
    scenario: Scenario,
    policies: Policies = None,
    *,
    replication: int | None = None,
    failed: bool = False,
    stress: Stress | str | None = None,
    replications: int | None = None,
    seasons: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
    progress: Progress | None = None,
) -> TraceResult:
    """Return one of the futures that `compare` simulates, as a dated ledger for each policy.

    Parameters
    ----------
    scenario, policies
        As for `plan`.
    replication
        The future, numbered from 1; by default the first.
    failed
        Instead, pick a typical future in which the first policy that ever fails does so.
    stress
        A stress to apply, or the name of one in the scenario.
    replications, seasons, seed, workers, progress
        As for `compare`.
    """
    options = {"replications": replications, "seasons": seasons, "seed": seed}
    with begin(scenario, policies, options | {"workers": workers, "progress": progress}) as study:
        applied, setup = study.stress_named(stress), study.setup
        if failed and replication is not None:
            raise InputError("give either a replication or ask for a failed one, not both")
        if replication is not None and replication not in range(1, study.replications + 1):
            raise InputError(
                f"replication: must be from 1 to the scenario's {study.replications:,} "
                f"replications, not {replication!r}"
            )
        timeline, planners = setup.timeline(applied), study.planners(setup.outlook)
        arms = [Arm(timeline, planner) for planner in planners]
        chosen = _typical_failure(arms, study) if failed else int(replication or 1)
        note_plans(
            study,
            [each.summary for each in opening_plans(planners, timeline, setup.listed)],
            timeline if applied else None,
        )
        return TraceResult(
            **study.record(),
            replication=chosen,
            stress=applied.name if applied else None,
            policies=[trace_arm(arm, chosen, setup.listed) for arm in arms],
        )


def _typical_failure(arms: list[Arm], study: Study) -> int:
    everything = study.replications
    for arm in arms:
        # The typical failure comes from the first block that has any, which is usually the first.
        for count in sorted({min(BLOCK_SIZE, everything), everything}):
            stage = "Looking for a failure"
            tally = simulate([arm], count, study.execution, study.workers, stage).tallies[0]
            if tally.typical_failure:
                study.assumptions.append(
                    f"This future has {arm.planner.name}'s commonest cause of failure, at its "
                    "median season."
                )
                return tally.typical_failure
    study.warnings.append(
        f"No firm failed in {everything:,} futures, so this is the first of them."
    )
    return 1


def trace_arm(arm: Arm, replication: int, listed: Sequence[str]) -> PolicyTrace:
    """Run one replication of an arm, and return its ledger."""
    firms = run_one(arm, replication)
    ledger = firms.ledger
    events = ledger.journal or []
    seasons = [
        each.model_copy(update={"markets": in_listed_order(listed, each.markets)})
        for each in firms.traced_seasons
    ]
    survived = bool(ledger.alive[0])
    return PolicyTrace(
        name=arm.planner.name,
        replication=replication,
        survived=survived,
        failure_cause=Cause(ledger.cause[0]).label,
        failure_day=None if survived else events[-1].day,
        failure_season=None if survived else int(ledger.failed_season[0]),
        total_profit=ledger.final[Measure.TOTAL_PROFIT, 0],
        closing_cash=ledger.final[Measure.CASH, 0],
        seasons=seasons,
        events=events,
    )
