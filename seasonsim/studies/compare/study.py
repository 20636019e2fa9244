"""Which policy lasts, and what does it earn?"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations
from typing import Unpack

import numpy as np

from seasonsim.engine.block import Arm
from seasonsim.engine.ledger import Cause
from seasonsim.model.scenario import Scenario
from seasonsim.simulation.options import RunOptions
from seasonsim.simulation.tally import Tally
from seasonsim.studies.common.fallbacks import of_outcome
from seasonsim.studies.common.policies import Policies
from seasonsim.studies.common.study import begin
from seasonsim.studies.common.verdict import judge
from seasonsim.studies.compare.computed_survival import computed_survival
from seasonsim.studies.compare.result import FAN_PERCENTILES, Comparison, PolicyEvidence
from seasonsim.studies.plan.evidence import plan_evidence
from seasonsim.studies.plan.notes import note_plans
from seasonsim.studies.plan.playbooks import note_playbooks, playbooks
from seasonsim.studies.plan.scoring import ScoredPlan, opening_plans
from seasonsim.studies.reserve.study import find_reserves
from seasonsim.studies.stress.study import run_stresses
from seasonsim.studies.trace.study import trace_arm


def compare(
    scenario: Scenario,
    policies: Policies = None,
    *,
    survival: float | None = None,
    full: bool = False,
    **options: Unpack[RunOptions],
) -> Comparison:
    """Simulate every policy over the same futures, with no stress, and recommend one.

    Parameters
    ----------
    scenario
        The firm and its markets.
    policies
        Policies by name, or a list of them; by default the scenario's. A string names one of the
        scenario's policies or a built-in kind.
    survival
        Replaces the scenario's `survival_target`.
    full
        Also run `stress` and `reserve`, and keep their results in this one.
    replications, seasons, seed
        Replace the scenario's own.
    precision, max_replications
        Add replications, up to the cap (by default a million), until every survival interval is
        within `precision` on either side.
    workers
        Processes to use. By default all cores where that pays. Results do not depend on it.
    client
        A `distributed.Client`, or a scheduler's address, to run on instead.
    progress
        Called with the stage, the work done and the work in all, which is 0 if unknown.
    """
    with begin(scenario, policies, {**options, "survival": survival}) as study:
        setup = study.setup
        if full:
            study.refuse_late_stresses()
        timeline, planners = setup.timeline(), study.planners(setup.outlook)
        scored = opening_plans(planners, timeline, setup.listed)
        arms = [Arm(timeline, planner) for planner in planners]
        pairs = list(combinations(range(len(arms)), 2))
        simulation = study.simulate(arms, "Simulating", pairs, cash_paths=True)

        study.execution.progress("Gathering the evidence", 0, 0)
        outcomes = [
            simulation.outcome(position).model_copy(
                update={"computed_survival": computed_survival(planner, setup.in_use)}
            )
            for position, planner in enumerate(planners)
        ]
        differences = [simulation.difference(*pair) for pair in pairs]
        evidence = [
            _evidence(*each, setup.listed)
            for each in zip(arms, simulation.tallies, scored, strict=True)
        ]
        tables = playbooks(planners, 1, setup.listed)
        note_plans(study, [each.summary for each in scored])
        note_playbooks(study, tables)
        study.warnings += [note for outcome in outcomes for note in of_outcome(outcome)]

        stress = reserve = None
        if full:
            stress = run_stresses(replace(study, warnings=[], assumptions=[]), None, True)
            reserve = find_reserves(replace(study, warnings=[], assumptions=[]), None)
            study.warnings += stress.warnings + reserve.warnings
            study.assumptions += stress.assumptions + reserve.assumptions
        return Comparison(
            **study.record(),
            verdict=judge(outcomes, differences, study.target, study.currency),
            policies=outcomes,
            differences=differences,
            plans=[each.summary for each in scored],
            playbooks=tables,
            stress=stress,
            reserve=reserve,
            evidence=evidence,
        )


def _evidence(arm: Arm, tally: Tally, scored: ScoredPlan, listed: Sequence[str]) -> PolicyEvidence:
    outlook = arm.timeline.outlook
    paths = np.hstack(tally.cash_paths)
    paths[np.isnan(paths)] = -np.inf
    ranks = [percentile * paths.shape[1] // 100 for percentile in FAN_PERCENTILES]
    paths.partition(ranks, axis=1)
    opening: list[float | None] = [outlook.firm.opening_cash]
    fan = {
        percentile: opening + [cash if np.isfinite(cash) else None for cash in paths[:, rank]]
        for percentile, rank in zip(FAN_PERCENTILES, ranks, strict=True)
    }
    failure = tally.typical_failure
    return PolicyEvidence(
        name=arm.planner.name,
        plan=plan_evidence(scored, outlook.seed, listed),
        fan_replications=paths.shape[1],
        cash_fan=fan,
        cash_failures=tally.failures[Cause.CASH].tolist(),
        streak_failures=tally.failures[Cause.STREAK].tolist(),
        longest_streaks=np.trim_zeros(tally.longest_streaks, "b").tolist(),
        typical_failure=trace_arm(arm, failure, listed) if failure else None,
    )
