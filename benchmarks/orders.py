"""What does the order cost on real sales, beside a buyer's rule of thumb?

Each monthly panel's six largest complete markets are taken as the products of one shop. In March
and in September it orders for the half-year that opens four months later.
"""

import argparse
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from measuring import table
from panels import read_panel

import seasonsim

KNOWN, LEAD, SEASON, MOST_BUYS = 38, 4, 6, 8
LOST, LEFT = 1.0, 0.5


def recommended(known: pd.DataFrame, today: pd.Timestamp, opening: pd.Timestamp) -> pd.Series:
    """Return SNP's order from a fit."""
    rows = known.melt(ignore_index=False, var_name="product", value_name="units").reset_index()
    money = {
        "price": 1 + LOST,
        "expedite_cost": 1 + LOST,
        "unit_cost": 1,
        "salvage_value": 1 - LEFT,
    }
    scenario = seasonsim.fit(
        rows, market="none", season_length=SEASON, opening_cash=1e12, **money
    ).scenario(
        start_date=today,
        seasons=1,
        terms={"season_months": SEASON, "lead_days": (opening - today).days},
    )
    return pd.Series(seasonsim.plan(scenario, ["snp"])["snp"].quantities)


def costs_of(sales: pd.DataFrame) -> Iterator[list[float]]:
    """Yield each buy's cost and the rule's, as shares of an average half-year's margin."""
    possible = range(KNOWN, len(sales) - LEAD - SEASON + 1)
    for now in [at for at in possible if sales.index[at].month % 6 == 3][-MOST_BUYS:]:
        known, opens = sales.iloc[now - KNOWN : now], now + LEAD
        this_year, last_year = known.iloc[-12:].sum(), known.iloc[-24:-12].sum()
        rule = 1.03 * sales.iloc[opens - 12 :].head(SEASON).sum() * np.sqrt(this_year / last_year)
        orders = recommended(known, sales.index[now], sales.index[opens]), rule
        gaps = (order - sales.iloc[opens:].head(SEASON).sum() for order in orders)
        yield [(np.maximum(LEFT * gap, -LOST * gap) / (this_year / 2)).mean() for gap in gaps]


def main() -> None:
    """Print the table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("panels", nargs="+", type=Path)
    found = {}
    for path in parser.parse_args().panels:
        sales = read_panel(path)
        sales.index = pd.to_datetime(sales.index).rename("period")
        if 28 <= (sales.index[1] - sales.index[0]).days <= 31:
            found[path.stem] = np.array([*costs_of(sales)])
    found["All"] = np.vstack(list(found.values()))
    rows = [
        [name, len(costs), *(f"{each:.1%}" for each in means), f"{means[0] / means[1]:.2f}"]
        for name, costs in found.items()
        for means in [costs.mean(axis=0)]
    ]
    print(table(["Panel", "Buys", "seasonsim", "Rule of thumb", "Ratio"], rows))
    drawn = np.random.default_rng(0).choice(found["All"], (4000, len(found["All"]))).mean(axis=1)
    low, high = np.quantile(drawn[:, 0] / drawn[:, 1], [0.025, 0.975])
    print(f"Resampling the buys gives the ratio a 95% interval of {low:.2f} to {high:.2f}.")


if __name__ == "__main__":
    main()
