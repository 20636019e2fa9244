"""Which policy lasts, and what does it earn?"""

from collections.abc import Mapping, Sequence
from functools import partial
from itertools import combinations
from typing import Unpack

from seasonsim.engine.block import Arm
from seasonsim.engine.decisions import Planner
from seasonsim.engine.firm import Detail
from seasonsim.engine.statements import MOST_YEARS
from seasonsim.model.errors import InputError
from seasonsim.model.fast_paths import CALENDAR
from seasonsim.model.notices import background
from seasonsim.model.options import Option
from seasonsim.model.scenario import Scenario
from seasonsim.model.setup import Listed, Setup
from seasonsim.model.timeline import Timeline
from seasonsim.simulation.options import RunOptions
from seasonsim.simulation.outcomes import PolicyOutcome
from seasonsim.simulation.simulate import Simulation
from seasonsim.simulation.tally import Tally
from seasonsim.studies.common.calendar_notes import note_lump
from seasonsim.studies.common.fallbacks import of_outcome
from seasonsim.studies.common.policies import Policies
from seasonsim.studies.common.result import find
from seasonsim.studies.common.study import Study, begin
from seasonsim.studies.compare.accounting import finances_of
from seasonsim.studies.compare.chart_data import policy_chart_data
from seasonsim.studies.compare.computed_survival import computed_survival
from seasonsim.studies.compare.contributions import PolicyContributions, contributions_of
from seasonsim.studies.compare.finances import Finances
from seasonsim.studies.compare.futures import check_size, futures_of
from seasonsim.studies.compare.my_order import MY_ORDER, order_before, orders_given
from seasonsim.studies.compare.recommendation import advise, recommended
from seasonsim.studies.compare.result import Comparison
from seasonsim.studies.compare.stock import PolicyStock, stock_of
from seasonsim.studies.plan.chart_data import plan_chart_data
from seasonsim.studies.plan.notes import note_plans
from seasonsim.studies.plan.playbooks import note_playbooks, playbooks
from seasonsim.studies.plan.result import PlanEvidence, PlanSummary, PlaybookTable
from seasonsim.studies.plan.scoring import opening_plans

# Percentiles cannot be merged from block to block, so they need every firm's path, which is kept
# only for the first blocks. Statements would take a third of the time of a firm with no calendar.
_ON_A_CALENDAR = (Detail.STATEMENTS,) * 3
_WITHOUT_ONE = (Detail.STATEMENTS, Detail.CASH_PATHS, Detail.CASH_PATHS)


