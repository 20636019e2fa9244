"""`seasonsim plan`."""

from typing import Annotated

from typer import Option

from seasonsim.cli import options, parsers
from seasonsim.cli.console import plain_errors
from seasonsim.cli.results import run_study

PLACE_IN_HELP = 20


@plain_errors()
def plan(
    scenario: options.ScenarioPath,
    policy: options.PolicyNames = None,
    season: Annotated[
        int, Option(parser=parsers.count, metavar="N", help="The season to plan, from 1.")
    ] = 1,
    cash: Annotated[
        float | None,
        Option(
            parser=parsers.amount,
            metavar="AMOUNT",
            help="The firm's present cash; by default the opening cash.",
        ),
    ] = None,
    loss_streak: Annotated[
        int,
        Option(
            "--loss-streak",
            "--streak",
            parser=parsers.count,
            metavar="N",
            help="The firm's present run of losses.",
        ),
    ] = 0,
    stock: Annotated[
        float | None,
        Option(
            parser=parsers.amount,
            metavar="UNITS",
            help="The firm's present stock; by default the opening stock in season 1, or none.",
        ),
    ] = None,
    on_order: Annotated[
        list[float] | None,
        Option(
            parser=parsers.amount,
            metavar="UNITS",
            help="The order for a season that has not closed. Repeat it, oldest first.",
        ),
    ] = None,
    out: options.Out = None,
    as_json: options.AsJson = False,
    seasons: options.Seasons = None,
    seed: options.Seed = None,
) -> None:
    """Show the markets and the order that each policy would choose now."""
    arguments = dict(locals())
    from seasonsim.studies.plan.study import plan as study

    run_study(study, **arguments)
