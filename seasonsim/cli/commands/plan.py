"""`seasonsim plan`."""

from typing import Annotated, Any

from typer import BadParameter, Option

from seasonsim.cli import options, parsers
from seasonsim.cli.console import plain_errors
from seasonsim.cli.results import run_study
from seasonsim.model.errors import InputError

PLACE_IN_HELP = 20
EXAMPLE = "seasonsim plan jackets --season 3 --cash 90000"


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
    from seasonsim.studies.plan.study import plan as study

    held = _by_product("--stock", stock)
    if repeated := [name for name, units in held.items() if name and len(units) > 1]:
        raise InputError(f"--stock: {repeated[0]!r} is given twice")
    latest, orders = (
        {name: units[-1] for name, units in held.items()},
        _by_product("--on-order", on_order),
    )
    given: dict[str, Any] = {
        "stock": latest.get("", latest or None),
        "on_order": orders.get("", orders or None),
    }
    run_study(study, **arguments | given)


def _by_product(flag: str, texts: list[str] | None) -> dict[str, list[float]]:
    """Return the units given for each product, or for "" where the flag names none."""
    units: dict[str, list[float]] = {}
    for text in texts or ():
        name, _, figure = text.rpartition("=")
        try:
            units.setdefault(name.strip(), []).append(parsers.amount(figure))
        except BadParameter as error:
            raise BadParameter(error.message, param_hint=f"'{flag}'") from None
    if "" in units and len(units) > 1:
        raise InputError(f"{flag}: name the product each time, as in {flag} hats=100")
    return units
