"""What has become of a firm's open orders and balances by a new day."""

from collections.abc import Collection, Mapping, Sequence
from datetime import date, timedelta
from math import fsum
from typing import NamedTuple

from seasonsim.model.position import Position
from seasonsim.model.settings.today import OpenBalance, OpenOrder, Today


class Carried(NamedTuple):
    """Today's orders, and the balances that are still open if all has gone as they said.

    Attributes
    ----------
    arrived, late, due_today
        The old goods taken to have come, and to be overdue; and how many orders are due today.
    paid, billed, dropped
        What fell due; and what is still owed on goods that have come, and on those that will not.
    """

    orders: list[OpenOrder]
    balances: list[OpenBalance]
    arrived: list[OpenOrder]
    late: list[OpenOrder]
    due_today: int
    paid: float
    billed: float
    dropped: float


def carried_forward(
    old: Today,
    position: Position,
    start: date,
    today: date,
    listed: Sequence[OpenOrder] | None,
    same: Mapping[int, int],
    come_in_part: Collection[int],
) -> Carried:
    """Move a position on from its `start`. `same` places old orders among any that are `listed`."""
    orders, elapsed = list(listed or ()), (today - start).days
    paid = fsum(abs(amount) for due, amount in position.payments if due < elapsed)
    bills, arrived, late, dropped = list[OpenBalance](), [], [], 0.0
    for at, (given, order) in enumerate(zip(old.orders, position.orders, strict=True)):
        has_fallen_due = order.due < elapsed
        if listed is None and order.day >= elapsed:
            orders.append(given.replace(owed=0) if has_fallen_due else given)
            continue
        gone, owed = given.units, order.owed
        if at in same:
            row = orders[same[at]] = _on_old_terms(orders[same[at]], given, today)
            kept = owed * _share_left(row, given) if row.owed is None else min(row.owed, owed)
            gone -= row.units
            owed = owed - kept if gone else 0
            if has_fallen_due:
                paid -= kept
            if order.day <= elapsed and order.owed and not gone:
                late.append(given)
        owed = 0 if has_fallen_due else round(owed, 6)
        if order.day > elapsed and same.get(at) not in come_in_part:
            dropped += owed
        elif gone or owed:
            arrived.append(given.replace(units=gone))
            if owed:
                name, due = f"supplier, for {given.product or 'goods'}", timedelta(order.due)
                bills.append(OpenBalance(name=name, amount=-owed, due=start + due))
    debts = zip(old.balances, position.balances, strict=True)
    return Carried(
        orders=orders,
        balances=bills + [given for given, debt in debts if debt.day >= elapsed],
        arrived=arrived,
        late=late,
        due_today=sum(each.day == elapsed for each in position.orders),
        paid=round(paid, 6),
        billed=-fsum(each.amount for each in bills),
        dropped=dropped,
    )


def same_orders(
    old: Sequence[OpenOrder], new: Sequence[OpenOrder], come_in_part: Collection[int], days: int
) -> dict[int, int]:
    """Return the position in a new list of each old order that is still on it, whole or in part.

    A firm often orders as much again, or less, but a season of `days` later and with another bill.
    """

    def is_same(order: OpenOrder, at: int) -> bool:
        is_near = abs((new[at].arrives - order.arrives).days) < days / 2
        return new[at].units == order.units and (is_near or is_linked(order, at))

    def is_rest(order: OpenOrder, at: int) -> bool:
        return new[at].units < order.units and is_linked(order, at)

    def is_linked(order: OpenOrder, at: int) -> bool:
        is_due_alike = order.due is not None and order.due == new[at].due
        return at in come_in_part or is_due_alike or order.arrives == new[at].arrives

    free: dict[str | None, list[int]] = {}
    for at, each in enumerate(new):
        free.setdefault(each.product, []).append(at)
    found: dict[int, int] = {}
    for matches in (is_same, is_rest):
        for place, order in enumerate(old):
            # An only product need not be named, in either list.
            names = (order.product, None) if order.product else free
            rows = (at for name in names for at in free.get(name, ()) if matches(order, at))
            if place not in found and (row := next(rows, None)) is not None:
                found[place] = row
                free[new[row].product].remove(row)
    return found


def _on_old_terms(row: OpenOrder, old: OpenOrder, today: date) -> OpenOrder:
    """Return an old order's row in a new list, with any terms that only the old one gave."""
    if not row.due and old.due and old.due < today:
        return row if row.owed is not None else row.replace(owed=0)
    owed = old.owed and round(old.owed * _share_left(row, old), 6)
    return row.replace(owed=owed if row.owed is None else row.owed, due=row.due or old.due)


def _share_left(row: OpenOrder, old: OpenOrder) -> float:
    """Return the share of an old order that its row in a new list has still to come."""
    return row.units / old.units if old.units else 1.0
