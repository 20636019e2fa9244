"""What a policy may know before the first season."""

from dataclasses import dataclass, field, replace
from datetime import date

import numpy as np

from seasonsim.model.arrays import Floats
from seasonsim.model.demand.dynamics import Dynamics
from seasonsim.model.demand.seasonality import BySeason, Scales
from seasonsim.model.fingerprints import Fingerprinted
from seasonsim.model.forecast import Forecast
from seasonsim.model.order_rules import OrderRules
from seasonsim.model.position import Position
from seasonsim.model.schedule import Schedule, schedule_for
from seasonsim.model.season_dates import SeasonDates
from seasonsim.model.settings.cash_flow import CashFlow
from seasonsim.model.settings.sections import Firm, Terms
from seasonsim.model.settings.today import Today


@dataclass(frozen=True, eq=False)
class Basis(Fingerprinted):
    """What every season's forecast is built from, beyond what an `Outlook` shows.

    Attributes
    ----------
    conditions
        A season before markets' own multipliers and any learning, if the outlook's has those.
    own_scales, count_scales, fixed_shares
        The `own`, the `counts` and the `fixed` of `Scales`.
    season_dates
        When seasons open, if their lengths or their sales curves follow the calendar.
    position
        The running seasons, the open orders and the balances.
    in_use
        The keys of the settings that are off their defaults and have an effect, such as
        `terms.deposit`. They decide which of the fast paths in `fast_paths` apply.
    rehearsal
        The outlook to tune a policy on, where this one's later seasons are not known in advance.
    in_full
        Whether a firm that plans alone is solved in full, as in a backtest, whatever its stock.
    """

    conditions: Forecast | None = None
    own_scales: BySeason = ()
    dynamics: Dynamics = field(default_factory=Dynamics)
    in_use: frozenset[str] = frozenset()
    rehearsal: "Outlook | None" = None
    in_full: bool = False
    count_scales: BySeason = ()
    season_dates: SeasonDates | None = None
    position: Position = field(default_factory=Position)
    fixed_shares: BySeason = ()


@dataclass(frozen=True)
class Outlook:
    """What a policy may know before the first season. It holds no stress and no actual demand.

    A policy that is an object with a ``prepare(outlook)`` method is given this, and returns the
    function, or the object with a `decide` method, that will make the plans. `reserve` and
    `sweep` prepare the policy again for each level of cash and each cell.

    Attributes
    ----------
    forecast : Forecast
        The forecast for season 1, with no stress.
    scales : tuple of float
        Each season's multiplier for growth and pattern. Its length is the number of seasons.
    firm : Firm
        The opening cash, the credit limit and the rules by which the firm fails.
    terms : Terms
        When money moves.
    seed : int
        The study's seed, for a policy that samples demand while it prepares.
    start_date : datetime.date or None
        The date of day 0, if the scenario gives one or its `as_of` implies one.
    cash_flows : tuple of CashFlow
        The scenario's named cash flows.
    today : Today or None
        Where the firm stands on day 0, if it is already trading.
    """

    forecast: Forecast
    scales: tuple[float, ...]
    firm: Firm
    terms: Terms
    seed: int
    start_date: date | None = field(default=None, repr=False)
    cash_flows: tuple[CashFlow, ...] = field(default=(), repr=False)
    _basis: Basis = field(default=Basis(), repr=False)
    today: Today | None = field(default=None, repr=False, compare=False, kw_only=True)


def schedule_of(outlook: Outlook, seasons: int | None = None) -> Schedule:
    """Return the days of a run with this outlook, by default over all of its seasons."""
    seasons = seasons or len(outlook.scales)
    calendar = outlook._basis.season_dates, outlook._basis.position.phase
    return schedule_for(outlook.terms, outlook.start_date, outlook.cash_flows, seasons, *calendar)


def opening_payments(outlook: Outlook) -> float:
    """Return what the cash flows and the balances of day 0 come to."""
    return schedule_of(outlook).opening_flow + outlook._basis.position.paid_today


def with_position(outlook: Outlook, position: Position) -> Outlook:
    """Return the outlook of a firm that stands somewhere else on day 0."""
    return replace(outlook, _basis=replace(outlook._basis, position=position))


def conditions_of(outlook: Outlook) -> Forecast:
    """Return a season before the markets' own multipliers and any learning."""
    return outlook._basis.conditions or outlook.forecast


def mean_scales(outlook: Outlook) -> Floats:
    """Return what multiplies the mean demand of those conditions, as seasons by rows."""
    basis, seasons = outlook._basis, len(outlook.scales)
    own, counts = (
        np.array(each[:seasons] or 1.0) for each in (basis.own_scales, basis.count_scales)
    )
    return np.asarray(
        np.outer(outlook.scales, np.ones(len(outlook.forecast.prices))) * own * counts
    )


def scales_of(outlook: Outlook) -> Scales:
    """Return every season's multipliers."""
    basis = outlook._basis
    return Scales(outlook.scales, basis.own_scales, basis.count_scales, basis.fixed_shares)


def rules_of(outlook: Outlook) -> OrderRules:
    """Return the rules that every order of an only product must meet."""
    return OrderRules.of(outlook.terms, outlook.forecast.product)


def rules_by_product(outlook: Outlook) -> list[OrderRules]:
    """Return the same for each product."""
    return [OrderRules.of(outlook.terms, part.product) for part in outlook.forecast.parts]


def basis_of(outlook: Outlook) -> Basis:
    """Return what the package itself may know of an outlook, and a user's policy need not."""
    return outlook._basis


def opening_stocks(outlook: Outlook) -> Floats:
    """Return the units of each product that are in stock on day 0."""
    return np.array([part.product.opening_stock for part in outlook.forecast.parts], dtype=float)


def opening_with(outlook: Outlook, stocks: Floats) -> Outlook:
    """Return the outlook of a firm that has another opening stock of each product."""
    forecast = outlook.forecast
    each = zip(forecast.parts, stocks, strict=True)
    products = tuple(
        part.product.replace(opening_stock=stock, opening_unit_cost=None) for part, stock in each
    )
    if forecast.assortment:
        forecast = replace(forecast, assortment=replace(forecast.assortment, products=products))
    else:
        forecast = replace(forecast, product=products[0])
    return replace(outlook, forecast=forecast)
