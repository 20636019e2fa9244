"""The product, the firm, its payment terms and how its demand moves."""

from itertools import pairwise
from math import ceil
from typing import Any, Literal, Self

import numpy as np
from pydantic import (
    Field,
    TypeAdapter,
    field_serializer,
    field_validator,
    model_serializer,
    model_validator,
)

from seasonsim.model.annual import DAYS_A_YEAR
from seasonsim.model.demand.correlation import CorrelationMatrix
from seasonsim.model.economics import Economics
from seasonsim.model.limits import MAX_DAYS, MAX_LEAD_SEASONS
from seasonsim.model.settings.today import Today
from seasonsim.model.settings.validation import (
    COMMON,
    Date,
    Name,
    NonNegative,
    Number,
    Pattern,
    Settings,
    Share,
    Whole,
    check_one_pattern,
    problem,
)
from seasonsim.model.text import listing

_AMOUNT: TypeAdapter[float] = TypeAdapter(NonNegative)
_AMOUNTS = TypeAdapter(tuple[NonNegative, ...])


class _Section(Settings):
    @classmethod
    def _hint(cls, key: str) -> str:
        return home_of(key) or super()._hint(key)


class Product(_Section):
    """What one unit costs and fetches, how stock is kept, and the supplier's rules for an order.

    Costs are money for one unit, and must be in the order
    ``salvage_value < unit_cost < expedite_cost``.

    Parameters
    ----------
    unit_cost : float
        The cost of a unit ordered before demand is known; at least 0.
    salvage_value : float
        What a unit left at the season's close fetches; negative for a cost of disposal.
    expedite_cost : float, optional
        The whole cost of a unit bought once demand is known, to cover a shortfall. It is needed
        unless every market has ``shortage = "lost"``.
    carry_over : float, default 0
        The share of a season's leftovers that is kept as stock, from 0 to 1. The rest is salvaged.
    holding_cost : float, default 0
        The money paid at a close for each unit kept. It must be above 0 if all are kept.
    opening_stock : float, default 0
        The units in stock on day 0, already paid for.
    opening_unit_cost : float, optional
        What a unit of that stock, and of any open order, cost; by default `unit_cost`.
    minimum_order : float, default 0
        An order is either 0 or at least this many units.
    pack_size, maximum_order : float, optional
        An order is a whole number of packs of this many units, and at most this many units.
    name : str, optional
        What markets, plans and results call it. Each of a scenario's `products` needs its own.

    Attributes
    ----------
    overage, underage : float
        The money lost by ordering a unit too many, and a unit too few.
    critical_fractile : float
        The chance of having enough stock at the order with the most expected profit.

    Raises
    ------
    InputError
        If a setting is missing, unknown or out of bounds, the costs are out of order, or no order
        can meet the rules.
    """

    unit_cost: NonNegative = Field(description="The cost of a unit ordered in advance")
    salvage_value: Number = Field(description="What a leftover fetches; negative for disposal")
    expedite_cost: Number | None = Field(
        default=None,
        description="The cost of a unit bought once demand is known",
        json_schema_extra=COMMON,
    )
    carry_over: Share = Field(default=0, description="The share of leftovers that is kept")
    holding_cost: NonNegative = Field(default=0, description="For each unit kept, at each close")
    opening_stock: NonNegative = Field(default=0, description="Units in stock on day 0")
    minimum_order: NonNegative = Field(default=0, description="An order is 0 or at least this")
    pack_size: Number | None = Field(default=None, gt=0, description="Orders are multiples of this")
    maximum_order: Number | None = Field(default=None, gt=0, description="The largest order")
    name: Name | None = Field(default=None, description="Needed for each of several products")
    opening_unit_cost: NonNegative | None = Field(
        default=None, description="Of the opening stock and open orders; by default unit_cost"
    )

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        costs = [self.salvage_value, self.unit_cost, self.expedite_cost]
        given = [cost for cost in costs if cost is not None]
        if any(low >= high for low, high in pairwise(given)):
            order = " < ".join(["salvage_value", "unit_cost", "expedite_cost"][: len(given)])
            figures = listing(f"{cost:g}" for cost in given)
            raise problem(f"costs must be in the order {order}, but are {figures}")
        if self.overage <= 0:
            raise problem(
                f"with carry_over = {self.carry_over:g} and holding_cost = {self.holding_cost:g}, "
                f"a leftover is worth its whole unit_cost of {self.unit_cost:g}, so no order could "
                "be too large; give a holding_cost, or keep less",
                "carry_over",
            )
        least = max(self.minimum_order, self.pack_size or 0)
        if self.pack_size:
            least = ceil(least / self.pack_size - 1e-9) * self.pack_size
        if self.maximum_order and least > self.maximum_order * (1 + 1e-12):
            rules = [key for key in ("minimum_order", "pack_size") if getattr(self, key)]
            raise problem(
                f"is {self.maximum_order:g}, but the least order that "
                f"{listing(f'{key} = {getattr(self, key):g}' for key in rules)} "
                f"{'allows' if len(rules) == 1 else 'allow'} is {least:g}, so no order can meet "
                "the rules",
                "maximum_order",
            )
        return self

    @property
    def overage(self) -> float:
        """The money lost by ordering a unit too many: `unit_cost` less a leftover's worth."""
        return Economics(self).overage

    @property
    def underage(self) -> float:
        """The money lost by ordering a unit too few: `expedite_cost` less `unit_cost`."""
        return Economics(self).underage

    @property
    def critical_fractile(self) -> float:
        """The best chance of having enough stock: ``underage / (underage + overage)``."""
        return Economics(self).critical_fractile


