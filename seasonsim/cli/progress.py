"""The progress bar and the warnings of work that is under way."""

import sys
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from seasonsim.cli.console import tell_warnings
from seasonsim.model.errors import SeasonsimWarning
from seasonsim.model.text import printable

if TYPE_CHECKING:
    from seasonsim.model.notices import Notice

_QUIET_SECONDS = 0.7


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
        with warnings.catch_warnings(), redirect_stdout(sys.stderr), _progress_bar() as progress:
            warnings.simplefilter("always", SeasonsimWarning)
            warnings.showwarning = keep
            yield Work(progress, raised)
    except BaseException:
        tell_warnings(raised, in_full=True)
        raise


@contextmanager
def _progress_bar() -> Iterator[Callable[[str, int, int], None]]:
    from rich.console import Console
    from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

    console = Console(stderr=True)
    label = TextColumn("{task.description}", markup=False)
    columns = SpinnerColumn(), label, BarColumn(), TimeElapsedColumn()
    bar = Progress(*columns, console=console, transient=True, redirect_stdout=False)
    bar.add_task("Working", total=None)
    (task,) = bar.tasks

    def update(stage: str, done: int, total: int) -> None:
        # With no total the bar pulses. A full bar would promise an end, though more may follow.
        task.total = total if done < total else None
        bar.update(task.id, description=printable(stage), completed=done)

    # A timer shows the bar even during a long stage that reports nothing.
    delay = threading.Timer(_QUIET_SECONDS, bar.start if console.is_terminal else lambda: None)
    delay.start()
    try:
        yield update
    finally:
        delay.cancel()
        delay.join()
        if bar.live.is_started:
            bar.stop()
