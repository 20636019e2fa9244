"""Finding the setting that a key names, such as `overhead` or `north.price`."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Literal, get_args

from seasonsim.model.errors import InputError
from seasonsim.model.policy import Policy
from seasonsim.model.scenario import Scenario, resolve
from seasonsim.model.settings.market import (
    WHOLE_MARKET,
    Market,
)
from seasonsim.model.settings.policies import PolicySettings
from seasonsim.model.settings.sections import SECTIONS, Product
from seasonsim.model.settings.today import Today
from seasonsim.model.settings.validation import Settings
from seasonsim.model.text import listing, suggest
from seasonsim.studies.common.own_parameters import parameters_of

# Varying one of these lists scales it to that mean.
SCALED_LISTS = ("pattern", "overhead")
# Settings that are one word or date, which an alternative may change and a sweep cannot.
_WORDED = (
    *("supplier_from", "as_of", "next_season", "starts", "ends", "must_serve", "shortage"),
    *("date", "method"),
)


@dataclass(frozen=True)
class Factor:
    """A setting that a sweep or an alternative changes.

    It is `field` of the scenario itself, or of the section or the list's entries in `names`. Of
    a market's rows, it is that of one `product`, if it names one.
    """

    group: Literal[
        "scenario", "section", "policies", "stresses", "markets", "products", "cash_flows"
    ]
    names: tuple[str, ...]
    field: str
    product: str | None = None

    @property
    def is_number(self) -> bool:
        """Whether its values are numbers."""
        return self.field not in _WORDED


def holds_number(annotation: Any, kinds: tuple[type, ...] = (int, float)) -> bool:
    """Whether a field may be one number, of some kinds."""
    if annotation in kinds:
        return True
    is_list = getattr(annotation, "__origin__", None) is tuple
    return not is_list and any(holds_number(each, kinds) for each in get_args(annotation))


def _fields(settings: type[Settings]) -> list[str]:
    fields = settings.model_fields.items()
    return [
        name
        for name, field in fields
        if holds_number(field.annotation) or name in ("correlation", *SCALED_LISTS, *_WORDED)
    ]


def sections_of(scenario: Scenario) -> dict[str, type[Settings]]:
    """Return the sections that a scenario has, by name."""
    return SECTIONS | ({"today": Today} if scenario.today else {})


def find_factor(key: str, scenario: Scenario, policies: Mapping[str, Policy]) -> Factor:
    """Return the setting that a key names. With no name of a market or a product, it means all."""
    full: dict[str, Factor] = {"seasons": Factor("scenario", (), "seasons")}
    short: dict[str, list[str]] = {}
    for section, settings in sections_of(scenario).items():
        if section == "product" and len(scenario.products) > 1:
            continue
        for field in _fields(settings):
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
            for field in _fields(type(entry)):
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
    for field in {field for each in built_in.values() for field in _fields(type(each))}:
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
    if key in (of_all := _of_all(scenario)):
        return of_all[key]
    if key.rpartition(".")[2] in ("sales_curve", "start_date", "annual_pattern"):
        raise InputError(f"cannot vary {key!r}: it is not one number; compare two scenarios")
    if f"doubt.{key}" in full:
        raise InputError(f"cannot vary {key!r}: name its section too, as in 'doubt.{key}'")
    if (name := key.removeprefix("policies.").rpartition(".")[0]) in own:
        raise InputError(
            f"cannot vary {key!r}: {name!r} has {listing(own[name], most=10) or 'no parameter'}. A "
            "parameter is an argument with a number as its default, or a numeric attribute"
        )
    needs = {"alpha": "ra", "alpha_share": "ra", "target": "survival", "tolerance": "survival"}
    needs |= {"cover": "usual", "tail": "cvar", "weight": "cvar"}
    if (kind := needs.get(key.rpartition(".")[2])) and key.rpartition(".")[2] not in full:
        raise InputError(f"cannot vary {key!r}: no policy of kind {kind!r} is being run; add one")
    raise InputError(
        f"cannot vary {key!r}: no such numeric setting. {suggest(key, [*full, *short, *of_all])}"
    )


def _of_all(scenario: Scenario) -> dict[str, Factor]:
    """Return the keys that mean every product, every market, or every market of one product."""
    markets = tuple(dict.fromkeys(each.name for each in scenario.markets))
    products, keys = tuple(str(each.name) for each in scenario.products), {}
    for field in _fields(Market):
        keys[field] = keys[f"markets.{field}"] = Factor("markets", markets, field)
        for name in products if field not in WHOLE_MARKET else ():
            keys[f"{name}.{field}"] = Factor("markets", markets, field, name)
    for field in _fields(Product):
        every = (
            Factor("products", products, field)
            if products
            else Factor("section", ("product",), field)
        )
        keys |= dict.fromkeys([field, f"product.{field}", f"products.{field}"], every)
    return keys


def _row_factors(scenario: Scenario, key: str) -> Iterator[tuple[str, Factor]]:
    """Yield the keys and factors of the rows that a key might mean, such as `north.hats.price`."""
    fields = [each for each in _fields(Market) if each not in WHOLE_MARKET]
    for row in scenario.markets:
        # Thousands of rows would make a misspelt key slow to match.
        if row.product is not None and row.name in key:
            for field in fields:
                yield (
                    f"{row.name}.{row.product}.{field}",
                    Factor("markets", (row.name,), field, row.product),
                )


def _of_one_entry(factor: Factor, scenario: Scenario, policies: Mapping[str, Policy]) -> Factor:
    """Return a factor, unless it would give one value to several orders or cash flows."""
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
