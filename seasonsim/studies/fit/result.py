"""Demand as estimated from a history."""

from datetime import date
from typing import TYPE_CHECKING, Any, Literal

from pydantic import Field

from seasonsim.estimation.reading import Reading
from seasonsim.model.errors import InputError
from seasonsim.model.fit_record import ROW_FIGURES, correlation_figure, digests_of, shared_figures
from seasonsim.model.notices import (
    WithNotices,
)
from seasonsim.model.past_sales import PastSales
from seasonsim.model.records import Estimate, Record
from seasonsim.model.scenario import Scenario
from seasonsim.model.settings.market import row_label
from seasonsim.model.settings.sections import Firm
from seasonsim.model.text import listing, printable, suggest
from seasonsim.studies.common.result import frame, warning_lines

if TYPE_CHECKING:
    import pandas as pd

NEEDED_COSTS = ("unit_cost", "salvage_value", "expedite_cost", "opening_cash")


class FittedMarket(Record):
    """One market's demand in an average season, at its level just after the history.

    Attributes
    ----------
    observations, missing, observed_mean
        The figures as they were read, by season.
    parameters
        The fields that a `Market` with this distribution takes.
    reason, aic
        Why the distribution was chosen, and Akaike's criterion for each one tried, less the best.
    own
        The market's own `growth`, `pattern` and `drift`, where they differ from the shared ones.
        Beside an `annual_pattern`, which the scenario takes, `pattern` is the same by season.
    product
        With a column of products, the one that this demand is for.
    """

    name: str
    observations: int
    missing: int
    observed_mean: float
    price: float | None
    distribution: str
    mean: Estimate
    sd: Estimate
    parameters: dict[str, float | list[float]]
    reason: str
    aic: dict[str, float]
    own: dict[str, float | list[float]] = Field(default_factory=dict)
    product: str | None = None

    @property
    def label(self) -> str:
        """The market's name, with its product if it has one."""
        return row_label(self.name, self.product)


class FittedProduct(Record):
    """A product's costs for a unit, from the history or as given. None is still to fill in."""

    name: str
    unit_cost: float | None
    salvage_value: float | None
    expedite_cost: float | None


class SkippedMarket(Record):
    """A market that was left out. Its figures are given where they were read but too few."""

    name: str
    reason: str
    observations: int | None = None
    observed_mean: float | None = None


class Fan(Record):
    """One row's past sales and its forecast, by period of the history.

    `places` has each past and coming period's first day as an ordinal, or else its number. `bands`
    has the 5th, 25th, 75th and 95th percentiles of the coming ones.
    """

    label: str
    places: list[int]
    sales: list[float | None]
    ran_out: list[bool]
    means: list[float]
    bands: list[list[float]]


class Fit(WithNotices):
    """Demand as estimated from a history, and the scenario that it gives.

    Attributes
    ----------
    correlation, shrinkage
        The mean correlation between markets on the copula's scale, and how far the pairs were
        moved toward it.
    observed_correlation, observed_persistence
        The mean pairwise and the median lag-1 correlation of the figures as they were read.
    growth, measured_growth
        What the scenario uses, and what was measured. Growth is used as far as it is clear.
    drift, doubt
        The share of a surprise that lasts, and the keywords of `Doubt`. A steady fit has neither.
    pattern, pattern_margin
        The multipliers from the season after the history, and their typical 95% margin.
    annual_pattern, as_of, season_months
        What the scenario has of those settings. It takes an annual pattern in place of `pattern`.
    costs, to_fill_in
        The costs and cash that were given, and those that the scenario still needs.
    options
        The choices of how to read and fit that were given.
    products, product_correlation
        With a column of products, their costs and their mean correlation within a market.
        `markets` then has a row for each market and product.
    reading
        Which column was read as what, the total, and the rows that were left out.
    past_sales, fans
        The sales that were fitted, if they have dates; and the largest rows' forecasts.
    """

    command: Literal["fit"] = "fit"
    name: str
    currency: str
    source: str
    periods: int
    first_period: str
    last_period: str
    period_length: str
    season_days: int | None
    markets: list[FittedMarket]
    skipped: list[SkippedMarket]
    correlation: Estimate | None
    shrinkage: float
    observed_correlation: float | None
    persistence: Estimate | None
    observed_persistence: float | None
    growth: float
    measured_growth: Estimate | None
    pattern: list[float]
    pattern_margin: float
    drift: Estimate | None = None
    doubt: dict[str, float] = Field(default_factory=dict)
    costs: dict[str, float]
    to_fill_in: list[str]
    options: dict[str, Any]
    matrix: list[list[float]] = Field(repr=False)
    products: list[FittedProduct] = Field(default_factory=list)
    product_correlation: Estimate | None = None
    reading: Reading | None = None
    annual_pattern: list[float] | None = None
    as_of: date | None = None
    season_months: int | None = None
    past_sales: PastSales | None = Field(default=None, repr=False)
    fans: list[Fan] = Field(default_factory=list, repr=False)

    @property
    def market_names(self) -> list[str]:
        """Each market once, in the order of the matrix."""
        return list(dict.fromkeys(market.name for market in self.markets))

    @property
    def resampled(self) -> bool:
        """Whether demand is whole past seasons."""
        return self.markets[0].distribution == "history"

    def __getitem__(self, market: str) -> FittedMarket:
        by_label = {each.label: each for each in self.markets}
        if market not in by_label:
            raise KeyError(f"nothing is named {market!r}. {suggest(market, by_label)}")
        return by_label[market]

    def summary(self) -> "pd.DataFrame":
        """Return a row for each market, or for each market and product."""
        bulk = ("parameters", "aic", "own", *([] if self.products else ["product"]))
        rows = ({key: value for key, value in each if key not in bulk} for each in self.markets)
        return frame(rows, "name", *(["product"] if self.products else []))

    def correlation_matrix(self) -> "pd.DataFrame":
        """Return the correlation of every pair of markets, on the copula's scale."""
        import pandas as pd

        names = self.market_names
        return pd.DataFrame(self.matrix, index=names, columns=names)

    def to_dict(self) -> dict[str, Any]:
        """Return what `--json` prints: everything but the matrix, the sales and the fans."""
        return self.model_dump(mode="json", exclude={"matrix", "past_sales", "fans"})

    def scenario(self, **changes: Any) -> Scenario:
        """Return the fitted scenario. Keywords of `Scenario`, such as `firm`, replace its own."""
        covered: dict[str, tuple[str, ...]] = {
            "product": NEEDED_COSTS[:3],
            "firm": NEEDED_COSTS[3:],
            "markets": ("price",),
        }
        covered["products"] = covered["product"]
        supplied = {name for section in changes for name in covered.get(section, ())}
        if absent := [name for name in self.to_fill_in if name not in supplied]:
            each = ", or give `scenario` the products with their own" if self.products else ""
            raise InputError(
                f"a scenario needs {listing(absent)}; give each to `fit` as a keyword{each}"
            )
        return Scenario(**(settings_of(self) | changes))

    def __repr__(self) -> str:
        parts = [self.name, repr(self.summary()), *warning_lines(self.notices)]
        return printable("\n".join(parts), keep="\n")

    __str__ = __repr__


