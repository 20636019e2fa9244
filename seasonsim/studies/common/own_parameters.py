"""The numeric parameters of a user's own policy, and a copy of it with other values."""

import copy
import inspect
import re
from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from numbers import Integral, Real
from typing import Any

from seasonsim.model.errors import InputError


def _is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def _arguments(function: Any) -> dict[str, Any]:
    """Return the default of each argument that can be given by keyword."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return {}
    named = (inspect.Parameter.POSITIONAL_OR_KEYWORD, inspect.Parameter.KEYWORD_ONLY)
    return {each.name: each.default for each in parameters if each.kind in named}


def _class_arguments(kind: type) -> dict[str, Any]:
    """Return a class's arguments, with those of any base to which it hands on its keywords."""
    found: dict[str, Any] = {}
    for each in kind.__mro__:
        found = _arguments(each) | found
        code = getattr(vars(each).get("__init__"), "__code__", None)
        if found and not (code and code.co_flags & inspect.CO_VARKEYWORDS):
            break
    return found


def _state(policy: object) -> dict[str, str]:
    """Return an object's public attributes as text, which is the same for a faithful copy."""
    public = {key: each for key, each in getattr(policy, "__dict__", {}).items() if key[0] != "_"}
    held = public | parameters_of(policy)
    return {key: re.sub(r" at 0x\w+", "", repr(value)) for key, value in held.items()}


def _is_function(policy: object) -> bool:
    return inspect.isroutine(policy) or isinstance(policy, partial)


def parameters_of(policy: object) -> dict[str, Any]:
    """Return a function's arguments with a number as default, or an object's numeric attributes."""
    if _is_function(policy):
        found = _arguments(policy)
    else:
        # A property is left out, and never run, since it is worked out from something else.
        public = (name for name in dir(policy) if not name.startswith("_"))
        found = {
            name: getattr(policy, name, None)
            for name in public
            if _is_number(held := inspect.getattr_static(policy, name, None))
            or inspect.ismemberdescriptor(held)
        }
    return {name: value for name, value in found.items() if _is_number(value)}


def unset_parameters(policy: object) -> list[str]:
    """Return the arguments of a function, after its situation, that have no default."""
    given = list(_arguments(policy).items())[1:] if _is_function(policy) else []
    return [name for name, default in given if default is inspect.Parameter.empty]


def is_declared_whole(policy: Any, name: str) -> bool:
    """Whether a parameter of a function or of an object's class is annotated as an `int`."""
    owner = policy if _is_function(policy) else type(policy)
    declared = [inspect.get_annotations(each).get(name) for each in getattr(owner, "__mro__", ())]
    with suppress(TypeError, ValueError, KeyError):
        declared.append(inspect.signature(owner).parameters[name].annotation)
    return any(each is int or (isinstance(each, str) and each == "int") for each in declared)


def with_parameters(name: str, policy: Any, values: Mapping[str, float]) -> Any:
    """Return a copy of a policy with new values. The user's own is left as it is."""
    before, changes = parameters_of(policy), dict(values)
    for key, value in values.items():
        is_whole = isinstance(before.get(key), Integral) or is_declared_whole(policy, key)
        changes[key] = int(value) if is_whole and float(value).is_integer() else value
    if _is_function(policy):
        return partial(policy, **changes)
    arguments = _class_arguments(type(policy))
    given = {key: value for key, value in changes.items() if key in arguments}
    try:
        changed = _rebuilt(policy, arguments, given) if given else _copied(policy)
        for key in changes.keys() - given.keys():
            setattr(changed, key, changes[key])
    except Exception as error:
        raise InputError(f"policy {name!r} cannot be given these values: {error}") from None
    return changed


def _copied(policy: Any) -> Any:
    """Return a copy with containers of its own, so that copies do not fill one cache."""
    copied = copy.copy(policy)
    for key, value in getattr(copied, "__dict__", {}).items():
        if isinstance(value, dict | list | set):
            vars(copied)[key] = copy.copy(value)
    return copied


def _rebuilt(policy: Any, arguments: Mapping[str, Any], changes: Mapping[str, float]) -> Any:
    """Call the class again, so that all it works out from its arguments is worked out afresh."""
    if lost := [key for key in arguments if not hasattr(policy, key)]:
        raise ValueError(f"its class must keep the argument {lost[0]!r} under that name")
    kept = {key: getattr(policy, key) for key in arguments}
    now, again = _state(policy), _state(type(policy)(**kept))
    # What an earlier study's call of `prepare` left behind, the next call sets again.
    left = [key for key in now if hasattr(policy, "prepare") and again.get(key, "None") == "None"]
    if differing := [key for key in now if now[key] != again.get(key) and key not in left]:
        raise ValueError(f"calling its class with its own values changes {differing[0]!r}")
    rebuilt = type(policy)(**kept | dict(changes))
    for key in (key for key in left if now[key] != "None" and key not in changes):
        setattr(rebuilt, key, getattr(policy, key))
    return rebuilt
