"""The parameters that a tuning may move, and a policy with given values of them."""

from collections.abc import Mapping, Sized
from typing import Any, cast

from seasonsim.model.errors import InputError
from seasonsim.model.limits import MAX_TUNED_PARAMETERS
from seasonsim.model.policy import Policy
from seasonsim.model.settings.policies import PolicySettings
from seasonsim.model.settings.validation import Number, Settings
from seasonsim.model.text import listing, suggest
from seasonsim.studies.common.keys import holds_number
from seasonsim.studies.common.own_parameters import parameters_of, unset_parameters, with_parameters

Bounds = dict[str, tuple[float, float]]


class _Given(Settings):
    bounds: dict[str, tuple[Number, Number]]


def values_in(policy: Policy) -> dict[str, float | None]:
    """Return each parameter of a policy, with its value if it has one."""
    if isinstance(policy, PolicySettings):
        fields = type(policy).model_fields.items()
        return {key: getattr(policy, key) for key, each in fields if holds_number(each.annotation)}
    return dict.fromkeys(unset_parameters(policy)) | parameters_of(policy)


def with_values(name: str, policy: Policy, values: Mapping[str, float]) -> Policy:
    """Return a copy of any kind of policy with other values of some parameters."""
    _check_known(name, policy, values)
    if isinstance(policy, PolicySettings):
        return cast(Policy, policy.replace(**values))
    return cast(Policy, with_parameters(name, policy, values))


def checked_bounds(name: str, policy: Policy, bounds: Any) -> Bounds:
    """Return the range of each parameter to tune, or raise `InputError`."""
    example = "as in {'cover': (0, 0.5)}"
    if isinstance(policy, type):
        raise InputError(f"policy {name!r} is a class; pass an instance: {policy.__name__}()")
    if not isinstance(bounds, Mapping) or not bounds:
        raise InputError(f"bounds: give at least one parameter with its range, {example}")
    if len(bounds) > MAX_TUNED_PARAMETERS:
        raise InputError(f"bounds: at most {MAX_TUNED_PARAMETERS} parameters, not {len(bounds)}")
    _check_known(name, policy, bounds, "bounds: ")
    for key, ends in bounds.items():
        if isinstance(ends, str | Mapping | set) or not isinstance(ends, Sized) or len(ends) != 2:
            raise InputError(f"bounds: {key} needs a low and a high, {example}; not {ends!r:.60}")
    checked = _Given(bounds={key: tuple(ends) for key, ends in bounds.items()}).bounds
    for key, (low, high) in checked.items():
        if not low < high:
            raise InputError(
                f"bounds: {key} from {low:g} to {high:g} is empty; its low must be below its high"
            )
        try:
            if isinstance(policy, PolicySettings):
                policy.replace(**{key: low}).replace(**{key: high})
        except InputError as error:
            raise InputError(f"bounds: {error}") from None
    if missing := [key for key in unset_parameters(policy) if key not in checked]:
        raise InputError(f"bounds: {name!r} has no default for {listing(missing)}; give it bounds")
    return checked


def _check_known(name: str, policy: Policy, keys: Mapping[str, Any], place: str = "") -> None:
    known = values_in(policy)
    for key in keys:
        if key not in known:
            hint = suggest(str(key), known) if known else "It has none."
            raise InputError(
                f"{place}policy {name!r} has no parameter {key!r}. {hint} A parameter is an "
                "argument whose default is a number, or a numeric attribute"
            )
