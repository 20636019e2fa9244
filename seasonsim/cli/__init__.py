"""The command line. Commands import their studies only when run, so that `--help` is quick."""

from seasonsim.cli.app import main

__all__ = ["main"]
