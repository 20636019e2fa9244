"""Calling a built-in policy from a policy of your own."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from threading import Lock
from typing import Any, cast, overload
from weakref import WeakKeyDictionary

import numpy as np
from cachetools import LRUCache, cached

from seasonsim.engine.decisions import Handover
from seasonsim.model.errors import InputError
from seasonsim.model.outlook import Outlook
from seasonsim.model.plans import Plan, Plans, PlanTable, quantities_of
from seasonsim.model.settings.sections import Firm, Terms
from seasonsim.model.situation import Situation, holdings_of, knows_open_seasons
from seasonsim.model.situations import (
    Situations,
    block_of_one,
    place_of,
    state_of,
    with_open_seasons,
)
from seasonsim.policies.base import BuiltIn


class CallablePolicy:
    """Makes the settings of a built-in policy callable."""

    @abstractmethod
    def prepare(self, outlook: Outlook) -> BuiltIn | Handover:
        """Do the work that is needed once, before season 1."""

    @overload
    def __call__(self, situation: Situation) -> Plan: ...
    @overload
    def __call__(self, situation: Situations) -> Plans: ...
    def __call__(self, situation: Situation | Situations) -> Plan | Plans:
        """Return the plan that this policy plays in a situation, or the plans for a block.

        A situation that you have built or changed is solved on its own, in full.
        """
        if isinstance(situation, Situations):
            return _plans(self, situation)
        if not isinstance(situation, Situation):
            raise InputError(f"a policy is called with a Situation, not {situation!r:.60}")
        if (place := place_of(situation)) is None:
            _check_cap(situation)
            plan_for = partial(_advised, _prepared(self, _outlook_of(block_of_one(situation))))
            if not knows_open_seasons(situation):
                situation = with_open_seasons(situation, plan_for)
            plan = plan_for(situation)
            if situation.forecast.assortment:
                return plan
            return _ordering(
                plan, {situation.forecast.products[0]: min(plan.quantity, situation.max_quantity)}
            )
        plans, row = _plans(self, place[0]), place[1]
        plan = plans.options[int(np.asarray(plans.choice)[row])]
        orders: Mapping[str, Any] = plans.quantities or {
            situation.forecast.products[0]: plans.quantity
        }
        return _ordering(plan, {name: np.asarray(each)[row] for name, each in orders.items()})


_ANSWERS: WeakKeyDictionary[Situations, dict[CallablePolicy, Plans]] = WeakKeyDictionary()


def _advised(policy: BuiltIn, situation: Situation) -> Plan:
    return policy.advise(situation).plan


def _check_cap(situation: Situation) -> None:
    """Refuse a cap in units on several products, which would otherwise be ignored."""
    dearest = float(holdings_of(situation).unit_costs.max())
    is_tighter = dearest > 0 and situation.max_quantity * dearest < situation.max_cost * (1 - 1e-9)
    if situation.forecast.assortment and is_tighter:
        raise InputError(
            "with several products, max_quantity cannot limit an order; give the situation a "
            "max_cost, with max_quantity=math.inf"
        )


def _ordering(plan: Plan, units: dict[str, float]) -> Plan:
    """Return a plan with these orders, which it gives as a plain quantity for an only product."""
    if len(units) > 1:
        return replace(plan, quantity=sum(units.values()), quantities=units)
    (quantity,) = units.values()
    return plan if quantity == plan.quantity else replace(plan, quantity=quantity, quantities=None)


def _plans(policy: CallablePolicy, block: Situations) -> Plans:
    """Return a block's plans, with every firm's order. They are kept while the block lasts."""
    answers = _ANSWERS.setdefault(block, {})
    if policy not in answers:
        answer, forecast = _prepared(policy, _outlook_of(block)).decide(block), block.forecast
        if isinstance(answer, Plan):
            answer = Plans([answer], np.zeros(len(block), dtype=np.int64))
        if answer.quantity is None and answer.quantities is None:
            if isinstance(answer.options, PlanTable):
                table = answer.options.quantities
            else:
                table = np.transpose([quantities_of(forecast, plan) for plan in answer.options])
            orders = table[:, np.asarray(answer.choice)]
            by_name = dict(zip(forecast.products, orders, strict=True))
            answer = (
                replace(answer, quantities=by_name)
                if forecast.assortment
                else replace(answer, quantity=orders[0])
            )
        answers[policy] = answer
    return answers[policy]


def _outlook_of(block: Situations) -> Outlook:
    """Return the study's outlook or, outside one, that of a firm whose forecast never changes."""
    if outlook := state_of(block).outlook:
        if outlook.forecast.products != block.forecast.products:
            raise InputError(
                "a built-in policy plans all products together, so call it with the whole "
                "situation, and take one product's order from the plan's quantities"
            )
        return outlook
    cash = max(float(np.max(block.cash)), 0.0)
    overhead = block.forecast.overhead
    firm = Firm(opening_cash=cash, overhead=overhead, credit_limit=block.credit_limit)
    scales = (block.forecast.scale,) * (block.season + block.seasons_left - 1)
    return Outlook(block.forecast, scales, firm, Terms(), seed=1)


@cached(LRUCache(64), lock=Lock())
def _prepared(policy: CallablePolicy, outlook: Outlook) -> BuiltIn:
    return cast(BuiltIn, policy.prepare(outlook))
