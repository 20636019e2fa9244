"""How much opening cash is enough?"""

from collections.abc import Iterable
from dataclasses import replace
from functools import cache, partial
from itertools import pairwise
from typing import Unpack

import numpy as np

from seasonsim.engine.block import Arm
from seasonsim.engine.decisions import Planner, prepare
from seasonsim.model.errors import listing
from seasonsim.model.limits import MAX_MAGNITUDE
from seasonsim.model.policy_settings import SurvivalSettings
from seasonsim.model.scenario import Scenario, outlook_of, timeline_of
from seasonsim.model.shocks import Stress
from seasonsim.model.timeline import Timeline
from seasonsim.policies.fixed import FixedPlanner
from seasonsim.policies.one_season import SeasonPlanner
from seasonsim.policies.survival import SurvivalPlanner
from seasonsim.studies.dips import close_calls, even_levels, levels_above, settled_level
from seasonsim.studies.notes import note_plans, of_outcome
from seasonsim.studies.results.base import Threshold
from seasonsim.studies.results.budget import CurvePoint, PolicyReserve, ReserveResult
from seasonsim.studies.running.options import RunOptions
from seasonsim.studies.scanning import (
    Scan,
    interval_ends,
    narrow,
    round_levels,
    round_step,
    try_levels,
)
from seasonsim.studies.scoring import opening_plans
from seasonsim.studies.study import Policies, Study, begin
from seasonsim.studies.wording import money, money_range, percent, share_range

_CURVE_PARTS = 16
_STEEP = 0.1
_MOST_DOUBLINGS = 24
_STAGE = "Scanning opening cash"


def reserve(
    scenario: Scenario,
    policies: Policies = None,
    *,
    survival: float | None = None,
    stress: Stress | str | None = None,
    **options: Unpack[RunOptions],
) -> ReserveResult:
    """Return each policy's least opening cash at and above which a target survival holds.

    Parameters
    ----------
    scenario, policies
        As for `compare`.
    survival
        The target; by default the scenario's `survival_target`.
    stress
        A stress to hold out against, or the name of one in the scenario.
    **options
        The replications, seasons, seed, precision, workers, client and progress of `compare`.
    """
    with begin(scenario, policies, options) as study:
        study.target(survival)
        return find_reserves(study, study.stress_named(stress))


def find_reserves(study: Study, stress: Stress | None) -> ReserveResult:
    """Scan opening cash for every policy, over the same futures."""
    scenario, timeline = study.scenario, timeline_of(study.scenario, stress)
    target, outlook = scenario.firm.survival_target, outlook_of(scenario)
    planners = study.planners(outlook)
    note_plans(
        study,
        [each.summary for each in opening_plans(planners, timeline, scenario)],
        timeline if stress else None,
    )

    @cache
    def timeline_at(cash: float) -> Timeline:
        firm = outlook.firm.replace(opening_cash=cash)
        return replace(timeline, outlook=replace(outlook, firm=firm))

    def arm_at(name: str, cash: float) -> Arm:
        study.execution.progress(f"Solving for {name} at each level of cash", 0, 0)
        return Arm(
            timeline_at(cash), prepare(name, study.policies[name], timeline_at(cash).outlook)
        )

    scans = [Scan(partial(arm_at, name), safe_when_high=True) for name in study.policies]
    study.meet_precision_at_any_survival()
    top = _ample_cash(study, scans, timeline)
    levels = {0.0, scenario.firm.opening_cash, *round_levels(0, top, _CURVE_PARTS)}
    try_levels(study, _STAGE, [(scan, level) for level in sorted(levels) for scan in scans])
    # Where the curve is steep, a straight line between two levels would misstate it.
    for _ in range(2):
        try_levels(study, _STAGE, [(scan, level) for scan in scans for level in _steep(scan)])
    for scan in scans:
        scan.resolution = round_step(top * 1e-7)
    narrow(study, _STAGE, scans, target)
    for planner, scan in zip(planners, scans, strict=True):
        _seek_dips(study, planner, scan, _turnover(timeline))
    narrow(study, _STAGE, scans, target)

    reserves = [
        _reserve(name, scan, study, stress)
        for name, scan in zip(study.policies, scans, strict=True)
    ]
    higher = [
        f"to {money(max(scan.outcomes), scenario.currency)} for {name}"
        for name, scan in zip(study.policies, scans, strict=True)
        if max(scan.outcomes) > top
    ]
    further = f", and in larger steps {listing(higher, most=8)}" if higher else ""
    study.assumptions.append(
        f"Opening cash was scanned from 0 to {money(top, scenario.currency)}, finely near each "
        f"reserve{further}. A dip in survival that lies wholly between two levels tried would be "
        "missed."
    )
    return ReserveResult(
        **study.record(),
        stress=stress.name if stress else None,
        current_cash=scenario.firm.opening_cash,
        policies=reserves,
    )


