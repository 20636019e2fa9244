"""An order that the user means to place, beside the one that is recommended."""

from collections.abc import Mapping, Sequence
from typing import Any, cast

from seasonsim.model.errors import InputError
from seasonsim.model.forecast import check_served, selection_of
from seasonsim.model.notices import decisive, minor
from seasonsim.model.plans import fixed_plan, quantities_of
from seasonsim.model.records import Estimate, Record
from seasonsim.model.settings.validation import located_at
from seasonsim.model.text import listing
from seasonsim.policies.fixed import Fixed, followed_by
from seasonsim.simulation.outcomes import Difference, PolicyOutcome
from seasonsim.studies.common.profit import Profit
from seasonsim.studies.common.study import Study
from seasonsim.studies.common.verdict import leads_of
from seasonsim.studies.common.wording import (
    margin_of,
    money,
    money_range,
    negated,
    number,
    points_range,
    share_range,
)
from seasonsim.studies.plan.purchase_order import PurchaseOrder
from seasonsim.studies.plan.result import PlanSummary

MY_ORDER = "my order"
_LINES_NAMED = 3


class LineGap(Record):
    """A product that two orders differ in. `cost` is that of the extra units, or less than 0."""

    product: str
    units: float
    recommended: float
    cost: float


class OrderCheck(Record):
    """A fixed order for season 1 less the recommended policy's, over the same futures.

    Attributes
    ----------
    name, against
        The two policies.
    profit, survival
        What the order adds to the profit that the verdict ranks by, over the whole horizon, and to
        the chance of lasting.
    is_cut
        Whether the firm cannot pay the order's deposit, so that a smaller one was played.
    cost, lines
        What it adds to the purchase order's cost, and the lines that differ, the dearest gap first.
    """

    name: str
    against: str
    profit: Estimate
    survival: Estimate
    cost: float
    lines: list[LineGap]
    is_cut: bool = False


def orders_given(study: Study, order: Any, serving: Sequence[str] | None) -> dict[str, Fixed]:
    """Return an order as a checked policy, or one for each policy on a purchase order of ours."""
    if order is None:
        if serving:
            raise InputError("serving: names the markets of an order, so give the order too")
        return {}
    if MY_ORDER in study.policies:
        raise InputError(
            f"order: a policy is named {MY_ORDER!r} already; rename it, or leave it out"
        )
    given = dict(order.items()) if hasattr(order, "items") else order
    is_by_policy = isinstance(given, dict) and any(isinstance(x, Mapping) for x in given.values())
    forecast, policies = study.setup.outlook.forecast, {}
    with located_at("serving"):
        check_served(forecast, selection_of(forecast, serving or forecast.markets))
    for name, units in (given if is_by_policy else {"": given}).items():
        with located_at("order"):
            key = "quantities" if isinstance(units, Mapping) else "quantity"
            settings: dict[str, Any] = {"name": MY_ORDER, "markets": serving or None, key: units}
            policy = Fixed(**settings)
            if forecast.assortment and policy.quantity:
                raise InputError(
                    f"one number cannot say how much to order of each of {len(forecast.products)} "
                    "products; give a table of products and units, or in Python a dictionary"
                )
            quantities_of(forecast, fixed_plan(policy, forecast))
        policies[name] = policy
    return policies


