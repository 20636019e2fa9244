"""The warnings and assumptions that come with a scenario and its plans."""

from collections.abc import Iterator, Sequence
from itertools import chain, compress

import numpy as np
from scipy.special import ndtri

from seasonsim.model.fast_paths import (
    CLOSED_FORM,
    DATED_COUNTS,
    HOLDS_STOCK,
    RECURSION,
    VARYING_OVERHEAD,
)
from seasonsim.model.forecast import Forecast, names_of, selection_of
from seasonsim.model.notices import (
    Notice,
    background,
    decisive,
    minor,
)
from seasonsim.model.options import Option
from seasonsim.model.order_rules import deposit_share
from seasonsim.model.outlook import Outlook, opening_payments
from seasonsim.model.settings.market import row_label
from seasonsim.model.settings.policies import (
    CVaRSettings,
    MethodSettings,
    PolicySettings,
    RASettings,
    SurvivalSettings,
)
from seasonsim.model.setup import Setup
from seasonsim.model.text import listing
from seasonsim.model.timeline import Timeline
from seasonsim.policies.survival import tuner
from seasonsim.solvers.one_season.goal import NEGLIGIBLE_RISK
from seasonsim.solvers.survival.programme import LONGEST_STREAK
from seasonsim.studies.common.calendar_notes import calendar_assumptions, calendar_warnings
from seasonsim.studies.common.date_notes import date_notices, uneven_horizon
from seasonsim.studies.common.learning_notes import learning_assumptions, learning_warnings
from seasonsim.studies.common.plausibility import doubts_about_shares
from seasonsim.studies.common.product_notes import product_assumptions, product_warnings
from seasonsim.studies.common.stock_notes import stock_assumptions, stock_warnings
from seasonsim.studies.common.study import Study
from seasonsim.studies.common.today_notes import today_notices
from seasonsim.studies.common.wording import FINE_MARGIN, money, percent
from seasonsim.studies.plan.result import PlanSummary
from seasonsim.studies.plan.whole_units import MARKED_RISE, SLIGHT_RISE

# A normal variable is negative over 5% of the time when its mean is under this many deviations.
_FIVE_PERCENT_SCORE = float(ndtri(0.95))

_THIN_TAIL = 0.01


def note_plans(
    study: Study,
    plans: Sequence[PlanSummary],
    stressed: Timeline | None = None,
    *,
    from_day_0: bool = True,
    season: int = 1,
    yearly: bool = True,
) -> None:
    """Add to a study the warnings and assumptions that its scenario and these plans call for.

    `stressed` is the timeline that the plans were made in, if a stress applies. Plans are not
    `from_day_0` where the user has given the cash in hand. A study is `yearly` if it shows profit
    a year.
    """
    setup = study.setup
    note_method(study, setup, plans, season)
    study.notices += uneven_horizon(setup) if yearly else ()
    study.notices += [*_of_defaults(study, plans), *_of_last_year(setup, plans)]
    timeline = stressed or (
        setup.timeline() if from_day_0 and opening_payments(setup.outlook) else None
    )
    if timeline and timeline.fails_at_once:
        day = "the stress's first day" if stressed else "the payments of day 0"
        study.notices.append(
            decisive(
                "fails_at_once",
                f"With its present cash the firm fails on {day}, before it can plan.",
            )
        )
    else:
        notes = (
            _of_plan(plan, setup.outlook, study.currency, stressed is not None) for plan in plans
        )
        study.notices += chain.from_iterable(notes)
    is_steady = len(set(setup.outlook.scales)) == 1 and not setup.dynamics.learns
    is_steady &= not setup.in_use & {VARYING_OVERHEAD, DATED_COUNTS, *HOLDS_STOCK}
    if not is_steady and any(p.alpha is not None for p in plans):
        study.notices.append(
            background(
                "ra_limit_fixed",
                "Seasons differ but RA's critical profit and limit do not, so it may miss "
                "them in weaker seasons. Set critical_profit and alpha to suit those.",
            )
        )


