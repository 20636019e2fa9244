"""A season as the firm believes it to be. It is all that policies and solvers see of demand."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from pydantic import Field

from seasonsim.model.arrays import Flags, Floats
from seasonsim.model.conditions import Conditions
from seasonsim.model.demand.streams import Purpose, stream
from seasonsim.model.errors import InputError
from seasonsim.model.fingerprints import fingerprint
from seasonsim.model.limits import MAX_SAMPLED
from seasonsim.model.settings.validation import Settings, Whole
from seasonsim.model.text import listing, suggest


class _Sampling(Settings):
    n: Whole = Field(ge=1)
    seed: Whole = Field(ge=0)


@dataclass(frozen=True, eq=False)
class Forecast(Conditions):
    """One season's demand, prices and costs, as the firm believes them to be.

    A policy finds one in `situation.forecast`; you do not build it yourself. Under a stress it
    may differ from the world, which is what is true. Arrays are in the order of `markets`, and
    must not be changed. ``sample(n, seed)`` draws its demand.

    With several products, arrays follow `rows` instead, and a market's fixed cost is on the first
    of its rows. ``situation.products[name].forecast`` is one product's own forecast, with its
    `product`, `delivery_delay` and `supply_cap`, and with no fixed costs or overhead.

    Attributes
    ----------
    markets : tuple of str
        The names of the markets, sorted. This may not be the order in the scenario.
    products : tuple of str
        The names of the products, sorted. An only product with no name is called "product".
    rows : tuple of (str, str)
        Each market with each product that it buys, sorted by product and then by market.
    prices, fixed_costs : numpy.ndarray
        In money, what each market pays for a unit, and the cost of serving it for the season.
    product : Product
        The season's `unit_cost`, `salvage_value` and `expedite_cost`, and the rules for an order.
    overhead : float
        The money paid this season whether or not the firm trades.
    customer_days : numpy.ndarray
        The days from an invoice until each market pays it.
    must_serve, loses_sales, shortage_penalties : numpy.ndarray
        Whether each market must be served, whether its demand beyond the stock is lost, and the
        penalty for each such unit.
    delivery_delay, supply_cap : float
        Under a noticed stress, the days by which the order comes late, and the most units that
        are delivered. Otherwise 0 and infinity.
    scale : float
        The season's multiplier for growth and pattern. It is already in `means` and `sds`. Where
        markets have growth or patterns of their own, it is their average.
    means, sds : numpy.ndarray
        The mean and the standard deviation of each market's demand, in units. A learning firm's
        follow the demand that it has seen, and the spread includes what it still does not know.
    correlation : numpy.ndarray
        The matrix of correlations between markets, as `Demand` defines them. For a resampled
        history, those of the past seasons.
    tolerance : float
        A tiny sum of money that absorbs rounding error. A profit or a balance counts as below a
        threshold only if it is below by more than this.
    key : tuple
        A hashable value that is equal for equal forecasts. Cache your plans by it, to solve once
        for each forecast rather than once for each future.
    demand, economics, assortment, parts, spans, market_of, product_of, stream_names
        Internal. They may change in any release.
    unit_costs, net_revenues
        Internal too.
    """

    _allows_closed_form: bool = True
    # Only solvers see these: the mean and the spread of the stock that the season will open with.
    _stock: tuple[float, float] = field(default=(0.0, 0.0), kw_only=True)

    @property
    def correlation(self) -> Floats:
        """The matrix of correlations between markets, as `Demand` defines them.

        For a resampled history, it holds the correlations of the past seasons. What a learning
        firm still does not know adds to them.
        """
        return self.demand.correlation

    @cached_property
    def key(self) -> tuple[str, float]:
        """A hashable value that is equal for equal forecasts, for a policy to cache plans by.

        It is a pair: a digest of everything but `scale`, and then `scale`.
        """
        return fingerprint(replace(self, scale=1.0)), self.scale

    def sample(self, n: int, seed: int = 0) -> Floats:
        """Return `n` draws of this season's demand, as the firm believes it to be.

        There is a row for each draw, and a column for each entry of `means`. A seed always gives
        the same draws, which share no random number with any simulated future.
        """
        asked, size = _Sampling(n=n, seed=seed), self.demand.dimensions
        if asked.n * size > MAX_SAMPLED:
            raise InputError(f"n: a sample of this forecast has at most {MAX_SAMPLED // size:,}")
        normals = stream(asked.seed, Purpose.FORECAST_SAMPLES).standard_normal((asked.n, size))
        return self.scale * self.demand.draw(np.ascontiguousarray(normals.T)).T

    @cached_property
    def _has_required(self) -> bool:
        return bool(self.must_serve.any())

    @cached_property
    def _positions(self) -> dict[str, int]:
        return {name: row for row, name in enumerate(self.markets)}


def has_closed_form(forecast: Forecast, selection: Flags | None = None) -> bool:
    """Whether profit can be worked out by the formulas for normal demand.

    That needs normal demand in every selected market (by default in all), a forecast with no error
    of its own, one cost of a unit short, and no setting in the scenario that those formulas leave
    out.
    """
    if not forecast.economics.is_even:
        return False
    normal = forecast.demand.normal if selection is None else forecast.demand.normal[selection]
    return forecast._allows_closed_form and not forecast.demand.error and bool(normal.all())


def rescaled(forecast: Forecast, scale: float) -> Forecast:
    """Return the same forecast with another season's multiplier for growth and pattern."""
    return forecast if scale == forecast.scale else replace(forecast, scale=float(scale))


