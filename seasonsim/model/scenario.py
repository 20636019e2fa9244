"""A scenario: everything that a study needs to know, checked as a whole."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from math import isnan, log
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, Field, SerializeAsAny, field_validator, model_validator

from seasonsim.model.arrays import read_only
from seasonsim.model.demand import distributions
from seasonsim.model.demand.correlation import Copula, CorrelationMatrix
from seasonsim.model.demand.joint import JointDemand
from seasonsim.model.errors import InputError
from seasonsim.model.forecast import Forecast, selection_of
from seasonsim.model.limits import MAX_DEMAND_SCALE, MAX_MARKETS, MAX_REPLICATIONS, MAX_SEASONS
from seasonsim.model.policy import Outlook
from seasonsim.model.settings.market import PARAMETERS, Market, marginal_of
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
from seasonsim.model.settings.validation import Name, Settings, Whole, problem
from seasonsim.model.text import suggest
from seasonsim.model.timeline import Timeline, build_timeline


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
        forecast = self._outlook.forecast
        for position, policy in enumerate(self.policies):
            if isinstance(policy, FixedSettings):
                with _at("policies", position, "markets"):
                    selection_of(forecast, policy.markets)
        for position, stress in enumerate(self.stresses):
            with _at("stresses", position, subject=f"stress {stress.name!r}: "):
                for names in (stress.markets or (), stress.lost_markets):
                    selection_of(forecast, names)
                timeline_of(self, stress)
        return self

    @cached_property
    def _outlook(self) -> Outlook:
        # Sorting by name makes every result independent of the order of the rows.
        markets = sorted(self.markets, key=lambda market: market.name)
        scales = tuple(self.demand.scale(season) for season in range(1, self.seasons + 1))
        forecast = Forecast(
            markets=tuple(market.name for market in markets),
            prices=read_only([market.price for market in markets]),
            fixed_costs=read_only([market.fixed_cost for market in markets]),
            product=self.product,
            overhead=self.firm.overhead,
            customer_days=read_only([self.terms.customer_days] * len(markets), np.int64),
            _demand=self._joint_demand(markets),
            scale=float(scales[0]),
        )
        return Outlook(forecast, scales, self.firm, self.terms, self.seed)

    def _joint_demand(self, markets: Sequence[Market]) -> JointDemand:
        levels, correlation = read_only(np.ones(len(markets))), self.demand.correlation
        if any(market.distribution == "history" for market in markets):
            if correlation != 0:
                cause = "must be left out: resampled history has its own correlation"
                raise problem(cause, "demand", "correlation")
            # Resampled markets share one draw, which picks the past season for them all.
            return JointDemand(_resampled(markets), Copula(len(markets), 1.0), levels)
        with _at("demand", "correlation"):
            if isinstance(correlation, CorrelationMatrix):
                listed = [market.name for market in self.markets]
                copula = Copula.from_matrix(correlation.aligned(listed, sorted(listed)))
            else:
                copula = Copula(len(markets), float(correlation))
        return JointDemand(tuple(map(marginal_of, markets)), copula, levels)


def outlook_of(scenario: Scenario) -> Outlook:
    """Return what policies know of a scenario before its first season."""
    return scenario._outlook


def timeline_of(scenario: Scenario, stress: Stress | None = None) -> Timeline:
    """Lay out a scenario's seasons, under a stress and those that it combines."""
    stresses = [] if stress is None else with_combined(scenario, stress)
    for each in stresses:
        if each.start > scenario.seasons:
            raise InputError(
                f"it starts in season {each.start}, past the horizon of {scenario.seasons} "
                "seasons; start it earlier or run more seasons"
            )
    return build_timeline(outlook_of(scenario), scenario.demand.persistence, stresses)


def last_start(scenario: Scenario, stress: Stress) -> int:
    """Return the season in which the last part of a stress starts."""
    return max(each.start for each in with_combined(scenario, stress))


def with_combined(scenario: Scenario, stress: Stress) -> list[Stress]:
    """Return a stress, and all that it combines at any depth."""
    named = {each.name: each for each in scenario.stresses}
    found = [stress]
    for each in found:
        for name in each.combine:
            if name not in named:
                raise InputError(f"it combines the unknown stress {name!r}. {suggest(name, named)}")
            if name == stress.name:
                raise InputError("it combines itself")
            if named[name] not in found:
                found.append(named[name])
    return found


def _resampled(markets: Sequence[Market]) -> tuple[distributions.Marginal, ...]:
    seasons = max(len(market.values or ()) for market in markets)
    for market in markets:
        if market.distribution != "history" or len(market.values or ()) != seasons:
            raise problem(
                f"whole seasons are resampled, so {market.name!r} needs the distribution "
                f"'history' and a value for each of the {seasons} past seasons, like the others",
                "markets",
            )
    return distributions.resampled(np.array([market.values for market in markets], dtype=float))


def _is_gap(cell: object) -> bool:
    missing = cell is None or type(cell).__name__ == "NAType"
    return missing or (isinstance(cell, float) and isnan(cell))


def _check_distinct(section: str, names: Sequence[str]) -> None:
    first: dict[str, int] = {}
    for position, name in enumerate(names):
        if first.setdefault(name, position) != position:
            cause = f"duplicate name {name!r}, as in entry {first[name] + 1}; give each its own"
            raise problem(cause, section, position, "name")


@contextmanager
def _at(*path: str | int, subject: str = "") -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise problem(f"{subject}{error}", *path) from None
