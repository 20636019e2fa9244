"""`seasonsim compare`."""

from functools import wraps
from pathlib import Path
from typing import Annotated, Any

from typer import BadParameter, Option

from seasonsim.cli import options, parsers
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
    standard: options.Standard = False,
    order: Annotated[
        str | None,
        Option(
            metavar="UNITS|FILE",
            help="Check the order that you mean to place: its units, or a table of products and "
            "units, such as our purchase_order.csv with your changes.",
        ),
    ] = None,
    serving: Annotated[
        list[str] | None,
        Option(
            metavar="MARKET",
            help="A market that your order serves; by default the recommended ones. Repeat it.",
        ),
    ] = None,
    keep_futures: Annotated[
        bool,
        Option("--keep-futures", help="Add each future's outcome to `--out` or `--json`."),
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
    from seasonsim.files.order_file import order_in
    from seasonsim.model.notices import decisive, with_notices
    from seasonsim.studies.compare.study import compare as compare_policies

    @wraps(compare_policies)
    def study(loaded: Any, policies: Any, **given: Any) -> Any:
        if order is not None:
            try:
                given["order"] = parsers.amount(order)
            except BadParameter:
                given["order"] = order_in(Path(order), loaded)
        result = compare_policies(loaded, policies, **given)
        if keep_futures and not (out or as_json):
            text = "The futures are not printed. Add --out DIR for futures.csv, or --json."
            return with_notices(result, [decisive("futures_not_shown", text)])
        return result

    run_study(study, **arguments)
