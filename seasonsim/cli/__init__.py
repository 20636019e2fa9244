"""Arguments in, exit code out. Commands import their work late, so that `--help` is quick."""

from seasonsim.cli.app import main

__all__ = ["main"]
