"""Errors, warnings, progress and output, alike for every command."""

import errno
import json
import os
import shlex
import sys
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, TextIO

import typer

from seasonsim.model.errors import ClusterError, InputError, PolicyError, SeasonsimWarning
from seasonsim.model.text import printable

if TYPE_CHECKING:
    from seasonsim.studies.common.result import StudyResult

_BAD_INPUT, _INTERRUPTED, _TERMINATED = 2, 130, 143
_WRITE_ERRORS = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EIO, errno.EBADF, errno.EPIPE)
_QUIET_SECONDS = 0.7


def tell(text: str) -> None:
    """Write a message to standard error, as plain text."""
    try:
        print(printable(text, keep="\n"), file=sys.stderr)
    except OSError:
        # There is nowhere left to complain, and the result may still be saved and printed.
        _discard(sys.stderr)


def _discard(stream: TextIO) -> None:
    """Redirect a failed stream to the null device, so that Python's flush at exit succeeds."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


@contextmanager
def checked_output() -> Iterator[None]:
    """Turn a failure to write standard output, as on a full disk, into a plain error."""
    try:
        try:
            yield
        finally:
            if sys.stdout is not None:
                sys.stdout.flush()
    except OSError as error:
        # An error with a file's name is not about a stream that is already open.
        if error.filename is not None or error.errno not in _WRITE_ERRORS:
            raise
        _discard(sys.stdout)
        if error.errno == errno.EPIPE:
            sys.exit(1)
        tell(f"Error: cannot write the output ({error.strerror}); free space or send it elsewhere")
        sys.exit(_BAD_INPUT)


class _Terminated(KeyboardInterrupt):
    """SIGTERM. Like Ctrl-C, it is never taken for a policy's own error."""


def terminate(number: int, frame: object) -> None:
    """Handle SIGTERM as Ctrl-C is handled."""
    raise _Terminated


def print_json(document: object) -> None:
    """Write one JSON document to standard output."""
    print(json.dumps(document, indent=2, allow_nan=False))


@contextmanager
def plain_errors() -> Iterator[None]:
    """Turn what the user can mend into a message and an exit code, with no traceback."""
    try:
        yield
    except (InputError, PolicyError, ClusterError) as error:
        tell(f"Error: {error}")
        raise typer.Exit(_BAD_INPUT) from None
    except KeyboardInterrupt as signal:
        tell("Interrupted.")
        raise typer.Exit(_TERMINATED if isinstance(signal, _Terminated) else _INTERRUPTED) from None


@dataclass
class Work:
    """Work under way: how to report its progress, and the warnings that it has raised."""

    progress: Callable[[str, int, int], None]
    warnings: list[str]


@contextmanager
def working() -> Iterator[Work]:
    """Show progress, print warnings at the end, and keep standard output for the result."""
    raised: list[str] = []
    show_others = warnings.showwarning

    def keep(message: Warning | str, category: type[Warning], *rest: Any, **named: Any) -> None:
        if not issubclass(category, SeasonsimWarning):
            show_others(message, category, *rest, **named)
        elif str(message) not in raised:
            raised.append(str(message))

    try:
        with warnings.catch_warnings(), redirect_stdout(sys.stderr), _progress_bar() as progress:
            warnings.simplefilter("always", SeasonsimWarning)
            warnings.showwarning = keep
            yield Work(progress, raised)
    finally:
        for text in raised:
            tell(f"Warning: {text}")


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


def deliver(result: "StudyResult", work: Work, as_json: bool, out: Path | None) -> None:
    """Print a result, with the warnings raised in reading its inputs, and save it if asked."""
    # `work.warnings` repeats the result's own, with control characters spelt out. Keep one of each.
    warned = {printable(text): text for text in [*work.warnings, *result.warnings]}
    result = result.model_copy(
        update={
            "warnings": list(warned.values()),
            "command_line": shlex.join(["seasonsim", *sys.argv[1:]]),
        }
    )
    if out is None:
        show(result, as_json)
        return
    from seasonsim.reporting.publishing import save

    # Save first, so that a closed pipe cannot lose the run. Print even if saving fails, so that a
    # full disk cannot lose the answer.
    try:
        with working():
            page = save(result, out)
    finally:
        show(result, as_json)
    tell(f"Saved the run. Open {page}")


def show(result: "StudyResult", as_json: bool) -> None:
    """Print a result as JSON or as tables."""
    if as_json:
        print_json(result.to_dict())
        return
    from seasonsim.reporting.terminal import print_result

    print_result(result)


def run_study(
    study: Callable[..., "StudyResult"],
    scenario: Path,
    policy: list[str] | None,
    as_json: bool,
    out: Path | None,
    **arguments: Any,
) -> None:
    """Open a scenario, run a study on it and deliver the result."""
    from seasonsim.cli.policy_files import chosen_policies
    from seasonsim.files.runs import check_destination
    from seasonsim.files.scenario_file import load_scenario

    with working() as work:
        loaded = load_scenario(scenario)
        if out is not None:
            check_destination(out, study.__name__)
        result = study(loaded, chosen_policies(loaded, policy), progress=work.progress, **arguments)
    deliver(result, work, as_json, out)