def note_method(study: Study, setup: Setup, plans: Sequence[PlanSummary], season: int = 1) -> None:
    """Add what the model takes as given, and how far the plans can be trusted."""
    outlook = setup.outlook
    study.notices += _of_scenario(setup)
    study.notices += [
        *doubts_about_shares(setup),
        *learning_warnings(setup),
        *calendar_warnings(setup),
        *date_notices(setup, season),
        *today_notices(outlook, season, study.currency),
        *stock_warnings(setup),
        *product_warnings(setup),
    ]
    if not study.has_notice("negative_demand"):
        study.notices += _negative_demand(outlook.forecast, plans)
    for plan in plans:
        if isinstance(policy := study.policies[plan.name], MethodSettings | CVaRSettings):
            study.notices += _of_method(plan, getattr(policy, "method", "auto"), setup)
        if isinstance(policy, CVaRSettings) and policy.weight and policy.tail < _THIN_TAIL:
            text = (
                f"{plan.name}'s tail of {percent(policy.tail)} holds few of the outcomes that its "
                "plans are judged on, so they are rough."
            )
            study.notices.append(minor("thin_tail", text, plan.name, tail=policy.tail))
        if plan.risk_interval and outlook.forecast.assortment:
            study.notices.append(
                background(
                    "risk_from_fresh_sample",
                    "Risk is that of the firm's whole profit, and is scored on a sample other than "
                    "any that a plan was optimised on.",
                )
            )
        elif plan.risk_interval:
            unsupported = listing(CLOSED_FORM.obstacles(setup.in_use))
            if outlook.forecast.demand.error and not unsupported:
                unsupported = "doubt about the forecast"
            if not (unsupported or outlook.forecast.economics.is_even):
                unsupported = "these costs of a unit short"
            cause = (
                f"No formula allows for {unsupported}" if unsupported else "Demand is not normal"
            )
            study.notices.append(
                background(
                    "risk_from_fresh_sample",
                    f"{cause}, so plans are optimised on one sample and scored on another.",
                )
            )
        if plan.tuned:
            study.notices.append(
                background(
                    "rule_tuned",
                    f"{plan.name} plays the best of a few rules, tried on {tuner.FUTURES:,} other "
                    "futures with SNP, RA and RM among them. It is not proven optimal.",
                    plan.name,
                )
            )
        if plan.kind != "survival" or plan.tuned:
            continue
        study.notices.append(
            background(
                "optimal_over_grid",
                f"{plan.name} is optimal only over its candidate plans and its grid of cash.",
                plan.name,
            )
        )
        if LONGEST_STREAK < (outlook.firm.fatal_loss_streak or 0) <= len(outlook.scales):
            study.notices.append(
                minor(
                    "streak_shortened",
                    f"{plan.name} plans as if {LONGEST_STREAK} losses in a row were fatal, the "
                    "most that it tracks. The simulation applies the real rule.",
                    plan.name,
                )
            )
        if hidden := RECURSION.obstacles(setup.in_use):
            study.notices.append(
                minor(
                    "recursion_approximate",
                    f"{plan.name} sees only net worth and the loss streak, so with "
                    f"{listing(hidden)} its choices are an approximation, and any target may be "
                    "missed. Simulated figures include these in full.",
                    plan.name,
                )
            )


def _of_method(plan: PlanSummary, method: str, setup: Setup) -> Iterator[Notice]:
    if not plan.proven_optimal:
        yield background(
            "not_proven", f"{plan.name}'s plan is the best found, not proven optimal.", plan.name
        )
    if len(setup.outlook.scales) == 1:
        return
    firms_differ = setup.in_use & HOLDS_STOCK or deposit_share(setup.outlook.terms)
    if method == "auto" and (firms_differ or setup.dynamics.learns):
        yield background(
            "later_plans_searched",
            "In simulated seasons after the first, a firm with its own forecast, stock or limit of "
            "cash gets its plan from a quick search. That is not proven optimal, and its risk is "
            "an approximation. What the firm then earns or loses is counted in full.",
        )
    elif setup.dynamics.learns:
        yield background(
            "later_plans_scaled",
            f"In simulated seasons after the first, {plan.name} solves only the shared "
            "forecast, "
            'and each firm scales that order to its own. Method "auto" solves for each firm.',
            plan.name,
        )


