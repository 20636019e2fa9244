"""`seasonsim trace`."""

from typing import Annotated

from typer import Option

from seasonsim.cli import options, parsers
from seasonsim.cli.console import plain_errors
from seasonsim.cli.results import run_study
from seasonsim.model.errors import InputError

PLACE_IN_HELP = 40
EXAMPLE = "seasonsim trace jackets --failed --policy snp"


@plain_errors()
def trace(
    scenario: options.ScenarioPath,
    policy: options.PolicyNames = None,
    replication: Annotated[
        int | None,
        Option(
            parser=parsers.count,
            metavar="N",
            help="The future to show, from 1; by default the first.",
        ),
    ] = None,
    failed: Annotated[
        bool, Option("--failed", help="Show a typical future in which the firm fails.")
    ] = False,
    stress: options.StressName = None,
    out: options.Out = None,
    as_json: options.AsJson = False,
    details: options.Details = False,
    replications: options.Replications = None,
    seasons: options.Seasons = None,
    seed: options.Seed = None,
    workers: options.Workers = None,
) -> None:
    """Show one future as a dated ledger."""
    arguments = dict(locals())
    if replications is not None and replication is None and not failed:
        raise InputError(
            "--replications sets how many futures there are, not which one to show. Did you mean "
            f"--replication {replications}? Or add --failed, to search them for a failure"
        )
    from seasonsim.studies.trace.study import trace as study

    run_study(study, **arguments)
