"""Is an alternative worth it?"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import product
from typing import Any, Unpack

from seasonsim.engine.block import Arm
from seasonsim.model.errors import InputError
from seasonsim.model.notices import Notice, background, decisive, lessened, minor
from seasonsim.model.scenario import Scenario
from seasonsim.model.settings.stress import Stress
from seasonsim.policies.survival.tuned import TunedPolicy
from seasonsim.simulation.options import RunOptions
from seasonsim.simulation.outcomes import PolicyOutcome
from seasonsim.simulation.simulate import Simulation
from seasonsim.studies.common.fallbacks import of_outcome
from seasonsim.studies.common.low_points import BAD, FIRST_BLOCKS, TYPICAL, low_point
from seasonsim.studies.common.policies import Policies
from seasonsim.studies.common.study import Study, begin, inputs_of
from seasonsim.studies.common.variants import Variant, stress_for
from seasonsim.studies.common.verdict import leader
from seasonsim.studies.plan.notes import note_plans
from seasonsim.studies.plan.result import PlanSummary
from seasonsim.studies.plan.scoring import opening_plans
from seasonsim.studies.what_if import sentences
from seasonsim.studies.what_if.alternatives import (
    Case,
    case_of,
    check_changes,
    check_comparable,
    described,
    doubts_about,
)
from seasonsim.studies.what_if.break_even import Target, find_break_even
from seasonsim.studies.what_if.pairing import arms_of, changed, is_same, study_of
from seasonsim.studies.what_if.result import Alternative, Lows, WhatIf


def what_if(
    scenario: Scenario,
    policies: Policies = None,
    *,
    changes: Mapping[str, Scenario | Mapping[str, Any]],
    break_even: str | None = None,
    survival: float | None = None,
    stress: Stress | str | None = None,
    **options: Unpack[RunOptions],
) -> WhatIf:
    """Run alternatives beside the firm as it is, on the same futures, and say what each is worth.

    Each side plans for its own terms. An alternative is judged by funded profit after interest,
    under the policy to recommend on each side.

    Parameters
    ----------
    scenario, policies, survival
        As for `compare`.
    changes : mapping of str to Scenario or dict
        Each alternative by name: another scenario, with the same horizon and currency, or new
        values by key. Keys are those of `sweep`, and a few more whose values are words or dates,
        such as "supplier_from" or "north.ends". A value such as "-3%" is a change by that share.
    break_even : str, optional
        A key. For each alternative, find its value at which that earns what the firm as it is does.
    stress : Stress or str, optional
        A stress to apply on every side, or the name of one.
    **options
        `replications`, `seasons`, `seed`, `precision`, `max_replications`, `workers`, `client` and
        `progress`, as for `compare`.

    Returns
    -------
    WhatIf
        `baseline` has the outcomes of the firm as it is. ``result["name"]`` is one of its
        `alternatives`, with its `plans`, `low_points`, `conclusion`, any `break_even`, and
        `policies`: outcomes with the paired `survival_change`, `funded_profit_change` and
        `after_interest_change`. `text` is the answer in words. See `compare` for what every result
        has.

    Raises
    ------
    InputError, PolicyError, ClusterError
        As for `compare`. Also `InputError`, before anything is run, if a key is unknown, a value is
        out of bounds, or an alternative has another horizon or currency.

    Warns
    -----
    SeasonsimWarning
        For each entry of the result's `warnings`.

    Examples
    --------
    A supplier offers 10% off a unit cost of 10, for a fee of 60 a season:

    >>> import seasonsim
    >>> scenario = seasonsim.Scenario(
    ...     markets=[{"name": "shop", "price": 16, "mean": 100, "sd": 0}],
    ...     product={"unit_cost": 10, "salvage_value": 4, "expedite_cost": 22},
    ...     firm={"opening_cash": 500},
    ... )
    >>> changes = {"the deal": {"unit_cost": "-10%", "overhead": 60}}
    >>> result = seasonsim.what_if(
    ...     scenario, ["snp"], changes=changes, break_even="unit_cost", seasons=4, replications=100
    ... )
    >>> deal = result["the deal"]
    >>> round(deal["snp"].funded_profit_change.estimate), round(deal.break_even.value.estimate, 2)
    (160, 9.4)
    """
    check_changes(changes)
    shared = {**options, "survival": survival}
    with begin(scenario, policies, shared) as study:
        base, cases = _cases(study, changes, study.stress_named(stress), shared)
        variants, targets = [], []
        for case in cases:
            with _about(case.name):
                variants.append(case.variant())
                check_comparable(variants[-1], base)
                targets.append(None if break_even is None else Target.of(str(break_even), case))
        ours = _Side(study, study, base)
        sides = [ours]
        for case, variant in zip(cases, variants, strict=True):
            with _about(case.name):
                is_new = not is_same(variant, base)
                sides.append(_Side(study, study_of(study, variant), variant) if is_new else ours)
        arms, count = [arm for side in sides for arm in side.arms], len(ours.arms)
        pairs = list(product(range(count, len(arms)), range(count)))
        played = study.simulate(arms, "Simulating each side", pairs, FIRST_BLOCKS)

        every = [played.outcome(arm) for arm in range(len(arms))]
        study.profit_of(every)
        first, lows = _best(study, every[:count]), _lows(played, range(count))
        alternatives = []
        for at, (case, side, target) in enumerate(zip(cases, sides[1:], targets, strict=True), 1):
            span = range(at * count, (at + 1) * count)
            found = _alternative(study, case, ours, side, played, span, first, lows)
            if target:
                even = find_break_even(study, base, arms[first], case, target)
                more = {"break_even": even, "sentences": [*found.sentences, even.text]}
                found = found.model_copy(update=more)
            alternatives.append(found)
        _add_notices(study, cases, sides, every[first], alternatives)
        return WhatIf(
            **study.record(),
            stress=base.stress.name if base.stress else None,
            text=" ".join(text for each in alternatives for text in each.sentences),
            recommended=every[first].name,
            baseline=every[:count],
            plans=ours.plans,
            low_points=lows,
            alternatives=alternatives,
        )


@contextmanager
def _about(name: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"alternative {name!r}: {error}") from None


def _cases(
    study: Study, changes: Mapping[str, Any], stress: Stress | None, shared: dict[str, Any]
) -> tuple[Variant, list[Case]]:
    """Return the firm as it is, and its alternatives. Changing a stress applies it to all."""
    base, cases = Variant(study.scenario, study.policies, stress), []
    for name, given in changes.items():
        with _about(name):
            cases.append(case_of(name, given, base, shared))
    applied = stress_for(study, [factor for case in cases for factor in case.settings], stress)
    return (base, cases) if applied is stress else _cases(study, changes, applied, shared)


class _Side:
    """One firm's policies, prepared for its own terms, with their first plans."""

    def __init__(self, whole: Study, study: Study, variant: Variant) -> None:
        planners = study.planners(variant.setup.outlook)
        self.study, self.variant, self.arms = study, variant, arms_of(whole, variant, planners)
        scored = opening_plans(planners, self.arms[0].timeline, variant.setup.listed)
        self.plans: list[PlanSummary] = [each.summary for each in scored]
        note_plans(study, self.plans, self.arms[0].timeline if variant.stress else None)


