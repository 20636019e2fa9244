"""A comparison's decision in a buyer's words: what to order, when, and for whom."""

from dataclasses import replace

from seasonsim.app.work.answers import Decision
from seasonsim.files.writing import csv_text
from seasonsim.model.text import listing
from seasonsim.reporting.plan.orders import checks_table, units_ordered
from seasonsim.reporting.plan.tables import units
from seasonsim.reporting.toolkit.cells import amounts, money_cell, survival_cell
from seasonsim.reporting.toolkit.document import Cell, Column, Table
from seasonsim.reporting.toolkit.inputs import market_names
from seasonsim.reporting.toolkit.phrases import PLAIN_NAMES
from seasonsim.studies.common.profit import Profit
from seasonsim.studies.common.result import StudyResult, find
from seasonsim.studies.common.wording import day_text, number
from seasonsim.studies.compare.result import Comparison
from seasonsim.studies.plan.result import PlanSummary

_MOST_LINES, _MOST_NAMED = 200, 12


def order_headline(result: Comparison, plan: PlanSummary) -> tuple[str, str]:
    """Return a sentence on what to order, when and for how much; and one on the markets."""
    assert plan.order
    order, ordered = plan.order, units_ordered(plan)
    when = f"on {day_text(order.day, order.date)}" if order.date or order.day else "now"
    cost = amounts([order.cost], result.currency)(order.cost)
    headline = (
        f"Order {units(ordered)} {when}, for {cost}." if ordered else f"Order nothing {when}."
    )
    left = [name for name in market_names(result) if name not in plan.markets]
    serving = f"Serve {listing(plan.markets, _MOST_NAMED) or 'no market'}."
    return (
        headline,
        f"{serving} Leave out {listing(left, _MOST_NAMED)}." if left and plan.markets else serving,
    )


def decision_of(result: Comparison, plan: PlanSummary) -> Decision:
    """Return the order's lines, beside last year's sales, the forecast and the stock."""
    assert plan.order
    lines, table = (
        {line.product: line for line in plan.order.lines},
        checks_table(plan, _MOST_LINES),
    )
    write = amounts([plan.order.cost], result.currency)
    rows = [
        [row[0], *row[2:], Cell(write(lines[row[0].text].cost)), replace(row[1], strong=True)]
        for row in table.rows
    ]
    columns = [table.columns[0], *table.columns[2:], Column("Cost"), Column("Our order")]
    note = table.note
    if len(rows) < len(lines):
        note += (
            f" These are the {len(rows)} costliest of {len(lines):,} lines; the download has all."
        )
    keys = "product", "units", "packs", "unit_cost", "cost", "deposit"
    cells = ([getattr(line, key) for key in keys] for line in lines.values())
    text = csv_text(
        [keys, *([round(x, 6) if isinstance(x, float) else x for x in row] for row in cells)]
    )
    ordered = {name: line.units for name, line in lines.items()}
    return Decision(
        Table("", columns, rows, note), ordered, plan.markets, market_names(result), text
    )


def own_order_table(result: Comparison) -> Table:
    """Return the user's order beside the recommended one."""
    check, profit, rows = result.orders[-1], Profit.of(result.policies), []
    for label, name in (("Yours", check.name), ("Ours", check.against)):
        plan = find(result.plans, name)
        assert plan.order
        cost = amounts([plan.order.cost], result.currency)(plan.order.cost)
        lasting = survival_cell(result[name].survival, result.survival_target)
        earned = money_cell(profit.shown(result[name]), result.currency)
        rows.append([Cell(label), Cell(number(units_ordered(plan))), Cell(cost), lasting, earned])
    headings = map(Column, ("Units", "Cost", "Chance of lasting", profit.heading))
    note = "Yours is for the coming season, and our policy orders after it."
    return Table("", [Column("Order", numeric=False), *headings], rows, note)


def policy_key(result: StudyResult) -> str:
    """Give a plain name to each policy that goes by its kind's short one."""
    kinds = [each["kind"] for each in result.inputs["policies"] if each["name"] == each["kind"]]
    named = [f"{kind} is {PLAIN_NAMES[kind]}" for kind in kinds if kind != PLAIN_NAMES[kind]]
    return f"Of the policies, {listing(named)}." if named else ""
