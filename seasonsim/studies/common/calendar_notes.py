"""What an answer takes as given about when money moves, and where that decides it."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from seasonsim.engine.block import Arm, run_block
from seasonsim.engine.decisions import prepare
from seasonsim.engine.ledger import Measure
from seasonsim.model.notices import Notice, background, decisive, minor
from seasonsim.model.options import Option, with_command
from seasonsim.model.outlook import Outlook, schedule_of
from seasonsim.model.setup import Setup
from seasonsim.model.text import listing
from seasonsim.policies.base import BuiltIn
from seasonsim.policies.one_season import SNP
from seasonsim.simulation.intervals import RunningStatistics, paired_shares
from seasonsim.simulation.outcomes import PolicyOutcome
from seasonsim.studies.common.study import Study
from seasonsim.studies.common.wording import counted, money, money_range, percent, points_range

# A lump decides a result if spreading it moves survival by this much, or profit by twice this
# share. So few futures are enough to see that.
_DECISIVE, _FUTURES = 0.05, 512


def is_paid_at_close(outlook: Outlook) -> bool:
    """Whether all of a season's sales are collected on the day that it closes."""
    return not (schedule_of(outlook).invoices_early or outlook.forecast.customer_days.any())


def calendar_assumptions(setup: Setup) -> Iterator[Notice]:
    """Yield how the settings of the calendar that are in use were read."""
    firm, schedule = setup.outlook.firm, schedule_of(setup.outlook)
    if schedule.lag:
        wider = ", and is wider for it" if setup.dynamics.learns else ""
        how = with_command(": [today] can say otherwise")
        idle = f" On day 0 nothing is on order and no season is open{how}."
        yield background(
            "orders_lead",
            f"Each order is placed {counted(schedule.terms.lead_days, 'day')} before its "
            "season opens, from closed seasons only, so its forecast is for up to "
            f"{schedule.lag + 1} seasons ahead{wider}.{'' if setup.outlook.today else idle}",
        )
    if schedule.invoices_early:
        yield background(
            "sales_follow_curve",
            "A season's sales follow the sales curve even if stock runs out. Expedited units "
            "are paid for as they are needed, and salvage is settled at the close.",
        )
    if firm.tax_rate:
        yield background(
            "tax_rule",
            f"Tax of {percent(firm.tax_rate)} is paid at each close, with losses carried "
            "forward. Interest, cash flows and one-off losses are not deductible. Profit is "
            "before tax.",
        )
    if firm.payout_share:
        yield background(
            "payout_rule",
            f"At each close the owners take {percent(firm.payout_share)} of the gain after "
            "tax, as far as cash in hand allows, and keep nothing back for payments to come.",
        )
    if schedule.cash_flows:
        yield background(
            "cash_flows_rule",
            "Named cash flows move cash and not profit. Any after the last close are left out.",
        )


def calendar_warnings(setup: Setup) -> Iterator[Notice]:
    """Yield a warning where a setting of the calendar does nothing."""
    schedule = schedule_of(setup.outlook)
    if len(set(schedule.terms.sales_curve)) > 1 and not schedule.invoices_early:
        yield minor(
            "sales_curve_unused",
            "sales_curve changes nothing without an invoice_every shorter than the season.",
            remedy=Option("terms.invoice_every", of="scenario"),
        )
    unpaid = [flow for flow in schedule.cash_flows if not schedule.days_of(flow)]
    if past := [flow.name for flow in unpaid if schedule.first_day_of(flow) < 0]:
        text = (
            f"The cash flow {listing(map(repr, past))} was paid before today, and so is left out."
        )
        yield minor("cash_flow_past", text, names=past)
    if late := [flow.name for flow in unpaid if schedule.first_day_of(flow) >= 0]:
        yield decisive(
            "cash_flow_never_paid",
            f"The cash flow {listing(map(repr, late))} is never paid: it starts after the last "
            f"close, on day {schedule.last_close:,}.",
            names=late,
        )


def note_lump(study: Study, arms: Sequence[Arm], outcomes: Sequence[PolicyOutcome]) -> None:
    """Warn if the arm that timing hurts most would fare very differently with regular invoices."""

    def hurt(position: int) -> float:
        outcome, outlook = outcomes[position], arms[position].timeline.outlook
        if schedule_of(outlook).invoices_early or not outcome.failed_by_timing:
            return 0.0
        # With everything settled before the next order, its cap is the same however sales came in.
        overlaps = outlook.terms.lead_days or outlook.forecast.customer_days.any()
        return outcome.failed_by_timing.estimate + outcome.capped_share.estimate * bool(overlaps)

    worst = max(range(len(arms)), key=hurt)
    if hurt(worst) >= _DECISIVE / 2 and not study.has_notice("lump_decides"):
        study.notices += _if_spread(arms[worst], study)


def _if_spread(arm: Arm, study: Study) -> Iterator[Notice]:
    outlook, count = arm.timeline.outlook, min(study.replications, _FUTURES)
    if not isinstance(arm.planner.policy, BuiltIn):
        # A user's policy may be slow, or may count its calls.
        arm = replace(arm, planner=prepare("SNP", SNP(), outlook))
    length = outlook.terms.season_days
    every = 7 if 14 <= length <= 183 else max(length // 12, 1)
    spread = replace(outlook, terms=outlook.terms.replace(invoice_every=every))
    both = [arm, replace(arm, timeline=replace(arm.timeline, outlook=spread))]
    before, after = (firms.ledger for firms in run_block(both, 0, slice(0, count), funded=True))
    saved, lost = after.alive > before.alive, after.alive < before.alive
    survival = paired_shares(int(saved.sum()), int(lost.sum()), count)
    earned, later = (
        each.book[Measure.TOTAL_PROFIT] / arm.timeline.schedule.years for each in (before, after)
    )
    profit = RunningStatistics.of((later - earned)[None]).mean()
    if abs(survival.estimate) >= _DECISIVE:
        change = f"survival would move by {points_range(survival)} points"
    elif profit.low > 2 * _DECISIVE * np.abs(earned).mean():
        change = f"funded profit would rise by {money_range(profit, study.currency)} a year"
    else:
        return
    remedy = Option("terms.invoice_every", every, "scenario")
    yield decisive(
        "lump_decides",
        "Each season's sales are invoiced in one lump at its close, and that decides the "
        f"result. With invoices every {counted(every, 'day')} and "
        f"{money(outlook.firm.opening_cash, study.currency)} of opening cash, "
        f"{arm.planner.name}'s {change}. If your sales come in through the season, set "
        f"{remedy}.",
        remedy=remedy,
    )
