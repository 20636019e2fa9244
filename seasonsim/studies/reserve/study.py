"""How much opening cash is enough, or how large a credit line?"""

from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import Unpack

import numpy as np

from seasonsim.engine.block import Arm
from seasonsim.engine.decisions import Planner
from seasonsim.model.errors import InputError
from seasonsim.model.fast_paths import CASH_ONLY_CAPS_PLANS, PLANS_IGNORE_CASH
from seasonsim.model.limits import MAX_MAGNITUDE
from seasonsim.model.notices import (
    background,
    decisive,
)
from seasonsim.model.options import Option
from seasonsim.model.order_rules import deposit_share
from seasonsim.model.scenario import Scenario
from seasonsim.model.settings.stress import Stress
from seasonsim.model.text import listing
from seasonsim.model.timeline import Timeline
from seasonsim.policies.base import BuiltIn
from seasonsim.policies.survival.by_recursion import RecursionPolicy
from seasonsim.policies.survival.tuned import TunedPolicy
from seasonsim.simulation.options import RunOptions
from seasonsim.simulation.outcomes import PolicyOutcome
from seasonsim.simulation.simulate import Simulation
from seasonsim.studies.common.calendar_notes import note_lump
from seasonsim.studies.common.low_points import FIRST_BLOCKS
from seasonsim.studies.common.policies import Policies
from seasonsim.studies.common.standard_stresses import CASH_LOSS
from seasonsim.studies.common.study import Study, begin
from seasonsim.studies.common.threshold_scan import (
    Scan,
    narrow,
    round_levels,
    round_step,
    try_levels,
)
from seasonsim.studies.common.wording import money
from seasonsim.studies.plan.notes import note_plans
from seasonsim.studies.plan.scoring import opening_plans
from seasonsim.studies.reserve.answer import judged_level, read_reserve
from seasonsim.studies.reserve.borrowing import borrowing_of
from seasonsim.studies.reserve.dips import close_calls, even_levels, levels_above, settled_level
from seasonsim.studies.reserve.levels import NOUNS, Size, held, least_level, scans_of
from seasonsim.studies.reserve.result import ReserveResult

_STEEP = 0.1
_MOST_DOUBLINGS = 24
_STAGE = "Scanning each level"


def reserve(
    scenario: Scenario,
    policies: Policies = None,
    *,
    survival: float | None = None,
    stress: Stress | str | None = None,
    size: Size = "cash",
    **options: Unpack[RunOptions],
) -> ReserveResult:
    """Find each policy's reserve: the least opening cash at and above which it survives enough.

    Survival need not rise with cash, so many levels are simulated, over the same futures. A dip
    that lies wholly between two of them would be missed. The credit limit stays as it is. For a
    firm that is overdrawn or has `today`, the reserve may be an overdraft.

    Parameters
    ----------
    scenario, policies
        As for `compare`.
    survival : float, optional
        The chance of lasting every season that must be reached; above 0 and at most 1. By default
        the firm's `survival_target`.
    stress : Stress or str, optional
        A stress to apply, or the name of one in the scenario or the standard set (see `stress`).
    size : {"cash", "credit"}, default "cash"
        With "credit", find the least credit limit instead, for the firm's own cash.
    **options
        `replications`, `seasons`, `seed`, `precision`, `max_replications`, `workers`, `client` and
        `progress`, as for `compare`.

    Returns
    -------
    ReserveResult
        ``result["name"]`` is one of its `policies`. Its `opening_cash` is the reserve in money: an
        `estimate`, with a 95% interval from `low` to `high` (None if there are too few futures to
        tell). If there is no sum above which the target always holds, `opening_cash` is None and
        `holds_between` gives any range of cash in which it does. It also has `ceiling` (survival
        with the most cash tried), `curve` (survival at each level), `profit_a_year` and `text`.
        For credit, `credit_limit` takes the place of `opening_cash`, and there are the
        `first_use_date`, the `peak_date` and the `interest_a_year`.
        See `compare` for what every result has.

    Raises
    ------
    InputError, PolicyError, ClusterError
        As for `compare`. Also `InputError` if the stress is unknown or does not suit the scenario.

    Warns
    -----
    SeasonsimWarning
        For each entry of the result's `warnings`.

    Examples
    --------
    The firm loses 200 in each of four seasons:

    >>> import seasonsim
    >>> scenario = seasonsim.Scenario(
    ...     markets=[{"name": "shop", "price": 16, "mean": 100, "sd": 0}],
    ...     product={"unit_cost": 10, "salvage_value": 4, "expedite_cost": 22},
    ...     firm={"opening_cash": 500, "overhead": 800},
    ... )
    >>> result = seasonsim.reserve(scenario, ["snp"], seasons=4, replications=100)
    >>> round(result["snp"].opening_cash.estimate)
    800
    """
    if not isinstance(size, str) or size not in NOUNS:
        raise InputError(f'{Option("size")} must be "cash" or "credit", not {size!r:.60}')
    with begin(scenario, policies, {**options, "survival": survival}) as study:
        follows_cash, given = study.is_sized_by_cash(stress), study.scenario
        applied = study.stress_named(stress)
        if follows_cash:
            # Among the saved inputs it would keep one size, and a rerun would give another reserve.
            study.scenario = given
            text = (
                f"The stress {CASH_LOSS!r} takes a quarter of the firm's cash and credit, so it "
                f"was sized anew for each level of {NOUNS[size]}."
            )
            study.notices.append(background("stress_follows_cash", text))
        return find_reserves(study, applied, follows_cash, size)