def compare(
    scenario: Scenario,
    policies: Policies = None,
    *,
    survival: float | None = None,
    full: bool = False,
    standard: bool = False,
    order: float | Mapping[str, float] | None = None,
    serving: Sequence[str] | None = None,
    keep_futures: bool = False,
    **options: Unpack[RunOptions],
) -> Comparison:
    """Simulate every policy over the same futures, with no stress, and recommend one.

    It recommends the policy with the most funded profit whose survival reaches the target, or else
    the one that survives most often. Funded profit is what the firm makes if, at any failure, it is
    lent enough to trade on, so it counts the losses that end a firm. A policy that serves no market
    in most seasons is passed over, unless all are like that.

    Parameters
    ----------
    scenario : Scenario
        The firm and its markets.
    policies : list or dict, optional
        The policies to run in place of the scenario's, as a list or by name. Each is a built-in
        such as ``RA(alpha=0.1)``, one of your own (see `Situation`), the name of one in the
        scenario, or else a kind, such as "snp", "cvar" or "survival", with its defaults.
    survival : float, optional
        The chance of lasting every season that counts as enough; above 0 and at most 1. By
        default the firm's `survival_target`.
    full : bool, default False
        Also run `stress` and `reserve`, and keep their results in this one's `stress` and
        `reserve`; and rank the `levers`. This takes much longer.
    standard : bool, default False
        With `full`, whether to run the standard stresses beside the scenario's own.
    order : float or dict, optional
        The order that you mean to place for season 1: its units or, by name, those of each product.
        It is played as the policy "my order", which the recommended policy follows, and the verdict
        sets it beside the recommended order.
    serving : sequence of str, optional
        The markets that your order serves; by default those of the recommended policy.
    keep_futures : bool, default False
        Add the table ``tables()["futures"]``, with a row for each policy and future, up to a
        million: its fate, profit and lowest cash, and the day and the cause of any failure.
    replications : int, optional
        How many futures to simulate, from 1 to 10 million. By default the scenario's.
    seasons : int, optional
        How many seasons the firm must last, from 1 to 1,000. By default the scenario's.
    seed : int, optional
        Fixes every random number; at least 0. By default the scenario's.
    precision : float, optional
        Add futures until the 95% interval of survival, in every season, reaches no further than
        this from its estimate. It is a share above 0 and below 0.5, so 0.01 is one point.
    max_replications : int, default 1000000
        The most futures that `precision` may call for, up to 10 million.
    workers : int, optional
        Processes to use, from 1 to 512. By default all cores if the run is long enough to gain,
        and otherwise one. Results do not depend on it.
    client : distributed.Client or str, optional
        A Dask client, or a scheduler's address, to run on instead of `workers`.
    progress : callable, optional
        Called as ``progress(stage, done, total)``, with a description and two counts of work.
        `total` is 0 if it is unknown.

    Returns
    -------
    Comparison
        `verdict` has `recommended`, `reaches_target`, `too_close_to_call` and `text`.
        ``result["name"]`` is one of its `policies`, with the shares of futures `survival`,
        `failed_by_cash` and `failed_by_streak`, and the means `funded_profit` over the horizon,
        and `total_profit` and `closing_cash` up to any failure. Each has an `estimate`, and a 95%
        interval from `low` to `high`. `differences` compares each pair of policies, and `plans` has
        those for season 1. `finances` has, for each policy, cash by month, the low point in a
        `typical` future and a `bad` one with the peak borrowing, and profit and loss by year. Where
        the firm keeps stock or loses sales, `stock` has each policy's units and fill rate by
        season. With several products, `contributions` has what each product and each market adds to
        its profit. `gain` is the recommended policy's over a `Fixed` plan, or else over `Usual`. If
        that policy loses money, idles or is far from the target, `remedy` has what would mend the
        firm. `orders` has what your own order adds to `profit` and `survival`, and its `lines`.

        Like the result of every study but `fit`, it has `summary()` for the main DataFrame,
        `tables()` for all of them, `headline()`, `to_dict()`, and `notices`, whose texts are also
        in `warnings` and `assumptions`.

    Raises
    ------
    InputError
        If an argument is unknown or out of bounds, two policies share a name, or both `workers`
        and `client` are given.
    PolicyError
        If a policy raises an exception or returns a plan that cannot be played.
    ClusterError
        If the cluster or the worker processes cannot run the work.

    Warns
    -----
    SeasonsimWarning
        For each entry of the result's `warnings`, such as a precision that was not reached.

    Examples
    --------
    Demand is certain. Ordering 100 units earns 100 a season; ordering 150 loses 200.

    >>> import seasonsim
    >>> scenario = seasonsim.Scenario(
    ...     markets=[{"name": "shop", "price": 16, "mean": 100, "sd": 0}],
    ...     product={"unit_cost": 10, "salvage_value": 4, "expedite_cost": 22},
    ...     firm={"opening_cash": 500, "overhead": 500},
    ... )
    >>> policies = {"snp": "snp", "too many": seasonsim.Fixed(markets=["shop"], quantity=150)}
    >>> result = seasonsim.compare(scenario, policies, seasons=4, replications=100)
    >>> result.verdict.recommended, round(result["snp"].total_profit.estimate)
    ('snp', 400)
    >>> result["too many"].survival.estimate
    0.0
    """
    with begin(scenario, policies, {**options, "survival": survival}) as study:
        setup = study.setup
        if full:
            study.refuse_late_stresses()
        elif standard:
            raise InputError(
                f"standard: adds stresses to a full comparison; give {Option('full', True)} too"
            )
        given = orders_given(study, order, serving)
        if keep_futures:
            check_size(study, len(study.policies) + bool(given))
        timeline, planners = setup.timeline(), study.planners(setup.outlook)
        plans, plan_charts, tables = _first_plans(planners, timeline, setup.listed)
        keeps = bool(keep_futures or given)
        simulate = partial(study.simulate, details=_details_kept(setup), keeps_futures=keeps)
        arms = [Arm(timeline, planner) for planner in planners]
        simulation = simulate(arms, "Simulating", list(combinations(range(len(arms)), 2)))
        if given:
            best = recommended(study, [simulation.outcome(arm) for arm in range(len(arms))])
            study.policies[MY_ORDER] = order_before(study, given, find(plans, best.name))
            planners.append(study.prepared(MY_ORDER, setup.outlook))
            own_plans, own_charts, _ = _first_plans(planners[-1:], timeline, setup.listed)
            plans, plan_charts = plans + own_plans, plan_charts + own_charts
            simulation = simulation.beside(simulate([Arm(timeline, planners[-1])], "Your order"))
        arms, pairs = list(simulation.arms), list(combinations(range(len(planners)), 2))

        study.execution.progress("Gathering the evidence", 0, 0)
        outcomes = _outcomes(simulation, planners, setup)
        differences = [simulation.difference(*pair) for pair in pairs]
        evidence = [
            policy_chart_data(*each, setup.listed)
            for each in zip(arms, simulation.tallies, plan_charts, strict=True)
        ]
        tallies = dict(zip((each.name for each in planners), simulation.tallies, strict=True))
        finances = _finances(study, tallies, timeline)
        _add_notices(study, arms, plans, tables, outcomes)

        advice = advise(study, arms, plans, outcomes, differences, full, standard)
        return Comparison(
            **study.record(),
            **advice,
            policies=outcomes,
            differences=differences,
            plans=plans,
            playbooks=tables,
            finances=finances,
            stock=_stock(tallies, timeline),
            contributions=_contributions(tallies, setup.listed),
            evidence=evidence,
            futures=[futures_of(simulation, arm) for arm in range(len(arms)) if keep_futures],
        )


