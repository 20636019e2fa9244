"""`seasonsim stress`."""

from typing import Annotated

from typer import Option

from seasonsim.cli import options
from seasonsim.cli.console import plain_errors
from seasonsim.cli.results import run_study

PLACE_IN_HELP = 50
EXAMPLE = "seasonsim stress jackets --stress recession"


@plain_errors()
def stress(
    scenario: options.ScenarioPath,
    policy: options.PolicyNames = None,
    stresses: Annotated[
        list[str] | None,
        Option("--stress", metavar="NAME", help="Run only this stress. Repeat for more."),
    ] = None,
    survival: options.Survival = None,
    no_breaking_points: Annotated[
        bool,
        Option(
            "--no-breaking-points", help="Do not seek the size of shock that breaks the target."
        ),
    ] = False,
    standard: options.Standard = False,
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
    """Put each policy through the scenario's stresses, or a standard set."""
    arguments = dict(locals())
    from seasonsim.studies.stress.study import stress as study

    arguments["breaking_points"] = not arguments.pop("no_breaking_points")
    run_study(study, **arguments)
