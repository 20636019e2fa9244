"""The report of `plan`, and the sections on plans that a comparison shares."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from seasonsim.reporting.plan.charts import (
    Planned,
    order_chart,
    plans_of,
    playbook_chart,
    profit_panels,
    risk_chart,
)
from seasonsim.reporting.plan.orders import (
    checks_table,
    far_lines,
    order_table,
    quantities_table,
    units_ordered,
)
from seasonsim.reporting.plan.playbooks import playbook_table
from seasonsim.reporting.plan.tables import (
    markets_table,
    plans_table,
    position,
    served_table,
    units,
)
from seasonsim.reporting.toolkit.document import Element, Page, Section
from seasonsim.reporting.toolkit.inputs import market_names
from seasonsim.reporting.toolkit.phrases import spread
from seasonsim.studies.plan.result import PlanResult, PlanSummary

# Past this many rows in all, the tables of markets would make the file too large to mail.
_MOST_MARKET_ROWS = 1200
_MOST_OPEN_ROWS = 25
_MOST_OPEN_TEXT = 1500

METHOD = (
    "A plan is a set of markets and an order, fixed before demand is known. Its risk and expected "
    "profit are exact where no interval is shown, and otherwise come from a sample that it was "
    "not chosen on."
)


def page(result: PlanResult) -> Page:
    """Return the report of what each policy would do."""
    first = result.policies[0]
    answer = spread(
        f"The order for season {result.season}",
        {plan.name: (units_ordered(plan), units(units_ordered(plan))) for plan in result.policies},
    )
    opening = [
        position(result),
        "A plan looks at one season. `seasonsim compare` shows which lasts.",
    ]
    sections = list(plan_sections(result, result.season, first.name))
    return Page("Season plan", f"{answer}.", sections, opening=opening, method=[METHOD])


def plan_sections(result: Planned, season: int, featured: str) -> Iterator[Section]:
    """Yield the plans, the reasons for each market, and any survival policy's rule."""
    pairs, markets, currency = plans_of(result), market_names(result), result.currency
    plans = [plan for plan, _ in pairs]
    paying = result.chance_of_paying if isinstance(result, PlanResult) else None
    served = served_table(plans, markets, most=len(markets))
    elements: list[Element] = [
        plans_table(plans, markets, season, currency, paying),
        replace(served, folded=max(len(row[1].text) for row in served.rows) > _MOST_OPEN_TEXT),
        *_orders(plans, season, currency, featured),
        profit_panels(result),
    ]
    if any(plan.markets for plan in plans):
        elements += [risk_chart(result), order_chart(result)]
    yield Section("plans", "Plans", f"What each policy does in season {season}", elements)

    elements, room = [], max(_MOST_MARKET_ROWS // len(pairs), _MOST_OPEN_ROWS)
    for plan, evidence in sorted(pairs, key=lambda pair: pair[0].name != featured):
        if plan.name == featured:
            elements.append(markets_table(plan, evidence, currency, _MOST_OPEN_ROWS))
        if plan.name != featured or len(markets) > _MOST_OPEN_ROWS:
            elements.append(markets_table(plan, evidence, currency, room, folded=True))
    yield Section("markets", "Markets", "Why each market is in or out", elements)

    elements = []
    for playbook in result.playbooks:
        elements += [
            playbook_chart(result, playbook, "quantity"),
            playbook_chart(result, playbook, "loss_chance"),
            playbook_table(playbook, markets, currency, most=18),
        ]
    if elements:
        yield Section("playbook", "Playbook", "What to do as cash and losses change", elements)


def _orders(
    plans: Sequence[PlanSummary], season: int, currency: str, featured: str
) -> Iterator[Element]:
    """Yield the featured policy's purchase order, and the others' folded away."""
    ranked = sorted(plans, key=lambda plan: plan.name != featured)
    yield order_table(ranked[0], season, currency, _MOST_OPEN_ROWS)
    yield checks_table(ranked[0], _MOST_OPEN_ROWS)
    yield far_lines(ranked[0], _MOST_OPEN_ROWS)
    yield quantities_table(ranked, season, _MOST_OPEN_ROWS)
    room = max(_MOST_MARKET_ROWS // len(plans), _MOST_OPEN_ROWS)
    for plan in ranked[len(ranked[0].quantities) <= _MOST_OPEN_ROWS + 1 :]:
        yield replace(order_table(plan, season, currency, room), folded=True)
        yield replace(checks_table(plan, room), folded=True)
