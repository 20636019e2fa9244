"""A season's order in words."""

from collections.abc import Iterator

from seasonsim.model.options import with_command
from seasonsim.reporting.plan.orders import order_terms, units_ordered
from seasonsim.reporting.plan.tables import markets_text, units
from seasonsim.reporting.toolkit.cells import amounts, policy_columns, signed
from seasonsim.reporting.toolkit.document import Cell, Column, Table
from seasonsim.reporting.toolkit.inputs import market_names
from seasonsim.studies.common.result import StudyResult
from seasonsim.studies.common.wording import number
from seasonsim.studies.compare.result import Comparison
from seasonsim.studies.plan.result import PlanSummary

_MOST_NAMED = 6


def order_line(result: StudyResult, plan: PlanSummary) -> str:
    """Say what to order, what that costs, and which markets to serve."""
    served = markets_text(plan.markets, market_names(result), _MOST_NAMED)
    if not (ordered := units_ordered(plan)):
        return f"Order nothing, and serve {served}."
    cost = ""
    if order := plan.order:
        write = amounts([order.cost], result.currency)
        deposit = f", with a deposit of {write(order.deposit)}" if order.deposit else ""
        cost = f" for {write(order.cost)}{deposit}"
    return f"Order {units(ordered)}{cost}, and serve {served}."


def order_sentences(result: StudyResult, plan: PlanSummary) -> list[str]:
    """Return the order, when it is paid for, and any need to plan again."""
    sentences = [order_line(result, plan)]
    if plan.order and units_ordered(plan):
        sentences.append(order_terms(plan.order, result.currency))
    if plan.kind == "survival":
        how = with_command(" with `seasonsim plan`")
        sentences.append(f"Plan afresh each season{how}, as these figures assume.")
    return sentences


def gaps_tables(result: Comparison, most: int) -> Iterator[Table]:
    """Yield, for each order that was checked, the `most` lines that differ most from ours."""
    for check in result.orders:
        write = amounts([each.cost for each in check.lines], result.currency)
        rows = [
            [
                Cell(each.product),
                Cell(number(each.units)),
                Cell(number(each.recommended)),
                Cell(signed(write(each.cost))),
            ]
            for each in check.lines[:most]
        ]
        headings = policy_columns([check.name, check.against])
        columns = [Column("Product", numeric=False), *headings, Column("Difference in cost")]
        note = "The table order_gaps has every line." if len(rows) < len(check.lines) else ""
        yield Table(f"Where {check.name} differs from the recommended order", columns, rows, note)
