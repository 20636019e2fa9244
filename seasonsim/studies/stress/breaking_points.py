"""The size of each kind of shock at which survival falls below the target."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache, partial

from seasonsim.engine.block import Arm
from seasonsim.engine.decisions import Planner
from seasonsim.model.notices import background, decisive
from seasonsim.model.options import Option
from seasonsim.model.records import Threshold
from seasonsim.model.text import listing
from seasonsim.model.timeline import Timeline
from seasonsim.simulation.outcomes import PolicyOutcome
from seasonsim.studies.common.calendar_notes import is_paid_at_close
from seasonsim.studies.common.standard_stresses import ShockKind, shock_kinds
from seasonsim.studies.common.study import Study
from seasonsim.studies.common.threshold_scan import (
    Scan,
    interval_ends,
    narrow,
    round_step,
    try_levels,
)
from seasonsim.studies.common.wording import percent
from seasonsim.studies.stress.result import BreakingPoint, nearest

_STAGE = "Finding breaking points"
# The sizes that a scan tries first, as shares of the largest size of that kind of shock.
_FIRST_SIZES = (1 / 100, 1 / 20, 1 / 5, 1 / 2)
_PART_IF_LEARNING, _FEWEST_FUTURES = 5, 2000


def find_breaking_points(
    study: Study, planners: Sequence[Planner], baseline: Sequence[PolicyOutcome]
) -> list[BreakingPoint]:
    """Scan each kind of shock for each policy, from its unstressed outcome in `baseline`."""
    setup, target = study.setup, study.target

    @cache
    def timeline_at(kind: ShockKind, size: float) -> Timeline:
        return setup.timeline(kind.at(size))

    def arm_at(kind: ShockKind, planner: Planner, size: float) -> Arm:
        return Arm(timeline_at(kind, size), planner)

    scanning, starts = _futures_to_scan(study, planners, baseline)
    kinds, scans, requests = [kind for kind in shock_kinds(setup.outlook) if kind.largest], {}, []
    for kind in kinds:
        resolution = 1.0 if kind.unit in ("days", "markets") else round_step(kind.largest * 1e-5)
        for planner, unstressed, start in zip(planners, baseline, starts, strict=True):
            offset = unstressed.survival.estimate - start.survival.estimate
            arm = partial(arm_at, kind, planner)
            scans[kind, planner.name] = Scan(arm, False, resolution, {0.0: start}, offset)
        sizes = {max(round_step(kind.largest * share), resolution) for share in _FIRST_SIZES}
        requests += [
            (rank, scans[kind, each.name], size)
            for rank, size in enumerate(sorted({*sizes, float(kind.largest)}))
            for each in baseline
            if each.survival.estimate >= target
        ]
    # A size beyond one that breaks the firm tells nothing more.
    for turn in range(len(_FIRST_SIZES) + 1):
        unbroken = [
            (scan, size)
            for rank, scan, size in requests
            if rank == turn and scan.bracket("high", target)[1] is None
        ]
        try_levels(scanning, _STAGE, unbroken)
    narrow(scanning, _STAGE, list(scans.values()), target)
    points = {key: _point(*key, scan, scanning) for key, scan in scans.items()}
    # Each policy's nearest point is the one that is quoted, so it is found again on all futures.
    for each in baseline:
        while (point := nearest(points.values(), each.name)) and (
            point.size and (point.replications or 0) < study.replications
        ):
            key = next(key for key in points if points[key] is point)
            scan = replace(scans[key], outcomes={0.0: each}, offset=0.0)
            for size in (point.size.estimate, point.size.high, key[0].largest):
                if size and scan.bracket("high", target)[1] is None:
                    try_levels(study, _STAGE, [(scan, size)])
            narrow(study, _STAGE, [scan], target)
            points[key] = _point(*key, scan, study)
    begins = "today" if setup.outlook.today else "in season 1"
    study.notices.append(
        background(
            "breaking_point_method",
            f"For breaking points, each shock comes alone, starts {begins}, lasts to the end "
            "and is never noticed. A dip in survival wholly between two sizes tried would be "
            "missed.",
        )
    )
    if setup.dynamics.learns:
        study.notices.append(
            background(
                "adapts_to_shock",
                "The firm adapts by itself to a shock to demand, even one of which it is never "
                "told.",
            )
        )
    if below := [each.name for each in baseline if each.survival.estimate < target]:
        study.notices.append(
            decisive(
                "already_below_target",
                f"With no shock at all, survival is already below {percent(target)} for "
                f"{listing(below, most=8)}. Set a lower survival target to see breaking points "
                "there.",
                remedy=Option("survival"),
                policies=below,
            )
        )
    return list(points.values())


def _futures_to_scan(
    study: Study, planners: Sequence[Planner], baseline: Sequence[PolicyOutcome]
) -> tuple[Study, Sequence[PolicyOutcome]]:
    """Return the study to scan with, and each policy's unstressed outcome on its futures.

    Every size of a shock to demand gives learning firms new forecasts to solve for, so they are
    scanned on a part of the futures.
    """
    fewer = max(study.replications // _PART_IF_LEARNING, _FEWEST_FUTURES)
    if not study.setup.dynamics.learns or fewer >= study.replications:
        return study, baseline
    part = study.on_first(fewer)
    timeline = study.setup.timeline()
    simulation = part.simulate(
        [Arm(timeline, planner) for planner in planners], _STAGE, funded=False
    )
    study.notices.append(
        background(
            "breaking_points_on_fewer",
            "Each policy's nearest breaking point rests on all futures. The others take the fall "
            f"in survival from the first {fewer:,} futures, and their intervals allow for that.",
            replications=fewer,
        )
    )
    return part, [simulation.outcome(arm) for arm in range(len(planners))]


def _point(kind: ShockKind, policy: str, scan: Scan, study: Study) -> BreakingPoint:
    ends = interval_ends(study)
    (holds, breaks), (surely_holds, may_break), (_, surely_breaks) = (
        scan.bracket(end, study.target) for end in ends
    )
    # Any delay ruins a firm that is paid in one lump, which says more of its terms than of it.
    size, is_artefact = None, kind.key == "customer_delay" and is_paid_at_close(study.setup.outlook)
    if holds is not None and breaks is not None:
        on_the_dot = kind.unit in ("days", "markets") or len(set(ends)) == 1
        low = (may_break if on_the_dot else surely_holds) or 0.0
        size = Threshold(estimate=breaks, low=low, high=surely_breaks)
    is_below = size is None and holds is None
    return BreakingPoint(
        shock=kind.key,
        description=kind.description,
        unit=kind.unit,
        policy=policy,
        status="found" if size else "already_below" if is_below else "holds",
        size=size,
        largest_tried=max(scan.outcomes) if is_below else kind.largest,
        usual_size=None if is_artefact else kind.usual,
        replications=study.replications,
    )
