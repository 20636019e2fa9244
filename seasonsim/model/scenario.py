"""A scenario: everything that a study needs to know, checked as a whole."""

from collections.abc import Sequence, Sized
from dataclasses import replace
from datetime import date
from functools import cached_property
from math import inf, log
from typing import Annotated, Any, Self, cast

import numpy as np
from pydantic import (
    BeforeValidator,
    Field,
    SerializeAsAny,
    ValidationInfo,
    field_validator,
    model_serializer,
    model_validator,
)

from seasonsim.model.arrays import read_only
from seasonsim.model.assortment import NO_ONE_PRODUCT, UNNAMED
from seasonsim.model.demand.dynamics import Dynamics
from seasonsim.model.demand.joint import joint_demand
from seasonsim.model.demand.seasonality import Movement, movement_of, sales_curves, season_scales
from seasonsim.model.fast_paths import CLOSED_FORM, DATED_COUNTS, VARYING_OVERHEAD, changed_keys
from seasonsim.model.fit_record import FitRecord
from seasonsim.model.forecast import Forecast, check_served, selection_of
from seasonsim.model.limits import (
    MAX_DEMAND_SCALE,
    MAX_MARKET_ROWS,
    MAX_MARKETS,
    MAX_PRODUCTS,
    MAX_REPLICATIONS,
    MAX_SEASONS,
    most_seasons_learning,
)
from seasonsim.model.market_rows import (
    assortment_of,
    check_products,
    completed_rows,
    fixed_costs_of,
    sorted_rows,
)
from seasonsim.model.order_rules import deposit_share
from seasonsim.model.outlook import Basis, Outlook
from seasonsim.model.past_sales import PastSales
from seasonsim.model.plans import fixed_plan, quantities_of
from seasonsim.model.position import Position, position_of, running_seasons
from seasonsim.model.schedule import Schedule, phase_of, schedule_for, season_dates_of, start_of
from seasonsim.model.season_dates import SeasonDates
from seasonsim.model.settings.cash_flow import CashFlow
from seasonsim.model.settings.market import (
    LIFETIME,
    OWN_SETTINGS,
    PARAMETERS,
    SERVICE,
    WHOLE_MARKET,
    Market,
    row_name,
)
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
from seasonsim.model.settings.today import Today
from seasonsim.model.settings.validation import (
    COMMON,
    Date,
    Name,
    Settings,
    Whole,
    entries_of,
    located_at,
    problem,
)
from seasonsim.model.setup import Listed, Setup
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
        With `products` there is a row for each market and product that it buys, up to 5,000.
    product : Product, optional
        What a unit costs and what a leftover fetches. Give either this or `products`.
    products : sequence of Product, or pandas.DataFrame, optional
        From 1 to 2,000 products with distinct names, on one bank account. A frame is as above.
    firm : Firm
        The firm's money, and the rules by which it fails.
    terms : Terms, optional
        When money moves. By default everything is paid at the close of a 90-day season.
    demand : Demand, optional
        How demand moves. By default markets and seasons are independent, with no growth.
    doubt : Doubt, optional
        How wrong the forecast itself may be. By default it is exactly right.
    policies : sequence of SNP, RA, RM, Survival, Fixed or Usual, optional
        What a study runs unless it is given others; by default SNP, RA and RM. Names must be
        distinct, and a dictionary needs a "kind". Pass a policy of your own to the study instead.
    stresses : sequence of Stress, optional
        Stresses with distinct names. They apply only where a study asks for them.
    cash_flows : sequence of CashFlow, optional
        Loans, equipment and other money that moves cash but not profit.
    start_date : datetime.date or str, optional
        The date of day 0, when the first order is placed, such as "2027-01-04". It gives ledgers
        and reports real dates, months and years. By default, if demand has an `as_of`, season 1
        opens on the day after that. With `today`, it is today's date.
    today : Today, optional
        The running seasons, open orders and balances of a firm that is already trading.
    past_sales, fit : object, optional
        The sales that `fit` rested on, which a purchase order shows beside its forecast, and its
        record of how it read them. `update` goes on from both. They change no plan.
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

    name: Name = Field(
        default="Scenario", description="The title of reports", json_schema_extra=COMMON
    )
    currency: str = Field(
        default="", max_length=12, description="Shown with money: $, EUR", json_schema_extra=COMMON
    )
    seasons: Whole = Field(
        default=20,
        ge=1,
        le=MAX_SEASONS,
        description="How many seasons the firm must last",
        json_schema_extra=COMMON,
    )
    replications: Whole = Field(
        default=10_000,
        ge=1,
        le=MAX_REPLICATIONS,
        description="Futures to simulate",
        json_schema_extra=COMMON,
    )
    seed: int = Field(default=1, ge=0, strict=True, description="Fixes every random number")
    # The products come first, because the markets are checked against them.
    products: tuple[Product, ...] = ()
    markets: tuple[Market, ...]
    product: Product | None = None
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
    start_date: Date | None = Field(
        default=None,
        description="Day 0: today, or else the date of the first order",
        json_schema_extra=COMMON,
    )
    cash_flows: tuple[CashFlow, ...] = ()
    past_sales: PastSales | None = Field(default=None, repr=False)
    today: Today | None = None
    fit: FitRecord | None = Field(default=None, repr=False)

    @model_serializer(mode="wrap")
    def _without_unused_curve(self, write: Any) -> Any:
        written = write(self)
        # Read back, the default would pass for a curve that was given in place of the pattern.
        if self._curves and "terms" in written:
            written["terms"].pop("sales_curve", None)
        return written

    @property
    def _curves(self) -> tuple[tuple[float, ...], ...]:
        is_given = "sales_curve" in self.terms.model_fields_set
        return () if is_given else sales_curves(sorted_rows(self.markets), self.demand)

    @classmethod
    def _hint(cls, key: str) -> str:
        return home_of(key) or super()._hint(key)

    @field_validator("seed", mode="before")
    @classmethod
    def _read_seed(cls, given: Any) -> Any:
        return int(given) if isinstance(given, np.integer) else given

    @field_validator("products", mode="before")
    @classmethod
    def _read_products(cls, given: Any) -> Any:
        if isinstance(given, Sized) and not isinstance(given, str) and len(given) > MAX_PRODUCTS:
            raise ValueError(
                f"has {len(given):,} products, past the limit of {MAX_PRODUCTS:,}; keep the "
                "largest and pool the rest as one"
            )
        required = ("name", "unit_cost", "salvage_value")
        return entries_of(given, "products", Product.model_fields.keys() - required)

    @field_validator("products")
    @classmethod
    def _check_names(cls, products: tuple[Product, ...]) -> tuple[Product, ...]:
        for position, product in enumerate(products):
            if product.name is None:
                raise problem("is missing; each product needs its own", position, "name")
        _check_distinct([str(product.name) for product in products])
        return products

    @field_validator("markets", mode="before")
    @classmethod
    def _read_markets(cls, given: Any, info: ValidationInfo) -> Any:
        has_products = info.data.get("products") != ()
        most, noun = (MAX_MARKET_ROWS, "rows") if has_products else (MAX_MARKETS, "markets")
        if isinstance(given, Sized) and not isinstance(given, str) and not 1 <= len(given) <= most:
            raise ValueError(f"needs from 1 to {most:,} {noun}, not {len(given):,}")
        # A frame of mixed distributions has gaps where a parameter does not apply.
        optional = {*PARAMETERS, *OWN_SETTINGS, *SERVICE, *LIFETIME}
        return entries_of(
            given, "markets", optional | {*WHOLE_MARKET, "product"} if has_products else optional
        )

    @field_validator("markets")
    @classmethod
    def _complete_rows(cls, rows: tuple[Market, ...], info: ValidationInfo) -> tuple[Market, ...]:
        return completed_rows(rows, products) if (products := info.data.get("products")) else rows

    @model_validator(mode="after")
    def _check_whole(self) -> Self:
        check_products(self.markets, self.product, self.products)
        if not self.products:
            _check_distinct([market.name for market in self.markets], "markets")
        _check_distinct([policy.label for policy in self.policies], "policies")
        _check_distinct([stress.name for stress in self.stresses], "stresses")
        if not self.policies:
            raise problem("is empty; leave it out to compare snp, ra and rm", "policies")
        forecast = self._setup.outlook.forecast
        for position, policy in enumerate(self.policies):
            if isinstance(policy, FixedSettings):
                plan = fixed_plan(policy, forecast)
                with located_at("policies", position, "markets"):
                    check_served(forecast, selection_of(forecast, plan.markets))
                with located_at(
                    "policies", position, "quantities" if policy.quantities else "quantity"
                ):
                    quantities_of(forecast, plan, as_setting=True)
        for position, stress in enumerate(self.stresses):
            with located_at("stresses", position, subject=f"stress {stress.name!r}: "):
                for names in (stress.markets or (), stress.lost_markets):
                    selection_of(forecast, names)
                self._setup.timeline(stress)
        return self

    def _check_movements(self, has_dates: bool, gap: float, played: range) -> None:
        """Refuse growth and patterns, shared or a market's own, that cannot be followed."""
        places: list[tuple[tuple[str | int, ...], Demand | Movement]] = [(("demand",), self.demand)]
        places += [
            (("markets", position), movement_of(market, self.demand))
            for position, market in enumerate(self.markets)
        ]
        seasons = max(abs(gap + played[end] - 1) for end in (0, -1))
        cause = "needs dates: give start_date, the date of the first order, or demand.as_of"
        for position, market in enumerate(() if has_dates else self.markets):
            for key in (key for key in LIFETIME if getattr(market, key)):
                raise problem(cause, "markets", position, key)
        for place, demand in places:
            if demand.annual_pattern and not has_dates:
                raise problem(cause, *place, "annual_pattern")
            growth = seasons * log(1 + demand.growth)
            if abs(growth) + log(max(*demand.pattern, 1)) > log(MAX_DEMAND_SCALE):
                since = " and the time since demand.as_of" if gap else ""
                raise problem(
                    f"growth and pattern change demand more than {MAX_DEMAND_SCALE:g}-fold over "
                    f"{self.seasons} seasons{since}; growth is a share, so 2% is 0.02",
                    *place,
                    "growth",
                )

    def _check_today(self, today: Today) -> date:
        """Return today's date, unless there is none or the firm has failed by then."""
        if not self.start_date:
            raise problem(
                "is missing, and [today] needs it; give today's date at the top of the file, such "
                "as start_date = 2027-03-10",
                "start_date",
            )
        if today.loss_streak >= (self.firm.fatal_loss_streak or inf):
            raise problem(
                f"with {today.loss_streak} the firm has already failed; raise "
                "firm.fatal_loss_streak, or leave it out",
                *("today", "loss_streak"),
            )
        return self.start_date

    def _schedule(self) -> tuple[Schedule, SeasonDates | None, float]:
        """Return the run's days, its seasons' dates, and the seasons from `as_of` to season 1."""
        terms, as_of, today = self.terms, self.demand.as_of, self.today
        start = start_of(self.start_date, as_of, terms)
        dates = season_dates_of(start, terms, self._curves, today.next_season if today else None)
        phase = today and phase_of(self._check_today(today), cast(SeasonDates, dates))
        gap = dates.seasons_since(as_of) if dates and as_of else 0.0
        differing = dates if dates and (dates.months or dates.curves) else None
        schedule = schedule_for(terms, start, self.cash_flows, self.seasons, differing, phase)
        self._check_movements(dates is not None, gap, schedule.played)
        return schedule, dates, gap

    @cached_property
    def _setup(self) -> Setup:
        markets, listed = (
            sorted_rows(self.markets),
            tuple(dict.fromkeys(m.name for m in self.markets)),
        )
        products = (self.product,) if self.product else self.products
        assortment = assortment_of(markets, products, self.demand.product_correlation)
        shared_days = self.terms.customer_days
        days = [shared_days if m.customer_days is None else m.customer_days for m in markets]
        schedule, dates, gap = self._schedule()
        schedule.check(days, *(["start_date"] if self.start_date else ["demand", "as_of"]))
        running, unplayed, as_of = 1 - schedule.played.start, gap, self.demand.as_of
        if self.today and dates and as_of:
            unplayed = dates.seasons_since(as_of, self.start_date)
        # Every running season is forecast as of today.
        timing = (*range(running), *schedule.lags), gap - running, unplayed
        dynamics = Dynamics.of(markets, self.demand, self.doubt, self.firm.learning, *timing)
        if not dynamics.knows_levels and self.seasons > (
            most := most_seasons_learning(len(markets))
        ):
            noun = "rows of markets and products" if assortment else "markets"
            raise problem(
                f"a learning firm in {len(markets):,} {noun} can be followed for at most {most:,} "
                "seasons; run fewer, or set firm.learning = false",
                "seasons",
            )
        every = season_scales(markets, self.demand, schedule.played, dates, gap, self.start_date)
        scales, own_scales, counts, fixed_shares = every.from_position(running)
        in_use = self._settings_in_use(dynamics, schedule) | ({DATED_COUNTS} if counts else set())
        conditions = Forecast(
            markets=tuple(sorted(listed)),
            prices=read_only([market.price for market in markets]),
            fixed_costs=fixed_costs_of(markets),
            product=NO_ONE_PRODUCT if assortment else products[0],
            assortment=assortment,
            overhead=overhead_in(self.firm, 1),
            customer_days=read_only(days, np.int64),
            demand=joint_demand(markets, listed, self.demand, assortment),
            scale=float(scales[0]),
            must_serve=read_only([market.must_serve for market in markets], bool),
            loses_sales=read_only([market.shortage == "lost" for market in markets], bool),
            shortage_penalties=read_only([market.shortage_penalty for market in markets]),
            _allows_closed_form=CLOSED_FORM.applies(in_use),
        )
        position = Position()
        if self.today:
            given = running_seasons(self.today, schedule, every, conditions, markets, self.demand)
            position = position_of(self.today, schedule, conditions, list(given))
        basis = Basis(
            conditions if dynamics.learns or own_scales else None,
            own_scales,
            dynamics,
            in_use,
            count_scales=counts,
            season_dates=schedule.season_dates,
            position=position,
            fixed_shares=fixed_shares,
        )
        outlook = Outlook(
            conditions,
            scales,
            self.firm,
            self.terms,
            self.seed,
            schedule.start_date,
            self.cash_flows,
            basis,
            today=self.today,
        )
        outlook = replace(outlook, forecast=forecast_for(outlook, 1))
        own = {row_name(row): movement_of(row, self.demand) for row in sorted_rows(self.markets)}
        names = Listed(listed, tuple(each.name or UNNAMED for each in products), self.past_sales)
        return Setup(outlook, self.demand, self.stresses, names, own)

    def _settings_in_use(self, dynamics: Dynamics, schedule: Schedule) -> frozenset[str]:
        """Return the keys of the settings that differ from their defaults and can have an effect.

        Faster methods, such as the closed form for normal demand, check these to see if they hold.
        """
        keys = set(changed_keys(self)) - {"firm.learning", "product.name", "markets.product"}
        # The past changes no plan, and all of today's settings count as one.
        keys = {key for key in keys if not key.startswith(("past_sales", "fit", "today"))}
        keys |= {"today"} if self.today else set()
        if len(self.products) > 1:
            keys.add("products")
        else:
            keys.discard("demand.product_correlation")
        if dynamics.learns:
            keys.add("firm.learning")
        if not dynamics.drifts.any():
            keys -= {"demand.drift", "markets.drift"}
        if deposit_share(self.terms) == 1:
            keys -= {"terms.supplier_days", "terms.supplier_from"}  # Nothing is left to pay later.
            keys.add("terms.deposit")
        if not schedule.invoices_early:
            keys -= {"terms.invoice_every", "terms.sales_curve"}
        if len(set(overheads(self.firm))) > 1:
            keys.add(VARYING_OVERHEAD)
        if "product.carry_over" not in keys:
            keys.discard("product.holding_cost")  # Nothing is kept.
        if not keys & {"product.opening_stock", "today"}:
            keys.discard("product.opening_unit_cost")  # Nothing is bought.
        if not self.firm.credit_limit:
            keys.discard("firm.annual_borrow_rate")  # Nothing can be borrowed.
        return frozenset(keys)


def resolve(scenario: Scenario) -> Setup:
    """Return the `Setup` that a study works from: the forecast, multipliers and stresses.

    A study calls this at its start and passes the parts on, so that the solvers and the engine
    never read a `Scenario`.
    """
    return scenario._setup


def _check_distinct(names: Sequence[str], *section: str) -> None:
    first: dict[str, int] = {}
    for position, name in enumerate(names):
        if first.setdefault(name, position) != position:
            cause = f"duplicate name {name!r}, as in entry {first[name] + 1}; give each its own"
            raise problem(cause, *section, position, "name")
