"""`seasonsim init`."""

from pathlib import Path
from typing import Annotated

from typer import Argument

from seasonsim.cli import options
from seasonsim.cli.console import plain_errors
from seasonsim.cli.results import print_json
from seasonsim.model.text import printable

PLACE_IN_HELP = 10
EXAMPLE = "seasonsim init jackets"


@plain_errors()
def init(
    directory: Annotated[Path, Argument(metavar="DIR", help="The folder to write into.")],
    force: options.Force = False,
    as_json: options.AsJson = False,
) -> None:
    """Write a commented starter scenario, with its markets."""
    from seasonsim.files import starter

    scenario = starter.init(directory, force=force)
    if as_json:
        markets = directory / "markets.csv"
        print_json({"command": "init", "scenario": str(scenario), "markets": str(markets)})
        return
    print(printable(f"Wrote {scenario} and its markets.csv. Put in your own figures, then run:"))
    print(printable(f'  seasonsim compare "{scenario}" --out "{directory / "run"}"'))
