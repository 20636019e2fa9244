"""What the search aims at. An objective turns a plan's figures into a score.

A score is a pair: how far the plan is over a limit, and its value. Less excess is always better,
and value settles ties. To add an objective, write its function and give it a line in `score`.
"""

from math import inf, sqrt
from typing import TypeAlias

from seasonsim.solvers.one_season.cash_risk import CashFigure
from seasonsim.solvers.one_season.goal import HOPELESS_RISK, RISK_TIE
from seasonsim.solvers.one_season.search.compiled import inlined, kernel
from seasonsim.solvers.one_season.search.moments import CASH, PROFIT, RISK, TAIL, cash_figures
from seasonsim.solvers.one_season.search.normal_curve import tail
from seasonsim.solvers.one_season.search.workspace import LANES, Record, Season

Score: TypeAlias = tuple[float, float]
# An objective has the number of the figures that it needs of the moments.
MOST_PROFIT, WITHIN_LIMIT, PRICED_DANGER, BEST_TAIL = PROFIT, RISK, CASH, TAIL
_SALES = int(CashFigure.SALES)


@inlined
def most_profit(plans: Record, lane: int) -> Score:
    """Score SNP's plan: its expected profit, with what its leftovers add later."""
    return 0.0, plans.profit[lane] + plans.ahead[lane]


@inlined
def within_limit(firm: Record, plans: Record, lane: int) -> Score:
    """Score RA's plan or, with a limit of 0, RM's."""
    return excess(firm, plans.risk[lane]), most_profit(plans, lane)[1]


@inlined
def priced_danger(firm: Record, plans: Record, lane: int) -> Score:
    """Score the survival policy's plan: profit, less a price times the danger of failing."""
    return 0.0, most_profit(plans, lane)[1] - firm.price * danger(firm, plans, lane)


@inlined
def best_tail(firm: Record, plans: Record, lane: int) -> Score:
    """Score CVaR's plan: a blend of expected profit and the mean of its lower tail."""
    return 0.0, most_profit(plans, lane)[1] - firm.tail_weight * plans.deviation[lane]


@kernel
def score(season: Season) -> None:
    """Score each lane's plan, once it has been evaluated."""
    firm, plans = season.firm[0], season.plans[0]
    if firm.objective == PRICED_DANGER:
        find_troughs(season)
        for lane in range(firm.lanes):
            plans.excess[lane], plans.value[lane] = priced_danger(firm, plans, lane)
    elif firm.objective == WITHIN_LIMIT:
        for lane in range(firm.lanes):
            plans.excess[lane], plans.value[lane] = within_limit(firm, plans, lane)
    elif firm.objective == BEST_TAIL:
        for lane in range(firm.lanes):
            plans.excess[lane], plans.value[lane] = best_tail(firm, plans, lane)
    else:
        for lane in range(firm.lanes):
            plans.excess[lane], plans.value[lane] = most_profit(plans, lane)


@inlined
def excess(firm: Record, risk: float) -> float:
    """Return how far a risk is over the limit, as `Goal.excess` does."""
    over: float = (1.0 if risk >= HOPELESS_RISK else risk) - firm.limit
    return over if over > RISK_TIE else 0.0


@inlined
def danger(firm: Record, plans: Record, lane: int) -> float:
    """Return a rough chance of failing: by cash soon, by cash later, or by a run of losses."""
    return float(
        tail(plans.near[lane]) + tail(plans.far[lane]) + plans.risk[lane] * firm.streak_weight
    )


@kernel
def find_troughs(season: Season) -> None:
    """Work out each lane's least headroom, in standard deviations: soon, and later."""
    firm, plans, least = season.firm[0], season.plans[0], (season.firm[0].tolerance / 100) ** 2
    for lane in range(LANES):
        plans.near[lane] = plans.far[lane] = inf
    for trough, weights in enumerate(season.weights):
        for lane in range(LANES):
            plans.collected[lane] = 0.0
        for delay in range(len(season.sales)):
            weight, sales = weights[_SALES + delay], season.sales[delay]
            for lane in range(LANES):
                plans.collected[lane] += weight * sales[lane]
        headroom, doubt = season.headroom[0, trough] + firm.tolerance, season.headroom[1, trough]
        w0, w1, w2, w3, w4 = weights[0], weights[1], weights[2], weights[3], weights[4]
        w5, w6, w7, w8, is_near = (
            weights[5],
            weights[6],
            weights[7],
            weights[8],
            trough < firm.near_troughs,
        )
        for lane in range(firm.lanes):
            own = cash_figures(plans, lane)
            variance = doubt + w0 * own[0] + w1 * own[1] + w2 * own[2] + w3 * own[3]
            mean = headroom + plans.collected[lane] * (1 - plans.unsold[lane])
            mean += w4 * own[4] + w5 * own[5] + w6 * own[6] + w7 * own[7] + w8 * own[8]
            deviations = mean / sqrt(max(variance, least))
            plans.near[lane] = min(plans.near[lane], deviations if is_near else inf)
            plans.far[lane] = min(plans.far[lane], inf if is_near else deviations)


@inlined
def is_better(first: Score, second: Score, tolerance: float) -> bool:
    """Whether one score beats another by more than rounding."""
    saved = second[0] - first[0]
    return saved > 0 if abs(saved) > RISK_TIE else first[1] > second[1] + tolerance
