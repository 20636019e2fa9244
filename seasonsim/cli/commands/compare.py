"""`seasonsim compare`."""

from typing import Annotated

from typer import Option

from seasonsim.cli import options
from seasonsim.cli.console import plain_errors
from seasonsim.cli.results import run_study

PLACE_IN_HELP = 30
EXAMPLE = "seasonsim compare jackets --full --out run"


@plain_errors()
def compare(
    scenario: options.ScenarioPath,
    policy: options.PolicyNames = None,
    survival: options.Survival = None,
    full: Annotated[
        bool, Option("--full", help="Add stresses, breaking points, the reserve and the levers.")
    ] = False,
    out: options.Out = None,
    as_json: options.AsJson = False,
    details: options.Details = False,
    replications: options.Replications = None,
    seasons: options.Seasons = None,
    seed: options.Seed = None,
    precision: options.Precision = None,
    max_replications: options.MaxReplications = None,
    workers: options.Workers = None,
    client: options.Scheduler = None,
) -> None:
    """Find which policy lasts and what it earns, over many futures."""
    arguments = dict(locals())
    from seasonsim.studies.compare.study import compare as study

    run_study(study, **arguments)