class Firm(_Section):
    """The firm's money, and the rules by which it fails.

    It fails when its headroom (cash plus the credit limit) falls below 0, or when it makes
    `fatal_loss_streak` losses in a row.

    Parameters
    ----------
    opening_cash : float
        The money in hand on the first day. An overdraft is negative, down to the credit limit.
    overhead : float or sequence of float, default 0
        The money paid each season, whether or not the firm trades; at least 0. A list gives each
        season's in turn, and repeats.
    credit_limit : float, default 0
        How far below zero cash may go, in money; at least 0.
    annual_borrow_rate : float, default 0
        Simple interest on negative cash, at least 0; 0.12 is 12% for 365 days.
    loss_threshold : float, default 0
        A season whose profit is below this sum of money counts as a loss.
    fatal_loss_streak : int, optional
        The firm fails on this many losses in a row; at least 1. By default no streak is fatal.
    survival_target : float, default 0.95
        The chance of lasting every season that counts as enough; above 0 and at most 1.
        Recommendations, reserves and breaking points are judged by it.
    learning : bool or float, optional
        Whether the firm revises its forecast from the demand that it has seen, in every market,
        served or not. A number from 0 to 1 is a fixed smoothing constant: the share of each
        surprise that it takes to last. By default true where there is drift or doubt.
    tax_rate : float, default 0
        The share of each gain, from 0 to 1, that is paid as tax at the close. The gain is the rise
        in total profit above its highest so far, so losses carry forward.
    payout_share : float, default 0
        The share of each gain after tax, from 0 to 1, that the owners take at the close. They take
        no more than the cash in hand, and the rest lapses.

    Raises
    ------
    InputError
        If a setting is missing, unknown or out of bounds.
    """

    opening_cash: Number = Field(description="Cash on the first day; negative if overdrawn")
    overhead: float | tuple[float, ...] = Field(
        default=0,
        description="Paid each season, trading or not; a list repeats",
        json_schema_extra=COMMON,
    )
    credit_limit: NonNegative = Field(
        default=0, description="How far below zero cash may go", json_schema_extra=COMMON
    )
    annual_borrow_rate: NonNegative = Field(
        default=0,
        description="Simple interest on negative cash; 0.12 is 12% a year",
        json_schema_extra=COMMON,
    )
    loss_threshold: Number = Field(default=0, description="A profit below this is a loss")
    fatal_loss_streak: Whole | None = Field(
        default=None,
        ge=1,
        description="The firm fails on this many losses in a row",
        json_schema_extra=COMMON,
    )
    survival_target: Share = Field(
        default=0.95,
        gt=0,
        description="The chance of survival that counts as enough",
        json_schema_extra=COMMON,
    )
    learning: bool | float | None = Field(
        default=None, description="Whether forecasts follow past demand, or a smoothing constant"
    )
    tax_rate: Share = Field(default=0, description="On profit, with losses carried forward")
    payout_share: Share = Field(default=0, description="Of profit after tax, paid to the owners")

    @field_validator("overhead", mode="before")
    @classmethod
    def _read_overhead(cls, given: Any) -> Any:
        # Left to itself, pydantic would report a fault once for a number and again for a list.
        if isinstance(given, str | dict) or not hasattr(given, "__len__"):
            return _AMOUNT.validate_python(given)
        if not len(given):
            raise ValueError("is an empty list; give a number, or one for each season in turn")
        return _AMOUNTS.validate_python(given)

    @model_validator(mode="after")
    def _check_overdraft(self) -> Self:
        if self.opening_cash < -self.credit_limit:
            raise problem(
                f"is an overdraft of {-self.opening_cash:,.10g}, past the credit_limit of "
                f"{self.credit_limit:,.10g}, so the firm has already failed; give the credit_limit "
                "that the bank allows, or put the excess among what the firm owes",
                "opening_cash",
            )
        return self

    @field_validator("learning", mode="before")
    @classmethod
    def _read_learning(cls, given: Any) -> Any:
        value = given.item() if isinstance(given, np.generic) else given
        if value is None or isinstance(value, bool):
            return value
        if isinstance(value, int | float) and 0 <= value <= 1:
            return float(value)
        raise ValueError(f"must be true, false or a smoothing constant from 0 to 1, not {value!r}")


