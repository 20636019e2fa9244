"""The plans that the survival policy chooses among: safe, rich and bold ones."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from math import ceil

import numpy as np
from scipy.special import ndtr, ndtri

from seasonsim.model.arrays import Flags, Floats
from seasonsim.model.forecast import Forecast, demand_of, rescaled
from seasonsim.model.policy import Outlook
from seasonsim.model.profit import fixed_outlay, net_revenues
from seasonsim.model.settings import Terms
from seasonsim.solvers.goal import Goal
from seasonsim.solvers.moment_tables import bits
from seasonsim.solvers.normal import deru_order, prefixes, ratio_order
from seasonsim.solvers.profit_distribution import ProfitDistribution
from seasonsim.solvers.prospects import Prospect, TableProspect, exact_prospect
from seasonsim.solvers.sampled import SampledSolver
from seasonsim.solvers.season import default_critical_profit, solve, solver_for

_MOST_CANDIDATES = 128
_MOST_WHOLE_ORDERS = 400
# Profits to reach, as quantiles of the SNP plan's: low for a cautious firm, high for a cornered.
_AMBITIONS = np.array([0.001, 0.01, 0.04, 0.1, 0.2, 0.35, 0.5, 0.7, 0.9, 0.99])
# Orders to try, in standard scores of demand about the newsvendor's, the most useful first.
_ORDER_SCORES = (0.0, -0.3, -0.6, 0.3, -0.15, -0.45, -0.9, 0.15, -1.3, 0.7, -1.8)
_CAPS = 20


@dataclass(frozen=True, eq=False)
class Candidate:
    """A plan for a season whose multiplier is 1. In other seasons its order scales with demand.

    It needs headroom of `scale * variable_need + fixed_need`. An anchor is SNP, RM or the plan
    least likely to make a loss, and is never dropped.
    """

    selection: Flags
    quantity: float
    profit: ProfitDistribution
    outlay: float
    variable_need: float
    fixed_need: float
    exact: bool
    anchor: bool


def candidate_plans(forecast: Forecast, outlook: Outlook) -> list[Candidate]:
    """Return the undominated candidates for a forecast. Serving no market comes first."""
    unit = rescaled(forecast, 1.0)
    builder = _Builder(unit, outlook)
    idle = builder.build(np.zeros(len(unit.markets), dtype=bool), 0.0, anchor=False)
    if whole := list(_whole_orders(builder)):
        built = [builder.build(*plan, anchor=False) for plan in whole]
        richest = max(built, key=lambda candidate: candidate.profit.mean)
        return _undominated([idle, replace(richest, anchor=True), *built])

    scales = sorted({scale for scale in outlook.scales if scale > 0}) or [1.0]
    typical = sorted({scales[0], scales[len(scales) // 2], scales[-1]})
    anchors, others = [], []
    for scale in typical:
        season = rescaled(forecast, scale)
        critical = default_critical_profit(outlook.forecast, outlook.seed)
        for goal in (Goal(), Goal(critical, 0), Goal(outlook.firm.loss_threshold, 0)):
            solution = solve(season, goal, outlook.seed)
            anchors.append((solution.selection, solution.quantity / scale))
        richest = builder.build(*anchors[-3], anchor=True)
        others += [(y, quantity / scale) for y, quantity in _aimed(season, richest, outlook)]
    others += _spread_orders(builder, [selection for selection, _ in anchors + others])
    built = [builder.build(*plan, anchor=True) for plan in _distinct(anchors)]
    built += [builder.build(*plan, False) for plan in _distinct(others)[: 2 * _MOST_CANDIDATES]]
    return _undominated([idle, *built])[:_MOST_CANDIDATES]


class _Builder:
    """Turns markets and an order into a candidate."""

    def __init__(self, unit: Forecast, outlook: Outlook) -> None:
        self.unit, self.outlook = unit, outlook
        self._prospects: dict[bytes, Prospect] = {}

    def prospect(self, selection: Flags) -> Prospect:
        key = selection.tobytes()
        if key not in self._prospects:
            prospect = exact_prospect(self.unit, selection)
            if prospect is None:
                solver = solver_for(self.unit, self.outlook.seed)
                assert isinstance(solver, SampledSolver)
                prospect = solver.prospect(selection)
            self._prospects[key] = prospect
        return self._prospects[key]

    def build(self, selection: Flags, quantity: float, anchor: bool) -> Candidate:
        prospect = self.prospect(selection)
        threshold = self.outlook.firm.loss_threshold - self.unit.tolerance
        profit = prospect.distribution(quantity, threshold)
        if prospect.draws:
            profit = profit.thinned(threshold)
        outlay = fixed_outlay(self.unit, selection)
        days = int(self.unit.customer_days[selection].max(initial=0))
        orders, closes = _paid_before_sales(self.outlook.terms, days)
        product = self.unit.product
        # A firm that just covers its expected outlay would fail half the time by expediting.
        shortfall = max(float(prospect.demand_quantiles(np.array([0.99]))[0]) - quantity, 0)
        variable = orders * product.unit_cost * quantity
        variable += min(closes, 1) * product.expedite_cost * shortfall
        return Candidate(
            selection,
            quantity,
            profit,
            outlay,
            variable,
            closes * outlay,
            not prospect.draws,
            anchor,
        )


def _paid_before_sales(terms: Terms, customer_days: int) -> tuple[float, int]:
    """Return how many orders, and how many closes, a firm pays for before its first sales come."""
    deposits = ceil((terms.season_days + customer_days) / terms.season_days)
    balances = max(ceil((customer_days - terms.supplier_days) / terms.season_days), 0)
    return terms.deposit * deposits + (1 - terms.deposit) * balances, deposits - 1


def _whole_orders(builder: _Builder) -> Iterator[tuple[Flags, float]]:
    """Yield, for a tiny discrete problem, every selection with every order that could matter."""
    unit, size = builder.unit, len(builder.unit.markets)
    atoms = [marginal.atoms() for marginal in demand_of(unit).marginals]
    if size > 4 or any(each is None or len(each[0]) > 12 for each in atoms):
        return
    plans: list[tuple[Flags, float]] = []
    for selection in bits(range(1, 2**size), size):
        prospect = exact_prospect(unit, selection)
        if prospect is None:
            return
        if isinstance(prospect, TableProspect):
            totals, room = (
                prospect.total_demand,
                prospect.margin - builder.outlook.firm.loss_threshold,
            )
        else:
            totals, room = prospect.moments.demand, np.array([-1.0])
        if (
            totals.max() > _MOST_WHOLE_ORDERS
            or totals.min() < 0
            or np.any(totals != np.rint(totals))
        ):
            return
        # The ends of the range of orders over which an outcome is not a loss.
        ends = totals - room / unit.product.underage, totals + room / unit.product.overage
        orders = np.concatenate([np.arange(totals.max() + 1), *(end[room >= 0] for end in ends)])
        plans += [(selection, q) for q in np.unique(orders) if 0 <= q <= totals.max()]
    if len(plans) <= _MOST_WHOLE_ORDERS:
        yield from plans


def _aimed(season: Forecast, richest: Candidate, outlook: Outlook) -> Iterator[tuple[Flags, float]]:
    """Yield the plans most likely to reach a range of profits, and the best under low caps."""
    solver = solver_for(season, outlook.seed)
    guide = solver.guide if isinstance(solver, SampledSolver) else solver
    profit = richest.profit.scaled(season.scale, richest.outlay)
    goals = [Goal(float(level), 0) for level in profit.quantile(_AMBITIONS)]
    if richest.variable_need:
        for cap in np.linspace(0, season.scale * richest.quantity, _CAPS, endpoint=False):
            goals += [Goal(cap=cap), Goal(outlook.firm.loss_threshold, 0, cap)]
    for goal in goals:
        found = solver.order_for(guide.search(goal).selection, goal)
        yield found.selection, found.quantity


def _spread_orders(builder: _Builder, found: Sequence[Flags]) -> list[tuple[Flags, float]]:
    """Return a range of orders for the selections found, and for smaller and larger ones."""
    unit = builder.unit
    gains = net_revenues(unit)
    lengths = np.unique(np.linspace(1, max(int(np.sum(gains > 0)), 1), 8).round().astype(int))
    more = [*prefixes(ratio_order(gains, unit.sds))[lengths], *prefixes(deru_order(unit))[lengths]]
    selections = _distinct([(y, 0.0) for y in [*found[:13], *more, np.ones(len(gains), bool)]])
    chances = ndtr(ndtri(unit.product.critical_fractile) + np.array(_ORDER_SCORES))
    ranked = [
        (rank + place / 2, selection, max(float(quantity), 0.0))
        for place, (selection, _) in enumerate(selections)
        for rank, quantity in enumerate(builder.prospect(selection).demand_quantiles(chances))
    ]
    return [(selection, quantity) for _, selection, quantity in sorted(ranked, key=lambda r: r[0])]


def _distinct(plans: Sequence[tuple[Flags, float]]) -> list[tuple[Flags, float]]:
    return list({(y.tobytes(), quantity): (y, quantity) for y, quantity in plans}.values())


def _undominated(candidates: list[Candidate]) -> list[Candidate]:
    """Drop each plan that another beats at every level of profit while needing no more cash."""
    if all(
        each.profit.discrete and each.exact and len(each.profit.knots) < 512 for each in candidates
    ):
        edges = np.unique(np.concatenate([each.profit.knots for each in candidates]))
        levels: Floats = (edges[1:] + edges[:-1]) / 2 if len(edges) > 1 else edges
    else:
        chances = ndtr(np.linspace(-6, 6, 61))
        pooled = np.sort(np.concatenate([each.profit.quantile(chances) for each in candidates]))
        levels = pooled[:: max(len(pooled) // 1024, 1)]
    below = np.array([each.profit.below(levels) for each in candidates])
    # Growth changes the weight of fixed costs, so a rival must also have no more of them.
    costs = np.array(
        [(c.variable_need, c.fixed_need, c.outlay, -c.profit.mean) for c in candidates]
    )
    table = np.hstack([below, costs])
    kept = []
    for position, candidate in enumerate(candidates):
        as_good = np.all(table <= table[position] + 1e-15, axis=1)
        better = np.any(table < table[position] - 1e-15, axis=1)
        better[:position] = True
        if position == 0 or candidate.anchor or not np.any(as_good & better):
            kept.append(candidate)
    return kept
