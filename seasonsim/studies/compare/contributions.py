"""What each product and each market adds to a policy's profit over the horizon."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from seasonsim.engine.contributions import MARKET_ROWS, PRODUCT_ROWS
from seasonsim.model.records import Estimate, Record
from seasonsim.model.setup import Listed
from seasonsim.simulation.intervals import Running
from seasonsim.simulation.running import fill_rate
from seasonsim.studies.common.result import frame

if TYPE_CHECKING:
    import pandas as pd


class ProductContribution(Record):
    """One product's totals. Its `contribution` is its profit before fixed costs and overhead."""

    name: str
    contribution: Estimate
    sales: Estimate
    ordered: Estimate
    demand: Estimate
    lost: Estimate
    closing_stock: Estimate
    fill_rate: Estimate


class MarketContribution(Record):
    """One market's totals.

    Its `contribution` is its sales, less their units at `unit_cost` or as expedited, its penalties
    and its fixed costs. Leftovers and overhead belong to no one market.
    """

    name: str
    contribution: Estimate
    sales: Estimate
    fixed_costs: Estimate
    seasons_served: Estimate


class PolicyContributions(Record):
    """Means over the first `replications` futures, with failed firms up to their failure."""

    name: str
    replications: int
    products: list[ProductContribution]
    markets: list[MarketContribution]


def contributions_of(name: str, tallies: Sequence[Running], listed: Listed) -> PolicyContributions:
    """Return a policy's record, from the statistics of its products and then its markets."""

    def means(tally: Running, rows: Sequence[str]) -> dict[str, Estimate]:
        return {key: tally.mean(row) for row, key in enumerate(rows)}

    count, lost, demand = (
        len(listed.products),
        PRODUCT_ROWS.index("lost"),
        PRODUCT_ROWS.index("demand"),
    )
    by_market = dict(zip(sorted(listed.markets), tallies[count:], strict=True))
    return PolicyContributions(
        name=name,
        replications=tallies[0].count,
        products=[
            ProductContribution(
                name=product, fill_rate=fill_rate(tally, lost, demand), **means(tally, PRODUCT_ROWS)
            )
            for product, tally in listed.by_product(tallies[:count]).items()
        ],
        markets=[
            MarketContribution(name=market, **means(by_market[market], MARKET_ROWS))
            for market in listed.markets
        ],
    )


def contribution_tables(policies: Sequence[PolicyContributions]) -> dict[str, "pd.DataFrame"]:
    """Return the tables of products and of markets, by name, if the firm has several products."""
    tables = {}
    for noun in ("product", "market") if policies else ():
        rows = [
            {"policy": policy.name, noun: each.name}
            | {key: value for key, value in each if key != "name"}
            for policy in policies
            for each in getattr(policy, f"{noun}s")
        ]
        tables[f"profit_by_{noun}"] = frame(rows, "policy", noun)
    return tables
