"""`seasonsim plan`."""

from typing import Annotated, Any

from typer import Context, Option

from seasonsim.cli import options, parsers
from seasonsim.cli.console import plain_errors
from seasonsim.cli.results import run_study

PLACE_IN_HELP = 20
EXAMPLE = "seasonsim plan jackets --season 3 --cash 90000"


@plain_errors()
def plan(
    context: Context,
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
            help="The firm's present run of losses; by default today's, or none.",
        ),
    ] = 0,
    stock: Annotated[
        list[str] | None,
        Option(
            metavar="[PRODUCT=]UNITS",
            help="The firm's present stock; by default the opening stock in season 1, or none. "
            "Repeat it for each of several products.",
        ),
    ] = None,
    on_order: Annotated[
        list[str] | None,
        Option(
            metavar="[PRODUCT=]UNITS",
            help="The order for a season that has not closed. Repeat it, oldest first.",
        ),
    ] = None,
    out: options.Out = None,
    as_json: options.AsJson = False,
    details: options.Details = False,
    seasons: options.Seasons = None,
    seed: options.Seed = None,
) -> None:
    """Show the markets and the order that each policy would choose now."""
    arguments = dict(locals())
    del arguments["context"]
    if getattr(context.get_parameter_source("loss_streak"), "name", "") == "DEFAULT":
        del arguments["loss_streak"]
    from seasonsim.studies.plan.study import plan as study

    orders = parsers.by_product("--on-order", on_order)
    given: dict[str, Any] = {
        "stock": parsers.stock(stock),
        "on_order": orders.get("", orders or None),
    }
    run_study(study, **arguments | given)
