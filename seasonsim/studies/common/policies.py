"""Which policies a study runs, and under what names."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

from seasonsim.model.errors import InputError
from seasonsim.model.policy import Policy
from seasonsim.model.settings.policies import READY_KINDS, PolicySettings, read_policy
from seasonsim.model.text import suggest
from seasonsim.policies.catalogue import built_in

# A string names one of the scenario's policies, or a built-in kind.
Policies: TypeAlias = Mapping[str, Policy | str] | Sequence[Policy | str] | None


def resolve_policies(listed: Sequence[PolicySettings], policies: Policies) -> dict[str, Policy]:
    """Return the policies to study, by name: by default, those that the scenario lists."""
    own: dict[str, Policy] = {each.label: built_in(each) for each in listed}
    if policies is None:
        return own
    named: list[tuple[Any, Any]]
    if isinstance(policies, Mapping):
        named = list(policies.items())
    else:
        given = policies if isinstance(policies, list | tuple) else [policies]
        named = [(_own_name(policy), policy) for policy in given]
    resolved: dict[str, Policy] = {}
    for name, policy in named:
        if not isinstance(name, str) or not name.strip():
            raise InputError(f"policies: each needs a name that is text, not {name!r}")
        if name in resolved:
            raise InputError(f"policies: two are named {name!r}; give each its own name")
        if isinstance(policy, str):
            if policy not in own and policy not in READY_KINDS:
                hint = suggest(policy, [*own, *READY_KINDS])
                if policy == "fixed":
                    hint = "A fixed policy needs its markets and quantity: add it to the scenario."
                raise InputError(f"policies: unknown policy {policy!r}. {hint}")
            policy = own.get(policy) or read_policy({"kind": policy})
        resolved[name] = built_in(policy) if isinstance(policy, PolicySettings) else policy
    if not resolved:
        raise InputError("policies: give at least one, or leave them out for the scenario's")
    return resolved


def _own_name(policy: object) -> str:
    if isinstance(policy, str):
        return policy
    if isinstance(policy, PolicySettings):
        return policy.label
    return str(getattr(policy, "__name__", type(policy).__name__))
