"""How does each policy stand each shock, and how large a shock breaks it?"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations
from typing import Unpack

from seasonsim.engine.block import Arm
from seasonsim.model.errors import InputError, PolicyError
from seasonsim.model.notices import Notice, background, decisive, lessened
from seasonsim.model.options import Option
from seasonsim.model.scenario import Scenario
from seasonsim.model.settings.stress import Stress
from seasonsim.model.text import listing
from seasonsim.model.typical_errors import TYPICAL_DOUBT, TYPICAL_DRIFT
from seasonsim.simulation.options import RunOptions
from seasonsim.simulation.outcomes import PolicyOutcome
from seasonsim.studies.common.calendar_notes import is_paid_at_close, note_lump
from seasonsim.studies.common.fallbacks import note_cases, of_outcome
from seasonsim.studies.common.learning_notes import floor_warning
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
from seasonsim.studies.stress.result import StressCase, StressedOutcome, StressResult, WrongForecast

# The sizes of drift and doubt are only typical, so more futures than this would add nothing.
_MOST_FUTURES_IF_WRONG = 10_000
_WHY_SEVERE = (
    "this scenario's customers pay in one lump at the close, so that any delay makes the firm find "
    "a whole season's costs first. Give the real terms, with how often it invoices, to test that."
)


def stress(
    scenario: Scenario,
    policies: Policies = None,
    *,
    stresses: Sequence[Stress | str] | None = None,
    survival: float | None = None,
    breaking_points: bool = True,
    standard: bool = False,
    **options: Unpack[RunOptions],
) -> StressResult:
    """Simulate every policy under every stress, over the same futures as with no stress.

    Parameters
    ----------
    scenario, policies
        As for `compare`.
    stresses : sequence of Stress or str, optional
        The stresses to run, each whole or by its name in the scenario or the standard set. By
        default all of the scenario's, or the standard set if it has none. That set has
        "recession", "price cut", "late payers" and others, at conventional sizes.
    survival : float, optional
        The target for verdicts and breaking points, as for `compare`.
    breaking_points : bool, default True
        Whether to find the size of each kind of shock at which survival falls below the target.
        That shock comes alone, lasts from day 0 to the end and is never noticed. The search
        takes most of the time.
    standard : bool, default False
        Whether to run the standard set as well. A stress of your own replaces one of its name.
    **options
        `replications`, `seasons`, `seed`, `precision`, `max_replications`, `workers`, `client` and
        `progress`, as for `compare`.

    Returns
    -------
    StressResult
        ``result["name"]`` is one of its `stresses`, with a `verdict` and a list of `policies`.
        Each of those is as in `compare`, with its `survival_change` and `funded_profit_change`
        from `baseline`, the outcomes with no stress. Each of `breaking_points` has a `shock`, a
        `policy`, a `status`, and a `size` in its `unit` if one was found. `text` is the answer in
        words. If the scenario has no drift and no doubt, `if_forecast_is_wrong` has the `policies`
        under a typical `drift` and `doubt`. See `compare` for what every result has.

    Raises
    ------
    InputError, PolicyError, ClusterError
        As for `compare`. Also `InputError` if a stress is unknown, shares its name with another
        that is given, or does not suit the scenario, as when it starts after the last season.

    Warns
    -----
    SeasonsimWarning
        For each entry of the result's `warnings`.

    Examples
    --------
    A price cut of 25% takes 400 from each of four seasons, which the firm cannot bear:

    >>> import seasonsim
    >>> scenario = seasonsim.Scenario(
    ...     markets=[{"name": "shop", "price": 16, "mean": 100, "sd": 0}],
    ...     product={"unit_cost": 10, "salvage_value": 4, "expedite_cost": 22},
    ...     firm={"opening_cash": 1000, "overhead": 500},
    ... )
    >>> cut = seasonsim.Stress(name="cut", price=0.75)
    >>> result = seasonsim.stress(
    ...     scenario, ["snp"], stresses=[cut], breaking_points=False, seasons=4, replications=100
    ... )
    >>> result.baseline[0].survival.estimate, result["cut"].policies[0].survival.estimate
    (1.0, 0.0)
    """
    with begin(scenario, policies, {**options, "survival": survival}) as study:
        if not stresses:
            study.refuse_late_stresses()
        given = [stresses] if isinstance(stresses, Stress | str) else stresses or []
        chosen = [found for each in given if (found := study.stress_named(each))]
        if replaced := [each.name for each in chosen if each not in study.setup.stresses]:
            raise InputError(f"stresses: two are named {replaced[0]!r}; give each its own name")
        return run_stresses(study, chosen, breaking_points, standard)


def run_stresses(
    study: Study, chosen: Sequence[Stress] | None, find_breaks: bool, standard: bool
) -> StressResult:
    """Run the chosen stresses or else the scenario's, and the standard set if asked or if none."""
    setup, target, currency = study.setup, study.target, study.currency
    outlook = setup.outlook
    own, usual = list(chosen or setup.stresses), standard_stresses(outlook)
    others = [each for each in usual if each.name not in {given.name for given in own}]
    if standard := standard or not own:
        why = "Beside your own," if own else "The scenario names no stress, so"
        text = f"{why} a standard set was used. Its sizes are conventions, not forecasts."
        study.notices.append(background("standard_stresses", text))
    stresses = own + others if standard else own
    for each in stresses:
        study.notices += doubts_about_stress(each, outlook, currency)
    timelines = [setup.timeline(), *map(setup.timeline, stresses)]
    unjudged = [each for each in stresses if each.customer_delay and is_paid_at_close(outlook)]
    if any(each in own for each in unjudged):
        study.notices.append(
            decisive(
                "late_payers_severe",
                f"Late payers look severe, since {_WHY_SEVERE}",
                remedy=Option("terms.invoice_every", of="scenario"),
            )
        )
        unjudged = [each for each in unjudged if each not in own]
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

    every = [simulation.outcome(arm) for arm in range(len(arms))]
    baseline, profit = every[:count], study.profit_of(every)
    cases = []
    for each, group in zip(stresses, groups, strict=True):
        outcomes = []
        for arm in group:
            change = simulation.difference(arm, arm % count)
            outcomes.append(
                StressedOutcome(
                    **dict(every[arm]),
                    survival_change=change.survival,
                    total_profit_change=change.total_profit,
                    funded_profit_change=change.funded_profit,
                )
            )
        study.notices += _gains_by_failing(each.name, outcomes, baseline)
        differences = [simulation.difference(*pair) for pair in combinations(group, 2)]
        verdict = judge(outcomes, differences, target, currency, profit)
        text = describe(each, outlook, currency)
        cases.append(
            StressCase(
                name=each.name,
                description=text,
                policies=outcomes,
                verdict=verdict,
                in_verdict=each not in unjudged,
            )
        )
    study.notices += [note for outcome in baseline for note in of_outcome(outcome)]
    note_cases(
        study, "stressed case", [(case.name, case.policies) for case in cases if case.in_verdict]
    )
    note_lump(study, arms[:count], baseline)
    sentences = _summarise([case for case in cases if case.in_verdict], target)
    sentences += [f"That leaves out {each.name}, since {_WHY_SEVERE}" for each in unjudged]
    if not standard and others:
        sentences.append(
            f"That is without {len(others)} of the {len(usual)} standard stresses, such as "
            f"{others[0].name}, which can be run beside these."
        )
    points = find_breaking_points(study, planners, baseline) if find_breaks else []
    wrong = None if setup.dynamics.moves else _if_forecast_is_wrong(study)
    return StressResult(
        **study.record(),
        standard_set=standard,
        standard_left_out=[] if standard else [each.name for each in others],
        text=" ".join(sentences),
        sentences=sentences,
        baseline=baseline,
        stresses=cases,
        breaking_points=points,
        if_forecast_is_wrong=wrong,
    )


