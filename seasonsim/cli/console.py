"""Messages, errors and exit codes, alike for every command."""

import errno
import os
import shutil
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, TextIO

import typer

from seasonsim.model.errors import ClusterError, InputError, PolicyError
from seasonsim.model.options import as_flag, worded
from seasonsim.model.text import printable

if TYPE_CHECKING:
    from seasonsim.model.notices import Notice

_BAD_INPUT, _INTERRUPTED, _TERMINATED = 2, 130, 143
_WRITE_ERRORS = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EIO, errno.EBADF)


def tell(text: str) -> None:
    """Write a message to standard error, as plain text."""
    try:
        print(printable(text, keep="\n"), file=sys.stderr)
    except OSError:
        # There is nowhere left to complain, and the result may still be saved and printed.
        _discard(sys.stderr)


def tell_warnings(notices: Sequence["Notice"], in_full: bool) -> int:
    """Write all warnings, or those that could change the decision. Return the lines taken."""
    from seasonsim.model.notices import first_warnings, weighed

    shown, others = (
        (weighed(notices, "decisive", "minor"), 0) if in_full else first_warnings(notices)
    )
    lines = [f"Warning: {text}" for text in shown]
    if others:
        lines.append(
            f"--details shows {others:,} {'note' if others == 1 else 'notes'} of less weight."
        )
    for line in lines:
        tell(line)
    if not (sys.stderr and sys.stderr.isatty()):
        return len(lines)
    return sum(-(-len(line) // shutil.get_terminal_size().columns) for line in lines)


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
        # Windows reports a closed pipe as an invalid argument.
        is_closed = error.errno == errno.EPIPE or (
            sys.platform == "win32" and error.errno == errno.EINVAL
        )
        # An error with a file's name is not about a stream that is already open.
        if error.filename is not None or not (is_closed or error.errno in _WRITE_ERRORS):
            raise
        _discard(sys.stdout)
        if is_closed:
            sys.exit(1)
        tell(f"Error: cannot write the output ({error.strerror}); free space or send it elsewhere")
        sys.exit(_BAD_INPUT)


class _Terminated(KeyboardInterrupt):
    """SIGTERM. Like Ctrl-C, it is never taken for a policy's own error."""


def terminate(number: int, frame: object) -> None:
    """Handle SIGTERM as Ctrl-C is handled."""
    raise _Terminated


@contextmanager
def plain_errors() -> Iterator[None]:
    """Turn what the user can mend into a message and an exit code, with no traceback.

    Any option that a message offers is worded as a flag.
    """
    try:
        with worded(as_flag):
            yield
    except (InputError, PolicyError, ClusterError) as error:
        tell(f"Error: {error}")
        raise typer.Exit(_BAD_INPUT) from None
    except KeyboardInterrupt as signal:
        tell("Interrupted.")
        raise typer.Exit(_TERMINATED if isinstance(signal, _Terminated) else _INTERRUPTED) from None
