"""What a policy answers: a plan for one firm, or plans for a block of them."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from math import fsum, isclose
from numbers import Real
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from seasonsim.model.arrays import Flags, Floats
from seasonsim.model.errors import InputError
from seasonsim.model.forecast import Forecast, names_of, product_positions
from seasonsim.model.limits import MAX_MAGNITUDE
from seasonsim.model.settings.policies import FixedSettings

_EXAMPLE = 'quantities={"name": units, ...}'
_NOT_GIVEN: Any = None


class _Sum(float):
    """A quantity that nobody gave, so that `dataclasses.replace` may change the quantities."""


@dataclass(frozen=True, repr=False)
class Plan:
    """A policy's answer for one season: the markets to serve, and what to order for them all.

    Parameters
    ----------
    markets : sequence of str
        The names of the markets to serve. All their demand is met, by expediting if need be.
        ``Plan([], 0)`` serves none.
    quantity : float, optional
        The units to order before demand is known; at least 0. An order above the situation's
        `max_quantity` is cut to fit, and counted in a result's `cut_share`. With `quantities`
        it is their sum, and you need not give it.
    feasible : bool, default True
        Set it false on a fallback that misses your policy's own constraint. The plan is still
        played, and is counted in a result's `infeasible_share`.
    capped : bool, default False
        Set it true where `max_quantity` ruled out your first choice. It is counted in a result's
        `capped_share`.
    quantities : dict of str to float, optional
        By keyword only: the units to order of each product, which a firm with several needs. A
        product that is left out is not ordered. If they cost more than the situation's `max_cost`,
        all are scaled down in proportion, and then rounded down by each product's rules.

    Raises
    ------
    InputError
        If `markets` is a single string, or a quantity is not a finite number of at least 0. Names
        are checked when the plan is played, where an unknown or repeated one is a `PolicyError`.

    Examples
    --------
    >>> import seasonsim
    >>> seasonsim.Plan(["north", "west"], quantity=150)
    Plan(markets=('north', 'west'), quantity=150.0, feasible=True, capped=False)
    >>> seasonsim.Plan(["north"], quantities={"hats": 100, "coats": 20}).quantity
    120.0
    """

    markets: Sequence[str]
    quantity: float = _NOT_GIVEN
    feasible: bool = True
    capped: bool = False
    quantities: Mapping[str, float] | None = field(default=None, kw_only=True, hash=False)

    def __post_init__(self) -> None:
        if isinstance(self.markets, str):
            raise InputError(f"a plan's markets must be a list, such as [{self.markets!r}]")
        object.__setattr__(self, "markets", tuple(self.markets))
        if self.quantities is None:
            object.__setattr__(self, "quantity", _checked(self.quantity, "quantity"))
            return
        if not hasattr(self.quantities, "items"):
            raise InputError(f"a plan's quantities must be by product, as in {_EXAMPLE}")
        units = {
            name: _checked(quantity, f"quantity of {name!r}")
            for name, quantity in self.quantities.items()
        }
        total = _Sum(fsum(units.values()))
        if not isinstance(self.quantity, _Sum | None) and not isclose(
            _checked(self.quantity, "quantity"), total
        ):
            raise InputError(
                f"a plan's quantity is the sum of its quantities, so give only those: {_EXAMPLE}"
            )
        object.__setattr__(self, "quantities", units)
        object.__setattr__(self, "quantity", total)

    def __repr__(self) -> str:
        given = (f"{key}={value!r}" for key, value in vars(self).items() if value is not None)
        return f"{type(self).__name__}({', '.join(given)})"


def _checked(quantity: Any, subject: str) -> float:
    if isinstance(quantity, float) and 0 <= quantity <= MAX_MAGNITUDE:
        return float(quantity)
    if quantity is None:
        raise InputError(f"a plan needs a quantity or, by product, {_EXAMPLE}")
    is_number = isinstance(quantity, float | int | Real) and not isinstance(quantity, bool)
    if not (is_number and 0 <= quantity <= MAX_MAGNITUDE):
        hint = f". For several products, write {_EXAMPLE}" if isinstance(quantity, Mapping) else ""
        raise InputError(
            f"a plan's {subject} must be finite and at least 0, not {quantity!r}{hint}"
        )
    return float(quantity)


def quantities_of(forecast: Forecast, plan: Plan, as_setting: bool = False) -> Floats:
    """Return a plan's order of each of the forecast's products, or raise `InputError`."""
    quantities = np.zeros(len(forecast.products))
    if plan.quantities is not None:
        quantities[product_positions(forecast, plan.quantities)] = [*plan.quantities.values()]
    elif forecast.assortment and plan.quantity:
        raise needs_quantities(forecast, "Plan(markets, {})", as_setting)
    else:
        quantities[0] = plan.quantity
    return quantities


def fixed_plan(settings: FixedSettings, forecast: Forecast) -> Plan:
    """Return the plan that a fixed policy plays."""
    markets = forecast.markets if settings.markets is None else settings.markets
    return Plan(markets, cast(float, settings.quantity), quantities=settings.quantities)


def needs_quantities(forecast: Forecast, call: str, as_setting: bool = False) -> InputError:
    """Return the error for one quantity given to several products. `call` has a place for them."""
    names = [json.dumps(name, ensure_ascii=False) for name in forecast.products]
    more = ", ..." if len(names) > 3 else ""
    cause = f"one quantity cannot say how much to order of each of the {len(names)} products"
    if as_setting:
        each = ", ".join(f"{name} = 100" for name in names[:3])
        return InputError(f"{cause}. In its place write quantities = {{ {each}{more} }}")
    each = ", ".join(f"{name}: ..." for name in names[:3])
    return InputError(
        f"{cause}. Write {call.format(f'quantities={{{each}{more}}}')}; "
        f"situation.products[{names[0]}] has that product's own forecast, stock and past demand"
    )


def plan_of(
    forecast: Forecast,
    selection: Flags,
    quantities: Floats,
    feasible: bool = True,
    capped: bool = False,
) -> Plan:
    """Return the plan that serves some rows, and orders so much of each product."""
    markets = names_of(forecast, selection)
    if not forecast.assortment:
        return Plan(markets, quantities[0], feasible, capped)
    by_name = dict(zip(forecast.products, quantities.tolist(), strict=True))
    return Plan(markets, feasible=feasible, capped=capped, quantities=by_name)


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
    quantities : dict of str to array_like of float, optional
        By keyword only: the same for each product. One number is every firm's order, and a product
        that is left out keeps the quantity of each firm's plan.

    Examples
    --------
    >>> import seasonsim
    >>> scenario = seasonsim.load_scenario(seasonsim.init("demo"))
    >>> class RetreatWhenPoor:
    ...     def decide(self, situations):
    ...         bold = seasonsim.Plan(["Own shops", "Web shop"], quantities={"jackets": 3600})
    ...         safe = seasonsim.Plan(["Own shops"], quantities={"jackets": 1800})
    ...         return seasonsim.Plans([bold, safe], choice=situations.cash < 50_000)
    >>> seasonsim.plan(scenario, {"mine": RetreatWhenPoor()}, cash=20_000)["mine"].markets
    ['Own shops']
    """

    options: Sequence[Plan]
    choice: ArrayLike
    quantity: ArrayLike | None = None
    quantities: Mapping[str, ArrayLike] | None = field(default=None, kw_only=True)


@dataclass(frozen=True, eq=False)
class PlanTable(Sequence[Plan]):
    """Many plans, as arrays: `selections` is plans by rows, and `quantities` products by plans."""

    forecast: Forecast
    selections: Flags
    quantities: Floats
    feasible: Flags
    capped: Flags

    def __len__(self) -> int:
        return len(self.feasible)

    def __getitem__(self, row: Any) -> Any:
        if isinstance(row, slice):
            return [self[each] for each in range(len(self))[row]]
        flags = bool(self.feasible[row]), bool(self.capped[row])
        return plan_of(self.forecast, self.selections[row], self.quantities[:, row], *flags)

    def one_each(self) -> Plans:
        """Return these as the plans of a block, the first for the first firm and so on."""
        return Plans(self, np.arange(len(self)))
