"""Running a study for a command, and then printing and saving its result."""

import json
import sys
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from seasonsim.cli.console import tell, tell_warnings
from seasonsim.cli.progress import Work, working
from seasonsim.model.command_lines import joined

if TYPE_CHECKING:
    from seasonsim.studies.common.result import StudyResult


class OutputRequest(NamedTuple):
    """How a result is to be shown, and the scenario, policies and flags that the user gave."""

    as_json: bool
    details: bool
    scenario: Path
    policies: Sequence[str] = ()
    flags: Mapping[str, Any] = {}


def print_json(document: object) -> None:
    """Write one JSON document to standard output."""
    print(json.dumps(document, indent=2, allow_nan=False))


def deliver(result: "StudyResult", work: Work, request: OutputRequest, out: Path | None) -> None:
    """Print a result, with the warnings raised in reading its inputs, and save it if asked."""
    from seasonsim.model.notices import with_notices

    result = with_notices(result, work.notices)
    result = result.model_copy(update={"command_line": joined(["seasonsim", *sys.argv[1:]])})
    if out is None:
        show(result, request)
        return
    from seasonsim.reporting.publishing import save

    # Save first, so that a closed pipe cannot lose the run. Print even if saving fails, so that a
    # full disk cannot lose the answer.
    said = []
    try:
        with working() as saving:
            page = save(result, out)
        said = [
            *(f"Warning: {each.text}" for each in saving.notices),
            opened("Saved the run", page),
        ]
    finally:
        show(result, request, said)


def opened(done: str, page: Path) -> str:
    """Say what was written, and which page to open."""
    from seasonsim.files.runs import BRIEF, CASH_FORECAST

    brief = page.with_name(BRIEF)
    shorter = f", or {BRIEF} beside it for one page" if brief.is_file() else ""
    lender = f". {CASH_FORECAST} is for the bank" if page.with_name(CASH_FORECAST).is_file() else ""
    return f"{done}. Open {page}{shorter}{lender}"


def show(result: "StudyResult", request: OutputRequest, said: Sequence[str] = ()) -> None:
    """Print warnings and other messages, and then a result as JSON or for a reader."""
    used = tell_warnings(result.notices, request.as_json or request.details) + len(said)
    for text in said:
        tell(text)
    if request.as_json:
        print_json(result.to_dict())
        return
    from seasonsim.reporting.terminal import print_result

    print_result(
        result, str(request.scenario), request.policies, request.flags, request.details, used
    )


def run_study(
    study: Callable[..., "StudyResult"],
    scenario: Path,
    policy: list[str] | None,
    as_json: bool,
    details: bool,
    out: Path | None,
    alone: bool = False,
    **arguments: Any,
) -> None:
    """Open a scenario, run a study on it and deliver the result.

    A policy from a file joins the scenario's, unless it is to be studied `alone`.
    """
    from seasonsim.cli.policy_files import chosen_policies
    from seasonsim.files.runs import check_destination
    from seasonsim.files.scenario_file import read_scenario

    with working() as work:
        loaded, notices = read_scenario(scenario)
        work.notices += notices
        if out is not None:
            check_destination(out, study.__name__.replace("_", "-"))
        chosen = chosen_policies(loaded, policy, alone)
        result = study(loaded, chosen, progress=work.progress, **arguments)
    deliver(result, work, OutputRequest(as_json, details, scenario, policy or (), arguments), out)
