"""`seasonsim update`."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

from typer import BadParameter, Option

from seasonsim.cli import history_options as reading
from seasonsim.cli import options, parsers
from seasonsim.cli.console import plain_errors, tell_warnings
from seasonsim.cli.progress import working
from seasonsim.cli.results import print_json

PLACE_IN_HELP = 85
EXAMPLE = "seasonsim update fitted march.csv --today 2027-04-01 --cash 52000"
_TODAY = "Moving the firm on"


def _flag(metavar: str, text: str, **more: Any) -> Any:
    return Option(metavar=metavar, help=text, rich_help_panel=_TODAY, **more)


@plain_errors()
def update(
    scenario: options.ScenarioPath,
    history: reading.HistoryPath,
    dry_run: Annotated[
        bool, Option("--dry-run", help="Show what would change; save nothing.")
    ] = False,
    refit_all: Annotated[
        bool, Option("--refit-all", help="Also replace the figures of demand that you changed.")
    ] = False,
    as_json: options.AsJson = False,
    details: options.Details = False,
    today: Annotated[
        str | None, _flag("DATE", "Today, such as 2027-04-01. It needs --cash.")
    ] = None,
    cash: Annotated[
        float | None,
        _flag("AMOUNT", "Today's balance; an overdraft is negative.", parser=parsers.amount),
    ] = None,
    stock: Annotated[
        list[str] | None,
        _flag("FILE|[PRODUCT=]UNITS", "A stock count, or the units of each product in turn."),
    ] = None,
    orders: Annotated[list[Path] | None, _flag("FILE", "All the open purchase orders.")] = None,
    balances: Annotated[
        list[Path] | None, _flag("FILE", "The debtors, or the creditors. Repeat it for both.")
    ] = None,
    next_season: Annotated[
        str | None, _flag("DATE", "The opening of the first season that is not yet ordered.")
    ] = None,
    loss_streak: Annotated[
        int | None, _flag("N", "The losses in a row so far.", parser=parsers.count)
    ] = None,
    profit_so_far: Annotated[
        float | None, _flag("AMOUNT", "Of the season now running.", parser=parsers.amount)
    ] = None,
    market: reading.Market = None,
    period: reading.Period = None,
    units: reading.Units = None,
    product_column: reading.ProductColumn = None,
    where: reading.Where = None,
    without: reading.Without = None,
    exclude: reading.Exclude = None,
    keep: reading.Keep = None,
    season_length: reading.SeasonLength = None,
    last: reading.Last = None,
    order_list: reading.OrderList = False,
    absent_as_zero: reading.AbsentAsZero = False,
    absent_as_missing: reading.AbsentAsMissing = False,
    duplicates: reading.Duplicates = None,
    sheet: reading.Sheet = None,
    decimal: reading.Decimal = None,
    dates: reading.Dates = None,
    encoding: reading.Encoding = None,
    layout: reading.Layout = None,
    fiscal_start: reading.FiscalStart = None,
    header_row: reading.HeaderRow = None,
    missing: reading.Missing = None,
    in_stock: reading.InStock = None,
) -> None:
    """Fit demand again with one more export of sales, and keep all that you typed."""
    arguments = reading.keywords(dict(locals()))
    from seasonsim.cli.questions import answered
    from seasonsim.files.history.disambiguation import as_command, command_for
    from seasonsim.model.notices import with_notices
    from seasonsim.reporting.update.publishing import update as study
    from seasonsim.reporting.update.terminal import print_update
    from seasonsim.studies.update.result import Update

    def run(given: Mapping[str, Any]) -> Update:
        own = {key: value for key, value in given.items() if key != "dry_run"}
        with working() as work:
            result = study(scenario, history, save=not dry_run, **own | {"stock": _stock(stock)})
        return with_notices(result, work.notices)

    command = command_for("update", scenario, *history)
    result = answered(run, arguments, command, {"json": as_json, "details": details})
    used = tell_warnings(result.notices, as_json or details)
    if as_json:
        print_json(result.to_dict())
        return
    following = as_command(command_for("compare", scenario), {})
    if dry_run:
        following = as_command(
            command, {key: x for key, x in arguments.items() if key != "dry_run"}
        )
    print_update(result, following, details, used)


def _stock(texts: list[str] | None) -> Any:
    """Return a file, the units of an only product, or units by name."""
    if texts and len(texts) == 1 and (Path(texts[0]).is_file() or "=" not in texts[0]):
        try:
            return parsers.amount(texts[0])
        except BadParameter:
            return texts[0]
    return parsers.stock(texts)
