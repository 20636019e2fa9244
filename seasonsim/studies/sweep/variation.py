"""Finding the setting that a sweep's key names, and changing it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal, get_args

import numpy as np

from seasonsim.model.demand.seasonality import movement_of
from seasonsim.model.errors import InputError
from seasonsim.model.policy import Policy
from seasonsim.model.scenario import Scenario, resolve
from seasonsim.model.settings.market import (
    OWN_DEMAND,
    OWN_SETTINGS,
    WHOLE_MARKET,
    Market,
    scaled_parameters,
)
from seasonsim.model.settings.policies import PolicySettings
from seasonsim.model.settings.sections import SECTIONS, Demand, Product
from seasonsim.model.settings.stress import Stress
from seasonsim.model.settings.today import Today
from seasonsim.model.settings.validation import Settings
from seasonsim.model.setup import Setup
from seasonsim.model.text import listing, suggest
from seasonsim.studies.sweep.own_parameters import parameters_of, with_parameters

# Setting one of these unsets the other.
_ALTERNATIVES = {"alpha": "alpha_share", "alpha_share": "alpha", "sd": "variance", "variance": "sd"}
_ALTERNATIVES |= {"day": "date"}
# Varying one of these lists scales it to that mean.
_SCALED_LISTS = ("pattern", "overhead")


@dataclass(frozen=True)
class Factor:
    """A numeric setting that a sweep varies.

    It is `field` of the scenario itself, or of the section or the list's entries in `names`. Of
    a market's rows, it is that of one `product`, if it names one.
    """

    group: Literal[
        "scenario", "section", "policies", "stresses", "markets", "products", "cash_flows"
    ]
    names: tuple[str, ...]
    field: str
    product: str | None = None


_PATTERN = Factor("section", ("demand",), "pattern")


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


def _holds_number(annotation: Any) -> bool:
    if annotation in (int, float):
        return True
    is_list = getattr(annotation, "__origin__", None) is tuple
    return not is_list and any(_holds_number(each) for each in get_args(annotation))


def _numeric_fields(settings: type[Settings]) -> list[str]:
    fields = settings.model_fields.items()
    return [
        name
        for name, field in fields
        if _holds_number(field.annotation) or name in ("correlation", *_SCALED_LISTS)
    ]


def _sections(scenario: Scenario) -> dict[str, type[Settings]]:
    return SECTIONS | ({"today": Today} if scenario.today else {})


def find_factor(key: str, scenario: Scenario, policies: Mapping[str, Policy]) -> Factor:
    """Return the setting that a key names, such as `overhead`, `ra.alpha` or `north.price`."""
    full: dict[str, Factor] = {"seasons": Factor("scenario", (), "seasons")}
    short: dict[str, list[str]] = {}
    for section, settings in _sections(scenario).items():
        if section == "product" and len(scenario.products) > 1:
            continue
        for field in _numeric_fields(settings):
            full[f"{section}.{field}"] = Factor("section", (section,), field)
            if section == "product" and scenario.products:
                full[f"product.{field}"] = Factor(
                    "products", (str(scenario.products[0].name),), field
                )
            # Doubt's keys need their section, since `growth` alone is that of demand.
            if section != "doubt":
                full[field] = full[f"{section}.{field}"]
    built_in: dict[str, Settings] = {}
    for name, policy in policies.items():
        if isinstance(policy, PolicySettings):
            built_in[name] = policy
    lists: dict[
        Literal["policies", "stresses", "markets", "products", "cash_flows"], Mapping[str, Settings]
    ] = {
        "policies": built_in,
        "stresses": {each.name: each for each in scenario.stresses},
        "markets": {each.name: each for each in scenario.markets},
        "products": {str(each.name): each for each in scenario.products},
        "cash_flows": {each.name: each for each in scenario.cash_flows},
    }
    for group, entries in lists.items():
        for name, entry in entries.items():
            for field in _numeric_fields(type(entry)):
                full[f"{group}.{name}.{field}"] = Factor(group, (name,), field)
                short.setdefault(f"{name}.{field}", []).append(f"{group}.{name}.{field}")
    for name in [name for name, each in built_in.items() if getattr(each, "quantities", None)]:
        for product in resolve(scenario).listed.products:
            full[f"policies.{name}.{product}.quantity"] = Factor(
                "policies", (name,), "quantity", product
            )
            short.setdefault(f"{name}.{product}.quantity", []).append(
                f"policies.{name}.{product}.quantity"
            )
    for spelt, factor in _row_factors(scenario, key):
        full[f"markets.{spelt}"] = factor
        short.setdefault(spelt, []).append(f"markets.{spelt}")
    # A policy's setting with no policy named, such as `alpha`, varies in all that have it.
    for field in {field for each in built_in.values() for field in _numeric_fields(type(each))}:
        names = tuple(name for name, each in built_in.items() if field in type(each).model_fields)
        full[field] = full[f"policies.{field}"] = Factor("policies", names, field)
    own = {name: parameters_of(each) for name, each in policies.items() if name not in built_in}
    for name, parameters in own.items():
        for field in parameters:
            full[f"policies.{name}.{field}"] = Factor("policies", (name,), field)
            # A user's parameter takes no key from a setting.
            full.setdefault(
                field, Factor("policies", tuple(n for n in own if field in own[n]), field)
            )
            short.setdefault(f"{name}.{field}", [f"policies.{name}.{field}"])

    if key in full:
        return _of_one_entry(full[key], scenario, policies)
    if len(meanings := short.get(key, [])) > 1:
        raise InputError(f"{key!r} could mean {listing(meanings)}; give one of those")
    if meanings:
        return _of_one_entry(full[meanings[0]], scenario, policies)
    if (field := key.removeprefix("product.")) in _numeric_fields(Product):
        example = f"{scenario.products[0].name}.{field}"
        raise InputError(f"cannot vary {key!r}: name the product too, as in {example!r}")
    product, _, field = key.removeprefix("products.").rpartition(".")
    for row in scenario.markets if field in _numeric_fields(Market) else ():
        if row.product == product:
            example = f"{row.name}.{'' if field in WHOLE_MARKET else f'{product}.'}{field}"
            raise InputError(f"cannot vary {key!r}: name the market, as in {example!r}")
    if key in _numeric_fields(Market):
        example = f"{scenario.markets[0].name}.{key}"
        raise InputError(f"cannot vary {key!r}: name the market too, as in {example!r}")
    if key.rpartition(".")[2] in (
        "sales_curve",
        "supplier_from",
        "start_date",
        "as_of",
        "next_season",
        "annual_pattern",
    ):
        raise InputError(f"cannot vary {key!r}: it is not one number; compare two scenarios")
    if f"doubt.{key}" in full:
        raise InputError(f"cannot vary {key!r}: name its section too, as in 'doubt.{key}'")
    if (name := key.removeprefix("policies.").rpartition(".")[0]) in own:
        raise InputError(
            f"cannot vary {key!r}: {name!r} has {listing(own[name], most=10) or 'no parameter'}. A "
            "parameter is an argument with a number as its default, or a numeric attribute"
        )
    needs = {"alpha": "ra", "alpha_share": "ra", "target": "survival", "tolerance": "survival"}
    needs["cover"] = "usual"
    if (kind := needs.get(key.rpartition(".")[2])) and key.rpartition(".")[2] not in full:
        raise InputError(f"cannot vary {key!r}: no policy of kind {kind!r} is being run; add one")
    raise InputError(
        f"cannot vary {key!r}: no such numeric setting. {suggest(key, [*full, *short])}"
    )


def _row_factors(scenario: Scenario, key: str) -> Iterator[tuple[str, Factor]]:
    """Yield the keys and factors of the rows that a key might mean, such as `north.hats.price`."""
    fields = [each for each in _numeric_fields(Market) if each not in WHOLE_MARKET]
    for row in scenario.markets:
        # Thousands of rows would make a misspelt key slow to match.
        if row.product is not None and row.name in key:
            for field in fields:
                yield (
                    f"{row.name}.{row.product}.{field}",
                    Factor("markets", (row.name,), field, row.product),
                )


def _of_one_entry(factor: Factor, scenario: Scenario, policies: Mapping[str, Policy]) -> Factor:
    """Return a factor, unless it would give one value to several cash flows, prices or demands."""
    rows = [
        row for row in scenario.markets if factor.group == "markets" and row.name in factor.names
    ]
    if len(rows) > 1 and not factor.product and factor.field not in (*WHOLE_MARKET, *OWN_DEMAND):
        example = f"{rows[0].name}.{rows[0].product}.{factor.field}"
        raise InputError(f"cannot vary {factor.field}: name the product too, as in {example!r}")
    ordered = (
        getattr(policies[name], "quantities", None)
        for name in factor.names
        if factor.group == "policies"
    )
    if factor.field == "quantity" and not factor.product and any(ordered):
        example = f"{factor.names[0]}.{resolve(scenario).listed.products[0]}.quantity"
        raise InputError(f"cannot vary quantity: name the product too, as in {example!r}")
    named = [flow for flow in scenario.cash_flows if flow.name in factor.names]
    if factor.group == "cash_flows" and len(named) > 1:
        raise InputError(
            f"cannot vary {factor.field}: {len(named)} cash flows are named "
            f"{factor.names[0]!r}; give each its own name"
        )
    return factor


def with_values(variant: Variant, settings: Mapping[Factor, float]) -> Variant:
    """Return a variant with each factor set to its value.

    All are set before any is checked, since one new value may be valid only with the other.
    """

    def changed(group: str, name: str, entry: Any) -> Any:
        values: dict[str, Any] = {
            factor.field: value
            for factor, value in settings.items()
            if factor.group == group
            and name in factor.names
            and factor.product in (None, getattr(entry, "product", None))
        }
        if orders := {
            factor.product: value
            for factor, value in settings.items()
            if factor.product
            and (factor.group, factor.names) == (group, (name,))
            and group == "policies"
        }:
            values["quantities"] = entry.quantities | orders
        if not values:
            return entry
        if group == "policies" and not isinstance(entry, PolicySettings):
            return with_parameters(name, entry, values)
        for field in [*values]:
            if field in _ALTERNATIVES:
                values[_ALTERNATIVES[field]] = None
            if field == "pattern" and _follows_dates(entry, scenario):
                # An annual pattern has no size of its own, so demand itself takes the multiplier.
                factor = values.pop(field)
                values |= scaled_parameters(entry, factor) if group == "markets" else {}
            elif field in _SCALED_LISTS:
                own = getattr(entry, field)
                listed = np.array(scenario.demand.pattern if own is None else own)
                if listed.ndim and listed.any():
                    values[field] = (listed * values[field] / listed.mean()).tolist()
        return entry.replace(**values)

    scenario = variant.scenario
    changes: dict[str, Any] = {d.field: v for d, v in settings.items() if d.group == "scenario"}
    changes |= {
        name: changed("section", name, getattr(scenario, name)) for name in _sections(scenario)
    }
    for group in ("markets", "products", "stresses", "cash_flows"):
        changes[group] = [changed(group, each.name, each) for each in getattr(scenario, group)]
    if scenario.demand.annual_pattern and _PATTERN in settings:
        changes["markets"] = [
            row if row.pattern else row.replace(**scaled_parameters(row, settings[_PATTERN]))
            for row in changes["markets"]
        ]
    stress = variant.stress
    return replace(
        variant,
        scenario=scenario.replace(**changes),
        policies={name: changed("policies", name, each) for name, each in variant.policies.items()},
        stress=stress and changed("stresses", stress.name, stress),
    )


def _follows_dates(entry: Market | Demand, scenario: Scenario) -> bool:
    own = movement_of(entry, scenario.demand) if isinstance(entry, Market) else entry
    return bool(own.annual_pattern)


def unmoved_markets(factor: Factor, scenario: Scenario) -> list[str]:
    """Return the markets that have their own value of a shared setting, and so do not vary."""
    if factor.names == ("doubt",) or factor.group != "section" or factor.field not in OWN_SETTINGS:
        return []
    own = (market for market in scenario.markets if getattr(market, factor.field) is not None)
    if factor.field == "pattern" and not scenario.demand.annual_pattern:
        own = (market for market in scenario.markets if market.pattern or market.annual_pattern)
    return list(dict.fromkeys(market.name for market in own))
