"""A scenario: everything that a study needs to know, checked as a whole."""

from collections.abc import Sequence
from functools import cached_property
from math import isnan, log
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, Field, SerializeAsAny, field_validator, model_validator

from seasonsim.model.arrays import read_only
from seasonsim.model.demand.joint import joint_demand
from seasonsim.model.forecast import Forecast, selection_of
from seasonsim.model.limits import MAX_DEMAND_SCALE, MAX_MARKETS, MAX_REPLICATIONS, MAX_SEASONS
from seasonsim.model.policy import Outlook
from seasonsim.model.settings.market import PARAMETERS, Market
from seasonsim.model.settings.policies import (
    FixedSettings,
    PolicySettings,
    RASettings,
    RMSettings,
    SNPSettings,
    read_policy,
)
from seasonsim.model.settings.sections import Demand, Firm, Product, Terms, home_of
from seasonsim.model.settings.stress import Stress
from seasonsim.model.settings.validation import Name, Settings, Whole, located_at, problem
from seasonsim.model.setup import Setup
from seasonsim.model.shortcuts import CLOSED_FORM, changed_keys


class Scenario(Settings):
    """A firm, its markets, and the policies and stresses to try.

    `markets` takes a DataFrame, or a list of `Market` objects or dictionaries. Each other group
    of settings takes its class or a dictionary.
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
    policies: tuple[
        SerializeAsAny[Annotated[PolicySettings, BeforeValidator(read_policy)]], ...
    ] = (
        SNPSettings(),
        RASettings(),
        RMSettings(),
    )
    stresses: tuple[Stress, ...] = ()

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
        return [
            {key: cell for key, cell in row.items() if not (key in PARAMETERS and _is_gap(cell))}
            for row in frame.to_dict("records")
        ]

    @model_validator(mode="after")
    def _check_whole(self) -> Self:
        _check_distinct("markets", [market.name for market in self.markets])
        _check_distinct("policies", [policy.label for policy in self.policies])
        _check_distinct("stresses", [stress.name for stress in self.stresses])
        if not self.policies:
            raise problem("is empty; leave it out to compare snp, ra and rm", "policies")
        growth = (self.seasons - 1) * log(1 + self.demand.growth)
        if abs(growth) + log(max(*self.demand.pattern, 1)) > log(MAX_DEMAND_SCALE):
            raise problem(
                f"growth and pattern change demand more than {MAX_DEMAND_SCALE:g}-fold over "
                f"{self.seasons} seasons; growth is a share, so 2% is 0.02",
                "demand",
                "growth",
            )
        forecast = self._setup.outlook.forecast
        for position, policy in enumerate(self.policies):
            if isinstance(policy, FixedSettings):
                with located_at("policies", position, "markets"):
                    selection_of(forecast, policy.markets)
        for position, stress in enumerate(self.stresses):
            with located_at("stresses", position, subject=f"stress {stress.name!r}: "):
                for names in (stress.markets or (), stress.lost_markets):
                    selection_of(forecast, names)
                self._setup.timeline(stress)
        return self

    @cached_property
    def _setup(self) -> Setup:
        # Sorting by name makes every result independent of the order of the rows.
        markets = sorted(self.markets, key=lambda market: market.name)
        scales = tuple(self.demand.scale(season) for season in range(1, self.seasons + 1))
        in_use = self._settings_in_use()
        forecast = Forecast(
            markets=tuple(market.name for market in markets),
            prices=read_only([market.price for market in markets]),
            fixed_costs=read_only([market.fixed_cost for market in markets]),
            product=self.product,
            overhead=self.firm.overhead,
            customer_days=read_only([self.terms.customer_days] * len(markets), np.int64),
            demand=joint_demand(self.markets, self.demand.correlation),
            scale=float(scales[0]),
            _allows_closed_form=CLOSED_FORM.applies(in_use),
        )
        outlook = Outlook(forecast, scales, self.firm, self.terms, self.seed)
        listed = tuple(market.name for market in self.markets)
        return Setup(outlook, self.demand, self.stresses, listed, in_use)

    def _settings_in_use(self) -> frozenset[str]:
        keys = set(changed_keys(self))
        if self.terms.deposit == 1:
            keys.discard("terms.supplier_days")  # Nothing is left to pay later.
        if not self.firm.credit_limit:
            keys.discard("firm.annual_borrow_rate")  # Nothing can be borrowed.
        return frozenset(keys)


def resolve(scenario: Scenario) -> Setup:
    """Return a scenario in the form that studies work with. Only a study's door calls this."""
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
