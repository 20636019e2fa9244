"""What each product and each market contributes under a policy."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from math import fsum
from typing import Any, NamedTuple

from seasonsim.model.limits import MAX_PRODUCTS
from seasonsim.model.records import Estimate
from seasonsim.reporting.toolkit.cells import money_cell, number_cell, share_cell
from seasonsim.reporting.toolkit.document import Cell, Column, Element, Section, Table
from seasonsim.reporting.toolkit.phrases import about
from seasonsim.studies.common.profit import Profit
from seasonsim.studies.common.wording import counted
from seasonsim.studies.compare.contributions import (
    MarketContribution,
    PolicyContributions,
    ProductContribution,
)
from seasonsim.studies.compare.result import Comparison

Source = ProductContribution | MarketContribution
_MOST_OPEN_ROWS = 20


class _Earnings(NamedTuple):
    source: Source
    contribution: Estimate
    sales: Estimate


def _ends(
    ranked: list[_Earnings], most: int
) -> tuple[list[_Earnings], list[_Earnings], list[_Earnings]]:
    """Return the best, the middling and the worst, so that the two ends come to `most`."""
    if len(ranked) <= most + 1:
        return ranked, [], []
    worst = most // 4
    return ranked[: most - worst], ranked[most - worst : -worst], ranked[-worst:]


def _table(
    result: Comparison,
    policy: PolicyContributions,
    noun: str,
    most: int,
    more: dict[str, Callable[[Any], Cell]],
    note: str,
) -> Table:
    profit, currency = Profit.of(result.policies), result.currency

    def earnings(source: Source) -> _Earnings:
        funded = source.funded_contribution, source.funded_sales
        totals = funded if profit.is_funded else (source.contribution, source.sales)
        return _Earnings(source, *(profit.shown(result[policy.name], each) for each in totals))

    ranked = sorted(
        map(earnings, getattr(policy, f"{noun}s")), key=lambda each: -each.contribution.estimate
    )
    best, middling, worst = _ends(ranked, most)
    largest = max(abs(each.contribution.estimate) for each in ranked) or 1

    def row(each: _Earnings) -> list[Cell]:
        earned = replace(
            money_cell(each.contribution, currency), bar=each.contribution.estimate / largest
        )
        return [
            Cell(each.source.name),
            earned,
            money_cell(each.sales, currency),
            *(cell(each.source) for cell in more.values()),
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
    headings = [f"Contribution{profit.period}", f"Sales{profit.period}", *more]
    columns = [Column(noun.capitalize(), numeric=False), *map(Column, headings)]
    title = f"What each {noun} contributes under the {policy.name} policy"
    over = f"Means over {counted(policy.replications, 'future')}."
    if profit.is_funded:
        over += " Contribution and sales are funded. The rest are totals up to any failure."
    else:
        over += " Failed firms count up to their failure."
    return Table(title, columns, [*rows, *map(row, worst)], f"{over} {note}")


def products_table(result: Comparison, policy: PolicyContributions, most: int) -> Table:
    """Return what the best and the worst products earn, about `most` of them."""
    more: dict[str, Callable[[Any], Cell]] = {
        "Units ordered": lambda each: number_cell(each.ordered),
        "Fill rate": lambda each: share_cell(each.fill_rate) if each.demand.estimate else Cell(""),
        "Closing stock": lambda each: number_cell(each.closing_stock),
    }
    note = "Contributions, less fixed costs and overhead, add up to the firm's profit."
    return _table(result, policy, "product", most, more, note)


def market_contributions_table(result: Comparison, policy: PolicyContributions, most: int) -> Table:
    """Return the same for the markets."""
    more: dict[str, Callable[[Any], Cell]] = {
        "Fixed costs": lambda each: money_cell(each.fixed_costs, result.currency),
        "Seasons served": lambda each: number_cell(each.seasons_served),
    }
    note = (
        "A market's contribution is its sales, less the cost of their units, its penalties and its "
        "fixed costs. Leftovers and overhead belong to no one market."
    )
    return _table(result, policy, "market", most, more, note)


def contribution_section(result: Comparison, most_policies: int) -> Iterator[Section]:
    """Yield the leading policy's products and markets, and the others' folded away."""
    ranked = sorted(result.contributions, key=lambda each: each.name != result.verdict.recommended)
    if not ranked:
        return
    tables = products_table, market_contributions_table
    elements: list[Element] = [table(result, ranked[0], _MOST_OPEN_ROWS) for table in tables]
    elements += [
        replace(table(result, policy, MAX_PRODUCTS), folded=True)
        for policy in ranked[:most_policies]
        for table, count in zip(tables, (len(policy.products), len(policy.markets)), strict=True)
        if policy is not ranked[0] or count > _MOST_OPEN_ROWS + 1
    ]
    yield Section("products", "Products", "What each product and market contributes", elements)
