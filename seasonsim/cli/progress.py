"""The progress bar and the warnings of work that is under way."""

import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from seasonsim.cli.console import tell_warnings
from seasonsim.model.errors import SeasonsimWarning
from seasonsim.studies.common.progress_bar import progress_bar

if TYPE_CHECKING:
    from seasonsim.model.notices import Notice


@dataclass
class Work:
    """Work under way: how to report its progress, and the notices of its warnings."""

    progress: Callable[[str, int, int], None]
    notices: list["Notice"]


@contextmanager
def working() -> Iterator[Work]:
    """Show progress, gather warnings, and keep standard output for the result.

    The warnings are printed only if the work fails. Otherwise they go with its result.
    """
    from seasonsim.model.notices import decisive

    raised: list[Notice] = []
    show_others = warnings.showwarning

    def keep(message: Warning | str, category: type[Warning], *rest: Any, **named: Any) -> None:
        if not issubclass(category, SeasonsimWarning):
            show_others(message, category, *rest, **named)
            return
        # A user's policy may issue this kind of warning too.
        notice = getattr(message, "notice", None) or decisive("from_policy", str(message))
        if notice not in raised:
            raised.append(notice)

    try:
        with warnings.catch_warnings(), redirect_stdout(sys.stderr), progress_bar() as progress:
            warnings.simplefilter("always", SeasonsimWarning)
            warnings.showwarning = keep
            yield Work(progress, raised)
    except BaseException:
        tell_warnings(raised, in_full=True)
        raise