def _lifetime(outcome: PolicyOutcome) -> float:
    return sum(share.estimate for share in outcome.survival_by_season)


def _gains_by_failing(
    stress: str, outcomes: Sequence[StressedOutcome], baseline: Sequence[PolicyOutcome]
) -> Iterator[Notice]:
    """Warn where a stress raises the funded profit of a capped firm by making it fail sooner."""
    for each, unstressed in zip(outcomes, baseline, strict=True):
        gain = each.funded_profit_change
        fails_sooner = _lifetime(each) < _lifetime(unstressed)
        if gain and gain.low > 0 and fails_sooner and unstressed.capped_share.estimate:
            text = (
                f"Under {stress}, {each.name}'s funded profit rises as the firm fails sooner: the "
                "credit that it is then lent eases the deposit's cap on its orders. That is no "
                "gain."
            )
            yield decisive("gains_by_failing", text, each.name)


def _if_forecast_is_wrong(study: Study) -> WrongForecast | None:
    """Run the policies again with a typical drift and doubt, or warn of why that cannot be done."""
    scenario = study.scenario
    try:
        moving = scenario.replace(
            demand=scenario.demand.replace(drift=TYPICAL_DRIFT),
            markets=[market.replace(drift=None) for market in scenario.markets],
            doubt=TYPICAL_DOUBT,
            stresses=(),
            replications=min(scenario.replications, _MOST_FUTURES_IF_WRONG),
        )
        other = replace(study, scenario=moving, notices=[])
        timeline, planners = other.setup.timeline(), other.planners(other.setup.outlook)
        arms = [Arm(timeline, planner) for planner in planners]
        simulation = other.simulate(arms, "Simulating a wrong forecast")
    except (InputError, PolicyError) as error:
        # The stresses that were asked for have been run, and must not be lost over this.
        study.notices.append(
            decisive(
                "wrong_forecast_not_shown",
                f"Survival under a typical drift and doubt is not shown: {error}",
            )
        )
        return None
    study.notices += [
        lessened(each, "If the forecast is wrong: ") for each in floor_warning(other.setup)
    ]
    outcomes = [simulation.outcome(arm) for arm in range(len(arms))]
    best, doubt = _safest(outcomes), TYPICAL_DOUBT.model_dump()
    sizes = [f"{size:g} in {name}" for name, size in doubt.items() if size]
    learning = "learns as it goes" if other.setup.dynamics.learns else "does not learn"
    return WrongForecast(
        drift=TYPICAL_DRIFT,
        doubt=doubt,
        replications=simulation.replications,
        description=(
            f"Drift of {TYPICAL_DRIFT:g} and doubt of {listing(sizes)}, as is typical of real "
            f"sales; the firm {learning}."
        ),
        text=(
            "Those figures take the forecast as exactly right for ever. With no stress, but the "
            f"drift and doubt typical of real sales, the best survival is "
            f"{share_range(best.survival)}, under the {best.name} policy."
        ),
        policies=outcomes,
    )


