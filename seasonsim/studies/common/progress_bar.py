"""A progress bar, for work that proves long in a terminal."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from seasonsim.model.text import printable

_QUIET_SECONDS = 0.7
_Progress = Callable[[str, int, int], None]


@contextmanager
def progress_bar(own: _Progress | None = None) -> Iterator[_Progress]:
    """Yield a function that moves a bar on standard error, unless the user gave their `own`."""
    if own is not None:
        yield own
        return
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
