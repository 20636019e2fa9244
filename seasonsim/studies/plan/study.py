"""What would each policy do now?"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, cast

from pydantic import Field

from seasonsim.model.errors import InputError
from seasonsim.model.outlook import schedule_of
from seasonsim.model.scenario import Scenario
from seasonsim.model.settings.cash_flow import CashFlow
from seasonsim.model.settings.sections import Firm
from seasonsim.model.settings.validation import NonNegative, Number, Settings, Whole
from seasonsim.model.shortcuts import STOCK, TIMING
from seasonsim.model.timeline import rest_of
from seasonsim.policies.survival.by_recursion import RecursionPolicy
from seasonsim.policies.survival.tuned import TunedPolicy
from seasonsim.simulation.options import Progress
from seasonsim.studies.common.policies import Policies
from seasonsim.studies.common.study import begin
from seasonsim.studies.common.wording import counted, number
from seasonsim.studies.plan.evidence import plan_evidence
from seasonsim.studies.plan.notes import note_plans
from seasonsim.studies.plan.playbooks import note_playbooks, playbooks
from seasonsim.studies.plan.result import PlanResult
from seasonsim.studies.plan.scoring import score_plan, situation_at


class _Stock(Settings):
    stock: NonNegative


class _State(_Stock):
    on_order: tuple[NonNegative, ...]
    season: Whole = Field(ge=1)
    cash: Number
    loss_streak: Whole = Field(ge=0)


def plan(
    scenario: Scenario,
    policies: Policies = None,
    *,
    season: int = 1,
    cash: float | None = None,
    loss_streak: int = 0,
    stock: float | None = None,
    on_order: Sequence[float] | None = None,
    seasons: int | None = None,
    seed: int | None = None,
    progress: Progress | None = None,
) -> PlanResult:
    """Return each policy's markets and order for one season, with its expected profit and risk.

    Plans are scored on the forecast, with no stress, and no futures are simulated. The firm is
    taken to owe nothing and to be owed nothing, and your own policy is told of no past.
    A learning firm is taken to have seen just the demand that it expected.

    Parameters
    ----------
    scenario, policies
        As for `compare`.
    season : int, default 1
        The season to plan for, from 1 to the last.
    cash : float, optional
        The money in hand on the day of that season's order, after that day's other payments. By
        default the opening cash and, in season 1, the cash flows of day 0. It may be negative,
        down to the credit limit.
    loss_streak : int, default 0
        The losses in a row so far; fewer than the firm's `fatal_loss_streak`.
    stock : float, optional
        The units kept at the last close; by default the opening stock in season 1, and otherwise
        none.
    on_order : sequence of float, optional
        With a lead time, the units ordered for each earlier season that has not closed, oldest
        first. Without them, `stock` is what the season planned will open with.
    seasons, seed, progress
        As for `compare`.

    Returns
    -------
    PlanResult
        ``result["name"]`` is one of its `policies`, with `markets`, `quantity` (units),
        `expected_profit` (money, after overhead), `risk` (the chance of a profit below
        `critical_profit`), `feasible` and `proven_optimal`. `playbooks` has what each `Survival`
        policy would do at other cash and streaks. See `compare` for what every result has.

    Raises
    ------
    InputError
        If an argument is out of bounds, or the firm has already failed at this cash or streak.
    PolicyError
        If a policy raises an exception or returns a plan that cannot be played.

    Warns
    -----
    SeasonsimWarning
        For each entry of the result's `warnings`.

    Examples
    --------
    A certain demand of 100 units at a margin of 6, less the overhead:

    >>> import seasonsim
    >>> scenario = seasonsim.Scenario(
    ...     markets=[{"name": "shop", "price": 16, "mean": 100, "sd": 0}],
    ...     product={"unit_cost": 10, "salvage_value": 4, "expedite_cost": 22},
    ...     firm={"opening_cash": 500, "overhead": 450},
    ... )
    >>> best = seasonsim.plan(scenario, ["snp"])["snp"]
    >>> best.markets, round(best.quantity), round(best.expected_profit)
    (['shop'], 100, 150)
    """
    options = {"seasons": seasons, "seed": seed, "progress": progress}
    with begin(scenario, policies, options) as study:
        product = study.scenario.product
        if stock is None:
            stock = product.opening_stock if season == 1 else 0
        stock = _Stock(stock=stock).stock
        has_rules = study.setup.in_use.intersection(STOCK)
        if stock != product.opening_stock and (season == 1 or not has_rules):
            # Policies prepare from the opening stock, and allow for stock only if there may be any.
            study.scenario = study.scenario.replace(product=product.replace(opening_stock=stock))
        outlook, listed = study.setup.outlook, study.setup.listed
        opening_flow = schedule_of(outlook).opening_flow if season == 1 else 0
        if cash is None and opening_flow and study.setup.timeline().fails_at_once:
            raise InputError(
                f"cash_flows: those of day 0 come to {opening_flow:g}, more than the opening cash "
                "and the credit limit can pay, so the firm fails before it can plan"
            )
        cash = outlook.firm.opening_cash + opening_flow if cash is None else cash
        state = _State(
            season=season,
            cash=cash,
            loss_streak=loss_streak,
            stock=stock,
            on_order=cast(Any, () if on_order is None else on_order),
        )
        if len(state.on_order) > (most := min(schedule_of(outlook).lag, state.season - 1)):
            raise InputError(
                f"on_order: with terms.lead_days = {outlook.terms.lead_days}, at most "
                f"{counted(most, 'season')} can be open on the day of season {state.season}'s "
                f"order, not {len(state.on_order)}"
            )
        _check_alive(state, outlook.firm, len(outlook.scales))
        if state.season == 1:
            # In season 1 the cash asked about is the opening cash, which policies prepare from.
            outlook = replace(outlook, firm=outlook.firm.replace(opening_cash=max(state.cash, 0)))
        if opening_flow:
            outlook, debt = rest_of(outlook, 0), CashFlow(name="debt", amount=min(cash, 0), day=0)
            outlook = replace(outlook, cash_flows=(debt, *outlook.cash_flows))
        planners = study.planners(outlook)
        situation = situation_at(outlook, state.season, state.cash, state.loss_streak, state.stock)
        situation = replace(situation, on_order=state.on_order)
        for planner in planners:
            if isinstance(planner.policy, RecursionPolicy | TunedPolicy):
                planner.policy.resume(situation)
        scored = [score_plan(planner, situation, outlook, listed) for planner in planners]
        tables = playbooks(planners, state.season, listed, state.stock)
        note_plans(study, [each.summary for each in scored], from_day_0=False)
        note_playbooks(study, tables)
        if state.season > 1 and any(each.summary.kind == "custom" for each in scored):
            study.warnings.append(
                "Your own policies were told of no past profits, demand or orders."
            )
        if state.season > 1 and study.setup.dynamics.learns:
            study.assumptions.append(
                f"Demand before season {state.season} is taken to have been just as forecast. To "
                "plan from real sales, fit them again and plan season 1."
            )
        if state.season > 1 and study.setup.in_use & TIMING:
            study.assumptions.append(
                "The firm is taken to owe nothing and to be owed nothing on closed seasons. To "
                "plan with what is outstanding, give it as cash flows and plan season 1."
            )
        if state.season > 1 and product.carry_over and not state.on_order:
            advice = " If earlier seasons are still open, give their orders with --on-order."
            study.assumptions.append(
                f"Season {state.season} is taken to open with {number(state.stock)} units in "
                f"stock, which --stock sets.{advice * bool(outlook.terms.lead_days)}"
            )
        return PlanResult(
            **study.record(),
            **dict(state),
            policies=[each.summary for each in scored],
            playbooks=tables,
            evidence=[plan_evidence(each, outlook.seed, listed) for each in scored],
        )


def _check_alive(state: _State, firm: Firm, seasons: int) -> None:
    if state.season > seasons:
        raise InputError(f"season: {state.season} is past the horizon of {seasons}")
    if state.cash < -firm.credit_limit:
        raise InputError(
            f"cash: with {state.cash:g} the firm has already failed, since its credit limit is "
            f"{firm.credit_limit:g}"
        )
    if firm.fatal_loss_streak is not None and state.loss_streak >= firm.fatal_loss_streak:
        raise InputError(
            f"loss_streak: with {state.loss_streak} the firm has already failed, since "
            f"{firm.fatal_loss_streak} losses in a row are fatal"
        )
