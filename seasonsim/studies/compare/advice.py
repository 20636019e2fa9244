"""The records of what a comparison advises, beyond which policy to choose."""

from collections.abc import Sequence
from typing import Any

from seasonsim.model.records import Estimate, Record, Threshold


class Gain(Record):
    """The recommended policy less the one that stands for what the firm would do anyway.

    Here and in a lever or a remedy, profit is that by which the verdict ranks.
    """

    over: str
    profit_a_year: Estimate
    survival: Estimate


class Effect(Record):
    """A changed firm's survival, and how it and profit differ from the firm's as it is."""

    survival: Estimate
    survival_change: Estimate
    profit_a_year_change: Estimate
    funded_profit_change: Estimate | None = None


class Lever(Record):
    """What moving one term by `share` does under the recommended policy, on the same futures."""

    name: str
    description: str
    share: float
    better: Effect
    worse: Effect


class Mend(Record):
    """The least whole percentage by which one term must move, and the survival under `policy`.

    `aim` is as in `Remedy`.
    """

    name: str
    share: float
    survival: Estimate
    policy: str | None = None
    aim: float | None = None


class Remedy(Record):
    """What would let the firm reach its target at a profit, from the first `replications` futures.

    Attributes
    ----------
    policy, profit_a_year, ceiling
        The policy that would do, or else the best, with its profit and survival. Those are with
        ample cash, unless it `needs_nothing`.
    needs_nothing
        Whether that policy, which was not among those compared, would do for the firm as it is.
    aim
        That policy's `target`, if it is a survival policy.
    opening_cash, profit_with_that_cash
        The least with which any policy tried would do, and its profit a year then. None if cash is
        not the remedy.
    mends
        Where cash alone will not do: a rise in prices and a cut in overhead that each would.
        None if the firm has too many markets for them to be sought.
    credit_limit, interest_a_year
        Where failure is mostly of timing: a line that would do in place of that cash, under the
        same policy, and its interest.
    richer
        The cash that would do for the most profitable policy, where that needs more and makes more.
    """

    policy: str
    replications: int
    profit_a_year: Estimate
    ceiling: Estimate
    opening_cash: Threshold | None
    mends: list[Mend] | None
    needs_nothing: bool = False
    aim: float | None = None
    profit_with_that_cash: Estimate | None = None
    richer: "Remedy | None" = None
    credit_limit: Threshold | None = None
    interest_a_year: Estimate | None = None


def lever_rows(levers: Sequence[Lever]) -> list[dict[str, Any]]:
    """Return a row of a table for each way that each lever moves."""
    return [
        {"lever": lever.name, "move": move, "share": lever.share}
        | {key: value for key, value in effect if value}
        for lever in levers
        for move, effect in (("better", lever.better), ("worse", lever.worse))
    ]
