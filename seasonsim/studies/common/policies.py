"""Which policies a study runs, and under what names."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

from seasonsim.model.errors import InputError
from seasonsim.model.policy import Policy
from seasonsim.model.settings.policies import PolicySettings
from seasonsim.policies.catalogue import built_in, named
from seasonsim.policies.fixed import Fixed, followed_by

# A string names one of the scenario's policies, or a built-in kind.
Policies: TypeAlias = Mapping[str, Policy | str] | Sequence[Policy | str] | None


def resolve_policies(listed: Sequence[PolicySettings], policies: Policies) -> dict[str, Policy]:
    """Return the policies to study, by name: by default, those that the scenario lists."""
    own: dict[str, Policy] = {each.label: built_in(each) for each in listed}
    if policies is None:
        return with_followers(own, own)
    pairs: list[tuple[Any, Any]]
    if isinstance(policies, Mapping):
        pairs = list(policies.items())
    else:
        given = policies if isinstance(policies, list | tuple) else [policies]
        pairs = [(_own_name(policy), policy) for policy in given]
    resolved: dict[str, Policy] = {}
    for name, policy in pairs:
        if not isinstance(name, str) or not name.strip():
            raise InputError(f"policies: each needs a name that is text, not {name!r}")
        if name in resolved:
            raise InputError(f"policies: two are named {name!r}; give each its own name")
        is_described = isinstance(policy, str | PolicySettings)
        resolved[name] = named(policy, own, "policies") if is_described else policy
    if not resolved:
        raise InputError("policies: give at least one, or leave them out for the scenario's")
    return with_followers(resolved, own)


def with_followers(
    policies: Mapping[str, Policy], listed: Mapping[str, Policy]
) -> dict[str, Policy]:
    """Return policies in which each `then` leads to one of them, one `listed`, or else a kind."""
    bound = dict(policies)
    for name, policy in policies.items():
        if not isinstance(policy, Fixed) or (then := policy.then) is None:
            continue
        follower = named(then, {**listed, **policies}, f"policy {name!r}: then")
        if getattr(follower, "then", None):
            raise InputError(
                f"policy {name!r}: then: must name a policy that has no `then` of its own"
            )
        if then in policies:
            bound[name] = followed_by(policy, follower)
        elif then in listed:
            # A saved run holds only the policies that it ran, so this one's settings go in whole.
            bound[name] = policy.replace(then=follower)
    return bound


def _own_name(policy: object) -> str:
    if isinstance(policy, str):
        return policy
    if isinstance(policy, PolicySettings):
        return policy.label
    return str(getattr(policy, "__name__", type(policy).__name__))
