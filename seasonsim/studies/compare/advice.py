"""The records of what a comparison advises, beyond which policy to choose."""

from collections.abc import Sequence
from typing import Any

from seasonsim.model.records import Estimate, Record, Threshold


class Gain(Record):
    """The recommended policy less the one that stands for what the firm would do anyway."""

    over: str
    profit_a_year: Estimate
    survival: Estimate


class Effect(Record):
    """A changed firm's survival, and how it and profit differ from the firm's as it is."""

    survival: Estimate
    survival_change: Estimate
    profit_a_year_change: Estimate


class Lever(Record):
    """What moving one term by `share` does under the recommended policy, on the same futures."""

    name: str
    description: str
    share: float
    better: Effect
    worse: Effect


class Mend(Record):
    """The least whole percentage by which one term must move, and the survival that it gives."""

    name: str
    share: float
    survival: Estimate


class Remedy(Record):
    """What would let the firm reach its target at a profit, from the first `replications` futures.

    Attributes
    ----------
    policy, profit_a_year, ceiling
        The best policy given ample cash, with its profit and survival then.
    opening_cash
        That policy's reserve, or None if no cash is enough or it makes no profit.
    mends
        Where cash alone will not do: a rise in prices and a cut in overhead that each would.
        None if the firm has too many markets for them to be sought.
    """

    policy: str
    replications: int
    profit_a_year: Estimate
    ceiling: Estimate
    opening_cash: Threshold | None
    mends: list[Mend] | None


def lever_rows(levers: Sequence[Lever]) -> list[dict[str, Any]]:
    """Return a row of a table for each way that each lever moves."""
    return [
        {"lever": lever.name, "move": move, "share": lever.share} | dict(effect)
        for lever in levers
        for move, effect in (("better", lever.better), ("worse", lever.worse))
    ]
