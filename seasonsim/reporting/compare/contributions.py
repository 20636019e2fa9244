"""What each product and each market contributes under a policy."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from math import fsum
from typing import Any

from seasonsim.model.limits import MAX_PRODUCTS
from seasonsim.reporting.toolkit.cells import money_cell, number_cell, share_cell
from seasonsim.reporting.toolkit.document import Cell, Column, Element, Section, Table
from seasonsim.reporting.toolkit.phrases import about
from seasonsim.studies.common.wording import counted
from seasonsim.studies.compare.contributions import (
    MarketContribution,
    PolicyContributions,
    ProductContribution,
)
from seasonsim.studies.compare.result import Comparison

Source = ProductContribution | MarketContribution
_MOST_OPEN_ROWS = 20


def _ends(sources: Sequence[Source], most: int) -> tuple[list[Source], list[Source], list[Source]]:
    """Return the best, the middling and the worst, so that the two ends come to `most`."""
    ranked = sorted(sources, key=lambda each: -each.contribution.estimate)
    if len(ranked) <= most + 1:
        return ranked, [], []
    worst = most // 4
    return ranked[: most - worst], ranked[most - worst : -worst], ranked[-worst:]


def _table(
    policy: PolicyContributions,
    noun: str,
    most: int,
    currency: str,
    more: dict[str, Callable[[Any], Cell]],
    note: str,
) -> Table:
    sources: Sequence[Source] = getattr(policy, f"{noun}s")
    best, middling, worst = _ends(sources, most)
    largest = max(abs(each.contribution.estimate) for each in sources) or 1

    def row(each: Source) -> list[Cell]:
        earned = replace(
            money_cell(each.contribution, currency), bar=each.contribution.estimate / largest
        )
        return [
            Cell(each.name),
            earned,
            money_cell(each.sales, currency),
            *(cell(each) for cell in more.values()),
        ]

    rows = [*map(row, best)]
    if middling:
        sums = (
            fsum(getattr(each, key).estimate for each in middling)
            for key in ("contribution", "sales")
        )
        cells = [Cell(f"about {about(each, currency)}") for each in sums]
        rows.append([Cell(counted(len(middling), f"more {noun}")), *cells, *[Cell("")] * len(more)])
        note += f" The table profit_by_{noun} has every {noun}."
    columns = [
        Column(noun.capitalize(), numeric=False),
        *map(Column, ["Contribution", "Sales", *more]),
    ]
    title = f"What each {noun} contributes under the {policy.name} policy"
    over = f"Means of totals over all seasons, in {counted(policy.replications, 'future')}."
    return Table(title, columns, [*rows, *map(row, worst)], f"{over} {note}")


def products_table(policy: PolicyContributions, currency: str, most: int) -> Table:
    """Return what the best and the worst products earn, about `most` of them."""
    more: dict[str, Callable[[Any], Cell]] = {
        "Units ordered": lambda each: number_cell(each.ordered),
        "Fill rate": lambda each: share_cell(each.fill_rate) if each.demand.estimate else Cell(""),
        "Closing stock": lambda each: number_cell(each.closing_stock),
    }
    note = "Contributions, less fixed costs and overhead, add up to the firm's profit."
    return _table(policy, "product", most, currency, more, note)


def market_contributions_table(policy: PolicyContributions, currency: str, most: int) -> Table:
    """Return the same for the markets."""
    more: dict[str, Callable[[Any], Cell]] = {
        "Fixed costs": lambda each: money_cell(each.fixed_costs, currency),
        "Seasons served": lambda each: number_cell(each.seasons_served),
    }
    note = (
        "A market's contribution is its sales, less the cost of their units, its penalties and its "
        "fixed costs. Leftovers and overhead belong to no one market."
    )
    return _table(policy, "market", most, currency, more, note)


def contribution_section(result: Comparison, most_policies: int) -> Iterator[Section]:
    """Yield the leading policy's products and markets, and the others' folded away."""
    ranked = sorted(result.contributions, key=lambda each: each.name != result.verdict.recommended)
    if not ranked:
        return
    tables, currency = (products_table, market_contributions_table), result.currency
    elements: list[Element] = [table(ranked[0], currency, _MOST_OPEN_ROWS) for table in tables]
    elements += [
        replace(table(policy, currency, MAX_PRODUCTS), folded=True)
        for policy in ranked[:most_policies]
        for table, count in zip(tables, (len(policy.products), len(policy.markets)), strict=True)
        if policy is not ranked[0] or count > _MOST_OPEN_ROWS + 1
    ]
    yield Section("products", "Products", "What each product and market contributes", elements)
