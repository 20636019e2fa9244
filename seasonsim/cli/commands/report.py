"""`seasonsim report`."""

from pathlib import Path
from typing import Annotated

from typer import Argument

from seasonsim.cli import options
from seasonsim.cli.console import plain_errors
from seasonsim.cli.progress import working
from seasonsim.cli.results import OutputRequest, opened, show

PLACE_IN_HELP = 100
EXAMPLE = "seasonsim report run"


@plain_errors()
def report(
    directory: Annotated[Path, Argument(metavar="DIR", help="A folder that --out wrote.")],
    as_json: options.AsJson = False,
    details: options.Details = False,
) -> None:
    """Redraw a saved run's report, without its input files and without simulating."""
    from seasonsim.files.provenance import INPUTS
    from seasonsim.files.runs import load_run
    from seasonsim.reporting.publishing import report as redraw

    result = load_run(directory)
    with working() as work:
        page = redraw(directory)
    said = [*(f"Warning: {each.text}" for each in work.notices), opened("Redrew the report", page)]
    show(result, OutputRequest(as_json, details, page.with_name(INPUTS)), said)
