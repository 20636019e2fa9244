"""Warning a user who reruns a saved run's inputs with other versions of the software."""

import json
from pathlib import Path

from seasonsim.model.notices import Notice, decisive
from seasonsim.simulation.versions import version_differences

RUN, INPUTS = "run.json", "inputs.toml"


def version_notes(scenario: Path) -> list[Notice]:
    """Return a warning if a scenario file is the inputs of a run that other versions made."""
    if scenario.name != INPUTS:
        return []
    try:
        saved = dict(json.loads(scenario.with_name(RUN).read_bytes())["result"]["versions"])
    except (OSError, ValueError, LookupError, TypeError, RecursionError):
        # Without a run beside it, it is a scenario like any other.
        return []
    if not (differences := version_differences(saved)):
        return []
    text = (
        f"The version differs: the run saved beside {INPUTS} was made with {differences}, so "
        "these figures may not be the same as its own."
    )
    return [decisive("version_differs", text)]
