"""Running a study for a command, and then printing and saving its result."""

import json
import shlex
import sys
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from seasonsim.cli.console import tell
from seasonsim.cli.progress import Work, working
from seasonsim.model.text import printable

if TYPE_CHECKING:
    from seasonsim.studies.common.result import StudyResult


def print_json(document: object) -> None:
    """Write one JSON document to standard output."""
    print(json.dumps(document, indent=2, allow_nan=False))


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