def _steep(scan: Scan) -> list[float]:
    """Return levels between neighbours whose survival is far apart."""
    survival = {level: outcome.survival.estimate for level, outcome in scan.outcomes.items()}
    return [
        level
        for low, high in pairwise(sorted(survival))
        if abs(survival[high] - survival[low]) > _STEEP
        for level in round_levels(low, high, 2)
    ]


def _seek_dips(study: Study, planner: Planner, scan: Scan, turnover: float) -> None:
    """Try more levels wherever survival cannot be shown to rise with cash."""
    target, seasons = study.scenario.firm.survival_target, study.scenario.seasons

    def simulate(levels: Iterable[float]) -> bool:
        fresh = sorted(set(levels) - set(scan.outcomes))
        try_levels(study, _STAGE, [(scan, level) for level in fresh])
        return bool(fresh)

    if isinstance(planner.policy, SeasonPlanner | FixedPlanner):
        if not study.scenario.terms.deposit:
            return
        highest = settled_level(scan, target, seasons)
        simulate(even_levels(scan, target, highest))
    else:
        top = max(scan.outcomes)
        near = 10 * max(top, seasons * turnover)
        far = 100 * near
        if isinstance(planner.policy, SurvivalPlanner):
            # It plays alike at every level above its grid.
            near = far = 2 * float(planner.policy.playbook.grid.nodes[-1])
        simulate([*even_levels(scan, target, top), *levels_above(top, near, far)])
        highest = max(scan.outcomes)
    while simulate(close_calls(scan, target, highest)):
        pass


def _turnover(timeline: Timeline) -> float:
    """Return what the dearest season would cost, with every market served and a generous order."""
    worlds = {season.world.key: season.world for season in timeline.seasons}.values()
    return max(
        float(np.sum(world.product.unit_cost * (world.means + world.sds) + world.fixed_costs))
        + world.overhead
        for world in worlds
    )


def _ample_cash(study: Study, scans: list[Scan], timeline: Timeline) -> float:
    """Return a level of cash at which no firm runs out of it or is held back by it."""
    turnover = _turnover(timeline)
    # With a deposit or delays a poor firm may sit idle and safe, so start where it can trade.
    terms = study.scenario.terms
    tied_up = terms.deposit + terms.customer_days / terms.season_days + (terms.customer_days > 0)
    start = max(study.scenario.firm.opening_cash, turnover * max(tied_up, 1 / 64)) or 1.0
    step = round_step(start / 2)
    top = float(np.ceil(start / step) * step)
    for _ in range(_MOST_DOUBLINGS):
        try_levels(study, _STAGE, [(scan, top) for scan in scans])
        outcomes = [scan.outcomes[top] for scan in scans]
        if not any(each.failed_by_cash.estimate or each.capped_share.estimate for each in outcomes):
            return top
        if 2 * top > MAX_MAGNITUDE:
            break
        top *= 2
    top = max(scans[0].outcomes)
    study.warnings.append(
        f"Even {money(top, study.scenario.currency)} leaves some firms short of cash, so the scan "
        "stopped there. A policy that stakes whatever it has does this."
    )
    return top


