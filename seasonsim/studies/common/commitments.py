"""New terms apply to new orders. What a firm has bought keeps its cost, and its bills."""

from datetime import date, timedelta
from typing import Any, cast

from seasonsim.model.outlook import basis_of
from seasonsim.model.scenario import Scenario, resolve
from seasonsim.model.settings.sections import Product, opening_cost
from seasonsim.model.settings.today import Today


def as_committed(changed: Scenario, firm: Scenario) -> Scenario:
    """Return a changed firm, with the goods that it shares with the `firm` on the old terms."""
    before = {each.name: each for each in _products(firm)}
    on_order = {each.product for each in changed.today.orders} if changed.today else set()

    def as_bought(product: Product) -> Product:
        old = before.get(product.name)
        has_goods = product.opening_stock or {None, product.name} & on_order
        if not (old and has_goods and product.opening_unit_cost is None):
            return product
        cost = opening_cost(old)
        return product if cost == product.unit_cost else product.replace(opening_unit_cost=cost)

    products = [*map(as_bought, _products(changed))]
    if products != _products(changed):
        changed = changed.replace(
            **{"products": products} if changed.products else {"product": products[0]}
        )
    if changed.today and firm.today and (today := _as_ordered(changed, firm)) != changed.today:
        changed = changed.replace(today=today)
    return changed


def _products(scenario: Scenario) -> list[Product]:
    return [scenario.product] if scenario.product else [*scenario.products]


def _as_ordered(changed: Scenario, firm: Scenario) -> Today:
    """Return today, with a sum or a date written out wherever the new terms would move it."""
    new, old = (
        zip(
            cast(Today, each.today).orders,
            basis_of(resolve(each).outlook).position.orders,
            strict=True,
        )
        for each in (changed, firm)
    )
    placed = {tuple(order): bill for order, bill in old}
    start, orders = cast(date, firm.start_date), []
    for order, bill in new:
        was, fixed = placed.get(tuple(order), bill), dict[str, Any]()
        if was.owed != bill.owed:
            fixed["owed"] = was.owed
        if was.due - was.day != bill.due - bill.day and not order.due:
            fixed["due"] = start + timedelta(was.due)
        orders.append(order.replace(**fixed) if fixed else order)
    return cast(Today, changed.today).replace(orders=orders)
