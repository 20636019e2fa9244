"""What the search aims at. An objective turns a plan's figures into a score.

A score is a pair: how far the plan is over a limit, and its value. Less excess is always better,
and value settles ties. To add an objective, write its function and give it a line in `score`.
"""

from math import inf, sqrt
from typing import TypeAlias

from seasonsim.solvers.one_season.cash_risk import CashFigure
from seasonsim.solvers.one_season.goal import HOPELESS_RISK, RISK_TIE
from seasonsim.solvers.one_season.search.compiled import inlined, kernel
from seasonsim.solvers.one_season.search.moments import CASH, PROFIT, RISK
from seasonsim.solvers.one_season.search.normal_curve import tail
from seasonsim.solvers.one_season.search.workspace import Record, Season

Score: TypeAlias = tuple[float, float]
# An objective has the number of the figures that it needs of the moments.
MOST_PROFIT, WITHIN_LIMIT, PRICED_DANGER = PROFIT, RISK, CASH
_VARIANCES = int(CashFigure.CLOSE)


@inlined
def most_profit(firm: Record) -> Score:
    """Score SNP's plan: its expected profit, with what its leftovers add later."""
    return 0.0, firm.profit + firm.ahead


@inlined
def within_limit(firm: Record) -> Score:
    """Score RA's plan, or with a limit of 0 RM's, as `Goal.excess` does."""
    over = (1.0 if firm.risk >= HOPELESS_RISK else firm.risk) - firm.limit
    return (over if over > RISK_TIE else 0.0), firm.profit + firm.ahead


@inlined
def priced_danger(firm: Record, season: Season) -> Score:
    """Score the survival policy's plan: profit, less a price times the danger of failing."""
    return 0.0, firm.profit + firm.ahead - firm.price * danger(season)


@inlined
def score(season: Season) -> Score:
    """Score the plan that was evaluated last."""
    firm = season.firm[0]
    if firm.objective == WITHIN_LIMIT:
        return within_limit(firm)
    if firm.objective == PRICED_DANGER:
        return priced_danger(firm, season)
    return most_profit(firm)


@kernel
def danger(season: Season) -> float:
    """Return a rough chance of failing: by cash soon, by cash later, or by a run of losses."""
    firm, cash, weights = season.firm[0], season.cash, season.weights
    near = far = inf
    for trough in range(len(weights)):
        mean, variance = season.headroom[0, trough] + firm.tolerance, season.headroom[1, trough]
        for figure in range(_VARIANCES):
            variance += weights[trough, figure] * cash[figure]
        for figure in range(_VARIANCES, len(cash)):
            mean += weights[trough, figure] * cash[figure]
        deviations = mean / sqrt(max(variance, (firm.tolerance / 100) ** 2))
        if trough < firm.near_troughs:
            near = min(near, deviations)
        else:
            far = min(far, deviations)
    return float(tail(near) + tail(far) + firm.risk * firm.streak_weight)


@inlined
def is_better(first: Score, second: Score, tolerance: float) -> bool:
    """Whether one score beats another by more than rounding."""
    saved = second[0] - first[0]
    return saved > 0 if abs(saved) > RISK_TIE else first[1] > second[1] + tolerance
