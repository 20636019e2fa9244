"""A market as the user describes it."""

from functools import cached_property
from math import fsum, sqrt
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, field_serializer, field_validator, model_validator

from seasonsim.model.demand import distributions
from seasonsim.model.limits import MAX_DAYS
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
from seasonsim.model.text import listing, suggest

# The settings of `Demand` that a market may have for itself.
OWN_DEMAND = ("growth", "pattern", "annual_pattern", "drift")
# The distributions whose draws are whole, and whose variance follows their mean.
COUNTS = ("poisson", "negative_binomial")
# All that a market may have in place of a shared setting.
OWN_SETTINGS = (*OWN_DEMAND, "customer_days")
# What a market is owed when stock runs short, and whether it may be left out.
SERVICE = ("shortage", "shortage_penalty", "must_serve")
# The first and the last day of a market that is not always there.
LIFETIME = ("starts", "ends")
# What belongs to a market, and not to one of the products that it buys.
WHOLE_MARKET = ("fixed_cost", "must_serve", "customer_days", *LIFETIME)
_SPREAD = ("sd", "variance")
# For each distribution, the fields that it needs and those that it may take.
DISTRIBUTION_FIELDS: dict[str, tuple[tuple[str, ...], tuple[str, ...]]] = {
    "normal": (("mean",), _SPREAD),
    "lognormal": (("mean",), _SPREAD),
    "gamma": (("mean",), _SPREAD),
    "negative_binomial": (("mean",), _SPREAD),
    "poisson": (("mean",), ()),
    "uniform": (("low", "high"), ()),
    "all_or_nothing": (("size", "probability"), ()),
    "discrete": (("values",), ("probabilities",)),
    "history": (("values",), ()),
}
PARAMETERS = tuple(
    dict.fromkeys(name for pair in DISTRIBUTION_FIELDS.values() for name in pair[0] + pair[1])
)