def find_reserves(
    study: Study, stress: Stress | None, follows_cash: bool = False, size: Size = "cash"
) -> ReserveResult:
    """Find every policy's reserve, by simulating levels of cash or credit over the same futures.

    It tries even levels up to an ample sum, and narrows in on where survival crosses the
    target. It then looks above that for dips below the target, and narrows in again.
    """
    timeline = study.setup.timeline(stress)
    target, outlook = study.target, timeline.outlook
    planners = study.planners(outlook)
    note_plans(
        study,
        [each.summary for each in opening_plans(planners, timeline, study.setup.listed)],
        timeline if stress else None,
    )

    timeline_at, scans = scans_of(study, size, stress, follows_cash)
    study.meet_precision_at_any_survival()
    top, least = _ample(study, scans, timeline, size), least_level(outlook, size)
    parts = [_curve_parts(study, planner) for planner in planners]
    requests = [
        (scan, level)
        for scan, count in zip(scans, parts, strict=True)
        for level in {least, held(outlook, size), *round_levels(least, top, count)}
    ]
    try_levels(study, _STAGE, sorted(requests, key=lambda request: request[1]))
    traced = [scan for scan, count in zip(scans, parts, strict=True) if count > 1]
    # Where the curve is steep, a straight line between two levels would misstate it.
    for _ in range(2):
        try_levels(study, _STAGE, [(scan, level) for scan in traced for level in _steep(scan)])
    for scan in scans:
        scan.resolution = round_step(top * 1e-7)
    narrow(study, _STAGE, scans, target)
    for planner, scan in zip(planners, scans, strict=True):
        _seek_dips(study, planner, scan, _turnover(timeline))
    narrow(study, _STAGE, scans, target)

    played = _funded_at(study, scans, [judged_level(scan, study, size) for scan in scans])
    judged = [played.outcome(arm) for arm in range(len(scans))]
    profit = study.profit_of(judged)
    reserves = [
        read_reserve(
            scan,
            judged[arm],
            profit,
            study,
            stress,
            borrowing_of(played, arm, profit) if size == "credit" else None,
        )
        for arm, scan in enumerate(scans)
    ]
    # Whether a lump decides a reserve shows with somewhat less cash than that.
    short = {
        name: max(
            level
            for level in scan.outcomes
            if level - least <= 0.8 * (reserve.needed.estimate - least)
        )
        for name, scan, reserve in zip(study.policies, scans, reserves, strict=True)
        if reserve.needed
    }
    if short:
        by_name = dict(zip(study.policies, scans, strict=True))
        arms = [Arm(timeline_at(short[each.name]), each) for each in planners if each.name in short]
        note_lump(study, arms, [by_name[name].outcomes[cash] for name, cash in short.items()])
    higher = [
        f"to {money(max(scan.outcomes), study.currency)} for {name}"
        for name, scan in zip(study.policies, scans, strict=True)
        if max(scan.outcomes) > top
    ]
    further = f", and in larger steps {listing(higher, most=8)}" if higher else ""
    study.notices.append(
        background(
            "cash_scanned",
            f"{NOUNS[size].capitalize()} was scanned from "
            f"{money(least, study.currency) if least else 0} to "
            f"{money(top, study.currency)}, finely near each reserve{further}. A dip in survival "
            "that lies wholly between two levels tried would be missed.",
            top=top,
        )
    )
    return ReserveResult(
        **study.record(),
        stress=stress.name if stress else None,
        current_cash=outlook.firm.opening_cash,
        current_credit=outlook.firm.credit_limit,
        size=size,
        policies=reserves,
        profit_is_funded=profit.is_funded,
    )


def with_ample_cash(study: Study) -> tuple[float, list[PolicyOutcome]]:
    """Return an opening cash that is no limit, and each policy's outcome with it."""
    scans = scans_of(study, "cash")[1]
    top = _ample(study, scans, study.setup.timeline(), "cash")
    played = _funded_at(study, scans, [top] * len(scans))
    return top, [played.outcome(arm) for arm in range(len(scans))]


def _funded_at(study: Study, scans: Sequence[Scan], levels: Sequence[float]) -> Simulation:
    """Run each scan at one level, with the funded figures that a scan skips."""
    arms = [scan.arm_at(level) for scan, level in zip(scans, levels, strict=True)]
    return study.simulate(arms, "Working out profit", details=FIRST_BLOCKS)