def _of_scenario(setup: Setup) -> Iterator[Notice]:
    outlook, demand = setup.outlook, setup.outlook.forecast.demand
    yield from stock_assumptions(setup)
    yield from product_assumptions(setup)
    if demand.resampled and setup.dynamics.moves:
        yield background(
            "history_resampled",
            "Demand repeats whole past seasons, to which drift and doubt then apply.",
        )
    elif demand.resampled:
        yield background(
            "history_resampled",
            "Demand repeats whole past seasons, so none can be worse than the worst of them.",
        )
    elif len(outlook.forecast.markets) > 1 and demand.copula.independent:
        yield background(
            "markets_independent",
            "Markets are independent. If they move together, survival is likely to be lower.",
            remedy=Option("demand.correlation", of="scenario"),
        )
    yield from learning_assumptions(setup)
    yield from calendar_assumptions(setup)
    if outlook.firm.fatal_loss_streak is None:
        yield background(
            "no_fatal_streak",
            "No run of losses is fatal: the firm fails only by running out of cash.",
        )


def _of_defaults(study: Study, plans: Sequence[PlanSummary]) -> Iterator[Notice]:
    spare = " with cash to spare" if any(plan.capped for plan in plans) else ""
    for plan in plans:
        policy = study.policies[plan.name]
        if not isinstance(policy, PolicySettings) or policy.critical_profit is None:
            yield background(
                "default_critical_profit",
                "Unless a policy sets its own, risk is the chance of a season's profit below "
                f"{money(plan.critical_profit, study.currency)}: 10% of what the SNP plan "
                f"expects in season 1{spare}, or 0 if it expects no profit.",
                critical_profit=plan.critical_profit,
            )
        if isinstance(policy, RASettings) and policy.alpha is None and plan.alpha is not None:
            source = "halfway between the SNP plan's risk and the least attainable"
            if policy.alpha_share is not None:
                source = f"{percent(policy.alpha_share)} of the SNP plan's risk"
            yield background(
                "default_alpha",
                f"{plan.name} limits its risk to {percent(plan.alpha, FINE_MARGIN)}: {source}.",
                plan.name,
                alpha=plan.alpha,
            )
        if isinstance(policy, SurvivalSettings):
            yield background(
                "survival_aim",
                f"{plan.name} gives up at most {percent(policy.tolerance)} of survival for profit."
                if policy.target is None
                else f"{plan.name} earns what it can at {percent(policy.target)} survival.",
                plan.name,
            )


def _negative_demand(forecast: Forecast, plans: Sequence[PlanSummary]) -> Iterator[Notice]:
    """Warn, once, of chosen markets whose normal demand is often negative."""
    demand = forecast.demand
    chosen = selection_of(forecast, {name for plan in plans for name in plan.markets})
    # Doubt about the level widens a forecast too, but never makes demand negative.
    erratic = np.array([each.mean < _FIVE_PERCENT_SCORE * each.sd for each in demand.marginals])
    often = chosen & demand.normal & erratic & (demand.levels > 0)
    if often.any():
        rows = (row_label(*each) for each in compress(forecast.rows, often))
        names = rows if forecast.assortment else names_of(forecast, often)
        yield decisive(
            "negative_demand",
            f"Normal demand is negative over 5% of the time in {listing(names)}"
            ", which counts as net returns. If that cannot happen, set distribution = "
            '"gamma" or "lognormal" there.',
            markets=list(names_of(forecast, often)),
        )


