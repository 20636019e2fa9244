"""`seasonsim report`."""

from pathlib import Path
from typing import Annotated

from typer import Argument

from seasonsim.cli import options
from seasonsim.cli.console import plain_errors, tell
from seasonsim.cli.progress import working
from seasonsim.cli.results import show

PLACE_IN_HELP = 100


@plain_errors()
def report(
    directory: Annotated[Path, Argument(metavar="DIR", help="A folder that --out wrote.")],
    as_json: options.AsJson = False,
) -> None:
    """Redraw a saved run's report, without its input files and without simulating."""
    from seasonsim.files.runs import load_run
    from seasonsim.reporting.publishing import report as redraw

    result = load_run(directory)
    with working():
        page = redraw(directory)
    for warning in result.warnings:
        tell(f"Warning: {warning}")
    show(result, as_json)
    tell(f"Redrew the report. Open {page}")