class Market(Settings):
    """A source of demand that the firm may serve or skip in each season.

    The fields of a distribution describe one season's demand in units, never in logarithms. Give
    only those that the distribution takes.

    Parameters
    ----------
    name : str
        Unique within a scenario, unless it has several products.
    product : str, optional
        With `Scenario.products`, the one that this demand is for. A market then has an entry, or
        row, for each product that it buys. It is served whole, so its rows must agree on
        `fixed_cost`, `must_serve`, `customer_days`, `starts` and `ends`, or leave them out.
    price : float
        The money that the market pays for a unit; at least 0.
    fixed_cost : float, default 0
        The money that it costs to serve the market for a season; at least 0.
    distribution : str or frozen scipy.stats distribution, default "normal"
        One of the names below. A SciPy distribution needs a finite mean and spread, and takes
        none of the fields below.

        - "normal", "lognormal", "gamma": `mean`, and `sd` or `variance`.
        - "negative_binomial": the same, with a variance of at least the mean.
        - "poisson": `mean`.
        - "uniform": `low` and `high`.
        - "all_or_nothing": `size` and `probability`.
        - "discrete": `values`, and optionally `probabilities`.
        - "history": `values`, one for each past season. Whole seasons are drawn, so every market
          in the scenario must have this distribution, with as many values.
    mean, sd, variance : float, optional
        The mean, standard deviation and variance of demand; each at least 0. A spread of 0 makes
        demand certain. Normal demand is not cut off at 0: a negative draw counts as returns.
    low, high : float, optional
        The least and the most demand, with ``0 <= low <= high``.
    size, probability : float, optional
        The units bought if the market buys at all, and the chance, from 0 to 1, that it does.
    values : sequence of float, optional
        The possible demands. Only a history's may be negative.
    probabilities : sequence of float, optional
        The chance of each value, summing to 1. By default all are equally likely.
    growth, pattern, annual_pattern, drift : optional
        This market's own, in place of those in `Demand`, and with the same meaning and bounds. Its
        own pattern of either kind replaces the shared one.
    customer_days : int, optional
        The days from an invoice until this market pays it, in place of those in `Terms`.
    shortage : {"expedite", "lost"}, default "expedite"
        Whether demand beyond the stock is met at the product's `expedite_cost`, or is not met. A
        shortfall falls first on the markets where it costs least.
    shortage_penalty : float, default 0
        The money paid for each unit lost, on top of the lost sale. Only for ``shortage = "lost"``.
    must_serve : bool, default False
        Whether every plan has to serve this market.
    starts, ends : datetime.date or str, optional
        Its first day and its last. Outside them it has no demand and no fixed cost, and within a
        season both are in proportion. With `must_serve`, that is a contract.

    Raises
    ------
    InputError
        If a field is missing, unknown or out of bounds, or does not apply to the distribution.

    Examples
    --------
    >>> import seasonsim
    >>> shop = seasonsim.Market(name="shop", price=16, fixed_cost=60, mean=100, sd=25)
    >>> tender = seasonsim.Market(
    ...     name="tender", price=14, distribution="all_or_nothing", size=500, probability=0.3
    ... )
    >>> shop.distribution, tender.fixed_cost == 0
    ('normal', True)
    """

    name: Name
    price: NonNegative = Field(description="What the market pays for a unit")
    fixed_cost: NonNegative = Field(
        default=0, description="The cost of serving it for a season", json_schema_extra=COMMON
    )
    distribution: Any = Field(
        default="normal",
        description="The shape of demand",
        json_schema_extra={"enum": [*DISTRIBUTION_FIELDS]},
    )
    mean: NonNegative | None = Field(
        default=None,
        description="The units that it buys in a season, on average",
        json_schema_extra=COMMON,
    )
    sd: NonNegative | None = Field(
        default=None,
        title="Spread (sd)",
        description="The standard deviation of those units",
        json_schema_extra=COMMON,
    )
    variance: NonNegative | None = Field(default=None, description="In place of sd: its square")
    low: NonNegative | None = Field(default=None, description="The least uniform demand")
    high: NonNegative | None = Field(default=None, description="The most uniform demand")
    size: NonNegative | None = Field(default=None, description="The units, if all or nothing")
    probability: Share | None = Field(default=None, description="The chance that it buys those")
    values: tuple[Number, ...] | None = Field(
        default=None, description="The possible demands, if discrete, or those of a history"
    )
    probabilities: tuple[Share, ...] | None = Field(
        default=None, description="The chance of each value; by default equal"
    )
    growth: Number | None = Field(default=None, gt=-1, description="In place of the shared growth")
    pattern: Pattern | None = Field(default=None, description="In place of the shared pattern")
    annual_pattern: Pattern | None = Field(default=None, description="The same, by month")
    drift: Share | None = Field(default=None, description="In place of the shared drift")
    customer_days: Whole | None = Field(
        default=None, ge=0, le=MAX_DAYS, description="In place of the shared customer_days"
    )
    shortage: Literal["expedite", "lost"] = Field(
        default="expedite", description="What becomes of demand beyond the stock"
    )
    shortage_penalty: NonNegative = Field(default=0, description="For each unit lost")
    must_serve: bool = Field(default=False, strict=True, description="No plan may leave it out")
    product: Name | None = Field(default=None, description="Which of the products it buys")
    starts: Date | None = Field(default=None, description="Its first day, if it is new")
    ends: Date | None = Field(default=None, description="Its last day, if it has one")

    _rivals = (("pattern", "annual_pattern"),)

    @field_validator("must_serve", mode="before")
    @classmethod
    def _read_must_serve(cls, given: Any) -> Any:
        return bool(given) if isinstance(given, np.bool_) else given

    @field_validator("distribution")
    @classmethod
    def _check_distribution(cls, given: Any) -> Any:
        if isinstance(given, str):
            if given not in DISTRIBUTION_FIELDS:
                hint = suggest(given, DISTRIBUTION_FIELDS)
                raise ValueError(f"unknown distribution {given!r}. {hint}")
            return given
        try:
            distributions.from_scipy(given)
        except (AttributeError, TypeError):
            raise ValueError(
                "must be a name or a frozen scipy.stats distribution, such as gamma(2, scale=50)"
            ) from None
        return given

    @field_serializer("distribution", when_used="json")
    def _describe_distribution(self, given: Any) -> str:
        if isinstance(given, str):
            return given
        family = getattr(given, "dist", given)
        arguments = [f"{value}" for value in getattr(given, "args", ())]
        arguments += [f"{key}={value}" for key, value in getattr(given, "kwds", {}).items()]
        return f"scipy.stats.{family.name}({', '.join(arguments)})"

    @model_validator(mode="after")
    def _check_parameters(self) -> Self:
        family = self.distribution if isinstance(self.distribution, str) else "scipy.stats"
        needed, optional = DISTRIBUTION_FIELDS.get(family, ((), ()))
        subject = f"{family} demand in {row_name(self)!r}"
        for name in PARAMETERS:
            if getattr(self, name) is None:
                if name in needed:
                    raise problem(f"is missing or not a number; {subject} needs it", name)
            elif name not in needed + optional:
                takes = listing(needed + optional) or "no fields"
                raise problem(f"does not apply; {subject} takes {takes}", name)
        if optional == _SPREAD and (self.sd is None) == (self.variance is None):
            raise problem(f"{subject} needs a number for either sd or variance, not both", "sd")
        self._check_possible(family, subject)
        check_one_pattern(self.pattern, self.annual_pattern)
        if self.starts and self.ends and self.ends < self.starts:
            raise problem(f"is {self.ends}, before {self.name!r} starts on {self.starts}", "ends")
        if self.shortage_penalty and self.shortage != "lost":
            raise problem(
                f'applies only with shortage = "lost", but {self.name!r} has shortage = '
                '"expedite", which meets all demand; change one of the two',
                "shortage_penalty",
            )
        return self

    def _check_possible(self, family: str, subject: str) -> None:
        mean, variance = self.mean or 0, self._spread**2
        if family in ("lognormal", "gamma", "negative_binomial") and variance and not mean:
            raise problem(f"{subject} cannot be negative, so a spread needs a mean above 0", "mean")
        if family == "negative_binomial" and variance < mean * (1 - 1e-12):
            raise problem(
                f"{subject} needs a variance of at least its mean, but has {variance:g} against "
                f"{mean:g}; use normal or discrete demand for less spread",
                "variance" if self.sd is None else "sd",
            )
        if self.low is not None and self.high is not None and self.high < self.low:
            raise problem(f"is {self.high:g}, below the low of {self.low:g} for {subject}", "high")
        if self.values is not None and not self.values:
            raise problem(f"{subject} needs at least one value", "values")
        if family == "discrete" and self.values and min(self.values) < 0:
            raise problem(f"{subject} cannot be negative, but has {min(self.values):g}", "values")
        if self.values and self.probabilities is not None:
            total = fsum(self.probabilities)
            if len(self.probabilities) != len(self.values) or abs(total - 1) > 1e-6:
                raise problem(
                    f"{subject} needs one for each of its {len(self.values)} values, summing to 1, "
                    f"but has {len(self.probabilities)} that sum to {total:.8g}",
                    "probabilities",
                )

    @property
    def _spread(self) -> float:
        return self.sd if self.sd is not None else sqrt(self.variance or 0)

    @cached_property
    def _marginal(self) -> distributions.Marginal:
        mean, sd = self.mean or 0.0, self._spread
        match self.distribution:
            case "normal":
                return distributions.Normal(mean, sd)
            case "lognormal":
                return distributions.lognormal(mean, sd)
            case "gamma":
                return distributions.gamma(mean, sd)
            case "negative_binomial" | "poisson":
                return distributions.count(mean, max(sd**2, mean))
            case "uniform":
                return distributions.uniform(self.low or 0.0, self.high or 0.0)
            case "all_or_nothing":
                return distributions.all_or_nothing(self.size or 0.0, self.probability or 0.0)
            case "discrete" | "history":
                return distributions.discrete(self.values or (), self.probabilities)
        return distributions.from_scipy(self.distribution)


def marginal_of(market: Market) -> distributions.Marginal:
    """Return the distribution of one market's demand, taken alone."""
    return market._marginal


def is_count(market: Market) -> bool:
    """Whether a market's demand is Poisson or negative binomial."""
    return market.distribution in COUNTS


def scaled_parameters(market: Market, factor: float) -> dict[str, Any]:
    """Return the fields that give a market so many times its demand.

    A count keeps its variance over its mean, as it does under an annual pattern.
    """
    if not isinstance(market.distribution, str):
        raise problem(f"cannot be scaled in {row_name(market)!r}: it is SciPy's", "distribution")
    spread = sqrt(factor) if is_count(market) else factor
    factors = dict.fromkeys(("mean", "low", "high", "size", "values"), factor)
    factors |= {"sd": spread, "variance": spread**2}
    given = {key: value for key in factors if (value := getattr(market, key)) is not None}
    return {key: np.multiply(value, factors[key]).tolist() for key, value in given.items()}


def row_name(market: Market) -> str:
    """Return a market's name, with its product if it has one."""
    return row_label(market.name, market.product)


def row_label(market: str, product: str | None) -> str:
    """Return what sentences call one market's demand for one product."""
    return market if product is None else f"{market} / {product}"
