"""Can an order be paid for? The firm is played from its state to that season's last payment."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

from seasonsim.engine.block import Arm, run_one
from seasonsim.engine.decisions import Planner, prepare
from seasonsim.model.demand.streams import BLOCK_SIZE
from seasonsim.model.notices import background, decisive, minor
from seasonsim.model.outlook import Outlook, schedule_of
from seasonsim.model.plans import Plan, Plans
from seasonsim.model.policy import BlockPolicy
from seasonsim.model.records import Estimate
from seasonsim.model.situation import Situation, holdings_of
from seasonsim.model.situations import Situations
from seasonsim.model.timeline import Timeline, build_timeline, resumed
from seasonsim.policies.fixed import Fixed
from seasonsim.studies.common.causes import cause_text
from seasonsim.studies.common.study import Study
from seasonsim.studies.common.wording import counted, day_text, percent, share_range
from seasonsim.studies.plan.result import PlanSummary


@dataclass(frozen=True)
class _OrderThenPolicy:
    """Places one order, and leaves the seasons after it to a built-in policy."""

    _ignores_past: ClassVar = True

    order: BlockPolicy
    later: BlockPolicy

    def decide(self, situations: Situations) -> Plan | Plans:
        return (self.order if situations.season == 1 else self.later).decide(situations)


def chances_of_paying(
    study: Study,
    outlook: Outlook,
    situation: Situation,
    plans: Sequence[PlanSummary],
    planners: Sequence[Planner],
) -> dict[str, Estimate]:
    """Return each order's chance by its policy, and warn of those below the survival target."""
    if situation.on_order:
        text = (
            "Whether this order can be paid for was not worked out, since what the open orders "
            "have cost and brought in so far is not known. Check the cash for its balance."
        )
        study.notices.append(decisive("payment_not_checked", text))
        return {}
    timeline, orders = _until_paid(outlook, situation), [plan.order for plan in plans if plan.order]
    arms = []
    for plan, order, planner in zip(plans, orders, planners, strict=True):
        units = {line.product: line.units for line in order.lines}
        fixed = Fixed(markets=tuple(plan.markets), quantities=units, critical_profit=0)
        first = later = prepare(plan.name, fixed, timeline.outlook)
        if len(timeline.seasons) > 1 and planner.is_users:
            text = f"Until this order is paid for, {plan.name} is taken to repeat it each season."
            study.notices.append(minor("order_repeated", text, plan.name))
        elif len(timeline.seasons) > 1:
            # The timeline counts its seasons from the one that is planned, and so must the policy.
            later = study.prepared(plan.name, timeline.outlook) if situation.season > 1 else planner
        arms.append(Arm(timeline, Planner(plan.name, _OrderThenPolicy(first.policy, later.policy))))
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
            day = order.day + (run_one(arms[position], failure).ledger.journal or [])[-1].day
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
    """Return the run from the day of the order to its season's last payment."""
    rest = resumed(outlook, situation.season, situation.cash, holdings_of(situation).stock)
    day = schedule_of(rest).settled_day(1, int(situation.forecast.customer_days.max()))
    ordered = sum(schedule_of(rest).order_day(n + 1) < day for n in range(len(rest.scales)))
    timeline = build_timeline(rest, seasons=ordered)
    return replace(timeline, loss_streak=situation.loss_streak, last_day=day)
