"""Where a firm stands when it asks for a plan: its season, cash, streak, stock and open orders."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from pydantic import Field

from seasonsim.engine.block import opening_situation
from seasonsim.engine.decisions import Planner
from seasonsim.model.arrays import Floats
from seasonsim.model.errors import InputError
from seasonsim.model.forecast import Forecast, product_positions
from seasonsim.model.outlook import Outlook, opening_stocks, schedule_of, with_position
from seasonsim.model.pipeline import supply_from
from seasonsim.model.plans import Plan
from seasonsim.model.position import Position
from seasonsim.model.resumption import with_cash_in_hand
from seasonsim.model.settings.validation import NonNegative, Number, Settings, Whole, located_at
from seasonsim.model.setup import Setup
from seasonsim.model.situation import Situation
from seasonsim.model.situations import with_open_seasons
from seasonsim.model.timeline import build_timeline
from seasonsim.policies.survival.by_recursion import RecursionPolicy
from seasonsim.policies.survival.tuned import TunedPolicy
from seasonsim.studies.common.wording import counted
from seasonsim.studies.plan.scoring import advice_of, situation_at


class _Default(int):
    """A default that can be told from the same number when that is given."""


NOT_GIVEN = _Default(0)


class _Units(Settings):
    stock: NonNegative = 0
    on_order: tuple[NonNegative, ...] = ()


class _UnitsByProduct(Settings):
    stock: dict[str, NonNegative] = Field(default={})
    on_order: dict[str, tuple[NonNegative, ...]] = Field(default={})


class State(Settings):
    """A firm's season, cash and run of losses."""

    season: Whole = Field(ge=1)
    cash: Number
    loss_streak: Whole = Field(ge=0)


def _by_product(key: str, given: Any, forecast: Forecast) -> dict[int, Any]:
    """Return what was given for `stock` or `on_order`, checked, by the position of each product."""
    if hasattr(given, "items") and not (hasattr(given, "iloc") and not forecast.assortment):
        figures = getattr(_UnitsByProduct(**{key: dict(given.items())}), key)
        with located_at(key):
            return dict(zip(product_positions(forecast, figures), figures.values(), strict=True))
    figure = getattr(_Units(**{key: given}), key)
    if forecast.assortment and figure:
        flag, name = key.replace("_", "-"), forecast.products[0]
        raise InputError(
            f'{key}: with several products, give it by name: --{flag} "{name}=100" for each, or '
            f"{key}={{{name!r}: {100 if key == 'stock' else [100]}}} in Python"
        )
    return dict.fromkeys(range(len(forecast.products)), figure)


def stock_given(stock: object, outlook: Outlook, season: int) -> Floats:
    """Return each product's stock: by default the opening stock in season 1, and otherwise none."""
    units = opening_stocks(outlook) * (season == 1)
    for position, given in (
        {} if stock is None else _by_product("stock", stock, outlook.forecast)
    ).items():
        units[position] = given
    return units


def orders_given(on_order: object, outlook: Outlook, season: int) -> Floats:
    """Return the open orders, as products by seasons."""
    given = {} if on_order is None else _by_product("on_order", on_order, outlook.forecast)
    if len(counts := {len(each) for each in given.values()} or {0}) > 1:
        raise InputError(
            "on_order: every product named needs an order for each open season, even of 0, but "
            f"they have from {min(counts)} to {max(counts)}"
        )
    if max(counts) and season == 1 and outlook.today:
        raise InputError("on_order: today's open orders are those under [today]; list it there")
    if max(counts) > (most := min(schedule_of(outlook).lags[season - 1], season - 1)):
        raise InputError(
            f"on_order: with terms.lead_days = {outlook.terms.lead_days}, at most "
            f"{counted(most, 'season')} can be open on the day of season {season}'s order, not "
            f"{max(counts)}. For a firm that is already trading, list its orders under [today]"
        )
    units = np.zeros((len(outlook.forecast.products), max(counts)))
    for position, orders in given.items():
        units[position] = orders
    return units


def state_given(setup: Setup, season: int, cash: float | None, loss_streak: int | None) -> State:
    """Return the checked state of a firm that has not failed."""
    outlook, firm = setup.outlook, setup.outlook.firm
    today = outlook.today if season == 1 else None
    opening_flow = schedule_of(outlook).opening_flow if season == 1 and not today else 0
    if loss_streak is None or loss_streak is NOT_GIVEN:
        loss_streak = today.loss_streak if today else 0
    if cash is None and opening_flow and setup.timeline().fails_at_once:
        raise InputError(
            f"cash_flows: those of day 0 come to {opening_flow:g}, more than the opening cash "
            "and the credit limit can pay, so the firm fails before it can plan"
        )
    cash = firm.opening_cash + opening_flow if cash is None else cash
    state = State(season=season, cash=cash, loss_streak=loss_streak)
    if state.season > len(outlook.scales):
        raise InputError(f"season: {state.season} is past the horizon of {len(outlook.scales)}")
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
    return state


def outlook_from(outlook: Outlook, state: State) -> Outlook:
    """Return what policies prepare from. In season 1, the cash asked about is the opening cash."""
    if state.season > 1 or outlook.today:
        return outlook
    position = Position(loss_streak=state.loss_streak)
    return with_position(with_cash_in_hand(outlook, state.cash), position)


def situations_of(
    planners: Sequence[Planner], outlook: Outlook, state: State, stock: Floats, on_order: Floats
) -> tuple[Situation, list[Situation]]:
    """Return the firm's situation, and the same for each policy with its own open seasons.

    A survival policy is set to plan from there.
    """
    if state.season == 1:
        shared = opening_situation(build_timeline(outlook, seasons=1))
        situations = [shared] * len(planners)
    else:
        shared = situation_at(outlook, state.season, state.cash, state.loss_streak, stock, on_order)
        coming = supply_from(outlook, state.season)
        situations = [
            with_open_seasons(shared, partial(_plan_of, each), coming) for each in planners
        ]
    for planner, situation in zip(planners, situations, strict=True):
        if isinstance(policy := planner.policy_in(state.season), RecursionPolicy | TunedPolicy):
            policy.resume(situation)
    return shared, situations


def _plan_of(planner: Planner, situation: Situation) -> Plan:
    return advice_of(planner, situation).plan
