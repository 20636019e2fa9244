"""Sending a user's own modules to a worker as they are now, and not as they are on the disk."""

import sys
import sysconfig
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, cast

import cloudpickle

_STANDARD_LIBRARY = Path(sysconfig.get_path("stdlib"))
_INSTALLED = {"site-packages", "dist-packages"}
# What runs as a script always travels by value.
_NEVER_OWN = {"seasonsim", "__main__", "__mp_main__"}
# cloudpickle's list of modules, and `sys.modules`, belong to the whole process.
_lock = threading.RLock()


def own_modules(policies: Iterable[object]) -> tuple[str, ...]:
    """Return the loaded modules that are not installed, and the packages of these policies."""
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


def pickled_with(modules: Iterable[str], value: object) -> bytes:
    """Pickle a value together with the code and the present state that it uses of some modules."""
    with _lock:
        added = set(modules) - cloudpickle.list_registry_pickle_by_value()
        for name in added:
            cloudpickle.register_pickle_by_value(sys.modules[name])
        try:
            return bytes(cloudpickle.dumps(value))
        finally:
            for name in added:
                cloudpickle.unregister_pickle_by_value(sys.modules[name])


@contextmanager
def unimportable(modules: tuple[str, ...]) -> Iterator[None]:
    """Make importing these modules fail, where it would give a copy that may be out of date."""
    if not modules:
        yield
        return
    with _lock:
        loaded = {name: sys.modules[name] for name in modules if name in sys.modules}
        # Python refuses to import a name whose entry is None.
        sys.modules.update(cast(Any, dict.fromkeys(modules)))
        try:
            yield
        finally:
            for name in modules:
                del sys.modules[name]
            sys.modules.update(loaded)


def refused_import(error: BaseException | None, modules: tuple[str, ...]) -> str | None:
    """Return the module among these whose import led to an error, if any did."""
    while error is not None:
        if isinstance(error, ImportError) and error.name:
            packages = map(_package_of, modules)
            return error.name if _package_of(error.name) in packages else None
        error = error.__cause__
    return None
