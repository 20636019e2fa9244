"""What a policy answers: a plan for one firm, or plans for a block of them."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from seasonsim.model.arrays import Flags, Floats
from seasonsim.model.errors import InputError
from seasonsim.model.limits import MAX_MAGNITUDE


@dataclass(frozen=True)
class Plan:
    """A policy's answer for one season: the markets to serve, and one order for them all.

    Parameters
    ----------
    markets : sequence of str
        The names of the markets to serve. All their demand is met, by expediting if need be.
        ``Plan([], 0)`` serves none.
    quantity : float
        The units to order before demand is known; at least 0. An order above the situation's
        `max_quantity` is cut to fit, and counted in a result's `cut_share`.
    feasible : bool, default True
        Set it false on a fallback that misses your policy's own constraint. The plan is still
        played, and is counted in a result's `infeasible_share`.
    capped : bool, default False
        Set it true where `max_quantity` ruled out your first choice. It is counted in a result's
        `capped_share`.

    Raises
    ------
    InputError
        If `markets` is a single string, or `quantity` is not a finite number of at least 0. Names
        are checked when the plan is played, where an unknown or repeated one is a `PolicyError`.

    Examples
    --------
    >>> import seasonsim
    >>> seasonsim.Plan(["north", "west"], quantity=150)
    Plan(markets=('north', 'west'), quantity=150.0, feasible=True, capped=False)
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


@dataclass(frozen=True, eq=False)
class Plans:
    """A plan for each firm in `Situations`, as a policy's `decide` method returns them.

    They are checked when they are played, and a study raises `PolicyError` if they are invalid.

    Parameters
    ----------
    options : sequence of Plan
        The distinct plans; at least one.
    choice : array_like of int or bool
        For each firm, the position of its plan in `options`, from 0. False is 0 and true is 1.
    quantity : array_like of float, optional
        Each firm's order in units, at least 0, in place of its plan's quantity.

    Examples
    --------
    >>> import seasonsim
    >>> scenario = seasonsim.load_scenario(seasonsim.init("demo"))
    >>> class RetreatWhenPoor:
    ...     def decide(self, situations):
    ...         bold = seasonsim.Plan(["Flagship store", "Web shop"], 3500)
    ...         safe = seasonsim.Plan(["Flagship store"], 1400)
    ...         return seasonsim.Plans([bold, safe], choice=situations.cash < 50_000)
    >>> seasonsim.plan(scenario, {"mine": RetreatWhenPoor()}, cash=20_000)["mine"].markets
    ['Flagship store']
    """

    options: Sequence[Plan]
    choice: ArrayLike
    quantity: ArrayLike | None = None


@dataclass(frozen=True, eq=False)
class PlanTable(Sequence[Plan]):
    """Many plans, kept as arrays. `selections` has a row for each, and a column for each market."""

    markets: tuple[str, ...]
    selections: Flags
    quantity: Floats
    feasible: Flags
    capped: Flags

    def __len__(self) -> int:
        return len(self.quantity)

    def __getitem__(self, row: Any) -> Any:
        if isinstance(row, slice):
            return [self[each] for each in range(len(self))[row]]
        served = tuple(compress(self.markets, self.selections[row].tolist()))
        return Plan(served, self.quantity[row], bool(self.feasible[row]), bool(self.capped[row]))

    def one_each(self) -> Plans:
        """Return these as the plans of a block, the first for the first firm and so on."""
        return Plans(self, np.arange(len(self)), self.quantity)
