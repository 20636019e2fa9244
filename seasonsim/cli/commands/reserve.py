"""`seasonsim reserve`."""

from typing import Annotated

from typer import Option

from seasonsim.cli import options
from seasonsim.cli.console import plain_errors
from seasonsim.cli.results import run_study

PLACE_IN_HELP = 60
EXAMPLE = "seasonsim reserve jackets --survival 99%"


@plain_errors()
def reserve(
    scenario: options.ScenarioPath,
    policy: options.PolicyNames = None,
    survival: options.Survival = None,
    stress: options.StressName = None,
    size: Annotated[
        str,
        Option(metavar="cash|credit", help="What to size: the opening cash, or the credit line."),
    ] = "cash",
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
    """Find how much opening cash, or credit, is enough for a target survival."""
    arguments = dict(locals())
    from seasonsim.studies.reserve.study import reserve as study

    run_study(study, **arguments)
