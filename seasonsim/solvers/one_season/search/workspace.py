"""The arrays that the kernels work in. One firm after another is loaded into them.

Each is an array of records, whose first fields describe the season, the next the firm, and the
last the state of the search.
"""

from typing import Any, NamedTuple, TypeAlias

import numpy as np

from seasonsim.model.arrays import Floats, Integers

# One record, or an array of them. NumPy's types cannot name their fields.
Record: TypeAlias = Any
Records: TypeAlias = Any


def _fields(floats: str, integers: str) -> np.dtype[np.void]:
    named = [(name, "f8") for name in floats.split()] + [(name, "i8") for name in integers.split()]
    return np.dtype(named, align=True)


# One market's demand for one product. A product's rows lie together, the dearest to be short in
# first. `with_demand` and `with_sales` are the row's correlation with the demand and the sales of
# its product's served rows, times their spread.
ROW = _fields(
    "price shortage_cost mean sd with_demand with_sales", "source market delay is_typical"
)
MARKET = _fields("fixed_cost merit promise", "key is_required is_served is_best")
# `charge` is what a unit takes of the budget, `worth` a leftover's worth at the close, and `score`
# the newsvendor's standard score. `unsold` is the share of a shortage's cost that is a lost sale.
_TERMS = "cost charge worth leftover_cash carry_over shortage_cost unsold score "
_RULES = "least pack largest supply "
# The surplus at which a product's row of `leftovers` starts, its step, the demand that it was
# worked out for, and the firm's own over that.
_LEFTOVERS = "first_surplus surplus_step typical_demand size "
# The running sums over the served rows, and then the same for the selection being tried.
_SUMS = "demand sales shortage demand_variance covariance sales_variance "
_TRIED = " ".join(f"tried_{name}" for name in _SUMS.split())
PRODUCT = _fields(
    _TERMS + _RULES + _LEFTOVERS + "stock stock_sd negligible " + _SUMS + _TRIED + " sd "
    "fill unbound richest loading direction order value best_order",
    "first last first_tier last_tier peak forced low middle high",
)
# `profit`, `ahead`, `spread` and `risk` are the figures of the plan that was evaluated last.
FIRM = _fields(
    "overhead tolerance alike shared_out critical_profit limit price_in_spreads finest "
    "budget price streak_weight fixed_costs tried_fixed_costs profit ahead spread risk "
    "best_excess best_value best_profit best_risk best_shift rough_excess rough_value",
    "goal near_troughs scan tries is_thorough objective is_short key judged",
)


class Season(NamedTuple):
    """What the evaluator on moments needs.

    Attributes
    ----------
    row_at
        Markets by products: the position of each row, or -1.
    correlation
        Each row's correlation with the rows of its own product.
    leftovers
        For each product, what its leftovers add to later seasons, by the season's surplus.
    sales
        The sales that are paid after each delay: in the served markets, and in those being tried.
    cash
        The `CashFigure`s of the plan that was evaluated last.
    weights, headroom
        For each coming trough of cash, the weights of those figures, and the mean and the variance
        of the firm's headroom without them.
    """

    firm: Records
    markets: Records
    products: Records
    rows: Records
    row_at: Integers
    correlation: Floats
    leftovers: Floats
    sales: Floats
    cash: Floats
    weights: Floats
    headroom: Floats


class Sample(NamedTuple):
    """What the evaluator on a sample needs. It has no outcomes where moments will do.

    Attributes
    ----------
    scores, chances
        Each row's demand, and then the error in each product's stock, in standard deviations; and
        the chance of each outcome.
    tiers, steps
        For each cost of a unit short, the demand that is at least as dear to miss, less the stock;
        and how much dearer that is than the next tier.
    margins, profits
        In each outcome, the profit before any order or shortage, and that of a plan.
    cells
        A histogram of one product's tiers: each cell's weight, and its weighted sum.
    orders, values
        For each product, the allowed orders at which expected profit bends, and that profit.
    judged
        The keys of the selections that have been judged for the objective in hand.
    """

    scores: Floats
    chances: Floats
    tiers: Floats
    steps: Floats
    margins: Floats
    profits: Floats
    cells: Floats
    orders: Floats
    values: Floats
    judged: Integers