def _reserve(name: str, scan: Scan, study: Study, stress: Stress | None) -> PolicyReserve:
    target, currency = study.scenario.firm.survival_target, study.scenario.currency
    (enough, _), (surely, _), (perhaps, too_little) = (
        scan.bracket(end, target) for end in interval_ends(study)
    )
    under = f" through the stress {stress.name!r}" if stress else ""
    policy = study.policies[name]
    own_target = policy.target if isinstance(policy, SurvivalSettings) else None
    ceiling = scan.outcomes[max(scan.outcomes)]
    judged = ceiling if enough is None else scan.outcomes[enough]
    ranges, amount = scan.ranges("estimate", target), None
    between = surely_between = None
    if enough is None and ranges:
        between = _chosen_range(ranges, study.scenario.firm.opening_cash)
        sure = scan.ranges(interval_ends(study)[1], target)
        within = [each for each in sure if between[0] <= each[0] <= between[1]]
        surely_between = max(within, key=_width, default=None)
        judged = scan.outcomes[between[1]]
        others = listing((_span(each, currency) for each in ranges if each != between), most=3)
        text = (
            f"{name} has {percent(target)} survival{under} only with opening cash "
            f"{_span(between, currency)} ({_sureness(surely_between, currency)})"
            f"{f', or {others}' if others else ''}. More is not safer: with "
            f"{money(max(scan.outcomes), currency)}, the most tried, its survival is "
            f"{share_range(ceiling.survival)}."
        )
        if judged.mostly_idle:
            text += " In that range it mostly serves no market, which is not a success."
    elif enough is None:
        cause = "runs of losses alone cap"
        if ceiling.failed_by_cash.estimate:
            cause = "the most tried leaves"
        elif (
            own_target is not None
            and own_target <= target
            and not ceiling.infeasible_share.estimate
        ):
            cause = f"its own target of {percent(own_target)} holds"
        text = (
            f"No amount of cash is enough for {name} to reach {percent(target)}{under}: {cause} "
            f"its survival at {share_range(ceiling.survival)}."
        )
        if perhaps is not None:
            text += " The target is within that interval, so more replications may change this."
    else:
        certain = len(set(interval_ends(study))) == 1
        low = enough if certain else too_little or 0.0
        amount = Threshold(estimate=enough, low=low, high=surely)
        needs = f"{money_range(amount, currency)} of" if surely != 0 else "no"
        text = f"{name} needs {needs} opening cash for {percent(target)} survival{under}."
        if len(ranges) > 1:
            text += _dip(scan, ranges[-2][1], enough, currency)
        if judged.mostly_idle:
            text += " With that cash it mostly serves no market, which is not a success."
        if surely is None:
            study.warnings.append(
                f"However much cash {name} has, its survival is too near the target for "
                f"{study.scenario.replications:,} replications to bound its reserve. Run more."
            )
        # Below its own target a survival policy simply plays its safest, which is no fault here.
        notes = of_outcome(judged, with_infeasible=own_target is None)
        study.warnings += [f"At its reserve, {note}" for note in notes]
    return PolicyReserve(
        name=name,
        opening_cash=amount,
        ceiling=ceiling.survival,
        mostly_idle=judged.mostly_idle,
        text=text,
        curve=[
            CurvePoint(opening_cash=level, survival=scan.outcomes[level].survival)
            for level in sorted(scan.outcomes)
        ],
        holds_between=between,
        surely_between=surely_between,
    )


def _width(span: tuple[float, float]) -> float:
    return span[1] - span[0]


def _chosen_range(ranges: list[tuple[float, float]], cash: float) -> tuple[float, float]:
    """Return the range that holds the firm's own cash, or else the widest."""
    return max(ranges, key=lambda span: (span[0] <= cash <= span[1], _width(span)))


def _span(span: tuple[float, float], currency: str) -> str:
    return f"from {money(span[0], currency)} to {money(span[1], currency)}"


def _sureness(span: tuple[float, float] | None, currency: str) -> str:
    return f"surely {_span(span, currency)}" if span else "nowhere beyond sampling error"


def _dip(scan: Scan, lower: float, reserve: float, currency: str) -> str:
    """Describe the dip between a reserve and a lower level at which the target also holds."""
    survival = {x: each.survival for x, each in scan.outcomes.items() if lower < x < reserve}
    deepest = min(survival, key=lambda level: survival[level].estimate)
    return (
        f" The target also holds with {money(lower, currency)}, but survival dips to "
        f"{share_range(survival[deepest])} with {money(deepest, currency)}. No dip was found from "
        f"the reserve up to {money(max(scan.outcomes), currency)}."
    )
