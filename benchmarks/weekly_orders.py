"""What do weekly orders for thin series cost, beside the benchmark of the VN2 challenge?

Each table has the columns Store and Product, and then one for each week. `docs/calibration.md` has
the rules.
"""

import argparse
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
from measuring import quietly, table

import seasonsim
from seasonsim.model.arrays import Floats

HOLDING, LEAD, ORDERS = 0.2, 2, 6
# A rule sees past sales, with NaN where stock ran out, and the units on hand and on their way.
Rule = Callable[[pd.DataFrame, Floats], Floats]


def four_weeks_of_cover(sales: pd.DataFrame, pipeline: Floats) -> Floats:
    """Return the challenge's benchmark, which covers a seasonal mean of 13 weeks."""
    days = pd.date_range(sales.columns[0], periods=len(sales.columns) + 4, freq="7D")
    weeks = days.isocalendar().week.to_numpy()
    indices = sales.mean().groupby(weeks[:-4]).mean()[weeks].to_numpy()
    level = (sales / indices[:-4]).iloc[:, -13:].mean(axis=1).fillna(0).to_numpy()
    return np.maximum(level * indices[-4:].sum() - pipeline.sum(axis=0), 0).round()


def recommended(sales: pd.DataFrame, pipeline: Floats) -> Floats:
    """Return SNP's order from a fit of all the products together."""
    rows = sales.melt(ignore_index=False, var_name="period", value_name="units").reset_index()
    rows["in stock"] = rows["units"].notna()
    money = {"price": 2, "unit_cost": 1, "salvage_value": 0, "expedite_cost": 2}
    fit = seasonsim.fit(rows, product_column="product", market="none", opening_cash=1e7, **money)
    scenario, kept = fit.scenario(), {"carry_over": 1, "holding_cost": HOLDING, "pack_size": 1}
    scenario = scenario.replace(
        terms=scenario.terms.replace(lead_days=7 * LEAD),
        products=[each.replace(**kept) for each in scenario.products],
        markets=[each.replace(shortage="lost", must_serve=True) for each in scenario.markets],
    )
    held = pd.DataFrame(pipeline, columns=sales.index)[[each.name for each in scenario.products]]
    state = {"stock": held.iloc[0].to_dict(), "on_order": held.iloc[1:].to_dict("list")}
    units = seasonsim.plan(scenario, ["snp"], season=LEAD + 1, **state)["snp"].quantities
    return np.array([units.get(name, 0) for name in sales.index])


def cost_of(rule: Rule, sales: pd.DataFrame, seen: pd.DataFrame, first: int) -> float:
    """Return the cost of the weeks in which a rule's orders arrive."""
    pipeline = np.tile(sales.iloc[:, first - 4 : first].mean(axis=1).round(), (LEAD + 1, 1))
    cost = 0.0
    for done, week in enumerate(range(first, first + ORDERS + LEAD)):
        order = rule(seen.iloc[:, :week], pipeline) if done < ORDERS else 0 * pipeline[0]
        left = pipeline[:2].sum(axis=0) - sales.iloc[:, week].to_numpy()
        pipeline = np.vstack([np.maximum(left, 0), pipeline[2:], order])
        cost += np.maximum(HOLDING * left, -left).sum() * (done >= LEAD)
    return cost


def read(path: Path) -> pd.DataFrame:
    """Return a table with a row for each store's product."""
    weeks = pd.read_csv(path, index_col=["Store", "Product"])
    return weeks.set_axis(pd.Index([f"s{s}-p{p}" for s, p in weeks.index], name="product"))


def main() -> None:
    """Print the table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sales", type=Path)
    parser.add_argument("in_stock", type=Path)
    parser.add_argument("--weeks", type=int, nargs="+", default=[105, 113, 121, 141, 149])
    given = parser.parse_args()
    quietly()
    sales = read(given.sales)
    seen = sales.where(read(given.in_stock))
    rules = recommended, four_weeks_of_cover
    costs = {sales.columns[w]: [cost_of(r, sales, seen, w) for r in rules] for w in given.weeks}
    costs["All"] = np.sum(list(costs.values()), axis=0)
    rows = [[week, f"{a:,.0f}", f"{b:,.0f}", f"{a / b:.2f}"] for week, (a, b) in costs.items()]
    print(table(["From", "seasonsim", "Benchmark", "Ratio"], rows))


if __name__ == "__main__":
    main()
