"""Telling whether a user's policy keeps state between calls, without calling it any more often.

A cache is allowed. It shows as entries that come and go, while state shows as one that changes.
"""

import random
import sys
import sysconfig
import zlib
from collections import deque
from collections.abc import Iterable, Iterator, MutableMapping
from functools import partial
from itertools import islice
from numbers import Number
from operator import length_hint
from types import (
    BuiltinMethodType,
    CellType,
    CodeType,
    FunctionType,
    MethodType,
    ModuleType,
    SimpleNamespace,
)
from typing import Any, TypeAlias

import numpy as np

Snapshot: TypeAlias = dict[tuple[object, ...], object]

# Nearer entries are read first, and a large table or cache only in part.
_MOST_ENTRIES, _MOST_MEMBERS, _MOST_NUMBERS = 5000, 200, 100_000
_LIBRARIES = tuple(sysconfig.get_path(key) for key in ("stdlib", "purelib", "platlib"))


def snapshot(policy: object) -> Snapshot:
    """Return the values that a policy's code can reach, by the way to each."""
    # NumPy's shared random numbers are state too, and SciPy draws from them unnamed.
    found: Snapshot = {("numpy",): _digest(np.random.get_state(legacy=True))}  # noqa: NPY002
    home = str(getattr(policy, "__module__", "")).partition(".")[0]
    waiting, seen = deque[tuple[tuple[object, ...], object]]([((), policy)]), set[int]()
    while waiting and len(found) < _MOST_ENTRIES:
        path, value = waiting.popleft()
        if (leaf := _leaf(value)) is not None:
            found[path] = leaf
        if id(value) not in seen:
            seen.add(id(value))
            members = islice(_members(value, home), _MOST_MEMBERS)
            waiting += [((*path, key), member) for key, member in members]
    return found


def has_changed(before: Snapshot, after: Snapshot) -> bool:
    """Whether any value that is in both differs."""
    return any(after.get(path, value) != value for path, value in before.items())


def _digest(state: Any) -> int:
    return hash(tuple(each.tobytes() if isinstance(each, np.ndarray) else each for each in state))


def _leaf(value: object) -> object:
    """Return what tells a value from another that could take its place, or None."""
    if isinstance(value, Number | str | np.bool_):
        return repr(value)
    if isinstance(value, np.ndarray):
        return value.shape, zlib.crc32(value.flat[:_MOST_NUMBERS].tobytes())
    if isinstance(value, list | tuple | set | deque):
        return len(value)
    if isinstance(value, np.random.Generator):
        return repr(value.bit_generator.state)
    if isinstance(value, np.random.RandomState):
        return _digest(value.get_state(legacy=True))
    # Other threads draw from the standard library's, so those count only if the code names them.
    if value is random:
        return hash(random.getstate())
    if type(value) is random.Random:
        return hash(value.getstate())
    return (repr(value), length_hint(value)) if isinstance(value, Iterator) else None


def _members(value: Any, home: str) -> Iterable[tuple[object, object]]:
    if isinstance(value, MutableMapping):
        return value.items()
    if isinstance(value, list | tuple | deque):
        return enumerate(value)
    if isinstance(value, MethodType):
        return enumerate((value.__self__, value.__func__))
    if isinstance(value, BuiltinMethodType):
        return [(0, value.__self__)]
    if isinstance(value, partial):
        return enumerate((value.func, value.args, value.keywords))
    if not _is_users(value, home):
        return ()
    if isinstance(value, FunctionType):
        cells = [_contents(cell) for cell in value.__closure__ or ()]
        named = {name: value.__globals__.get(name) for name in _names(value.__code__)}
        held = cells, named, vars(value), value.__defaults__, value.__kwdefaults__
        return enumerate(held)
    own = {name: getattr(value, name, None) for name in getattr(type(value), "__slots__", ())}
    own |= getattr(value, "__dict__", {})
    kinds = value.__bases__ if isinstance(value, type) else (type(value),)
    return [*((name, each) for name, each in own.items() if name[:2] != "__"), *enumerate(kinds)]


def _is_users(value: object, home: str) -> bool:
    """Whether a module, a class, a function or an object comes from the user's own code."""
    defined = value if isinstance(value, type | FunctionType) else type(value)
    name = value.__name__ if isinstance(value, ModuleType) else str(defined.__module__)
    if (package := name.partition(".")[0]) == "seasonsim":
        return False
    if package in sys.stdlib_module_names:
        return isinstance(value, SimpleNamespace)
    file = getattr(sys.modules.get(name), "__file__", None) or ""
    return package == home or not file.startswith(_LIBRARIES)


def _contents(cell: CellType) -> object:
    try:
        return cell.cell_contents
    except ValueError:  # The variable has not been given a value.
        return None


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)