def order_before(study: Study, orders: Mapping[str, Fixed], best: PlanSummary) -> Fixed:
    """Return the user's order in the recommended policy's markets, with that policy after it."""
    source = best.name if len(orders) > 1 else next(iter(orders))
    if source not in orders:
        raise InputError(
            f"order: has the lines of {listing(orders)}, and none of the recommended {best.name}; "
            "keep one policy's rows"
        )
    if len(orders) > 1:
        text = (
            f"The order has lines for {listing(orders)}. Those of {source}, which is recommended, "
            "were taken as yours. To check any others, delete the rest."
        )
        study.notices.append(decisive("order_of_one_policy", text, taken=source))
    order, later = orders[source], study.policies[best.name]
    if (named := order.quantities) is not None and (
        left := [name for name, units in best.quantities.items() if units and name not in named]
    ):
        text = f"Your order has no line for {listing(left)}, so none is ordered."
        study.notices.append(decisive("order_lacks_products", text, MY_ORDER, products=left))
    markets = order.markets or tuple(best.markets)
    order = order.replace(markets=markets, critical_profit=best.critical_profit)
    # A recommended plan that hands over after season 1 is followed by the same policy.
    if isinstance(later, Fixed) and later.then:
        return order.replace(then=later.then)
    return followed_by(order.replace(then=best.name), later)


def checked_orders(study: Study) -> list[str]:
    """Return the fixed orders whose later seasons are left to another of the study's policies.

    They are set beside the recommended policy, and do not compete with it.
    """
    each = study.policies.items()
    return [name for name, policy in each if getattr(policy, "then", None) in study.policies]


def check_order(
    study: Study,
    own: PlanSummary,
    best: PlanSummary,
    differences: Sequence[Difference],
    profit: Profit,
) -> OrderCheck:
    """Set one order beside the recommended one."""
    lead = leads_of(own.name, differences)[best.name]
    ours, theirs = (cast(PurchaseOrder, each.order) for each in (own, best))
    gaps = [
        LineGap(
            product=mine.product,
            units=mine.units,
            recommended=other.units,
            cost=mine.cost - other.cost,
        )
        for mine, other in zip(ours.lines, theirs.lines, strict=True)
        if mine.units != other.units
    ]
    if ours.day:
        text = (
            f"The {best.name} policy fits its order to what has sold by the day that it is placed, "
            f"and {own.name} cannot. That is part of any gap between them."
        )
        study.notices.append(minor("order_cannot_adapt", text, own.name))
    return OrderCheck(
        name=own.name,
        against=best.name,
        profit=profit.total(lead),
        survival=lead.survival,
        cost=ours.cost - theirs.cost,
        lines=sorted(gaps, key=lambda each: -abs(each.cost)),
        is_cut=own.capped,
    )


def of_order(study: Study, check: OrderCheck, outcome: PolicyOutcome) -> str:
    """Say what an order gains or costs, and where it differs most."""
    currency, profit = study.currency, check.profit
    subject = "Your order" if check.name == MY_ORDER else f"The order of {check.name}"
    if (then := getattr(study.policies[check.name], "then", None)) != check.against:
        subject += f", followed by the {then} policy,"
    if check.is_cut:
        subject += " needs a larger deposit than the firm can pay. Cut to fit, it"
    if profit.low <= 0 <= profit.high:
        low, high = (money(end, currency, margin_of(profit)) for end in (profit.low, profit.high))
        earns = "earns as much as"
        if profit.low < profit.high:
            earns = f"shows no clear difference in profit ({low} to {high} in all) from"
    elif profit.estimate > 0:
        earns = f"earns {money_range(profit, currency)} more in all than"
    else:
        earns = f"earns {money_range(negated(profit), currency)} less in all than"
    text = (
        f"{subject} {earns} the recommended one. With it the firm lasts in "
        f"{share_range(outcome.survival, study.target)} of futures, a difference of "
        f"{points_range(check.survival)} points."
    )
    if not check.lines:
        return f"{text} Its lines are the same."
    gaps = [
        f"{each.product} ({number(each.units)} against {number(each.recommended)})"
        for each in check.lines[:_LINES_NAMED]
    ]
    spends = f"{money(abs(check.cost), currency)} {'more' if check.cost > 0 else 'less'}"
    if len(study.setup.listed.products) == 1:
        (line,) = check.lines
        units = f"{number(line.units)} units against {number(line.recommended)}"
        return f"{text} It has {units}, and spends {spends}."
    return f"{text} It spends {spends}, and differs most in {listing(gaps)}."