def overheads(firm: Firm) -> tuple[float, ...]:
    """Return the overhead of season 1, 2 and so on, up to where it repeats."""
    return firm.overhead if isinstance(firm.overhead, tuple) else (firm.overhead,)


def overhead_in(firm: Firm, season: int) -> float:
    """Return the overhead of a season, numbered from 1."""
    return overheads(firm)[(season - 1) % len(overheads(firm))]


def starting_later(firm: Firm, seasons: int) -> Firm:
    """Return the firm with its list of overheads moved on by some seasons, or back if negative."""
    listed = overheads(firm)
    turn = seasons % len(listed)
    return firm.replace(overhead=listed[turn:] + listed[:turn]) if turn else firm


class Terms(_Section):
    """When money moves. By default everything is paid at the season's close.

    Each season opens `lead_days` after its order, and closes on the day that the next opens.
    Without `Today`, the first order is placed on day 0. Days are whole numbers, up to 36,500.

    Parameters
    ----------
    season_days : int, default 90
        The days from a season's opening to its close; at least 1.
    season_months : int, optional
        In its place, so many calendar months from the day that season 1 opens; from 1 to 1,199.
        `season_days` then reads as their mean length, which is what they last if days have no
        dates. Replacing either setting drops the other.
    deposit : float, default 0
        The share of an order's cost, from 0 to 1, that is paid when it is placed. The firm can
        order only as much as its headroom (cash plus the credit limit) pays the deposit on.
    supplier_days : int, default 0
        The days from `supplier_from` until the rest of the order is paid; at least 0.
    customer_days : int, default 0
        The days from an invoice until it is collected; at least 0. A market may have its own.
    lead_days : int, default 0
        The days from an order until its goods arrive and its season opens; at least 0, and at most
        100 seasons. The policy knows only the seasons that have closed by the day of the order.
    invoice_every : int, optional
        Sales are invoiced this many days apart from the opening, and at the close; at least 1.
        Overhead and fixed costs are paid on the same days. By default only at the close.
    sales_curve : sequence of float, default (1.0,)
        Relative rates of sale over equal parts of a season, which set the size of each invoice.
        None may be negative, and one must be above 0. If it is not given, any `annual_pattern` over
        the season's own days sets them.
    supplier_from : {"close", "delivery"}, default "close"
        Whether `supplier_days` count from the season's close or from its opening. Whatever falls
        due on the day of the order counts as deposit.

    Raises
    ------
    InputError
        If a setting is unknown or out of bounds.
    """

    season_days: Whole = Field(
        default=90,
        ge=1,
        le=MAX_DAYS,
        description="From a season's opening to its close",
        json_schema_extra=COMMON,
    )
    season_months: Whole | None = Field(
        default=None,
        ge=1,
        le=1199,
        description="In place of season days: whole calendar months",
        json_schema_extra=COMMON,
    )
    deposit: Share = Field(
        default=0,
        description="The share of an order paid when it is placed",
        json_schema_extra=COMMON,
    )
    supplier_days: Whole = Field(
        default=0,
        ge=0,
        le=MAX_DAYS,
        description="Until the rest of the order is paid",
        json_schema_extra=COMMON,
    )
    customer_days: Whole = Field(
        default=0,
        ge=0,
        le=MAX_DAYS,
        description="From an invoice to collecting it",
        json_schema_extra=COMMON,
    )
    lead_days: Whole = Field(
        default=0, ge=0, le=MAX_DAYS, description="From order to delivery", json_schema_extra=COMMON
    )
    invoice_every: Whole | None = Field(
        default=None, ge=1, le=MAX_DAYS, description="Days between invoices, or only at the close"
    )
    sales_curve: tuple[NonNegative, ...] = Field(
        default=(1.0,), description="Relative rates of sale over equal parts of a season"
    )
    supplier_from: Literal["close", "delivery"] = Field(
        default="close", description="What the supplier days count from"
    )

    _rivals = (("season_days", "season_months"),)

    @model_serializer(mode="wrap")
    def _without_mean_length(self, write: Any) -> Any:
        unsaved = "season_days" if self.season_months else None
        return {key: value for key, value in write(self).items() if key != unsaved}

    @model_validator(mode="after")
    def _check_timing(self) -> Self:
        if self.season_months:
            if "season_days" in self.model_fields_set:
                raise problem("cannot be given beside season_days; keep one", "season_months")
            vars(self)["season_days"] = round(self.season_months * DAYS_A_YEAR / 12)
        if not any(self.sales_curve):
            raise problem("needs at least one rate of sale above 0", "sales_curve")
        if self.lead_days > MAX_LEAD_SEASONS * self.season_days:
            cause = f"is over {MAX_LEAD_SEASONS} times season_days, which is the limit"
            raise problem(cause, "lead_days")
        return self


