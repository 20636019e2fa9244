"""The shortlist of one-season plans from which the survival policy chooses.

The dynamic programme cannot try every selection of markets with every order. The shortlist runs
from cautious plans, through the most profitable, to the gambles that a firm near failure needs.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from math import ceil

import numpy as np
from scipy.special import ndtr, ndtri

from seasonsim.model.arrays import Flags, Floats
from seasonsim.model.forecast import Forecast, rescaled
from seasonsim.model.order_rules import OrderRules, deposit_share
from seasonsim.model.outlook import Outlook
from seasonsim.model.settings.sections import Terms
from seasonsim.solvers.one_season.demand_tables import listed_table
from seasonsim.solvers.one_season.goal import Goal, Solution, best_solution
from seasonsim.solvers.one_season.moment_tables import bits
from seasonsim.solvers.one_season.normal import deru_order, prefixes, ratio_order
from seasonsim.solvers.one_season.profit_distribution import ProfitDistribution
from seasonsim.solvers.one_season.prospects import Prospect, exact_prospect, weights_of
from seasonsim.solvers.one_season.sampled import SampledSolver
from seasonsim.solvers.one_season.solving import default_critical_profit, solve, solver_for

# The limit does not count the plans that are added for a firm whose order is capped.
_MOST_CANDIDATES = 128
_MOST_TINY_PLANS = 400
# For each of these quantiles of the SNP plan's profit, the plan most likely to earn that much is a
# candidate. Low quantiles give cautious plans, and high ones give gambles.
_TARGET_QUANTILES = np.array([0.001, 0.005, 0.015, 0.04, 0.07, 0.1, 0.2, 0.35, 0.5, 0.7, 0.9, 0.99])
# Orders to try for a selection, as steps from the newsvendor order in standard normal scores of
# demand. The most useful come first, because the list of candidates may be cut short.
_ORDER_SCORES = (0.0, -0.3, 0.3, -0.6, 0.6, -0.15, 0.15, -0.45, -0.9, 1.0, -1.3, 0.45, -1.8)
# The probabilities at which `Candidate.paid_out` holds its quantiles.
_PAID_OUT_CHANCES = ndtr(np.linspace(-5, 5, 161))
# Where cash limits the order, plans are found for this many evenly spaced caps. Searching for the
# markets is slow, so that is done only at every fourth.
CAP_STEPS, _STEPS_A_SEARCH = 64, 4


@dataclass(frozen=True, eq=False)
class Candidate:
    """A plan that the survival policy may play, with its profit and the cash that it needs.

    Figures are for a season whose multiplier for growth and pattern is 1. In other seasons the
    order scales with demand.

    Attributes
    ----------
    selection, quantity, profit
        The markets served, the order, and the distribution of the season's profit.
    outlay
        Overhead and the markets' fixed costs, which do not scale with demand.
    deposit
        What must be paid on the day of the order.
    paid_out, fixed_paid_out
        What the firm pays before its first sales are collected, where customers pay late; otherwise
        zero. The first has quantiles of the part that scales with demand (orders and expediting,
        less salvage). The second is the outlay of the seasons that close by then.
    exact
        Whether `profit` is free of sampling error.
    anchor
        Whether this is the SNP plan, the RM plan or the plan least likely to make a loss. Anchors
        set the size of the grid, and are kept even if another plan dominates them.
    would_order
        For a plan found under a cap, the order that its markets would get without one; else 0.
    """

    selection: Flags
    quantity: float
    profit: ProfitDistribution
    outlay: float
    deposit: float
    paid_out: Floats
    fixed_paid_out: float
    exact: bool
    anchor: bool = False
    would_order: float = 0.0

    def most_needed(self, scale: float) -> float:
        """Return the headroom that covers the deposit and all that is paid before sales arrive."""
        return max(scale * self.deposit, scale * float(self.paid_out[-1]) + self.fixed_paid_out)

    def cash_out_chance(self, scale: float, headroom: Floats) -> Floats:
        """Return the chance of running out of cash before the first sales are collected."""
        amounts = scale * self.paid_out + self.fixed_paid_out
        return np.interp(headroom, amounts, 1 - _PAID_OUT_CHANCES, left=1, right=0)


def candidate_plans(forecast: Forecast, outlook: Outlook, rules: OrderRules) -> list[Candidate]:
    """Return the plans that the survival policy may choose among, with "serve no market" first.

    Plans are sought for the weakest, the median and the strongest season of the horizon. Those that
    another plan dominates are then dropped.
    """
    unit = rescaled(forecast, 1.0)
    builder = _Builder(unit, outlook, rules)
    idle = builder.build(np.zeros(len(unit.markets), dtype=bool), 0.0)
    if tiny := [builder.build(*plan) for plan in _every_plan(builder)]:
        richest = max(tiny, key=lambda candidate: candidate.profit.mean)
        return _undominated([idle, replace(richest, anchor=True), *tiny])

    scales = sorted({scale for scale in outlook.scales if scale > 0}) or [1.0]
    middle = scales[len(scales) // 2]
    critical = default_critical_profit(outlook)
    goals = Goal(rules=rules), Goal(critical, 0, rules), Goal(outlook.firm.loss_threshold, 0, rules)
    anchors, aimed, capped = [], [], []
    for scale in sorted({scales[0], middle, scales[-1]}):
        season = rescaled(forecast, scale)
        solutions = [solve(season, goal, outlook.seed) for goal in goals]
        anchors += _per_unit(solutions, scale)
        richest = builder.build(solutions[0].selection, solutions[0].quantity / scale)
        levels = richest.profit.scaled(scale, richest.outlay).quantile(_TARGET_QUANTILES)
        found = [_searched(season, Goal(level, 0, rules), outlook.seed) for level in levels]
        aimed += _per_unit(found, scale)
        if richest.most_needed(1) and scale == middle:
            capped = list(_under_caps(builder, season, solutions[0].quantity))
    others = aimed + _spread_orders(builder, [selection for selection, _ in anchors + aimed])
    built = [replace(builder.build(*plan), anchor=True) for plan in _distinct(anchors)]
    built += [builder.build(*plan) for plan in _distinct(others)[: 2 * _MOST_CANDIDATES]]
    free = _undominated([idle, *built])[:_MOST_CANDIDATES]
    return _undominated(free + capped)


def _per_unit(solutions: Iterable[Solution], scale: float) -> list[tuple[Flags, float]]:
    """Return each solution's markets, and its order rescaled to a season whose multiplier is 1."""
    return [(each.selection, each.quantity / scale) for each in solutions]