def _safest(outcomes: Sequence[PolicyOutcome]) -> PolicyOutcome:
    """Return the outcome that survives most, of those that trade if any do."""
    trading = [each for each in outcomes if not each.mostly_idle] or outcomes
    return max(trading, key=lambda outcome: outcome.survival.estimate)


def _summarise(cases: Sequence[StressCase], target: float) -> list[str]:
    """Say which policies reach the target under every stress, and which stress is the hardest."""
    worst = min(cases, key=lambda case: _safest(case.policies).survival.estimate)
    robust = [
        outcomes[0].name
        for outcomes in zip(*(case.policies for case in cases), strict=True)
        if all(each.survival.estimate >= target and not each.mostly_idle for each in outcomes)
    ]
    tried = worst.name if len(cases) == 1 else f"all {len(cases)} stresses"
    keep = "policy keeps" if len(robust) == 1 else "policies keep"
    holds = f"The {listing(robust, most=8)} {keep}"
    if not robust:
        alone = len(worst.policies) == 1
        holds = f"The {worst.policies[0].name} policy does not keep" if alone else "No policy keeps"
    best = _safest(worst.policies).survival
    there = (
        f"the best survival is {share_range(best, target)}"
        if best.estimate
        else "every firm that trades fails"
    )
    where = "Under it," if len(cases) == 1 else f"The hardest is {worst.name}, where"
    kept = f"{holds} survival at {percent(target)} or more while trading through {tried}."
    return [kept, f"{where} {there}."]
