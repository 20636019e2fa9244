"""The starter scenario."""

from importlib.resources import files
from pathlib import Path

from seasonsim.files.writing import write_files


def init(directory: str | Path, *, force: bool = False) -> Path:
    """Write a commented `scenario.toml` and its `markets.csv`, and return the scenario's path.

    Files that are already there are replaced only with `force`.
    """
    contents = {
        name: (files(__name__) / name).read_bytes() for name in ("scenario.toml", "markets.csv")
    }
    return write_files(Path(directory), contents, overwrite=force)[0]