def settings_of(fit: Fit) -> dict[str, Any]:
    """Return the keywords of the fitted scenario, with None for whatever is still to fill in."""
    settings = _settings(fit)
    figures = list(shared_figures(settings))
    if "correlation" in settings["demand"]:
        figures.append(correlation_figure(fit.market_names, fit.matrix))
    for market, row in zip(fit.markets, settings["markets"], strict=True):
        figures += [((market.label, key), row.get(key)) for key in ROW_FIGURES]
    return settings | {"fit": record_of(fit) | {"digests": digests_of(figures)}}


def record_of(fit: Fit) -> dict[str, Any]:
    """Return the keywords of a `FitRecord` that say what was fitted, and how it was read."""
    record = {"file": fit.source} | (fit.reading.options if fit.reading else {}) | fit.options
    if reading := fit.reading:
        formats = {"date_order": "dates", "decimal_mark": "decimal"}
        record |= {key: reading.formats[of] for key, of in formats.items() if of in reading.formats}
        record["headings"] = reading.headings
    return record | {"seasons": fit.periods}


def _settings(fit: Fit) -> dict[str, Any]:
    costs = fit.costs
    demand: dict[str, Any] = {
        "persistence": round(fit.persistence.estimate, 4) if fit.persistence else 0.0,
        "growth": fit.growth,
    }
    demand |= (
        {"annual_pattern": fit.annual_pattern} if fit.annual_pattern else {"pattern": fit.pattern}
    )
    if fit.as_of:
        demand["as_of"] = fit.as_of
    if fit.drift:
        demand["drift"] = fit.drift.estimate
    if not fit.resampled and len(fit.market_names) > 1:
        demand["correlation"] = {"markets": fit.market_names, "values": fit.matrix}
    if not fit.resampled and fit.product_correlation:
        demand["product_correlation"] = round(fit.product_correlation.estimate, 4)
    sold: dict[str, Any] = {"product": {name: costs.get(name) for name in NEEDED_COSTS[:3]}}
    if fit.products:
        sold = {"products": [product.model_dump() for product in fit.products]}
    length = (
        ("season_months", fit.season_months)
        if fit.season_months
        else ("season_days", fit.season_days)
    )
    return {
        **({"past_sales": fit.past_sales.model_dump(mode="json")} if fit.past_sales else {}),
        "name": fit.name,
        "currency": fit.currency,
        "markets": [
            {
                "name": market.name,
                **({"product": market.product} if fit.products else {}),
                "price": market.price,
                "fixed_cost": costs.get("fixed_cost", 0.0),
                "distribution": market.distribution,
                **market.parameters,
                **{
                    k: v
                    for k, v in market.own.items()
                    if k != "pattern" or "annual_pattern" not in market.own
                },
            }
            for market in fit.markets
        ],
        **sold,
        "firm": {"opening_cash": costs.get("opening_cash"), "overhead": costs.get("overhead", 0.0)},
        "terms": {key: value for key, value in [length] if value},
        "demand": demand,
        "doubt": fit.doubt,
        "policies": [
            *({"kind": kind} for kind in ("snp", "ra", "rm")),
            {"kind": "survival", "target": Firm.model_fields["survival_target"].default},
            {"kind": "usual"},
        ],
    }
