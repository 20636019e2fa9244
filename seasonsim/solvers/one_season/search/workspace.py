"""The arrays that the kernels work in. One firm after another is loaded into them.

Most are arrays of records, whose first fields describe the season, the next the firm, and the last
the state of the search.
"""

from typing import Any, NamedTuple, TypeAlias

import numpy as np

from seasonsim.model.arrays import Floats, Integers

# One record, or an array of them. NumPy's types cannot name their fields.
Record: TypeAlias = Any
Records: TypeAlias = Any


# Plans are evaluated so many at a time, side by side, for the processor to work on all at once.
LANES = 8


def _fields(floats: str, integers: str = "", shape: tuple[int, ...] = ()) -> np.dtype[np.void]:
    kinds = (floats, "f8"), (integers, "i8")
    return np.dtype([(name, kind, shape) for names, kind in kinds for name in names.split()])


# One market's demand for one product. A product's rows lie together, the dearest to be short in
# first.
ROW = _fields("price shortage_cost mean sd", "source market delay is_typical")
MARKET = _fields("fixed_cost outlay merit promise", "key is_required is_served is_best")
# `charge` is what a unit takes of the budget, `worth` a leftover's worth at the close, and `score`
# the newsvendor's standard score. `unsold` is the share of a shortage's cost that is a lost sale.
_TERMS = "cost charge worth leftover_cash carry_over shortage_cost unsold score "
_RULES = "least pack largest supply "
# The surplus at which a product's row of `leftovers` starts, its step, the demand that it was
# worked out for, and the firm's own over that.
_LEFTOVERS = "first_surplus surplus_step typical_demand size "
# Running sums over a product's served rows. `shortage` is what it would cost to meet no demand.
_SUMS = "demand sales shortage demand_variance covariance sales_variance "
PRODUCT = _fields(
    _TERMS + _RULES + _LEFTOVERS + "stock stock_sd negligible " + _SUMS + "direction aim "
    "best_order fill unbound richest order value",
    "first last first_tier last_tier peak forced low middle high",
)
# The search's effort comes from `planner`. `lanes` is `LANES` again, since the compiler runs a
# short loop side by side only if it cannot see its length. `shortfall` is the share of what the
# firm would like to spend that its budget lacks, and `key` a hash of the served markets. `rough_`
# marks the best plan's score on moments. `tail_depth` is how many standard deviations the mean of a
# normal curve's `tail` lies below its own.
FIRM = _fields(
    "overhead tolerance alike shared_out critical_profit limit price_in_spreads finest "
    "tail tail_weight tail_depth "
    "budget shortfall price streak_weight fixed_costs "
    "best_excess best_value best_profit best_risk best_shift best_deviation "
    "rough_excess rough_value",
    "lanes goal near_troughs scans tries is_thorough objective by_return key judged "
    "most_judged judges_all judges_all_if_short keeps_markets tabulated stride "
    "polishes most_polishes weighs_tail",
)
# A lane's plan: the market that it flips, the shift of its orders, and its figures. `ahead` is what
# its leftovers add to later seasons, and `deviation` is expected profit less the mean of its
# tail. The last floats are `CashFigure`s.
PLANS = _fields(
    "shift fixed_costs spend filled profit ahead spread risk deviation excess value "
    "spreads sales_spreads sales unsold near far collected "
    "sales_variance covariance close_variance variance close order opening_stock kept",
    "market",
    (LANES,),
)
# One product in each lane's plan.
TRIED = _fields(
    _SUMS + "sd unbound richest order short short_chance short_variance short_cost", "", (LANES,)
)


class Season(NamedTuple):
    """What the evaluator on moments needs.

    Attributes
    ----------
    row_at
        Markets by products: the position of each row, or -1.
    correlation
        Each row's correlation with the rows of its own product.
    exposures
        Two rows: each row's correlation with the demand, and with the sales, of its product's
        served rows, times their spread.
    leftovers
        For each product, what its leftovers add to later seasons, by the season's surplus.
    sales
        By delay, the sales that are paid after it: in each lane, and last in the served markets.
    weights, headroom
        For each coming trough of cash, the weights of the `CashFigure`s, and the mean and the
        variance of the firm's headroom without them.
    """

    firm: Records
    markets: Records
    products: Records
    rows: Records
    plans: Records
    tried: Records
    row_at: Integers
    correlation: Floats
    exposures: Floats
    leftovers: Floats
    sales: Floats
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
    in_tail
        Two rows: the profits and the chances of the outcomes that may be at the edge of the tail.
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
    in_tail: Floats
    cells: Floats
    orders: Floats
    values: Floats
    judged: Integers
