"""Real sales, cut into the windows on which forecasts and promises are checked.

A panel is a CSV file with the columns period, market and units.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

import seasonsim
from seasonsim.model.arrays import Floats
from seasonsim.studies.fit.result import Fit

AHEAD, LEAST_PAST, MOST_WINDOWS, MARKETS = 12, 36, 12, 6
PERCENTILES = np.array([5, 25, 50, 75, 95])
COSTS = {"price": 1.5, "unit_cost": 1.0, "salvage_value": 0.5, "expedite_cost": 2.0}
OVERHEAD_A_UNIT = 0.45


@dataclass(frozen=True)
class Window:
    """A panel's sales, as periods by markets, of which the last `AHEAD` are yet to come."""

    panel: str
    sales: pd.DataFrame

    @property
    def past(self) -> pd.DataFrame:
        """What a forecaster may see."""
        return self.sales.iloc[:-AHEAD]

    @cached_property
    def recent(self) -> Floats:
        """Each market's mean sales over the latest periods of the past."""
        return self.past.tail(AHEAD).mean().to_numpy()

    def fit(self, steady: bool = False) -> Fit:
        """Fit the past, for a firm that is too rich to fail."""
        size = self.recent.sum()
        money = {"opening_cash": 1000 * size, "overhead": OVERHEAD_A_UNIT * size}
        return seasonsim.fit(as_history(self.past), steady=steady, **COSTS, **money)


def as_history(sales: pd.DataFrame) -> pd.DataFrame:
    """Return sales with a row for each period and market."""
    return sales.stack().rename("units").reset_index()


def read_panel(path: Path) -> pd.DataFrame:
    """Return a panel's largest complete markets, with a row for each period."""
    rows = pd.read_csv(path, dtype={"market": str})
    sales = rows.pivot(index="period", columns="market", values="units").dropna(how="all")
    return sales[sorted(sales.dropna(axis=1).sum().nlargest(MARKETS).index)]


def windows(paths: Sequence[Path]) -> Iterator[Window]:
    """Yield the latest windows, which do not overlap, of each panel's largest complete markets."""
    for path in paths:
        sales = read_panel(path)
        for end in range(len(sales), LEAST_PAST + AHEAD - 1, -AHEAD)[:MOST_WINDOWS]:
            yield Window(path.stem, sales.iloc[:end])


def pinball(real: Floats, promised: Floats, percentiles: Floats | float) -> Floats:
    """Return the loss that is least, on average, where `promised` is truly that percentile."""
    return (real - promised) * (percentiles / 100 - (real < promised))
