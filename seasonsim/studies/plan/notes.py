"""The warnings and assumptions that come with a scenario and its plans."""

from collections.abc import Iterator, Sequence
from itertools import chain, compress

import numpy as np
from scipy.special import ndtri

from seasonsim.model.forecast import Forecast, names_of, selection_of
from seasonsim.model.order_rules import deposit_share
from seasonsim.model.outlook import Outlook
from seasonsim.model.settings.market import row_label
from seasonsim.model.settings.policies import (
    MethodSettings,
    PolicySettings,
    RASettings,
    SurvivalSettings,
)
from seasonsim.model.setup import Setup
from seasonsim.model.shortcuts import CLOSED_FORM, HOLDS_STOCK, RECURSION, VARYING_OVERHEAD
from seasonsim.model.text import listing
from seasonsim.model.timeline import Timeline
from seasonsim.policies.survival import tuner
from seasonsim.solvers.one_season.goal import NEGLIGIBLE_RISK
from seasonsim.solvers.survival.programme import LONGEST_STREAK
from seasonsim.studies.common.calendar_notes import calendar_assumptions, calendar_warnings
from seasonsim.studies.common.learning_notes import learning_assumptions, learning_warnings
from seasonsim.studies.common.plausibility import doubts_about_shares
from seasonsim.studies.common.product_notes import product_assumptions, product_warnings
from seasonsim.studies.common.stock_notes import stock_assumptions, stock_warnings
from seasonsim.studies.common.study import Study
from seasonsim.studies.common.wording import FINE_MARGIN, money, percent
from seasonsim.studies.plan.result import PlanSummary

# A normal variable is negative over 5% of the time when its mean is under this many deviations.
_FIVE_PERCENT_SCORE = float(ndtri(0.95))
_NEGATIVE_DEMAND = "Normal demand is negative over 5% of the time"


def note_plans(
    study: Study,
    plans: Sequence[PlanSummary],
    stressed: Timeline | None = None,
    *,
    from_day_0: bool = True,
) -> None:
    """Add to a study the warnings and assumptions that its scenario and these plans call for.

    `stressed` is the timeline that the plans were made in, if a stress applies. Plans are not
    `from_day_0` where the user has given the cash in hand.
    """
    setup = study.setup
    note_method(study, setup, plans)
    study.assumptions += _of_defaults(study, plans)
    timeline = stressed or (setup.timeline() if from_day_0 and setup.outlook.cash_flows else None)
    if timeline and timeline.fails_at_once:
        day = "the stress's first day" if stressed else "the cash flows of day 0"
        study.warnings.append(f"With its present cash the firm fails on {day}, before it can plan.")
    else:
        notes = (
            _of_plan(plan, setup.outlook, study.currency, stressed is not None) for plan in plans
        )
        study.warnings += chain.from_iterable(notes)
    is_steady = len(set(setup.outlook.scales)) == 1 and not setup.dynamics.learns
    is_steady &= not setup.in_use & {VARYING_OVERHEAD, *HOLDS_STOCK}
    if not is_steady and any(p.alpha is not None for p in plans):
        study.assumptions.append(
            "Seasons differ but RA's critical profit and limit do not, so it may miss "
            "them in weaker seasons. Set critical_profit and alpha to suit those."
        )


