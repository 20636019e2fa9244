"""Scenario files."""

import tomllib
from os import PathLike
from pathlib import Path

import pandas as pd

from seasonsim.model.errors import InputError
from seasonsim.model.scenario import Scenario


def load_scenario(path: str | PathLike[str]) -> Scenario:
    """Read a scenario file, and the tables that it names."""
    file = Path(path)
    try:
        document = tomllib.loads(file.read_text(encoding="utf-8-sig"))
        if isinstance(document.get("markets"), str):
            document["markets"] = pd.read_csv(
                file.parent / document["markets"], dtype={"name": str}
            )
        demand = document.get("demand", {})
        if isinstance(demand.get("correlation"), str):
            demand["correlation"] = pd.read_csv(file.parent / demand["correlation"], index_col=0)
        return Scenario(**document)
    except (OSError, ValueError) as error:
        raise InputError(f"{file}: {error}") from None