def years_in(terms: Terms, seasons: float) -> float:
    """Return how long some seasons last."""
    if terms.season_months:
        return seasons * terms.season_months / 12
    return seasons * terms.season_days / 365


class Demand(_Section):
    """How demand moves together between markets, and from season to season.

    All kinds of correlation apply to the normal variables from which demand is drawn (a Gaussian
    copula). For normal markets they are the correlations of demand itself.

    Parameters
    ----------
    correlation : float, pandas.DataFrame or array_like, default 0
        Between markets in one season, from -1 to 1. Give one number for every pair, a frame
        labelled by market, or a square matrix in the order of the scenario's markets. Leave it
        out if the markets resample a history.
    persistence : float, default 0
        The correlation between one season and the next, from -1 to 1. Each season's own spread is
        unchanged. Only a learning firm's forecasts take account of it.
    growth : float, default 0
        The share by which demand grows each season; above -1, and 0.02 is 2%. It counts from
        `as_of`, or else from season 1.
    pattern : sequence of float, default (1.0,)
        Seasonal multipliers that repeat, from season 1. None may be negative, and one must be
        above 0. Like growth, they multiply both the mean and the standard deviation.
    annual_pattern : sequence of float, optional
        In its place, relative sales in each part of the year. Twelve entries are the months, and
        any other number are equal parts from 1 January. A market's `mean` is then for an average
        season, and each season gets the share of the year that its own dates cover. It needs
        `as_of` or the scenario's `start_date`. Replacing either pattern drops the other.
    as_of : datetime.date or str, optional
        The last day of the sales that the forecast rests on. Demand grows and drifts from then
        until season 1, which opens on the next day unless the scenario has a `start_date`.
    drift : float, default 0
        The share of each season's surprise that lasts for good, from 0 to 1. At 0.4, a market
        that sells 10% more than expected is 4% larger from then on. Mean demand is unchanged.
    product_correlation : float, default 0
        Between two products in one market, from -1 to 1. `correlation` is then between two markets
        for one product, and where both differ the two are multiplied. The default flatters most
        firms, whose products rise and fall together, so studies warn unless you give a figure.

    Raises
    ------
    InputError
        If a setting is unknown or out of bounds, or the matrix is not a possible correlation
        matrix. `Scenario` checks that the correlation suits its markets.
    """

    correlation: Any = Field(
        default=0.0,
        description="Between markets: one number, or a matrix labelled by market",
        json_schema_extra=COMMON,
    )
    persistence: Number = Field(
        default=0, ge=-1, le=1, description="The correlation of a season with the next"
    )
    growth: Number = Field(
        default=0, gt=-1, description="Each season; 0.02 is 2%", json_schema_extra=COMMON
    )
    pattern: Pattern = Field(
        default=(1.0,), description="Repeating seasonal multipliers, from season 1"
    )
    annual_pattern: Pattern | None = Field(
        default=None, description="In its place: relative sales in each month, from January"
    )
    as_of: Date | None = Field(
        default=None, description="The last day of the sales that the forecast rests on"
    )
    drift: Share = Field(
        default=0,
        description="The share of a surprise that lasts for good",
        json_schema_extra=COMMON,
    )
    product_correlation: Number = Field(
        default=0, ge=-1, le=1, description="Between two products, in one market"
    )

    _rivals = (("pattern", "annual_pattern"),)

    @model_validator(mode="after")
    def _check_patterns(self) -> Self:
        check_one_pattern(self.pattern, self.annual_pattern)
        return self

    @field_validator("correlation")
    @classmethod
    def _read_correlation(cls, value: Any) -> float | CorrelationMatrix:
        if isinstance(value, bool) or not isinstance(value, int | float | np.number):
            return CorrelationMatrix.read(value)
        number = float(value)
        if not -1 <= number <= 1:
            raise ValueError(f"must be between -1 and 1, not {value}")
        return number

    @field_serializer("correlation")
    def _write_correlation(self, value: float | CorrelationMatrix) -> Any:
        return value.to_dict() if isinstance(value, CorrelationMatrix) else value

    def scale(self, season: int) -> float:
        """Return what `growth` and `pattern` multiply demand by from season 1, with no dates."""
        return (1 + self.growth) ** (season - 1) * self.pattern[(season - 1) % len(self.pattern)]


