"""Telling which of today's open orders are old ones, running late or come in part."""

from collections.abc import Collection, Sequence
from datetime import date

from seasonsim.model.settings.today import OpenOrder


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


def on_old_terms(row: OpenOrder, old: OpenOrder, today: date) -> OpenOrder:
    """Return an old order's row in a new list, with any terms that only the old one gave."""
    if not row.due and old.due and old.due < today:
        return row if row.owed is not None else row.replace(owed=0)
    owed = old.owed and round(old.owed * share_left(row, old), 6)
    return row.replace(owed=owed if row.owed is None else row.owed, due=row.due or old.due)


def share_left(row: OpenOrder, old: OpenOrder) -> float:
    """Return the share of an old order that its row in a new list has still to come."""
    return row.units / old.units if old.units else 1.0
