"""How the search's kernels are compiled, and where the machine code is kept."""

import sys
from collections.abc import Callable
from hashlib import sha256
from inspect import getfile
from pathlib import Path
from typing import Any, TypeVar, cast

from numba import njit
from numba.core import event

from seasonsim.model import order_rules
from seasonsim.solvers.one_season import cash_risk, goal

Kernel = TypeVar("Kernel", bound=Callable[..., Any])

# There is no `fastmath`: reordering sums would let two machines of a cluster disagree. Kernels work
# in arrays that the caller gives them, so they need not count references, which is slow.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False}
_INTERNAL = _OPTIONS | {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}


def kernel(function: Kernel) -> Kernel:
    """Compile a function that only other kernels call."""
    return cast(Kernel, njit(**_INTERNAL)(function))


def inlined(function: Kernel) -> Kernel:
    """Compile a kernel into each of its callers, because a call would cost more than its work."""
    return cast(Kernel, njit(forceinline=True, **_INTERNAL)(function))


def pasted(function: Kernel) -> Kernel:
    """Paste a large kernel into its callers, so that all it calls is compiled once less."""
    return cast(Kernel, njit(inline="always", **_INTERNAL)(function))


def entry_point(function: Kernel) -> Kernel:
    """Compile a function that Python calls, and keep its machine code on disk."""
    # Numba notices a change to the function's own file alone. With a digest in its name of all the
    # kernels, and of the modules whose constants they hold, a change to any is compiled afresh.
    sources = sorted(Path(__file__).parent.glob("*.py"))
    sources += [Path(getfile(module)) for module in (cash_risk, goal, order_rules)]
    digest = sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()
    function.__qualname__ += f"_{digest[:12]}"
    try:
        compiled, is_kept = njit(cache=True, nogil=True, **_OPTIONS)(function), True
    except RuntimeError:
        # Neither the package's folder nor the user's cache can be written to.
        compiled, is_kept = njit(nogil=True, **_OPTIONS)(function), False
    event.register("numba:compile", _Announcer(compiled, is_kept))
    return cast(Kernel, compiled)


class _Announcer(event.Listener):
    """Says why the user must wait. Numba sends the event only if it has no code on disk."""

    def __init__(self, compiled: object, is_kept: bool) -> None:
        self.compiled, self.is_kept = compiled, is_kept

    def on_start(self, started: event.Event) -> None:
        if started.data["dispatcher"] is self.compiled:
            again = "Set NUMBA_CACHE_DIR to a folder that can be written, or every run will."
            ending = "Later runs will not need to." if self.is_kept else again
            print(f"Compiling the planner, which takes some seconds. {ending}", file=sys.stderr)

    def on_end(self, ended: event.Event) -> None:
        pass