def _first_plans(
    planners: list[Planner], timeline: Timeline, listed: Listed
) -> tuple[list[PlanSummary], list[PlanEvidence], list[PlaybookTable]]:
    """Return season 1's plans and their evidence. Their samples are freed before futures run."""
    scored = opening_plans(planners, timeline, listed)
    evidence = [plan_chart_data(each, timeline.outlook.seed, listed) for each in scored]
    tables = playbooks(planners, [each.situation for each in scored], listed)
    return [each.summary for each in scored], evidence, tables


def _details_kept(setup: Setup) -> tuple[Detail, ...]:
    """Return how much to keep of each of the first blocks."""
    has_calendar = setup.in_use.intersection(CALENDAR) or setup.outlook.start_date
    return _ON_A_CALENDAR if has_calendar else _WITHOUT_ONE


def _outcomes(simulation: Simulation, planners: list[Planner], setup: Setup) -> list[PolicyOutcome]:
    """Return how each policy fared, with its survival by recursion where that applies."""
    return [
        simulation.outcome(position).model_copy(
            update={"computed_survival": computed_survival(planner, setup.in_use)}
        )
        for position, planner in enumerate(planners)
    ]


def _finances(study: Study, tallies: dict[str, Tally], timeline: Timeline) -> list[Finances]:
    """Return each policy's statements, or note that the run is too long to have any."""
    finances = [
        finances_of(name, tally, timeline) for name, tally in tallies.items() if tally.statements
    ]
    if not finances:
        text = f"The run is over {MOST_YEARS} years long, so it has no figures by month or year."
        study.notices.append(background("no_statements", text))
    return finances


def _add_notices(
    study: Study,
    arms: list[Arm],
    plans: list[PlanSummary],
    tables: list[PlaybookTable],
    outcomes: list[PolicyOutcome],
) -> None:
    """Note what is assumed or in doubt about the plans, and about how they fared."""
    note_plans(study, plans)
    note_playbooks(study, tables)
    note_lump(study, arms, outcomes)
    study.notices += [note for outcome in outcomes for note in of_outcome(outcome)]


def _stock(tallies: dict[str, Tally], timeline: Timeline) -> list[PolicyStock]:
    """Return each policy's units by season, if the firm keeps stock or loses sales."""
    if not timeline.counts_units:
        return []
    return [stock_of(name, tally.units) for name, tally in tallies.items()]


def _contributions(tallies: dict[str, Tally], listed: Listed) -> list[PolicyContributions]:
    """Return what each product and market adds under each policy, if there are several products."""
    return [
        contributions_of(name, tally, listed)
        for name, tally in tallies.items()
        if tally.contributions
    ]
