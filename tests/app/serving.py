"""The app as a user starts it, in a process of its own."""

import signal
import subprocess
import sys
from contextlib import contextmanager


@contextmanager
def served(*arguments, **options):
    command = [sys.executable, "-m", "seasonsim", "app", "--no-browser", *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, **options) as process:
        try:
            yield process.stdout.readline().strip(), process
        finally:
            process.send_signal(signal.SIGINT)
            process.wait(30)
