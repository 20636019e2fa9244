"""How does each policy stand each shock, and how large a shock breaks it?"""

from collections.abc import Sequence
from itertools import combinations
from typing import Unpack

from seasonsim.engine.block import Arm
from seasonsim.model.errors import InputError
from seasonsim.model.scenario import Scenario
from seasonsim.model.settings.stress import Stress
from seasonsim.model.text import listing
from seasonsim.simulation.options import RunOptions
from seasonsim.studies.common.fallbacks import note_cases, of_outcome
from seasonsim.studies.common.plausibility import doubts_about_stress
from seasonsim.studies.common.policies import Policies
from seasonsim.studies.common.standard_stresses import standard_stresses
from seasonsim.studies.common.study import Study, begin
from seasonsim.studies.common.verdict import judge
from seasonsim.studies.common.wording import percent, share_range
from seasonsim.studies.plan.notes import note_plans
from seasonsim.studies.plan.scoring import opening_plans
from seasonsim.studies.stress.breaking_points import find_breaking_points
from seasonsim.studies.stress.description import describe
from seasonsim.studies.stress.result import StressCase, StressedOutcome, StressResult


def stress(
    scenario: Scenario,
    policies: Policies = None,
    *,
    stresses: Sequence[Stress | str] | None = None,
    survival: float | None = None,
    breaking_points: bool = True,
    **options: Unpack[RunOptions],
) -> StressResult:
    """Simulate every policy under every stress, over the same futures as with no stress.

    Parameters
    ----------
    scenario, policies
        As for `compare`.
    stresses
        Stresses, or names of the scenario's. By default all of the scenario's, or a standard set
        if it has none.
    survival
        The target for breaking points; by default the scenario's `survival_target`.
    breaking_points
        Whether to find the size of each kind of shock at which survival falls below the target.
    **options
        The replications, seasons, seed, precision, workers, client and progress of `compare`.
    """
    with begin(scenario, policies, {**options, "survival": survival}) as study:
        if not stresses:
            study.refuse_late_stresses()
        given = [stresses] if isinstance(stresses, Stress | str) else stresses or []
        chosen = [found for each in given if (found := study.stress_named(each))]
        if replaced := [each.name for each in chosen if each not in study.setup.stresses]:
            raise InputError(f"stresses: two are named {replaced[0]!r}; give each its own name")
        return run_stresses(study, chosen, breaking_points)


def run_stresses(study: Study, chosen: Sequence[Stress] | None, find_breaks: bool) -> StressResult:
    """Run the chosen stresses, or else the scenario's, or else the standard set."""
    setup, target, currency = study.setup, study.target, study.currency
    outlook = setup.outlook
    stresses = list(chosen or setup.stresses)
    standard = not stresses
    if standard:
        stresses = standard_stresses(outlook)
        study.assumptions.append(
            "The scenario names no stress, so a standard set was used. Its sizes are conventions, "
            "not forecasts."
        )
    for each in stresses:
        study.warnings += doubts_about_stress(each, outlook, currency)
    timelines = [setup.timeline(), *map(setup.timeline, stresses)]
    if not outlook.terms.customer_days and any(each.customer_delay for each in stresses):
        study.warnings.append(
            "Customers pay at the close in this scenario, so any delay makes the firm find a whole "
            "season's costs first. Late payers look severe until you give the real [terms]."
        )
    planners = study.planners(outlook)
    note_plans(
        study, [each.summary for each in opening_plans(planners, timelines[0], setup.listed)]
    )

    count = len(planners)
    arms = [Arm(timeline, planner) for timeline in timelines for planner in planners]
    groups = [range(first, first + count) for first in range(count, len(arms), count)]
    pairs = [(arm, arm % count) for group in groups for arm in group]
    pairs += [pair for group in groups for pair in combinations(group, 2)]
    simulation = study.simulate(arms, "Simulating stresses", pairs)

    baseline = [simulation.outcome(arm) for arm in range(count)]
    cases = []
    for each, group in zip(stresses, groups, strict=True):
        outcomes = []
        for arm in group:
            change = simulation.difference(arm, arm % count)
            outcomes.append(
                StressedOutcome(
                    **dict(simulation.outcome(arm)),
                    survival_change=change.survival,
                    total_profit_change=change.total_profit,
                )
            )
        differences = [simulation.difference(*pair) for pair in combinations(group, 2)]
        verdict = judge(outcomes, differences, target, currency)
        text = describe(each, len(outlook.scales), currency)
        cases.append(
            StressCase(name=each.name, description=text, policies=outcomes, verdict=verdict)
        )
    study.warnings += [note for outcome in baseline for note in of_outcome(outcome)]
    note_cases(study, "stressed case", [(case.name, case.policies) for case in cases])
    points = find_breaking_points(study, planners, baseline) if find_breaks else []
    return StressResult(
        **study.record(),
        standard_set=standard,
        text=_summarise(cases, target),
        baseline=baseline,
        stresses=cases,
        breaking_points=points,
    )


def _summarise(cases: Sequence[StressCase], target: float) -> str:
    def best_of(case: StressCase) -> StressedOutcome:
        trading = [each for each in case.policies if not each.mostly_idle] or case.policies
        return max(trading, key=lambda outcome: outcome.survival.estimate)

    worst = min(cases, key=lambda case: best_of(case).survival.estimate)
    robust = [
        outcomes[0].name
        for outcomes in zip(*(case.policies for case in cases), strict=True)
        if all(each.survival.estimate >= target and not each.mostly_idle for each in outcomes)
    ]
    tried = worst.name if len(cases) == 1 else f"all {len(cases)} stresses"
    holds = f"{listing(robust, most=8)} {'keeps' if len(robust) == 1 else 'keep'}"
    if not robust:
        alone = len(worst.policies) == 1
        holds = f"{worst.policies[0].name} does not keep" if alone else "No policy keeps"
    best = best_of(worst).survival
    there = (
        f"the best survival is {share_range(best)}"
        if best.estimate
        else "every firm that trades fails"
    )
    where = "Under it," if len(cases) == 1 else f"The hardest is {worst.name}, where"
    kept = f"{holds} survival at {percent(target)} or more while trading through {tried}."
    return f"{kept} {where} {there}."