def _curve_parts(study: Study, planner: Planner) -> int:
    """Return how many even steps of cash to try, which is fewer where each is slow."""
    if isinstance(planner.policy, RecursionPolicy | TunedPolicy):
        # It is solved or tuned again at each level.
        return 4 if isinstance(planner.policy, RecursionPolicy) else 1
    return 5 if study.setup.dynamics.learns else 16


def _steep(scan: Scan) -> list[float]:
    """Return more levels of cash to try, between neighbouring ones whose survival is far apart."""
    survival = {level: outcome.survival.estimate for level, outcome in scan.outcomes.items()}
    return [
        level
        for low, high in pairwise(sorted(survival))
        if abs(survival[high] - survival[low]) > _STEEP
        for level in round_levels(low, high, 2)
    ]


def _seek_dips(study: Study, planner: Planner, scan: Scan, turnover: float) -> None:
    """Add to `scan` the levels of cash at which survival might dip below the target again.

    More cash can lower survival only by changing the plans. So a policy whose plans ignore cash
    needs no more levels, and one that is only held back by a deposit needs them up to where that
    no longer matters. Any other is tried far higher: a survival policy to where cash no longer
    sways it, and the rest to multiples of `turnover`, the cost of the dearest season.
    """
    target, seasons = study.target, len(study.setup.outlook.scales)
    in_use, parts = study.setup.in_use, _curve_parts(study, planner)

    def simulate(levels: Iterable[float]) -> bool:
        fresh = sorted(set(levels) - set(scan.outcomes))
        try_levels(study, _STAGE, [(scan, level) for level in fresh])
        return bool(fresh)

    heeds_only_cap = isinstance(planner.policy, BuiltIn) and planner.policy.heeds_only_cap
    if heeds_only_cap and CASH_ONLY_CAPS_PLANS.applies(in_use):
        if PLANS_IGNORE_CASH.applies(in_use):
            return
        highest = settled_level(scan, target, seasons)
        simulate(even_levels(scan, target, highest, parts))
    else:
        top = max(scan.outcomes)
        near = 10 * max(top, seasons * turnover)
        far = 100 * near
        if isinstance(planner.policy, RecursionPolicy):
            # Its plans are the same at all cash above the top of its grid, so look no further.
            near = far = 2 * float(planner.policy.playbook.grid.nodes[-1])
        elif isinstance(planner.policy, TunedPolicy):
            # No firm is short of cash at the top, so its rule soon sees no danger in cash at all.
            # Each level takes a tuning, whose own noise would pass for a dip at every step.
            simulate([2 * top])
            return
        simulate([*even_levels(scan, target, top, parts), *levels_above(top, near, far)])
        highest = max(scan.outcomes)
    # A learning firm is slow to run, so it gets one closer look.
    while simulate(close_calls(scan, target, highest)) and not study.setup.dynamics.learns:
        pass


def _turnover(timeline: Timeline) -> float:
    """Return what the dearest season would cost, with every market served and a generous order."""
    worlds = {season.world for season in timeline.seasons}
    return max(
        float(
            np.sum(
                world.unit_costs[world.product_of] * (world.means + world.sds) + world.fixed_costs
            )
        )
        + world.overhead
        + sum(part.product.unit_cost * part.product.minimum_order for part in world.parts)
        for world in worlds
    )


def _is_withdrawn(timeline: Timeline) -> bool:
    return not all(each.world.credit_limit for each in timeline.played.values())


def _ample(study: Study, scans: list[Scan], timeline: Timeline, size: Size) -> float:
    """Return a level at which no firm runs out of cash or has its order limited by it.

    It doubles a first guess until that holds. If it never does, it warns and returns the most
    that it tried.
    """
    turnover = _turnover(timeline)
    # With a deposit or delays a poor firm may sit idle and safe, so start where it can trade.
    terms, days = timeline.outlook.terms, int(timeline.outlook.forecast.customer_days.max())
    deposits = deposit_share(terms) * (1 + timeline.schedule.lag)
    tied_up = deposits + days / terms.season_days + (days > 0)
    start = max(held(timeline.outlook, size), turnover * max(tied_up, 1 / 64)) or 1.0
    step = round_step(start / 2)
    top = float(np.ceil(start / step) * step)
    for _ in range(_MOST_DOUBLINGS):
        try_levels(study, _STAGE, [(scan, top) for scan in scans])
        outcomes = [scan.outcomes[top] for scan in scans]
        if not any(each.failed_by_cash.estimate or each.capped_share.estimate for each in outcomes):
            return top
        # No line is ample under a stress that withdraws it, however far the scan goes.
        if size == "credit" and top > 8 * start and _is_withdrawn(scans[0].arm_at(top).timeline):
            return top
        if 2 * top > MAX_MAGNITUDE:
            break
        top *= 2
    top = max(scans[0].outcomes)
    study.notices.append(
        decisive(
            "cash_never_ample",
            f"Even {money(top, study.currency)} leaves some firms short of cash, so the scan "
            "stopped there. A policy that stakes whatever it has does this.",
            most=top,
        )
    )
    return top