def _of_last_year(setup: Setup, plans: Sequence[PlanSummary]) -> Iterator[Notice]:
    """Say why some lines have no sales of last year beside them, where the firm keeps its sales."""
    orders = (each.order for each in plans if each.order and each.order.date)
    unknown = {line.product for order in orders for line in order.lines if not line.last_year}
    if setup.listed.past_sales and (names := [x for x in setup.listed.products if x in unknown]):
        text = (
            f"Last year's sales are not shown for {listing(names)}, since the past sales lack some "
            "of the season's dates in a market that is served."
        )
        yield minor("last_year_unknown", text, products=names)


def _of_plan(
    plan: PlanSummary, outlook: Outlook, currency: str, stressed: bool
) -> Iterator[Notice]:
    if plan.rounded:
        yield decisive(
            "order_rounded_down",
            f"The plan of {plan.name} breaks the supplier's rules, and was rounded down to "
            "meet them.",
            plan.name,
        )
    if not plan.markets and (plan.capped or all(outlook.scales)):
        reason = " with the deposit that it can pay" if plan.capped else ""
        yield decisive(
            "serves_no_market",
            f"{plan.name} serves no market{reason}. Not trading is not a success.",
            plan.name,
        )
    elif plan.markets and plan.expected_profit < 0:
        loss = money(-plan.expected_profit, currency)
        yield decisive(
            "expects_loss",
            f"{plan.name} expects to lose {loss} in the season planned.",
            plan.name,
            expected_profit=plan.expected_profit,
        )
    if plan.order and (risk := plan.order.risk or 0) > plan.risk + SLIGHT_RISE:
        text = (
            f"In whole units the plan of {plan.name} has a risk of {percent(risk, FINE_MARGIN)}, "
            f"not {percent(plan.risk, FINE_MARGIN)}. No whole order next to it does better."
        )
        breaks_limit = plan.alpha is not None and plan.risk <= plan.alpha < risk
        notice_factory = decisive if breaks_limit or risk > plan.risk + MARKED_RISE else minor
        yield notice_factory("whole_units_add_risk", text, plan.name, risk=risk)
    if plan.alpha is not None and plan.least_risk is not None:
        alpha, least = percent(plan.alpha, FINE_MARGIN), percent(plan.least_risk, FINE_MARGIN)
        surely_at_least = plan.risk_interval.low if plan.risk_interval else plan.risk
        if not plan.feasible and plan.least_risk <= plan.alpha:
            yield decisive(
                "method_misses_limit",
                f"{plan.name}'s method found no plan with a risk within {alpha}, so it plays "
                "its "
                f'RM plan. Method "auto" finds one: the least attainable risk is {least}.',
                plan.name,
                alpha=plan.alpha,
                least_risk=plan.least_risk,
            )
        elif not plan.feasible:
            yield decisive(
                "limit_out_of_reach",
                f"{plan.name} cannot hold its risk to {alpha}, so it plays the least risky plan. "
                f"The least attainable risk is {least}.",
                plan.name,
                alpha=plan.alpha,
                least_risk=plan.least_risk,
            )
        elif surely_at_least > max(plan.alpha, NEGLIGIBLE_RISK) + 1e-9:
            yield decisive(
                "limit_passed",
                f"{plan.name} met its limit of {alpha} on the sample that it was optimised "
                f"on, but its risk is {percent(plan.risk, FINE_MARGIN)}. Set a lower alpha to "
                "leave room.",
                plan.name,
                alpha=plan.alpha,
                risk=plan.risk,
            )
    elif not plan.feasible and plan.kind == "survival" and stressed:
        yield decisive(
            "target_out_of_reach",
            f"{plan.name} does not expect to reach its target under the stress.",
            plan.name,
        )
    elif not plan.feasible and plan.kind == "survival":
        yield decisive(
            "target_out_of_reach",
            f"{plan.name} cannot reach its target, so it plays for the best chance of survival.",
            plan.name,
        )
    elif not plan.feasible:
        yield decisive(
            "plan_not_feasible", f"{plan.name} marks its plan as not feasible.", plan.name
        )
