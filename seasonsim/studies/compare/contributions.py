"""What each product and each market adds to a policy's profit over the horizon."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from seasonsim.engine.contributions import MARKET_ROWS, PRODUCT_ROWS
from seasonsim.model.records import Estimate, Record
from seasonsim.model.setup import Listed
from seasonsim.simulation.simulate import fill_rate
from seasonsim.simulation.tally import Tally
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
    funded_contribution: Estimate | None = None
    funded_sales: Estimate | None = None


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
    funded_contribution: Estimate | None = None
    funded_sales: Estimate | None = None


class PolicyContributions(Record):
    """Means over the first `replications` futures, with failed firms up to their failure.

    A funded contribution and funded sales are those of firms that never stop.
    """

    name: str
    replications: int
    products: list[ProductContribution]
    markets: list[MarketContribution]


def contributions_of(name: str, tally: Tally, listed: Listed) -> PolicyContributions:
    """Return a policy's record, from the statistics of its products and then its markets."""
    tallies, count = tally.contributions, len(listed.products)
    lost, demand = PRODUCT_ROWS.index("lost"), PRODUCT_ROWS.index("demand")

    def means(position: int, rows: Sequence[str]) -> dict[str, Estimate]:
        figures = {key: tallies[position].mean(row) for row, key in enumerate(rows)}
        if tally.funded:
            funded = tally.funded_contributions[position]
            figures |= {"funded_contribution": funded.mean(0), "funded_sales": funded.mean(1)}
        return figures

    positions = {market: count + at for at, market in enumerate(sorted(listed.markets))}
    return PolicyContributions(
        name=name,
        replications=tallies[0].count,
        products=[
            ProductContribution(
                name=product,
                fill_rate=fill_rate(tallies[at], lost, demand),
                **means(at, PRODUCT_ROWS),
            )
            for product, at in listed.by_product(range(count)).items()
        ],
        markets=[
            MarketContribution(name=market, **means(positions[market], MARKET_ROWS))
            for market in listed.markets
        ],
    )


def contribution_tables(policies: Sequence[PolicyContributions]) -> dict[str, "pd.DataFrame"]:
    """Return the tables of products and of markets, by name, if the firm has several products."""
    tables = {}
    for noun in ("product", "market") if policies else ():
        rows = [
            {"policy": policy.name, noun: each.name}
            | {key: value for key, value in each if key != "name" and value is not None}
            for policy in policies
            for each in getattr(policy, f"{noun}s")
        ]
        tables[f"profit_by_{noun}"] = frame(rows, "policy", noun)
    return tables
