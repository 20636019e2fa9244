"""The app as a user starts it, in a process of its own, and firms to try it on."""

import signal
import subprocess
import sys
from contextlib import contextmanager

from seasonsim.app.work.opening import draft_of
from seasonsim.files.scenario_file import Loader
from tests.support import ROOT


@contextmanager
def served(data, *arguments, **options):
    command = [sys.executable, "-m", "seasonsim", "app", "--no-browser", "--data", data, *arguments]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, **options) as process:
        try:
            yield process.stdout.readline().strip(), process
        finally:
            process.send_signal(signal.SIGINT)
            process.wait(30)


def jackets():
    return draft_of(Loader(ROOT / "scenarios/winter-jackets/scenario.toml"))


def outfitter():
    return draft_of(Loader(ROOT / "scenarios/outfitter/scenario.toml"))


def edited(texts, draft=None):
    draft = draft or jackets()
    for place, text in texts.items():
        draft = draft.with_text(place, text)
    return draft
