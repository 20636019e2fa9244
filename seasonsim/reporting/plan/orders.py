"""A plan as a purchase order, and several plans' orders side by side."""

from collections.abc import Sequence
from dataclasses import replace
from math import fsum

from seasonsim.model.records import Estimate
from seasonsim.reporting.toolkit.cells import amounts, exact_money, money_cell, policy_columns
from seasonsim.reporting.toolkit.document import Cell, Column, Table
from seasonsim.studies.common.wording import counted, day_text, margin_of, number
from seasonsim.studies.plan.purchase_order import OrderLine, PurchaseOrder
from seasonsim.studies.plan.result import PlanSummary


def order_table(plan: PlanSummary, season: int, currency: str, most: int) -> Table:
    """Return a plan's purchase order, with the `most` costly lines and the rest added up."""
    if not (order := plan.order):
        return Table("", [], [])
    shown, rest = _largest(order.lines, most)
    has_packs, has_deposit = any(line.packs is not None for line in shown), bool(order.deposit)
    is_several, write = len(order.lines) > 1, amounts([order.cost], currency)

    def row(name: str, lines: Sequence[OrderLine], strong: bool = False) -> list[Cell]:
        only = lines[0] if len(lines) == 1 and not strong else None
        packs = "" if only is None or only.packs is None else f"{only.packs:,}"
        earned = fsum(line.contribution.estimate for line in lines)
        contribution = Cell(write(earned))
        if any(margin_of(line.contribution) for line in lines):
            # Lines share one sample, so the margin of their sum is at most the sum of theirs.
            margin = fsum(margin_of(line.contribution) for line in lines)
            sample = Estimate(estimate=earned, low=earned - margin, high=earned + margin)
            contribution = money_cell(sample, currency)
        cells = [
            Cell(name),
            Cell(number(fsum(line.units for line in lines))),
            *[Cell(packs)] * has_packs,
            Cell(exact_money(only.unit_cost, currency) if only else ""),
            Cell(write(fsum(line.cost for line in lines))),
            *[Cell(write(fsum(line.deposit for line in lines)))] * has_deposit,
            *[contribution] * is_several,
        ]
        return [replace(cell, strong=strong) for cell in cells]

    rows = [row(line.product, [line]) for line in shown]
    rows += [row(counted(len(rest), "more product"), rest)] if rest else []
    rows += [row("Total", order.lines, strong=True)] * is_several
    headings = ["Units", *["Packs"] * has_packs, "Unit cost", "Cost", *["Deposit"] * has_deposit]
    columns = [
        Column("Product", numeric=False),
        *map(Column, headings + ["Contribution"] * is_several),
    ]
    note = order_terms(order, currency)
    if is_several:
        note += " A contribution is the profit expected before fixed costs and overhead."
    if rest:
        note += " The table purchase_order has every product."
    placed = day_text(order.day, order.date)
    title = f"Purchase order of the {plan.name} policy for season {season}, on {placed}"
    return Table(title, columns, rows, note)


def order_terms(order: PurchaseOrder, currency: str) -> str:
    """Say when an order arrives, and when it is paid for."""
    if not any(line.units for line in order.lines):
        return "Nothing is ordered."
    write, due = amounts([order.cost], currency), day_text(order.balance_day, order.balance_date)
    paid = f"all {write(order.cost)} is due on {due}"
    if order.deposit >= order.cost > 0:
        paid = f"all {write(order.cost)} is due with the order"
    elif order.deposit:
        balance = write(order.cost - order.deposit)
        paid = f"{write(order.deposit)} is due with the order, and {balance} on {due}"
    arrival = day_text(order.delivery_day, order.delivery_date)
    return f"The goods arrive on {arrival}. Of their cost, {paid}."


def _largest(lines: Sequence[OrderLine], most: int) -> tuple[list[OrderLine], list[OrderLine]]:
    """Return all the lines as they were listed, or else the costliest first and then the rest."""
    if len(lines) <= most + 1:
        return list(lines), []
    ranked = sorted(lines, key=lambda line: -line.cost)
    return ranked[:most], ranked[most:]


def quantities_table(plans: Sequence[PlanSummary], season: int, most: int) -> Table:
    """Return each policy's units of each product, for the `most` that cost the first the most."""
    lines = plans[0].order.lines if plans[0].order and len(plans) > 1 else []
    shown, rest = _largest(lines if len(lines) > 1 else [], most)
    groups = [(line.product, [line]) for line in shown] + [
        (counted(len(rest), "more product"), rest)
    ] * bool(rest)
    rows = [
        [
            Cell(name),
            *(
                Cell(number(fsum(plan.quantities[line.product] for line in group)))
                for plan in plans
            ),
        ]
        for name, group in groups
    ]
    columns = [Column("Product", numeric=False), *policy_columns(plan.name for plan in plans)]
    return Table(f"Units that each policy orders for season {season}", columns, rows)
