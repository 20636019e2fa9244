"""A plan as a purchase order, and several plans' orders side by side."""

from collections.abc import Sequence
from dataclasses import replace
from math import fsum

from seasonsim.reporting.toolkit.cells import amounts, exact_money, policy_columns
from seasonsim.reporting.toolkit.document import Cell, Column, Notes, Table
from seasonsim.studies.common.wording import counted, date_text, day_text, number
from seasonsim.studies.plan.line_checks import why_text
from seasonsim.studies.plan.purchase_order import OrderLine, PurchaseOrder
from seasonsim.studies.plan.result import PlanSummary


def units_ordered(plan: PlanSummary) -> float:
    """Return the units on a plan's purchase order, which are whole where its own need not be."""
    return fsum(line.units for line in plan.order.lines) if plan.order else plan.quantity


def order_table(plan: PlanSummary, season: int, currency: str, most: int) -> Table:
    """Return a plan's purchase order, with the `most` costly lines and the rest added up."""
    if not (order := plan.order):
        return Table("", [], [])
    table = _lines_table(order, currency, most, is_short=False)
    note = order_terms(order, currency)
    if len(order.lines) > most + 1:
        note += " The table purchase_order has every product."
    placed = day_text(order.day, order.date)
    title = f"Purchase order of the {plan.name} policy for season {season}, on {placed}"
    return replace(table, title=title, note=note)


def checks_table(plan: PlanSummary, most: int) -> Table:
    """Return the costliest lines of an order beside last year, the forecast and the stock."""
    lines = _largest(plan.order.lines, most)[0] if plan.order else []
    if not lines or lines[0].demand_low is None:
        return Table("", [], [])
    rows = [_checks(line) for line in lines]
    blank = {"Stock": Cell("0"), "On order": Cell("0")}
    headings = [key for key in rows[0] if any(row[key] != blank.get(key, Cell("")) for row in rows)]
    note = (
        "The forecast's range is its middle 90%. Sell-through is the share of the stock and "
        "the order that is expected to sell."
    )
    if "Stock" in headings and plan.order and plan.order.day > 0:
        note += " If a season closes before the order is placed, stock is what that should leave."
    if past := next((line.last_year for line in lines if line.last_year), None):
        note = f"Last year is {date_text(past.first_day)} to {date_text(past.last_day)}. {note}"
    columns = [Column(heading, numeric=heading != "Product") for heading in headings]
    cells = [[row[heading] for heading in headings] for row in rows]
    return Table(f"The {plan.name} policy's order, to check", columns, cells, note)


def _checks(line: OrderLine) -> dict[str, Cell]:
    past, sold = line.last_year, line.sell_through
    low, high = (_units(each or 0) for each in (line.demand_low, line.demand_high))
    is_moving = abs(line.stock - (line.on_hand or 0)) >= 0.5
    return {
        "Product": Cell(line.product),
        "Order": Cell(number(line.units)),
        "Last year": Cell(_units(past.units), ["ran out"] if past.ran_out else [])
        if past
        else Cell(""),
        "Forecast": Cell(_units(line.demand), [f"{low} to {high}"] if low != high else []),
        "Stock": Cell(
            _units(line.on_hand or 0), [f"{_units(line.stock)} on arrival"] if is_moving else ()
        ),
        "On order": Cell(_units(line.on_order or 0)),
        "Sell-through": Cell("" if sold is None else f"{sold:.0%}"),
    }


def _units(units: float) -> str:
    return number(round(units, 1 if units < 10 else 0))


def far_lines(plan: PlanSummary, most: int) -> Notes:
    """Say why lines are far from last year, for the `most` whose gap costs the most."""
    far = [
        (abs(line.units - past.units) * line.unit_cost, line, past)
        for line in (plan.order.lines if plan.order else ())
        if (past := line.last_year) and past.reasons
    ]
    far.sort(key=lambda each: -each[0])
    items = [
        f"{line.product}: {number(line.units)} against {_units(past.units)} last year "
        f"({why_text(past)})."
        for _, line, past in far[:most]
    ]
    if len(far) > most:
        items.append(f"The table purchase_order has the reasons for {len(far) - most:,} more.")
    return Notes("Where the order is far from last year", items)


def short_order_table(plan: PlanSummary, currency: str, most: int) -> Table:
    """Return the same with no title, and only each line's units, last year's and cost."""
    return (
        _lines_table(plan.order, currency, most, is_short=True) if plan.order else Table("", [], [])
    )


def _lines_table(order: PurchaseOrder, currency: str, most: int, is_short: bool) -> Table:
    shown, rest = _largest(order.lines, most)
    has_packs = not is_short and any(line.packs is not None for line in shown)
    write = amounts([order.cost], currency)

    def row(name: str, lines: Sequence[OrderLine], strong: bool = False) -> dict[str, Cell]:
        only = lines[0] if len(lines) == 1 and not strong else None
        texts = {"Product": name, "Units": number(fsum(line.units for line in lines))}
        if is_short and any(line.last_year for line in order.lines):
            known = [line.last_year.units for line in lines if line.last_year]
            texts["Last year"] = _units(fsum(known)) if len(known) == len(lines) else ""
        if has_packs:
            texts["Packs"] = "" if only is None or only.packs is None else f"{only.packs:,}"
        if not is_short:
            texts["Unit cost"] = exact_money(only.unit_cost, currency) if only else ""
        texts["Cost"] = write(fsum(line.cost for line in lines))
        if order.deposit and not is_short:
            texts["Deposit"] = write(fsum(line.deposit for line in lines))
        return {heading: Cell(text, strong=strong) for heading, text in texts.items()}

    rows = [row(line.product, [line]) for line in shown]
    if rest:
        rows.append(row(counted(len(rest), "more product"), rest))
    if len(order.lines) > 1:
        rows.append(row("Total", order.lines, strong=True))
    columns = [Column(heading, numeric=heading != "Product") for heading in rows[0]]
    return Table("", columns, [list(each.values()) for each in rows])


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
    groups = [(line.product, [line]) for line in shown]
    if rest:
        groups.append((counted(len(rest), "more product"), rest))
    units = [
        {line.product: line.units for line in plan.order.lines} for plan in plans if plan.order
    ]
    rows = [
        [
            Cell(name),
            *(Cell(number(fsum(own[line.product] for line in group))) for own in units),
        ]
        for name, group in groups
    ]
    columns = [Column("Product", numeric=False), *policy_columns(plan.name for plan in plans)]
    return Table(f"Units that each policy orders for season {season}", columns, rows)
