"""What happened in one future, event by event?"""

from seasonsim.engine.block import Arm, run_one
from seasonsim.engine.journal import TracedSeason
from seasonsim.engine.ledger import Cause, Measure
from seasonsim.model.demand.streams import BLOCK_SIZE
from seasonsim.model.errors import InputError
from seasonsim.model.notices import (
    background,
    decisive,
)
from seasonsim.model.scenario import Scenario
from seasonsim.model.settings.stress import Stress
from seasonsim.model.setup import Listed
from seasonsim.simulation.options import Progress
from seasonsim.simulation.simulate import simulate
from seasonsim.studies.common.policies import Policies
from seasonsim.studies.common.study import Study, begin
from seasonsim.studies.plan.notes import note_plans
from seasonsim.studies.plan.scoring import opening_plans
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
        As for `compare`.
    replication : int, optional
        Which future, from 1 to `replications`. By default the first.
    failed : bool, default False
        Instead, take the first policy that fails in any future, and pick a future with its
        commonest cause of failure at the median season. If none fails, warn and take future 1.
    stress : Stress or str, optional
        A stress to apply, or the name of one in the scenario or the standard set (see `stress`).
    replications, seasons, seed, workers, progress
        As for `compare`.

    Returns
    -------
    TraceResult
        `replication` is the future's number, and `summary()` is the ledger. ``result["name"]`` is
        one of its `policies`, with `survived`, `failure_cause` ("cash", "streak" or None),
        `failure_season`, `failure_day`, `total_profit`, `closing_cash`, and the lists `seasons`
        and `events`. Of a failure, `cause_kind` says what really did it, `open_season` how the
        season then open would have closed, and `net_worth_after` what the firm would then have been
        worth. See `compare` for what every result has.

    Raises
    ------
    InputError
        If an argument is out of bounds, the stress is unknown or does not suit the scenario, or
        both `replication` and `failed` are given.
    PolicyError, ClusterError
        As for `compare`.

    Warns
    -----
    SeasonsimWarning
        For each entry of the result's `warnings`.

    Examples
    --------
    The firm earns 600 a season against an overhead of 800, so its cash runs out:

    >>> import seasonsim
    >>> scenario = seasonsim.Scenario(
    ...     markets=[{"name": "shop", "price": 16, "mean": 100, "sd": 0}],
    ...     product={"unit_cost": 10, "salvage_value": 4, "expedite_cost": 22},
    ...     firm={"opening_cash": 500, "overhead": 800},
    ... )
    >>> firm = seasonsim.trace(scenario, ["snp"])["snp"]
    >>> [round(season.cash) for season in firm.seasons]
    [300, 100, -100]
    >>> firm.failure_cause, firm.failure_day
    ('cash', 270)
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
            yearly=False,
        )
        return TraceResult(
            **study.record(),
            replication=chosen,
            stress=applied.name if applied else None,
            policies=[trace_arm(arm, chosen, setup.listed) for arm in arms],
        )


def _typical_failure(arms: list[Arm], study: Study) -> int:
    """Return the number of a future in which the first policy that ever fails does so, or 1."""
    everything = study.replications
    for arm in arms:
        # The typical failure comes from the first block that has any, which is usually the first.
        for count in sorted({min(BLOCK_SIZE, everything), everything}):
            stage = "Looking for a failure"
            tally = simulate([arm], count, study.execution, study.workers, stage).tallies[0]
            if tally.typical_failure:
                study.notices.append(
                    background(
                        "typical_failure",
                        f"This future has {arm.planner.name}'s commonest cause of failure, at its "
                        "median season.",
                        arm.planner.name,
                    )
                )
                return tally.typical_failure
    study.notices.append(
        decisive(
            "no_failure", f"No firm failed in {everything:,} futures, so this is the first of them."
        )
    )
    return 1


def trace_arm(arm: Arm, replication: int, listed: Listed) -> PolicyTrace:
    """Play one future, numbered from 1, under one policy and timeline, and return its ledger.

    `listed` is the scenario's order of markets, in which each season's are shown.
    """
    firms = run_one(arm, replication)
    ledger = firms.ledger
    events = ledger.journal or []

    def as_listed(season: TracedSeason) -> TracedSeason:
        products = [*listed.by_product(season.products).values()] if season.products else []
        quantities = listed.by_product(season.quantities.values())
        shown = {"markets": listed.served(season.markets), "quantities": quantities}
        return season.model_copy(update=shown | {"products": products})

    unclosed, net_worth = firms.unclosed_season, ledger.final[Measure.NET_WORTH, 0]
    kind, name = (firms.causes and firms.causes.named()[0]) or (None, None)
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
        seasons=[*map(as_listed, firms.traced_seasons)],
        events=events,
        failed_by_timing=bool(ledger.final[Measure.FAILED_BY_TIMING, 0]),
        cause_kind=kind,
        cause_name=name,
        open_season=unclosed and as_listed(unclosed),
        net_worth_after=net_worth + (unclosed.profit if unclosed else 0),
    )
