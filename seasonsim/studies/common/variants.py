"""A scenario and its policies with some settings changed, to a value or by a share."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import combinations
from math import sqrt
from typing import Any

import numpy as np

from seasonsim.model.demand.seasonality import movement_of
from seasonsim.model.errors import InputError
from seasonsim.model.notices import Notice, decisive
from seasonsim.model.policy import Policy
from seasonsim.model.scenario import Scenario, resolve
from seasonsim.model.settings.market import OWN_SETTINGS, Market, scaled_parameters
from seasonsim.model.settings.policies import PolicySettings
from seasonsim.model.settings.sections import Demand
from seasonsim.model.settings.stress import Stress
from seasonsim.model.setup import Setup
from seasonsim.model.text import listing
from seasonsim.studies.common.commitments import as_committed
from seasonsim.studies.common.keys import (
    SCALED_LISTS,
    Factor,
    find_factor,
    holds_number,
    sections_of,
)
from seasonsim.studies.common.own_parameters import parameters_of, with_parameters
from seasonsim.studies.common.study import Study

# Setting one of these unsets the other.
_RIVALS = {"alpha": "alpha_share", "sd": "variance", "day": "date"}
_RIVALS |= {rival: key for key, rival in _RIVALS.items()}
_PATTERN = Factor("section", ("demand",), "pattern")
_PERCENT = re.compile(r"\s*([-+\N{MINUS SIGN}]?)\s*(\d+\.?\d*|\.\d+)\s*%\s*")
# Any other setting is a sum, a count or a multiplier, for which "60%" alone would be a slip.
SHARES = re.compile(
    r"\w+_(?:rate|share|target)|deposit|carry_over|growth|drift|persistence|\w*correlation\w*|level|"
    r"spread|alpha|target|tolerance|cover|probability|optimism|bad_debt|learning|tail|weight"
)


@dataclass(frozen=True)
class Relative:
    """A change by a share of what a setting is now."""

    share: float

    def __str__(self) -> str:
        return f"{100 * self.share:+.10g}%"


@dataclass(frozen=True)
class Variant:
    """A scenario with the policies and the stress to run on it."""

    scenario: Scenario
    policies: dict[str, Policy]
    stress: Stress | None

    @property
    def setup(self) -> Setup:
        """The scenario, resolved."""
        return resolve(self.scenario)


def value_of(key: str, factor: Factor, given: Any) -> Any:
    """Return a value as it is or, if it is a percentage, as a share or a `Relative` change."""
    if not (isinstance(given, str) and (found := _PERCENT.fullmatch(given))):
        return given
    # Moving the exponent keeps 99.9% exactly 0.999, which dividing by 100 does not.
    sign, share = found[1], float(f"{found[2]}e-2")
    if not sign and SHARES.fullmatch(factor.field):
        return share
    if not sign and share:
        raise InputError(f"{key}: is no share, so give {given!r} a sign, as in '+{given.strip()}'")
    return Relative(share if sign in "+" else 0 - share)


def factors_of(keys: list[str], variant: Variant) -> list[Factor]:
    """Return the settings that some keys name, unless two of them are one."""
    factors = [find_factor(key, variant.scenario, variant.policies) for key in keys]
    for (key, first), (other, second) in combinations(zip(keys, factors, strict=True), 2):
        alike = (first.group, first.field) == (second.group, second.field)
        alike &= len({first.product, second.product} - {None}) < 2
        if alike and (first == second or set(first.names) & set(second.names)):
            raise InputError(f"{key} and {other} name the same setting")
    return factors


def stress_for(study: Study, factors: list[Factor], stress: Stress | None) -> Stress | None:
    """Return the stress to apply: the one given, or else that whose setting is changed."""
    for factor in (each for each in factors if each.group == "stresses"):
        stress = stress or study.stress_named(factor.names[0])
        if stress and factor.names[0] not in (stress.name, *stress.combine):
            raise InputError(f"stress {factor.names[0]!r} is not part of {stress.name!r}")
    return stress


def with_values(variant: Variant, settings: Mapping[Factor, Any]) -> Variant:
    """Return a variant with each factor set to its value.

    All are set before any is checked, since one new value may be valid only with the other.
    """
    scenario = variant.scenario

    def changed(group: str, name: str, entry: Any) -> Any:
        values: dict[str, Any] = {}
        for factor, value in settings.items():
            if _reaches(factor, group, name, entry) or _follows(factor, value, entry, scenario):
                values |= _set(factor, value, name, entry, scenario, values)
        if not values:
            return entry
        if group == "policies" and not isinstance(entry, PolicySettings):
            return with_parameters(name, entry, values)
        return entry.replace(**values)

    changes: dict[str, Any] = {}
    for factor in (each for each in settings if each.group == "scenario"):
        changes |= _set(factor, settings[factor], "the scenario", scenario, scenario, {})
    for name in sections_of(scenario):
        changes[name] = changed("section", name, getattr(scenario, name))
    for group in ("markets", "products", "stresses", "cash_flows"):
        changes[group] = [changed(group, each.name, each) for each in getattr(scenario, group)]
    stress, moved = variant.stress, scenario.replace(**changes)
    return replace(
        variant,
        scenario=as_committed(moved, scenario) if scenario.today else moved,
        policies={name: changed("policies", name, each) for name, each in variant.policies.items()},
        stress=stress and changed("stresses", stress.name, stress),
    )


def _reaches(factor: Factor, group: str, name: str, entry: Any) -> bool:
    is_of_product = group == "policies" or factor.product in (None, getattr(entry, "product", None))
    return factor.group == group and name in factor.names and is_of_product


def _is_shared(factor: Factor) -> bool:
    """Whether markets may have their own value in its place."""
    return factor.group == "section" and factor.field in OWN_SETTINGS and factor.names != ("doubt",)


def _follows(factor: Factor, value: Any, entry: Any, scenario: Scenario) -> bool:
    """Whether a change of a shared setting is made in a market too."""
    if not (isinstance(entry, Market) and _is_shared(factor)):
        return False
    if factor == _PATTERN and _follows_dates(entry, scenario):
        return isinstance(value, Relative) or bool(scenario.demand.annual_pattern)
    return isinstance(value, Relative) and getattr(entry, factor.field) is not None


def _follows_dates(entry: Market | Demand, scenario: Scenario) -> bool:
    own = movement_of(entry, scenario.demand) if isinstance(entry, Market) else entry
    return bool(own.annual_pattern)


def _set(
    factor: Factor, value: Any, name: str, entry: Any, scenario: Scenario, so_far: dict[str, Any]
) -> dict[str, Any]:
    """Return the fields of one entry that give a factor a value."""
    field, now = factor.field, _now(factor, entry, scenario)
    if field == "pattern" and _follows_dates(entry, scenario):
        # An annual pattern has no size of its own, so demand itself takes the multiplier.
        times = 1 + value.share if isinstance(value, Relative) else value
        return (
            scaled_parameters(entry.replace(**so_far), times) if isinstance(entry, Market) else {}
        )
    if isinstance(value, Relative):
        value = _moved(now, value.share, f"{field} of {name}")
    elif field in SCALED_LISTS and np.ndim(now) and np.any(now) and not np.ndim(value):
        value = (np.array(now) * value / np.mean(now)).tolist()
    if factor.group == "policies" and factor.product:
        return {"quantities": so_far.get("quantities", entry.quantities) | {factor.product: value}}
    is_ours = factor.group != "policies" or isinstance(entry, PolicySettings)
    return {field: value} | ({_RIVALS[field]: None} if field in _RIVALS and is_ours else {})


def _now(factor: Factor, entry: Any, scenario: Scenario) -> Any:
    """Return an entry's present value of a factor, which it may take from a shared setting."""
    field = factor.field
    if factor.group == "policies" and not isinstance(entry, PolicySettings):
        return float(parameters_of(entry)[field])
    if factor.group == "policies" and factor.product:
        return entry.quantities.get(factor.product, 0.0)
    own = getattr(entry, field)
    if type(own) is int and holds_number(type(entry).model_fields[field].annotation, (float,)):
        return float(own)  # A default is not converted, and would pass for a whole number.
    if own is not None or not isinstance(entry, Market):
        return own
    if field in OWN_SETTINGS:
        return _now(
            factor, scenario.terms if field == "customer_days" else scenario.demand, scenario
        )
    if field == "sd" and entry.variance is not None:
        return sqrt(entry.variance)
    return entry.sd**2 if field == "variance" and entry.sd is not None else None


