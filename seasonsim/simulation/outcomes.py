"""How policies fared over many futures."""

from typing import Any

from pydantic import Field

from seasonsim.engine.causes import CauseKind
from seasonsim.model.records import Estimate, Record

_FUNDED = ("funded_profit", "funded_interest", "funded_profit_change")


class ComputedSurvival(Record):
    """Survival from the recursion over cash and streak, with no simulated futures.

    `error` estimates the grid's error. Where one season's profit is known only from a sample,
    `sampled` is true and `error` adds that sample's 95% margin.
    """

    survival: float
    failure: float
    error: float
    sampled: bool


class FailureCause(Record):
    """What ended a `share` of all firms. Only a cash flow has a `name`."""

    kind: CauseKind
    name: str | None
    share: Estimate


class PolicyOutcome(Record):
    """One policy's results. Amounts are means over all firms, failed ones up to their failure.

    Shares of seasons are of all the seasons that closed. `cut_share` counts orders that the
    engine cut to fit the deposit; `capped_share` adds those that the policy limited itself.
    `failed_by_timing` is the part of `failed_by_cash` whose net worth was still within the credit
    limit. It, `tax` and `payouts` are None in a run saved before version 1.2.

    `fill_rate` is the share of the `units_demanded` in the markets served that was not lost.
    `rounded_share` counts orders that the engine rounded down to the supplier's rules. These and
    the figures of stock are None in a run saved before version 1.3.

    `funded_profit` and `funded_interest` are totals over the horizon, of so many `years`, if no
    firm ever stops. They are None where `why_unfunded` says so and, like `years`, in a run saved
    before version 1.8. `failure_causes` has the commonest first.

    `tail_profit` is the mean of the worst twentieth of total profit. It is None with under 40
    futures, and in a run saved before version 1.12.
    """

    name: str
    survival: Estimate
    failed_by_cash: Estimate
    failed_by_streak: Estimate
    total_profit: Estimate
    closing_cash: Estimate
    lowest_cash: Estimate
    interest: Estimate
    longest_loss_streak: Estimate
    loss_share: Estimate
    units_expedited: Estimate
    units_salvaged: Estimate
    idle_seasons: Estimate
    idle_share: Estimate
    infeasible_share: Estimate
    capped_share: Estimate
    cut_share: Estimate
    mostly_idle: bool
    survival_by_season: list[Estimate]
    computed_survival: ComputedSurvival | None = None
    failed_by_timing: Estimate | None = None
    tax: Estimate | None = None
    payouts: Estimate | None = None
    units_demanded: Estimate | None = None
    units_lost: Estimate | None = None
    fill_rate: Estimate | None = None
    closing_stock: Estimate | None = None
    closing_stock_worth: Estimate | None = None
    rounded_share: Estimate | None = None
    funded_profit: Estimate | None = None
    funded_interest: Estimate | None = None
    why_unfunded: str | None = None
    years: float | None = None
    failure_causes: list[FailureCause] = Field(default=[])
    tail_profit: Estimate | None = None


def a_year(total: Estimate, years: float) -> Estimate:
    """Return a total spread over some years."""
    return Estimate(**{end: value / years for end, value in total})


def outcome_row(outcome: PolicyOutcome) -> dict[str, Any]:
    """Return an outcome as one row of a table, without its survival by season."""
    row: dict[str, Any] = {"policy": outcome.name} | {
        key: value for key, value in outcome if isinstance(value, Estimate | bool)
    }
    if computed := outcome.computed_survival:
        row |= {"computed_survival": computed.survival, "computed_survival_error": computed.error}
    # These come last, so that the columns of earlier releases keep their places.
    funded = {key: row.pop(key) for key in _FUNDED if key in row}
    for key in ("funded_profit", "funded_profit_change"):
        if key in funded and outcome.years:
            funded[key.replace("profit", "profit_a_year")] = a_year(funded[key], outcome.years)
    tail = {"tail_profit": row.pop("tail_profit")} if outcome.tail_profit else {}
    return row | funded | tail


class Difference(Record):
    """Policy `a` minus policy `b`, over the same futures."""

    a: str
    b: str
    survival: Estimate
    total_profit: Estimate
    funded_profit: Estimate | None = None
