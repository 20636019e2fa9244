"""What a leftover is worth over the coming seasons, by dynamic programming on a product's stock.

The books keep a leftover at cost, as if it would replace a unit of the next order. That is right
while demand is level and no minimum binds. Before a much smaller season it waits, and is worth
less. Under a minimum that lasts several seasons it spares the firm another, and is worth more.

The programme takes each product alone, with normal demand in the markets that typically pay.
"""

from dataclasses import dataclass
from threading import Lock

import numpy as np
from cachetools import LRUCache, cached
from scipy.special import ndtri

from seasonsim.model.arrays import Flags, Floats
from seasonsim.model.fingerprints import Fingerprinted
from seasonsim.model.forecast import Forecast
from seasonsim.model.outlook import Outlook, basis_of, conditions_of, mean_scales, rules_by_product
from seasonsim.model.stock_ahead import positive_part

_POINTS = 257
_SCORES = ndtri((np.arange(16) + 0.5) / 16)
_SCORES /= _SCORES.std()
# Leftovers that change a season's figures by less than this share of its demand's cost are ignored.
_NEGLIGIBLE = 1e-4


@dataclass(frozen=True, eq=False)
class LeftoverValues(Fingerprinted):
    """What one season's leftovers are expected to add to later seasons, by product.

    `values` is products by surplus: the units to hand less mean demand, from `first` in steps of
    `step`. A step of 0 marks a product with none. They are for the mean `demand` of some `rows`,
    and are taken to scale with it.
    """

    values: Floats
    first: Floats
    step: Floats
    demand: Floats
    rows: Flags


@cached(
    LRUCache(16),
    key=lambda outlook: (outlook.forecast.key, outlook.scales, basis_of(outlook).key),
    lock=Lock(),
)
def leftover_values(outlook: Outlook, /) -> dict[int, LeftoverValues]:
    """Return the values by season, for those seasons that have any."""
    forecast, seasons = conditions_of(outlook), len(outlook.scales)
    if not any(part.economics.carry_over for part in forecast.parts):
        return {}
    scales, counts = mean_scales(outlook), np.array(basis_of(outlook).count_scales[:seasons] or 1.0)
    means = scales * forecast.demand.means
    sds = scales / np.sqrt(np.where(counts, counts, 1)) * forecast.demand.sds
    margins = (forecast.prices - forecast.unit_costs[forecast.product_of]) * means
    fixed_costs = forecast.fixed_costs * np.array(basis_of(outlook).fixed_shares[:seasons] or 1.0)
    net_revenues = forecast.by_market((margins - fixed_costs).T).T
    served = (net_revenues > 0)[:, forecast.market_of] | forecast.must_serve
    # An only product's markets can all be given up in a season that has nothing to sell.
    is_optional = not (forecast.assortment or forecast.must_serve.any())
    stakes = np.maximum(net_revenues, 0).sum(axis=1) if is_optional else np.full(seasons, np.inf)

    found: dict[int, LeftoverValues] = {}
    each = zip(forecast.parts, forecast.spans, rules_by_product(outlook), strict=True)
    for position, (part, span, rules) in enumerate(each):
        own_means, own_sds = (means * served)[:, span], (sds * served)[:, span]
        by_season = _of_product(part, rules.least, own_means, own_sds, stakes)
        for season, (surplus, values) in by_season.items():
            if season not in found:
                first, step, demand = np.zeros((3, len(forecast.parts)))
                table = np.zeros((len(first), _POINTS))
                found[season] = LeftoverValues(table, first, step, demand, served[season - 1])
            own = found[season]
            own.values[position], own.demand[position] = values, own_means[season - 1].sum()
            own.first[position], own.step[position] = surplus[0], surplus[1] - surplus[0]
    return found


def _of_product(
    part: Forecast, least: float, means: Floats, sds: Floats, stakes: Floats
) -> dict[int, tuple[Floats, Floats]]:
    """Return, by season, a grid of surplus and its values. Arrays are seasons by markets."""
    economics, kept, demands = part.economics, part.economics.carry_over, means.sum(axis=1)
    spreads = np.sqrt(np.maximum(np.sum(sds @ part.correlation * sds, axis=1), 0))
    levels = np.maximum(demands + ndtri(economics.critical_fractile) * spreads, 0)
    most_left = np.clip(levels - demands + 2.5 * spreads, 0, levels)
    binds = np.any((demands > 0) & (least > np.maximum(levels - kept * most_left, demands / 2)))
    if not (kept and (binds or np.any(kept * most_left[:-1] > levels[1:]))):
        return {}
    least = least if binds else 0.0
    stock = np.linspace(0, np.max(demands + 4 * spreads) + least, _POINTS)
    later, found = np.zeros(_POINTS), {}
    for season in range(len(demands), 0, -1):
        demand, spread = demands[season - 1], spreads[season - 1]
        left = np.maximum(stock[:, None] - np.maximum(demand + spread * _SCORES, 0), 0)
        ahead = np.interp(kept * left, stock, later).mean(axis=1)
        within_reach = stock <= levels[season - 1] + spread + least
        if np.abs(ahead[within_reach]).max() > _NEGLIGIBLE * economics.unit_cost * demands.max():
            found[season] = stock - demand, ahead
        # As in the search, a shortage's cost moves from the typical to the average as it deepens.
        short, cost = positive_part(demand - stock, np.array(spread))[0], economics.shortfall_cost
        if demand > 0:
            average = economics.costs_if_short @ means[season - 1] / demand
            cost = cost + (average - cost) * np.minimum(short / demand, 1)
        value = economics.overage * (demand - stock) - (cost - economics.leftover_worth) * short
        idle = (
            np.interp(kept * stock, stock, later) - economics.overage * stock - stakes[season - 1]
        )
        value = np.maximum(value + ahead, idle)
        best_above = np.maximum.accumulate(value[::-1])[::-1]
        later = np.maximum(value, np.interp(stock + least, stock, best_above, right=-np.inf))
        later -= later[0]
    return found