def note_method(study: Study, setup: Setup, plans: Sequence[PlanSummary]) -> None:
    """Add what the model takes as given, and how far the plans can be trusted."""
    outlook = setup.outlook
    study.assumptions += _of_scenario(setup)
    study.warnings += [
        *doubts_about_shares(setup),
        *learning_warnings(setup),
        *calendar_warnings(setup),
        *stock_warnings(setup),
        *product_warnings(setup),
    ]
    if not any(note.startswith(_NEGATIVE_DEMAND) for note in study.warnings):
        study.warnings += _negative_demand(outlook.forecast, plans)
    for plan in plans:
        if isinstance(policy := study.policies[plan.name], MethodSettings):
            study.assumptions += _of_method(plan, policy.method, setup)
        if plan.risk_interval and outlook.forecast.assortment:
            study.assumptions.append(
                "Risk is that of the firm's whole profit, and is scored on a sample other than "
                "any that a plan was optimised on."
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
            study.assumptions.append(
                f"{cause}, so plans are optimised on one sample and scored on another."
            )
        if plan.tuned:
            study.assumptions.append(
                f"{plan.name} plays the best of a few rules, tried on {tuner.FUTURES:,} other "
                "futures with SNP, RA and RM among them. It is not proven optimal."
            )
        if plan.kind != "survival" or plan.tuned:
            continue
        study.assumptions.append(
            f"{plan.name} is optimal only over its candidate plans and its grid of cash."
        )
        if LONGEST_STREAK < (outlook.firm.fatal_loss_streak or 0) <= len(outlook.scales):
            study.warnings.append(
                f"{plan.name} plans as if {LONGEST_STREAK} losses in a row were fatal, the most "
                "that it tracks. The simulation applies the real rule."
            )
        if hidden := RECURSION.obstacles(setup.in_use):
            study.warnings.append(
                f"{plan.name} sees only net worth and the loss streak, so with {listing(hidden)} "
                "its choices are an approximation, and any target may be missed. Simulated "
                "figures include these in full."
            )


def _of_method(plan: PlanSummary, method: str, setup: Setup) -> Iterator[str]:
    if not plan.proven_optimal:
        yield f"{plan.name}'s plan is the best found, not proven optimal."
    if len(setup.outlook.scales) == 1:
        return
    if setup.outlook.forecast.assortment:
        if (
            setup.dynamics.learns
            or setup.in_use & HOLDS_STOCK
            or deposit_share(setup.outlook.terms)
        ):
            yield (
                "In simulated seasons after the first, each firm adapts the best of a few plans to "
                "its own stock, cash and forecast. That is not proven optimal, and its risk is an "
                "approximation. What the firm then earns or loses is counted in full."
            )
        return
    if not setup.dynamics.learns:
        if setup.outlook.forecast.product.carry_over:
            yield (
                "In simulated seasons after the first, each firm's plan is the best of a few "
                "selections of markets for its stock, and is not proven optimal."
            )
        return
    if method == "auto":
        yield (
            "In simulated seasons after the first, each firm's plan comes from a quick search on "
            "its own forecast, and is not proven optimal."
        )
    else:
        yield (
            f"In simulated seasons after the first, {plan.name} solves only the shared forecast, "
            'and each firm scales that order to its own. Method "auto" solves for each firm.'
        )


def _of_scenario(setup: Setup) -> Iterator[str]:
    outlook, demand = setup.outlook, setup.outlook.forecast.demand
    yield from stock_assumptions(setup)
    yield from product_assumptions(setup)
    if demand.resampled and setup.dynamics.moves:
        yield "Demand repeats whole past seasons, to which drift and doubt then apply."
    elif demand.resampled:
        yield "Demand repeats whole past seasons, so none can be worse than the worst of them."
    elif len(outlook.forecast.markets) > 1 and demand.copula.independent:
        yield "Markets are independent. If they move together, survival is likely to be lower."
    yield from learning_assumptions(setup)
    yield from calendar_assumptions(setup)
    if outlook.firm.fatal_loss_streak is None:
        yield "No run of losses is fatal: the firm fails only by running out of cash."


def _of_defaults(study: Study, plans: Sequence[PlanSummary]) -> Iterator[str]:
    spare = " with cash to spare" * any(plan.capped for plan in plans)
    for plan in plans:
        policy = study.policies[plan.name]
        if not isinstance(policy, PolicySettings) or policy.critical_profit is None:
            yield (
                "Unless a policy sets its own, risk is the chance of a season's profit below "
                f"{money(plan.critical_profit, study.currency)}: 10% of what the SNP plan "
                f"expects in season 1{spare}, or 0 if it expects no profit."
            )
        if isinstance(policy, RASettings) and policy.alpha is None and plan.alpha is not None:
            source = "halfway between the SNP plan's risk and the least attainable"
            if policy.alpha_share is not None:
                source = f"{percent(policy.alpha_share)} of the SNP plan's risk"
            yield f"{plan.name} limits its risk to {percent(plan.alpha, FINE_MARGIN)}: {source}."
        if isinstance(policy, SurvivalSettings):
            yield (
                f"{plan.name} gives up at most {percent(policy.tolerance)} of survival for profit."
                if policy.target is None
                else f"{plan.name} earns what it can at a survival of {percent(policy.target)}."
            )


def _negative_demand(forecast: Forecast, plans: Sequence[PlanSummary]) -> Iterator[str]:
    """Warn, once, of chosen markets whose normal demand is often negative."""
    demand = forecast.demand
    chosen = selection_of(forecast, {name for plan in plans for name in plan.markets})
    # Doubt about the level widens a forecast too, but never makes demand negative.
    erratic = np.array([each.mean < _FIVE_PERCENT_SCORE * each.sd for each in demand.marginals])
    often = chosen & demand.normal & erratic & (demand.levels > 0)
    if often.any():
        rows = (row_label(*each) for each in compress(forecast.rows, often))
        names = rows if forecast.assortment else names_of(forecast, often)
        yield (
            f"{_NEGATIVE_DEMAND} in {listing(names)}"
            ', which counts as net returns. If that cannot happen, set distribution = "gamma" or '
            '"lognormal" there.'
        )


def _of_plan(plan: PlanSummary, outlook: Outlook, currency: str, stressed: bool) -> Iterator[str]:
    if plan.rounded:
        yield f"{plan.name}'s order breaks the supplier's rules, and was rounded down to meet them."
    if not plan.markets and (plan.capped or all(outlook.scales)):
        reason = " with the deposit that it can pay" if plan.capped else ""
        yield f"{plan.name} serves no market{reason}. Not trading is not a success."
    elif plan.markets and plan.expected_profit < 0:
        loss = money(-plan.expected_profit, currency)
        yield f"{plan.name} expects to lose {loss} in the season planned."
    if plan.alpha is not None and plan.least_risk is not None:
        alpha, least = percent(plan.alpha, FINE_MARGIN), percent(plan.least_risk, FINE_MARGIN)
        surely_at_least = plan.risk_interval.low if plan.risk_interval else plan.risk
        if not plan.feasible and plan.least_risk <= plan.alpha:
            yield (
                f"{plan.name}'s method found no plan with a risk within {alpha}, so it plays its "
                f'RM plan. Method "auto" finds one: the least attainable risk is {least}.'
            )
        elif not plan.feasible:
            yield (
                f"{plan.name} cannot hold its risk to {alpha}, so it plays the RM plan. The least "
                f"attainable risk is {least}."
            )
        elif surely_at_least > max(plan.alpha, NEGLIGIBLE_RISK) + 1e-9:
            yield (
                f"{plan.name} met its limit of {alpha} on the sample that it was optimised on, but "
                f"its risk is {percent(plan.risk, FINE_MARGIN)}. Set a lower alpha to leave room."
            )
    elif not plan.feasible and plan.kind == "survival" and stressed:
        yield f"{plan.name} does not expect to reach its target under the stress."
    elif not plan.feasible and plan.kind == "survival":
        yield f"{plan.name} cannot reach its target, so it plays for the best chance of survival."
    elif not plan.feasible:
        yield f"{plan.name} marks its plan as not feasible."
