"""The policy protocol: what a policy is told, and what it answers."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from math import inf
from numbers import Real
from typing import Protocol, TypeAlias, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike

from seasonsim.model.arrays import Floats, Integers, read_only
from seasonsim.model.errors import InputError
from seasonsim.model.forecast import Forecast
from seasonsim.model.limits import MAX_MAGNITUDE
from seasonsim.model.settings.sections import Firm, Terms


@dataclass(frozen=True)
class Plan:
    """The markets to serve for one season, and the quantity to order for them together.

    Set `feasible` false on a fallback that misses the policy's own constraint, and `capped` true
    where `max_quantity` ruled out its first choice. Results give the share of seasons with each.
    """

    markets: Sequence[str]
    quantity: float
    feasible: bool = True
    capped: bool = False

    def __post_init__(self) -> None:
        if isinstance(self.markets, str):
            raise InputError(f"a plan's markets must be a list, such as [{self.markets!r}]")
        quantity = self.quantity
        is_number = isinstance(quantity, float | int | Real) and not isinstance(quantity, bool)
        if not (is_number and 0 <= quantity <= MAX_MAGNITUDE):
            raise InputError(f"a plan's quantity must be finite and at least 0, not {quantity!r}")
        object.__setattr__(self, "markets", tuple(self.markets))
        object.__setattr__(self, "quantity", float(quantity))


@dataclass(frozen=True)
class Situation:
    """What one firm knows on a season's first day. It never holds the future.

    Attributes
    ----------
    season, seasons_left
        This season, numbered from 1, and how many remain, counting this one.
    cash, net_worth
        Cash before any deposit; and cash plus what is owed to the firm, less what it owes.
    loss_streak
        Losses in a row, up to the last close.
    max_quantity
        The largest order whose deposit the firm can pay; infinite without a deposit.
    forecast
        This season's markets, demand and costs, as the firm believes them to be.
    past_profits
        The profit of each closed season, oldest first.
    credit_limit
        How far below zero cash may go this season.
    """

    season: int
    seasons_left: int
    forecast: Forecast
    cash: float
    net_worth: float
    loss_streak: int = 0
    max_quantity: float = inf
    past_profits: tuple[float, ...] = ()
    credit_limit: float = 0.0


@dataclass(frozen=True, eq=False)
class Situations:
    """The fields of `Situation` for all living firms of a block, with an array entry for each."""

    season: int
    seasons_left: int
    forecast: Forecast
    cash: Floats
    net_worth: Floats
    loss_streak: Integers
    max_quantity: Floats
    credit_limit: float
    _fetch_profits: Callable[[], Floats]

    def __len__(self) -> int:
        return len(self.cash)

    @cached_property
    def past_profits(self) -> Floats:
        """Profits so far: a row for each firm and a column for each closed season."""
        return read_only(self._fetch_profits())


def block_of_one(situation: Situation) -> Situations:
    """Return a block that holds one firm."""
    return Situations(
        situation.season,
        situation.seasons_left,
        situation.forecast,
        np.array([situation.cash]),
        np.array([situation.net_worth]),
        np.array([situation.loss_streak]),
        np.array([situation.max_quantity]),
        situation.credit_limit,
        lambda: np.array([situation.past_profits], dtype=float),
    )


@dataclass(frozen=True, eq=False)
class Plans:
    """Different plans for the firms of a block.

    Attributes
    ----------
    options
        The distinct plans.
    choice
        For each firm, the position of its plan in `options`.
    quantity
        If given, each firm's order, in place of its plan's quantity.
    """

    options: Sequence[Plan]
    choice: ArrayLike
    quantity: ArrayLike | None = None


@dataclass(frozen=True)
class Outlook:
    """What a policy may know before the first season. It holds no stress and no future demand.

    `forecast` is the unstressed one for season 1, and `scales` has every season's multiplier for
    growth and pattern.
    """

    forecast: Forecast
    scales: tuple[float, ...]
    firm: Firm
    terms: Terms
    seed: int


@runtime_checkable
class BlockPolicy(Protocol):
    """A policy that decides for a whole block of firms at once."""

    def decide(self, situations: Situations) -> Plan | Plans:
        """Return one plan for all the firms, or a plan for each."""


@runtime_checkable
class PreparedPolicy(Protocol):
    """A policy with work to do once, before the first season."""

    def prepare(self, outlook: Outlook) -> Callable[[Situation], Plan] | BlockPolicy:
        """Return the function or the object that will decide."""


Policy: TypeAlias = Callable[[Situation], Plan] | BlockPolicy | PreparedPolicy
