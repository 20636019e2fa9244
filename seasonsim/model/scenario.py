"""A scenario: everything that a study needs to know, checked as a whole."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from math import isnan, log
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, Field, SerializeAsAny, field_validator, model_validator

from seasonsim.model.arrays import read_only
from seasonsim.model.demand.dynamics import Dynamics, own_demand, season_scales
from seasonsim.model.demand.joint import joint_demand
from seasonsim.model.forecast import Forecast, check_served, selection_of
from seasonsim.model.limits import (
    MAX_CORRELATIONS,
    MAX_DEMAND_SCALE,
    MAX_MARKETS,
    MAX_REPLICATIONS,
    MAX_SEASONS,
)
from seasonsim.model.order_rules import deposit_share
from seasonsim.model.outlook import Basis, Outlook
from seasonsim.model.schedule import Schedule, schedule_for
from seasonsim.model.settings.cash_flow import CashFlow
from seasonsim.model.settings.market import OWN_SETTINGS, PARAMETERS, SERVICE, Market
from seasonsim.model.settings.policies import (
    FixedSettings,
    PolicySettings,
    RASettings,
    RMSettings,
    SNPSettings,
    read_policy,
)
from seasonsim.model.settings.sections import (
    Demand,
    Doubt,
    Firm,
    Product,
    Terms,
    home_of,
    overhead_in,
    overheads,
)
from seasonsim.model.settings.stress import Stress
from seasonsim.model.settings.validation import Date, Name, Settings, Whole, located_at, problem
from seasonsim.model.setup import Setup
from seasonsim.model.shortcuts import CLOSED_FORM, VARYING_OVERHEAD, changed_keys
from seasonsim.model.text import listing
from seasonsim.model.timeline import forecast_for


class Scenario(Settings):
    """A firm, its markets, and the policies and stresses to try: the input of every study.

    Money is in any one unit, demand and costs are for one season, and shares are fractions, so
    12% is 0.12. Give settings by keyword; a dictionary may stand in for any class below. Like its
    parts, a scenario is frozen, and ``replace(**changes)`` returns a changed, checked copy.

    Parameters
    ----------
    markets : sequence of Market, or pandas.DataFrame
        From 1 to 1,000 markets with distinct names. A frame has a row for each, and the fields
        of `Market` as columns. Without a "name" column, its index gives the names.
    product : Product
        What a unit costs and what a leftover fetches.
    firm : Firm
        The firm's money, and the rules by which it fails.
    terms : Terms, optional
        When money moves. By default everything is paid at the close of a 90-day season.
    demand : Demand, optional
        How demand moves. By default markets and seasons are independent, with no growth.
    doubt : Doubt, optional
        How wrong the forecast itself may be. By default it is exactly right.
    policies : sequence of SNP, RA, RM, Survival or Fixed, optional
        What a study runs unless it is given others; by default SNP, RA and RM. Names must be
        distinct, and a dictionary needs a "kind". Pass a policy of your own to the study instead.
    stresses : sequence of Stress, optional
        Stresses with distinct names. They apply only where a study asks for them.
    cash_flows : sequence of CashFlow, optional
        Loans, equipment and other money that moves cash but not profit.
    start_date : datetime.date or str, optional
        The date of day 0, when the first order is placed, such as "2027-01-04". It gives ledgers
        and reports real dates, months and years.
    seasons : int, default 20
        How many seasons the firm must last, from 1 to 1,000.
    replications : int, default 10000
        How many futures to simulate, from 1 to 10 million. More give narrower intervals.
    seed : int, default 1
        Fixes every random number; at least 0.
    name : str, default "Scenario"
        The title of reports.
    currency : str, optional
        Shown with money, such as "$" or "EUR"; up to 12 characters.

    Raises
    ------
    InputError
        If a setting is missing, unknown or out of bounds, or conflicts with another, as when a
        stress names a market that is not there.

    See Also
    --------
    load_scenario : Read a scenario from a file.

    Examples
    --------
    >>> import seasonsim
    >>> scenario = seasonsim.Scenario(
    ...     markets=[seasonsim.Market(name="north", price=16, mean=100, sd=25)],
    ...     product=seasonsim.Product(unit_cost=10, salvage_value=4, expedite_cost=22),
    ...     firm=seasonsim.Firm(opening_cash=500, overhead=400),
    ... )
    >>> richer = scenario.replace(firm=scenario.firm.replace(opening_cash=900))
    >>> scenario.firm.opening_cash, richer.firm.opening_cash
    (500.0, 900.0)
    """

    name: Name = "Scenario"
    currency: str = Field(default="", max_length=12, description="Shown with money: $, EUR")
    seasons: Whole = Field(default=20, ge=1, le=MAX_SEASONS, description="The horizon")
    replications: Whole = Field(
        default=10_000, ge=1, le=MAX_REPLICATIONS, description="Futures to simulate"
    )
    seed: int = Field(default=1, ge=0, strict=True, description="Fixes every random number")
    markets: tuple[Market, ...]
    product: Product
    firm: Firm
    terms: Terms = Terms()
    demand: Demand = Demand()
    doubt: Doubt = Doubt()
    policies: tuple[
        SerializeAsAny[Annotated[PolicySettings, BeforeValidator(read_policy)]], ...
    ] = (
        SNPSettings(),
        RASettings(),
        RMSettings(),
    )
    stresses: tuple[Stress, ...] = ()
    start_date: Date | None = Field(default=None, description="The date of day 0")
    cash_flows: tuple[CashFlow, ...] = ()

    @classmethod
    def _hint(cls, key: str) -> str:
        return home_of(key) or super()._hint(key)

    @field_validator("seed", mode="before")
    @classmethod
    def _read_seed(cls, given: Any) -> Any:
        return int(given) if isinstance(given, np.integer) else given

    @field_validator("markets", mode="before")
    @classmethod
    def _read_markets(cls, given: Any) -> Any:
        if isinstance(given, str):
            raise ValueError("must be a table of markets; only a scenario file can name a path")
        if hasattr(given, "__len__") and not 1 <= len(given) <= MAX_MARKETS:
            raise ValueError(f"needs from 1 to {MAX_MARKETS:,} markets, not {len(given):,}")
        if not hasattr(given, "columns"):
            return given
        frame = given if "name" in given.columns else given.rename_axis("name").reset_index()
        # A frame of mixed distributions has gaps where a parameter does not apply.
        optional = (*PARAMETERS, *OWN_SETTINGS, *SERVICE)
        return [
            {key: cell for key, cell in row.items() if not (key in optional and _is_gap(cell))}
            for row in frame.to_dict("records")
        ]

    @model_validator(mode="after")
    def _check_whole(self) -> Self:
        _check_distinct("markets", [market.name for market in self.markets])
        _check_distinct("policies", [policy.label for policy in self.policies])
        _check_distinct("stresses", [stress.name for stress in self.stresses])
        if not self.policies:
            raise problem("is empty; leave it out to compare snp, ra and rm", "policies")
        self._check_scales()
        expedited = [repr(market.name) for market in self.markets if market.shortage != "lost"]
        if expedited and self.product.expedite_cost is None:
            raise problem(
                f"is missing, and a shortfall in {listing(expedited, most=3)} is expedited; give "
                'it a value, or give every market shortage = "lost"',
                "product",
                "expedite_cost",
            )
        forecast = self._setup.outlook.forecast
        for position, policy in enumerate(self.policies):
            if isinstance(policy, FixedSettings):
                with located_at("policies", position, "markets"):
                    check_served(forecast, selection_of(forecast, policy.markets))
        for position, stress in enumerate(self.stresses):
            with located_at("stresses", position, subject=f"stress {stress.name!r}: "):
                for names in (stress.markets or (), stress.lost_markets):
                    selection_of(forecast, names)
                self._setup.timeline(stress)
        return self

    def _check_scales(self) -> None:
        """Refuse growth and patterns, shared or a market's own, that take demand out of range."""
        places: list[tuple[tuple[str | int, ...], Demand]] = [(("demand",), self.demand)]
        places += [
            (("markets", position), own_demand(market, self.demand))
            for position, market in enumerate(self.markets)
        ]
        for place, demand in places:
            growth = (self.seasons - 1) * log(1 + demand.growth)
            if abs(growth) + log(max(*demand.pattern, 1)) > log(MAX_DEMAND_SCALE):
                raise problem(
                    f"growth and pattern change demand more than {MAX_DEMAND_SCALE:g}-fold over "
                    f"{self.seasons} seasons; growth is a share, so 2% is 0.02",
                    *place,
                    "growth",
                )

    @cached_property
    def _setup(self) -> Setup:
        # Sorting by name makes every result independent of the order of the rows.
        markets = sorted(self.markets, key=lambda market: market.name)
        shared_days = self.terms.customer_days
        days = [shared_days if m.customer_days is None else m.customer_days for m in markets]
        schedule = schedule_for(self.terms, self.start_date, self.cash_flows, self.seasons)
        schedule.check(days)
        dynamics = Dynamics.of(markets, self.demand, self.doubt, self.firm.learning, schedule.lag)
        if dynamics.learns and len(markets) ** 2 * self.seasons > MAX_CORRELATIONS:
            raise problem(
                f"a learning firm in {len(markets):,} markets can be followed for at most "
                f"{MAX_CORRELATIONS // len(markets) ** 2:,} seasons; run fewer, or set "
                "firm.learning = false",
                "seasons",
            )
        scales, own_scales = season_scales(markets, self.demand, self.seasons)
        in_use = self._settings_in_use(dynamics, schedule)
        conditions = Forecast(
            markets=tuple(market.name for market in markets),
            prices=read_only([market.price for market in markets]),
            fixed_costs=read_only([market.fixed_cost for market in markets]),
            product=self.product,
            overhead=overhead_in(self.firm, 1),
            customer_days=read_only(days, np.int64),
            demand=joint_demand(self.markets, self.demand.correlation),
            scale=float(scales[0]),
            must_serve=read_only([market.must_serve for market in markets], bool),
            loses_sales=read_only([market.shortage == "lost" for market in markets], bool),
            shortage_penalties=read_only([market.shortage_penalty for market in markets]),
            _allows_closed_form=CLOSED_FORM.applies(in_use),
        )
        basis = Basis(
            conditions if dynamics.learns or own_scales else None, own_scales, dynamics, in_use
        )
        outlook = Outlook(
            conditions,
            scales,
            self.firm,
            self.terms,
            self.seed,
            self.start_date,
            self.cash_flows,
            basis,
        )
        outlook = replace(outlook, forecast=forecast_for(outlook, 1))
        listed = tuple(market.name for market in self.markets)
        demands = {market.name: own_demand(market, self.demand) for market in self.markets}
        own = {name: demand for name, demand in demands.items() if demand is not self.demand}
        return Setup(outlook, self.demand, self.stresses, listed, own)

    def _settings_in_use(self, dynamics: Dynamics, schedule: Schedule) -> frozenset[str]:
        """Return the keys of the settings that differ from their defaults and can have an effect.

        Faster methods, such as the closed form for normal demand, check these to see if they hold.
        """
        keys = set(changed_keys(self)) - {"firm.learning"}
        if dynamics.learns:
            keys.add("firm.learning")
        if not dynamics.drifts.any():
            keys -= {"demand.drift", "markets.drift"}
        if deposit_share(self.terms) == 1:
            keys -= {"terms.supplier_days", "terms.supplier_from"}  # Nothing is left to pay later.
            keys.add("terms.deposit")
        if len(schedule.instalments) == 1:
            keys -= {"terms.invoice_every", "terms.sales_curve"}
        if len(set(overheads(self.firm))) > 1:
            keys.add(VARYING_OVERHEAD)
        if not self.product.carry_over:
            keys.discard("product.holding_cost")  # Nothing is kept.
        if not self.firm.credit_limit:
            keys.discard("firm.annual_borrow_rate")  # Nothing can be borrowed.
        return frozenset(keys)


def resolve(scenario: Scenario) -> Setup:
    """Return the `Setup` that a study works from: the forecast, multipliers and stresses.

    A study calls this at its start and passes the parts on, so that the solvers and the engine
    never read a `Scenario`.
    """
    return scenario._setup


def _is_gap(cell: object) -> bool:
    missing = cell is None or type(cell).__name__ == "NAType"
    return missing or (isinstance(cell, float) and isnan(cell))


def _check_distinct(section: str, names: Sequence[str]) -> None:
    first: dict[str, int] = {}
    for position, name in enumerate(names):
        if first.setdefault(name, position) != position:
            cause = f"duplicate name {name!r}, as in entry {first[name] + 1}; give each its own"
            raise problem(cause, section, position, "name")