class _Builder:
    """Builds candidates from markets and an order, working out each selection's prospect once.

    `unit` is the forecast for a season whose multiplier is 1.
    """

    def __init__(self, unit: Forecast, outlook: Outlook, rules: OrderRules) -> None:
        self.unit, self.outlook, self.rules = unit, outlook, rules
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

    def build(self, selection: Flags, quantity: float) -> Candidate:
        prospect = self.prospect(selection)
        threshold = self.outlook.firm.loss_threshold - self.unit.tolerance
        profit = prospect.distribution(quantity, threshold)
        outlay = self.unit.fixed_outlay(selection)
        days = int(self.unit.customer_days[selection].max(initial=0))
        orders, closes = _paid_before_sales(self.outlook.terms, days)
        economics = self.unit.economics
        paid_out = np.zeros(len(_PAID_OUT_CHANCES))
        if closes:
            excess = prospect.demand_quantiles(_PAID_OUT_CHANCES) - quantity
            recourse = economics.cost_of_excess(excess)
            # Where leftovers cost money to dispose of, low demand is costly as well as high. So the
            # quantiles of cost need a sort of their own, and do not follow those of demand.
            order = np.argsort(recourse)
            chances = np.gradient(_PAID_OUT_CHANCES)[order]
            paid_out = np.interp(
                _PAID_OUT_CHANCES, np.cumsum(chances) - chances / 2, recourse[order]
            )
            paid_out += orders * economics.unit_cost * quantity
        deposit = self.rules.deposit_a_unit(economics.unit_cost) * quantity
        exact = not prospect.draws
        return Candidate(
            selection, quantity, profit, outlay, deposit, paid_out, closes * outlay, exact
        )


def _paid_before_sales(terms: Terms, customer_days: int) -> tuple[float, int]:
    """Return what a firm pays for before its first sales are collected.

    The first figure is a number of orders, in which a deposit or a balance counts as its share of
    one. The second is the number of seasons that close, and so have their other costs settled.
    """
    deposits = ceil((terms.season_days + customer_days) / terms.season_days)
    balances = max(ceil((customer_days - terms.supplier_days) / terms.season_days), 0)
    share = deposit_share(terms)
    return share * deposits + (1 - share) * balances, deposits - 1