class Doubt(_Section):
    """How wrong the forecast itself may be, as it is when it comes from a short history.

    Each error is drawn once for each future, and all markets share it. None changes mean demand.
    All are shares, so 15% is 0.15.

    Parameters
    ----------
    level : float, default 0
        The standard deviation of a lognormal multiplier, with mean 1, on all demand; up to 2.
    spread : float, default 0
        The same, on the spread of every market's demand; up to 2.
    growth : float, default 0
        The standard deviation of a normal amount that is added to growth; up to 0.5.

    Raises
    ------
    InputError
        If a setting is unknown or out of bounds.
    """

    level: NonNegative = Field(
        default=0,
        le=2,
        description="The likely error in all demand; 0.15 is 15%",
        json_schema_extra=COMMON,
    )
    spread: NonNegative = Field(
        default=0, le=2, description="The likely error in every market's spread, as a share"
    )
    growth: NonNegative = Field(
        default=0, le=0.5, description="The likely error in the growth of each season"
    )


SECTIONS: dict[str, type[Settings]] = {
    "product": Product,
    "firm": Firm,
    "terms": Terms,
    "demand": Demand,
    "doubt": Doubt,
}


def home_of(key: str) -> str:
    """Return a sentence that names the section in which a key belongs, if any."""
    if key == "start_date":
        return "It belongs at the top of the file, before any [section]."
    sections = SECTIONS | {"today": Today}
    homes = [name for name, section in sections.items() if key in section.model_fields]
    return f"It belongs under [{homes[0]}]." if homes else ""


def opening_cost(product: Product) -> float:
    """Return what a unit cost of the goods that are in stock or on order on day 0."""
    return product.unit_cost if product.opening_unit_cost is None else product.opening_unit_cost
