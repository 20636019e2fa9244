"""From a scenario's settings to the built-in policy that they describe."""

from typing import TypeGuard

from seasonsim.model.policy import PreparedPolicy
from seasonsim.model.settings.policies import PolicySettings
from seasonsim.policies.fixed import Fixed
from seasonsim.policies.one_season import RA, RM, SNP
from seasonsim.policies.survival.policy import Survival
from seasonsim.policies.usual import Usual

_CLASSES: dict[str, type[SNP | RA | RM | Survival | Fixed | Usual]] = {
    "snp": SNP,
    "ra": RA,
    "rm": RM,
    "survival": Survival,
    "fixed": Fixed,
    "usual": Usual,
}


def built_in(settings: PolicySettings) -> PreparedPolicy:
    """Return the policy with these settings."""
    if isinstance(settings, PreparedPolicy):
        return settings
    return _CLASSES[settings.kind](**settings.model_dump())


def is_built_in(policy: object) -> TypeGuard[PolicySettings]:
    """Whether settings alone describe a policy. A user's subclass may have code of its own."""
    return type(policy) in _CLASSES.values()
