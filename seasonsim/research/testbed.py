"""The test bed: named scenarios that never change within a version."""

import tomllib
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from typing import Any

from seasonsim.model.errors import InputError
from seasonsim.model.scenario import Scenario
from seasonsim.model.text import suggest
from seasonsim.research.paper_instances import paper_instance

_VERSIONS = (1,)


@dataclass(frozen=True)
class Optimum:
    """The most that any policy can expect, where that is known. Profit is over the horizon."""

    funded_profit: float | None = None
    survival: float | None = None


def instances(family: str | None = None, *, version: int = 1) -> dict[str, Scenario]:
    """Return the scenarios of the test bed, by name. Those of a version never change.

    Parameters
    ----------
    family : {"paper", "known", "drift", "stock", "calendar", "products"}, optional
        Only the instances whose names start with it. By default all 40.
    version : int, default 1
        Which test bed. The default will always be 1, so that a published table can be made again.

    Returns
    -------
    dict of str to Scenario
        Each has its own seed and 4,096 replications, and can be given to any study.

    Raises
    ------
    InputError
        If there is no such family or version.

    Examples
    --------
    >>> import seasonsim
    >>> len(seasonsim.instances()), [*seasonsim.instances("known")][0]
    (40, 'known-newsvendor-normal')
    """
    if isinstance(version, bool) or version not in _VERSIONS:
        raise InputError(
            f"version: this seasonsim has the test bed up to {_VERSIONS[-1]}, not {version!r}"
        )
    families = {name: name.partition("-")[0] for name in _entries(int(version))}
    if family not in (None, *families.values()):
        hint = suggest(str(family), dict.fromkeys(families.values()))
        raise InputError(f"family: there is no {family!r}. {hint}")
    return {
        name: _scenario(int(version), name)
        for name, own in families.items()
        if family in (None, own)
    }


def optimum_of(scenario: Scenario) -> Optimum:
    """Return what is known of a scenario: nothing, unless it is an instance but for its futures."""
    for version in _VERSIONS:
        if (entry := _entries(version).get(scenario.name)) is None:
            continue
        free = {"seed", "replications", "policies", "stresses"}
        own = _scenario(version, scenario.name)
        if scenario.model_dump(exclude=free) == own.model_dump(exclude=free):
            return Optimum(**entry.get("optimum", {}))
    return Optimum()


@cache
def _entries(version: int) -> dict[str, dict[str, Any]]:
    text = files(__package__).joinpath(f"testbed-{version}.toml").read_text(encoding="utf-8")
    document = tomllib.loads(text)
    shared = document.pop("shared")
    return {
        name: {"name": name, "seed": 1000 + number, "replications": 4096}
        | shared.get(entry.pop("like", None), {})
        | entry
        for number, (name, entry) in enumerate(document.items(), start=1)
    }


@cache
def _scenario(version: int, name: str) -> Scenario:
    settings = {key: value for key, value in _entries(version)[name].items() if key != "optimum"}
    if drawn := settings.pop("paper", None):
        return paper_instance(**drawn).replace(**settings)
    return Scenario(**settings)
