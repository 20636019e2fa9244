"""A season's order in words."""

from seasonsim.reporting.plan.orders import order_terms, units_ordered
from seasonsim.reporting.plan.tables import markets_text, units
from seasonsim.reporting.toolkit.cells import amounts
from seasonsim.reporting.toolkit.inputs import market_names
from seasonsim.studies.common.result import StudyResult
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
        sentences.append("Plan afresh each season with `seasonsim plan`, as these figures assume.")
    return sentences
