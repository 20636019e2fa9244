"""Messages, errors and exit codes, alike for every command."""

import errno
import os
import shutil
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TextIO

import typer

from seasonsim.model.errors import ClusterError, InputError, PolicyError
from seasonsim.model.text import is_slight, printable

_BAD_INPUT, _INTERRUPTED, _TERMINATED = 2, 130, 143
_WARNING_LINES = 4
_WRITE_ERRORS = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EIO, errno.EBADF, errno.EPIPE)


def tell(text: str) -> None:
    """Write a message to standard error, as plain text."""
    try:
        print(printable(text, keep="\n"), file=sys.stderr)
    except OSError:
        # There is nowhere left to complain, and the result may still be saved and printed.
        _discard(sys.stderr)


def tell_warnings(warnings: Sequence[str], in_full: bool) -> int:
    """Write all warnings, or as many as leave room for a result. Return the lines taken."""
    width, used = shutil.get_terminal_size().columns, 0
    for position, text in enumerate(warnings if in_full else sorted(warnings, key=is_slight)):
        lines = -(-len(f"Warning: {text}") // width) if sys.stderr and sys.stderr.isatty() else 1
        if not in_full and position and used + lines > _WARNING_LINES:
            tell(f"Warning: --details shows {len(warnings) - position:,} more.")
            return used + 1
        tell(f"Warning: {text}")
        used += lines
    return used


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