def _every_plan(builder: _Builder) -> list[tuple[Flags, float]]:
    """Return every selection with a fine range of orders, or nothing unless the problem is tiny.

    A tiny problem has at most four markets, each with a few possible demands in whole units.
    """
    unit, size = builder.unit, len(builder.unit.markets)
    atoms = [marginal.atoms() for marginal in unit.demand.marginals]
    if size > 4 or any(each is None or len(each[0]) > 12 for each in atoms):
        return []
    ranges = []
    for selection in bits(range(1, 2**size), size):
        outcomes = listed_table(unit.demand, selection)
        if outcomes is None or np.any(outcomes.demand != np.abs(np.rint(outcomes.demand))):
            return []
        margins, totals = weights_of(unit, selection)[:, selection] @ outcomes.demand
        room = margins - unit.fixed_outlay(selection) - builder.outlook.firm.loss_threshold
        # The ends of the range of orders over which each outcome is not a loss.
        ends = np.array(unit.economics.orders_within(room, totals))
        ends = ends[(room >= 0) & (ends >= 0) & (ends <= totals.max())]
        ranges.append((selection, totals.max(), np.unique(ends)))
    # A fraction of a unit can be what keeps a firm just solvent.
    for parts in (12, 6, 2, 1):
        if sum(parts * most + 1 + len(ends) for _, most, ends in ranges) <= _MOST_TINY_PLANS:
            return [
                (selection, float(quantity))
                for selection, most, ends in ranges
                for quantity in np.union1d(np.arange(parts * most + 1) / parts, ends)
            ]
    return []


def _searched(season: Forecast, goal: Goal, seed: int) -> Solution:
    """Return a good plan for a goal, quickly and with no proof that it is the best.

    The markets are chosen as if demand were normal, and the order on the forecast as it is.
    """
    solver = solver_for(season, seed)
    guide = solver.guide if isinstance(solver, SampledSolver) else solver
    return solver.order_for(guide.quickly(goal).selection, goal)


def _under_caps(builder: _Builder, season: Forecast, free_order: float) -> Iterator[Candidate]:
    """Yield candidates for a firm that lacks the cash for `free_order`, the uncapped SNP order.

    For each of `CAP_STEPS` caps from zero up, these are the plan with the most expected profit and
    the plan least likely to make a loss.
    """
    seed, threshold = builder.outlook.seed, builder.outlook.firm.loss_threshold
    solver, seen = solver_for(season, seed), set()
    for aim in (Goal(rules=builder.rules), Goal(threshold, 0, builder.rules)):
        goals = [aim.capped_at(free_order * step / CAP_STEPS) for step in range(CAP_STEPS + 1)]
        found = [_searched(season, goal, seed).selection for goal in goals[::_STEPS_A_SEARCH]]
        free = {y.tobytes(): solver.order_for(y, aim).quantity for y in found}
        for step in range(CAP_STEPS):
            around = {y.tobytes(): y for y in found[step // _STEPS_A_SEARCH :][:2]}.values()
            best = best_solution([solver.order_for(y, goals[step]) for y in around], aim)
            if (key := (best.selection.tobytes(), best.quantity)) not in seen:
                seen.add(key)
                candidate = builder.build(best.selection, best.quantity / season.scale)
                yield replace(candidate, would_order=free[key[0]] / season.scale)


def _spread_orders(builder: _Builder, found: Sequence[Flags]) -> list[tuple[Flags, float]]:
    """Return a range of orders for the selections `found`, and for smaller and larger ones.

    The pairs of markets and order that are likeliest to be useful come first.
    """
    unit = builder.unit
    gains = unit.economics.net_revenues(unit.means)
    lengths = np.unique(np.linspace(1, max(int(np.sum(gains > 0)), 1), 8).round().astype(int))
    more = [*prefixes(ratio_order(gains, unit.sds))[lengths], *prefixes(deru_order(unit))[lengths]]
    selections = _distinct([(y, 0.0) for y in [*found[:15], *more, np.ones(len(gains), bool)]])
    chances = ndtr(ndtri(unit.economics.critical_fractile) + np.array(_ORDER_SCORES))
    ranked = [
        (rank + place / 2, selection, max(float(quantity), 0.0))
        for place, (selection, _) in enumerate(selections)
        for rank, quantity in enumerate(builder.prospect(selection).demand_quantiles(chances))
    ]
    return [(selection, quantity) for _, selection, quantity in sorted(ranked, key=lambda r: r[0])]


def _distinct(plans: Sequence[tuple[Flags, float]]) -> list[tuple[Flags, float]]:
    return list({(y.tobytes(), quantity): (y, quantity) for y, quantity in plans}.values())


def _undominated(candidates: list[Candidate]) -> list[Candidate]:
    """Drop each plan that another matches or beats at every level of profit, with no more cash.

    Of equal plans the earliest is kept. The first plan and the anchors are always kept.
    """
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
    # Fixed costs do not scale with demand, so a plan that dominates at this scale may not at
    # another. It must therefore also have no more fixed costs.
    costs = np.array([(c.deposit, *c.paid_out[::16], c.outlay, -c.profit.mean) for c in candidates])
    table = np.hstack([below, costs])
    kept = []
    for position, candidate in enumerate(candidates):
        as_good = np.all(table <= table[position] + 1e-15, axis=1)
        better = np.any(table < table[position] - 1e-15, axis=1)
        better[:position] = True
        if position == 0 or candidate.anchor or not np.any(as_good & better):
            kept.append(candidate)
    return kept