def _best(study: Study, outcomes: Sequence[PolicyOutcome]) -> int:
    """Return the position of the policy to recommend."""
    return outcomes.index(leader(outcomes, study.target, study.profit_of(outcomes)))


def _lows(played: Simulation, span: range) -> list[Lows]:
    lows = []
    for at in span:
        arm, tally = played.arms[at], played.tallies[at]
        typical, bad = (
            low_point(tally.low_points, arm.timeline, each, bool(tally.funded))
            for each in (TYPICAL, BAD)
        )
        lows.append(Lows(name=arm.planner.name, typical=typical, bad=bad))
    return lows


def _alternative(
    study: Study,
    case: Case,
    ours: _Side,
    side: _Side,
    played: Simulation,
    span: range,
    first: int,
    lows: list[Lows],
) -> Alternative:
    outcomes, own_lows = (
        [changed(played, arm, arm - span.start) for arm in span],
        _lows(played, span),
    )
    at, before, currency = _best(study, outcomes), played.outcome(first), study.currency
    best, target = changed(played, span[at], first), study.target
    conclusion = "same" if side is ours else sentences.conclusion_of(best, before, target)
    said = [f"\u201c{case.name}\u201d {sentences.IN_SHORT[conclusion]}."]
    if side is not ours:
        said += [
            sentences.of_figures(best, before, target, currency),
            sentences.of_order(ours.plans[first], side.plans[at], currency),
            sentences.of_low_point(lows[first], own_lows[at], currency),
        ]
    named = side.variant.scenario.replace(name=case.name, replications=study.replications)
    given = case.changes and {
        key: value
        if isinstance(value, bool | int | str | None)
        else float(value)
        if hasattr(value, "__float__")
        else str(value)
        for key, value in case.changes.items()
    }
    return Alternative(
        name=case.name,
        changes=given,
        description=described(case, side.variant, ours.variant),
        policies=outcomes,
        plans=side.plans,
        low_points=own_lows,
        best=best,
        conclusion=conclusion,
        sentences=said,
        inputs=inputs_of(named, side.study.policies),
    )


def _add_notices(
    study: Study,
    cases: Sequence[Case],
    sides: Sequence[_Side],
    before: PolicyOutcome,
    alternatives: Sequence[Alternative],
) -> None:
    """Note what is in doubt on the firm's side, and then whatever is new on each of the others."""

    def weighed(notices: Sequence[Notice], best: PolicyOutcome) -> list[Notice]:
        # What befalls a policy that is not recommended cannot change the decision.
        kept = (each if each.policy in (None, best.name) else lessened(each) for each in notices)
        return [*kept, *of_outcome(best)]

    study.notices = weighed(study.notices, before)
    known = {(each.code, each.policy, each.weight) for each in study.notices}
    for case, side, found in zip(cases, sides[1:], alternatives, strict=True):
        own = [*doubts_about(case, side.variant, sides[0].variant)]
        if side is not sides[0]:
            fresh = weighed(side.study.notices, found.best)
            own += [each for each in fresh if (each.code, each.policy, each.weight) not in known]
        elif case.changes:
            text = "Every setting is as it was. A change by a percentage leaves 0 at 0."
            own.append(decisive("changes_nothing", text))
        lead = f"With \u201c{case.name}\u201d: "
        study.notices += [each.model_copy(update={"text": lead + each.text}) for each in own]
    arms: list[Arm] = sides[0].arms
    if any(isinstance(arm.planner.policy, TunedPolicy) for arm in arms):
        text = (
            "A survival policy is tuned again on each side, to its own target, so it may turn a "
            "gain in safety into profit. The intervals leave out the noise of that tuning."
        )
        study.notices.append(minor("tuned_on_each_side", text))
    text = "Cash that is tied up costs only an overdraft's interest, and prices move no demand."
    is_free = not study.scenario.firm.annual_borrow_rate
    terms = {each.variant.scenario.terms for each in sides}
    if is_free and len(terms) > 1:
        text = "No annual_borrow_rate is given, so paying sooner or later costs nothing but risk."
        study.notices.append(decisive("money_is_free", text))
    else:
        study.notices.append(background("cost_of_cash", text))
