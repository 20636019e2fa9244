"""The profit equation, in the form that the solvers use.

With the margin M = sum((r - c) D - S) - overhead over the chosen markets, and their total demand
D, the paper's G(Q, y) less overhead is M - (c - v) max(Q - D, 0) - (e - c) max(D - Q, 0).
"""

import numpy as np

from seasonsim.model.arrays import Flags, Floats
from seasonsim.model.forecast import Forecast
from seasonsim.model.settings.sections import Product


def fixed_outlay(forecast: Forecast, selection: Flags) -> float:
    """Return what a season costs whatever the demand and the order."""
    return float(forecast.fixed_costs[selection].sum() + forecast.overhead)


def net_revenues(forecast: Forecast) -> Floats:
    """Return what each market would earn, on average, if its demand were known in advance."""
    return (forecast.prices - forecast.product.unit_cost) * forecast.means - forecast.fixed_costs


def profit(product: Product, margin: Floats, total_demand: Floats, quantity: float) -> Floats:
    """Return the profit of each outcome."""
    excess = total_demand - quantity
    earned: Floats = margin - np.maximum(product.underage * excess, -product.overage * excess)
    return earned