def _moved(now: Any, share: float, subject: str) -> Any:
    if isinstance(now, tuple):
        return [each * (1 + share) for each in now]
    if isinstance(now, bool) or not isinstance(now, int | float):
        raise InputError(f"{subject} has no number to change by a percentage; give the new value")
    if isinstance(now, float):
        return now * (1 + share)
    # Days move by at least one, if there are any.
    step = max(round(abs(share) * now), min(now, 1)) if share else 0
    return now + step if share > 0 else now - step


def present_values(factor: Factor, variant: Variant) -> list[Any]:
    """Return a factor's value in each entry that it reaches."""
    scenario, group = variant.scenario, factor.group
    if group == "scenario":
        return [getattr(scenario, factor.field)]
    if group == "section":
        return [_now(factor, getattr(scenario, factor.names[0]), scenario)]
    entries = (
        variant.policies.items()
        if group == "policies"
        else ((x.name, x) for x in getattr(scenario, group))
    )
    return [_now(factor, x, scenario) for name, x in entries if _reaches(factor, group, name, x)]


def unmoved_markets(factor: Factor, value: Any, scenario: Scenario) -> Iterator[Notice]:
    """Warn of the markets that have their own value of a shared setting, and so keep it."""
    if not _is_shared(factor):
        return
    fields = ["pattern", "annual_pattern"] if factor == _PATTERN else [factor.field]
    own = (x for x in scenario.markets if any(getattr(x, field) is not None for field in fields))
    if names := [*dict.fromkeys(x.name for x in own if not _follows(factor, value, x, scenario))]:
        text = (
            f"Varying {factor.field} leaves out {listing(names)}, where markets have their own. "
            f"A percentage changes those too, and markets.{factor.field} sets them."
        )
        yield decisive("markets_not_varied", text, markets=names)
