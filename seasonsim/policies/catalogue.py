"""From a scenario's settings to the built-in policy that they describe."""

from collections.abc import Mapping
from typing import TypeGuard

from seasonsim.model.errors import InputError
from seasonsim.model.policy import Policy, PreparedPolicy
from seasonsim.model.settings.policies import READY_KINDS, PolicySettings, read_policy
from seasonsim.model.text import suggest
from seasonsim.policies.fixed import Fixed
from seasonsim.policies.one_season import RA, RM, SNP, CVaR
from seasonsim.policies.survival.policy import Survival
from seasonsim.policies.usual import Usual

_CLASSES: dict[str, type[SNP | RA | RM | CVaR | Survival | Fixed | Usual]] = {
    "snp": SNP,
    "ra": RA,
    "rm": RM,
    "cvar": CVaR,
    "survival": Survival,
    "fixed": Fixed,
    "usual": Usual,
}


def built_in(settings: PolicySettings) -> PreparedPolicy:
    """Return the policy with these settings."""
    if isinstance(settings, PreparedPolicy):
        return settings
    return _CLASSES[settings.kind](**settings.model_dump())


def named(policy: str | PolicySettings, listed: Mapping[str, Policy], key: str) -> Policy:
    """Return one of the policies `listed`, or else a kind with its defaults. Errors name `key`."""
    if not isinstance(policy, str):
        return built_in(policy)
    if policy in listed:
        return listed[policy]
    if policy in READY_KINDS:
        return built_in(read_policy({"kind": policy}))
    hint = suggest(policy, [*listed, *READY_KINDS])
    if policy == "fixed":
        hint = "A fixed policy needs its quantity: add it to the scenario."
    raise InputError(f"{key}: unknown policy {policy!r}. {hint}")


def is_built_in(policy: object) -> TypeGuard[PolicySettings]:
    """Whether settings alone describe a policy. A user's subclass may have code of its own."""
    return type(policy) in _CLASSES.values()
