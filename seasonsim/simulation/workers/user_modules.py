"""Sending a user's own modules to workers by value, with their state in this process.

A worker that imported such a module from disk would miss any change made to it since it was loaded,
and so could run a different policy.
"""

import io
import sys
import sysconfig
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from importlib.abc import MetaPathFinder
from pathlib import Path
from pickle import PicklingError
from types import CodeType
from typing import Any

import cloudpickle

_STANDARD_LIBRARY = Path(sysconfig.get_path("stdlib"))
_INSTALLED = {"site-packages", "dist-packages"}
# Never treated as the user's modules. cloudpickle already sends a main script by value.
_NEVER_OWN = {"seasonsim", "__main__", "__mp_main__"}
_LOOK_UPS = {"globals", "eval", "exec"}
# cloudpickle's list of modules, and `sys.modules`, belong to the whole process.
_lock = threading.RLock()


def user_modules(policies: Iterable[object]) -> tuple[str, ...]:
    """Return the names of the loaded modules to send by value.

    They are those that are not installed, and those in the same package as one of `policies`.
    """
    homes = {_package_of(getattr(policy, "__module__", None) or "") for policy in policies}
    homes -= sys.stdlib_module_names
    return tuple(
        name
        for name, module in list(sys.modules.items())
        if _package_of(name) not in _NEVER_OWN
        and getattr(module, "__dict__", {}).get("__name__") == name
        and (_package_of(name) in homes or _is_loose(vars(module)))
    )


def _package_of(module: str) -> str:
    return module.partition(".")[0]


def _is_loose(attributes: dict[str, Any]) -> bool:
    """Whether a module is Python source, or a folder of it, outside every library."""
    file = attributes.get("__file__")
    if file is not None and not str(file).endswith(".py"):
        return False
    places = [Path(place) for place in ([file] if file else attributes.get("__path__") or ())]
    return bool(places) and not any(
        _INSTALLED & set(place.parts) or _STANDARD_LIBRARY in place.parents for place in places
    )


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    """Refuses code that uses `globals`, `eval` or `exec`.

    cloudpickle sends only the globals that a function names, so such code could miss some.
    """

    def reducer_override(self, value: object) -> object:
        if isinstance(value, CodeType) and (found := _LOOK_UPS.intersection(value.co_names)):
            raise PicklingError(f"{value.co_name} uses {min(found)}")
        return super().reducer_override(value)


def pickled_with(modules: Iterable[str], value: object) -> bytes:
    """Pickle a value, including the code and current state of whatever it uses from `modules`."""
    with _lock, io.BytesIO() as buffer:
        added = set(modules) - cloudpickle.list_registry_pickle_by_value()
        for name in added:
            cloudpickle.register_pickle_by_value(sys.modules[name])
        try:
            _Pickler(buffer).dump(value)
            return buffer.getvalue()
        finally:
            for name in added:
                cloudpickle.unregister_pickle_by_value(sys.modules[name])


@dataclass(eq=False)
class _Barrier(MetaPathFinder):
    """Refuses to import some modules, and remembers which were asked for."""

    modules: tuple[str, ...]
    refused: list[str]

    def find_spec(self, fullname: str, path: object, target: object = None) -> None:
        if fullname in self.modules:
            self.refused.append(fullname)
            raise ModuleNotFoundError(f"{fullname!r} cannot be imported here", name=fullname)


@contextmanager
def unimportable(modules: tuple[str, ...]) -> Iterator[list[str]]:
    """Make importing these modules fail, where it would give a copy that may be out of date.

    Yields the list of those that were asked for, because a policy may catch the error.
    """
    barrier = _Barrier(modules, [])
    if not modules:
        yield barrier.refused
        return
    with _lock:
        loaded = {name: sys.modules.pop(name) for name in modules if name in sys.modules}
        sys.meta_path.insert(0, barrier)
        try:
            yield barrier.refused
        finally:
            sys.meta_path.remove(barrier)
            sys.modules.update(loaded)