def with_stock(forecast: Forecast, stock: float, sd: float = 0.0) -> Forecast:
    """Return the forecast of a firm that expects to open the season with some stock."""
    known = float(stock), float(sd)
    return forecast if known == forecast._stock else replace(forecast, _stock=known)


def stock_of(forecast: Forecast) -> tuple[float, float]:
    """Return the mean and the spread of the stock that `with_stock` gave a forecast."""
    return forecast._stock


def required_markets(forecast: Forecast) -> Flags:
    """Return which markets must be served."""
    return forecast.by_market(np.broadcast_to(forecast.must_serve, len(forecast.prices))) > 0


def selection_of(forecast: Forecast, names: Iterable[str]) -> Flags:
    """Return a flag for each of the forecast's rows, true in the markets named (the paper's y).

    Raises `InputError` for a name that is unknown or repeated.
    """
    selection = np.zeros(len(forecast.markets), dtype=bool)
    for name in names:
        if name not in forecast._positions:
            raise InputError(f"unknown market {name!r}. {suggest(str(name), forecast.markets)}")
        if selection[forecast._positions[name]]:
            raise InputError(f"market {name!r} is named twice")
        selection[forecast._positions[name]] = True
    return selection[forecast.market_of]


def names_of(forecast: Forecast, selection: Flags) -> tuple[str, ...]:
    """Return the names of the selected markets."""
    return tuple(
        forecast.markets[row] for row in np.unique(forecast.market_of[np.flatnonzero(selection)])
    )


def check_served(forecast: Forecast, selections: Flags) -> None:
    """Raise `InputError` if any selection leaves out a market that must be served."""
    if not forecast._has_required:
        return
    if (left_out := forecast.must_serve & ~np.atleast_2d(selections).all(axis=0)).any():
        names = listing(map(repr, names_of(forecast, left_out)))
        raise InputError(f"the plan leaves out {names}, where must_serve is true")


def product_positions(forecast: Forecast, names: Collection[str]) -> list[int]:
    """Return where some products are among the forecast's, or raise `InputError`."""
    known = {name: position for position, name in enumerate(forecast.products)}
    for name in names:
        if name not in known:
            raise InputError(f"unknown product {name!r}. {suggest(str(name), known)}")
    return [known[name] for name in names]
