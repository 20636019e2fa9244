"""Can an order be paid for? The firm is played from its state to that season's last payment."""

from collections.abc import Sequence
from dataclasses import replace

from seasonsim.engine.block import Arm, run_one
from seasonsim.engine.decisions import Planner, prepare
from seasonsim.model.demand.streams import BLOCK_SIZE
from seasonsim.model.notices import background, decisive, minor
from seasonsim.model.outlook import Outlook, schedule_of
from seasonsim.model.records import Estimate
from seasonsim.model.resumption import resumed
from seasonsim.model.situation import Situation, pipeline_of
from seasonsim.model.timeline import Timeline, build_timeline
from seasonsim.policies.fixed import Fixed
from seasonsim.studies.common.causes import cause_text
from seasonsim.studies.common.study import Study
from seasonsim.studies.common.wording import counted, day_text, percent, share_range
from seasonsim.studies.plan.result import PlanSummary


def chances_of_paying(
    study: Study,
    outlook: Outlook,
    situations: Sequence[Situation],
    plans: Sequence[PlanSummary],
    planners: Sequence[Planner],
) -> dict[str, Estimate]:
    """Return each order's chance by its policy, and warn of those below the survival target."""
    orders, arms = [plan.order for plan in plans if plan.order], list[Arm]()
    for plan, order, planner, situation in zip(plans, orders, planners, situations, strict=True):
        # Open seasons are served as each policy would have served them.
        is_shared = arms and not pipeline_of(situation).open
        timeline = arms[0].timeline if is_shared else _until_paid(outlook, situation)
        units = {line.product: line.units for line in order.lines}
        fixed = Fixed(markets=tuple(plan.markets), quantities=units, critical_profit=0)
        first = later = prepare(plan.name, fixed, timeline.outlook)
        if len(timeline.seasons) > 1 and planner.is_users:
            text = f"Until this order is paid for, {plan.name} is taken to repeat it each season."
            study.notices.append(minor("order_repeated", text, plan.name))
        elif len(timeline.seasons) > 1:
            # The timeline counts its seasons from the one that is planned, and so must the policy.
            later = study.prepared(plan.name, timeline.outlook) if situation.season > 1 else planner
        arms.append(Arm(timeline, Planner(plan.name, later.policy, first.policy)))
    futures = min(study.replications, BLOCK_SIZE)
    simulation = study.on_first(futures).simulate(arms, "Playing each order")
    text = (
        f"The chance of paying for an order comes from {counted(futures, 'future')} up to its "
        "season's last payment, with any seasons that are ordered by then."
    )
    study.notices.append(background("order_played", text, replications=futures))
    paid = {}
    for position, (plan, order) in enumerate(zip(plans, orders, strict=True)):
        outcome = simulation.outcome(position)
        failure = simulation.tallies[position].typical_failure
        paid[plan.name] = outcome.survival
        if failure and outcome.survival.estimate < study.target:
            day = (run_one(arms[position], failure).ledger.journal or [])[-1].day
            day += order.day - arms[position].timeline.schedule.order_day(1)
            cause = outcome.failure_causes[0]
            text = (
                f"With {plan.name}'s order the firm lasts until that season's last payment in "
                f"{share_range(outcome.survival, study.target)} of futures, against a target of "
                f"{percent(study.target)}. It typically fails on "
                f"{day_text(day, schedule_of(outlook).dates.date_on(day))}, of "
                f"{cause_text(cause.kind, cause.name)}."
            )
            values = {"chance": outcome.survival.estimate, "day": day, "cause": cause.kind}
            study.notices.append(decisive("order_cannot_be_paid", text, plan.name, None, **values))
    return paid


def _until_paid(outlook: Outlook, situation: Situation) -> Timeline:
    """Return the run from today, or a later season's order, to that season's last payment."""
    rest = resumed(outlook, situation)
    day = schedule_of(rest).settled_day(1, int(situation.forecast.customer_days.max()))
    ordered = sum(schedule_of(rest).order_day(n + 1) < day for n in range(len(rest.scales)))
    return replace(build_timeline(rest, seasons=ordered), last_day=day)
