"""`seasonsim fit`."""

import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from seasonsim.cli import options
from seasonsim.cli.console import plain_errors, tell, tell_warnings
from seasonsim.cli.history_options import (
    MONEY,
    AbsentAsMissing,
    AbsentAsZero,
    Amount,
    Cycle,
    Dates,
    Decimal,
    Distribution,
    Duplicates,
    Encoding,
    Exclude,
    FiscalStart,
    HeaderRow,
    HistoryPath,
    InStock,
    Keep,
    Last,
    Layout,
    Market,
    Missing,
    NoGrowth,
    OrderList,
    Period,
    Price,
    ProductColumn,
    Revenue,
    SeasonLength,
    Sheet,
    Steady,
    Text,
    TopProducts,
    Units,
    Where,
    Without,
    flag,
    keywords,
)
from seasonsim.cli.progress import working
from seasonsim.cli.results import print_json
from seasonsim.model.text import listing

PLACE_IN_HELP = 80
EXAMPLE = "seasonsim fit sales.csv --out fitted"


@plain_errors()
def fit(
    history: HistoryPath,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="Write scenario.toml and its tables here.")
    ] = None,
    force: options.Force = False,
    as_json: options.AsJson = False,
    details: options.Details = False,
    name: Annotated[Text, Option("--name", metavar="TEXT", help="The scenario's name.")] = None,
    unit_cost: Annotated[
        Amount, flag("unit-cost", MONEY, "PRICE", "A unit ordered in advance.")
    ] = None,
    salvage_value: Annotated[
        Amount, flag("salvage-value", MONEY, "PRICE", "What a leftover fetches.")
    ] = None,
    expedite_cost: Annotated[
        Amount, flag("expedite-cost", MONEY, "PRICE", "A unit bought late.")
    ] = None,
    opening_cash: Annotated[
        Amount, flag("opening-cash", MONEY, "AMOUNT", "Cash on the first day.")
    ] = None,
    overhead: Annotated[
        Amount, flag("overhead", MONEY, "AMOUNT", "Each season; by default 0.")
    ] = None,
    fixed_cost: Annotated[
        Amount, flag("fixed-cost", MONEY, "AMOUNT", "Of a market for a season; by default 0.")
    ] = None,
    currency: Annotated[
        Text, flag("currency", MONEY, "SIGN", "Shown with money, such as EUR.")
    ] = None,
    market: Market = None,
    period: Period = None,
    units: Units = None,
    price: Price = None,
    revenue: Revenue = None,
    product_column: ProductColumn = None,
    top_products: TopProducts = None,
    where: Where = None,
    without: Without = None,
    exclude: Exclude = None,
    keep: Keep = None,
    season_length: SeasonLength = None,
    last: Last = None,
    order_list: OrderList = False,
    absent_as_zero: AbsentAsZero = False,
    absent_as_missing: AbsentAsMissing = False,
    duplicates: Duplicates = None,
    distribution: Distribution = None,
    no_growth: NoGrowth = False,
    cycle: Cycle = None,
    steady: Steady = False,
    sheet: Sheet = None,
    decimal: Decimal = None,
    dates: Dates = None,
    encoding: Encoding = None,
    header_row: HeaderRow = None,
    missing: Missing = None,
    in_stock: InStock = None,
    layout: Layout = None,
    fiscal_start: FiscalStart = None,
) -> None:
    """Build a scenario from a history of sales."""
    arguments = keywords(dict(locals()))
    from seasonsim.cli.questions import answered
    from seasonsim.files.history.disambiguation import as_command, command_for
    from seasonsim.model.notices import Notice
    from seasonsim.reporting.fit.publishing import fit as study
    from seasonsim.reporting.fit.terminal import print_fit, print_reading
    from seasonsim.simulation.versions import versions
    from seasonsim.studies.fit.result import Fit

    def run(given: Mapping[str, Any]) -> tuple[Fit, list[Notice], Mapping[str, Any]]:
        with working() as work:
            return study(history, out=out, **given), work.notices, given

    command, flags = command_for("fit", *history), {"out": out, "json": as_json, "details": details}
    result, doubts, settled = answered(run, arguments, command, flags)
    used = 0 if as_json else print_reading(result, details)
    sys.stdout.flush()
    used += tell_warnings(doubts, as_json or details)
    scenario = out and out / "scenario.toml"
    if out is None:
        tell("Nothing was written; --out DIR writes the scenario.")
    elif result.to_fill_in:
        lacking = listing(f"--{each.replace('_', '-')}" for each in result.to_fill_in)
        fill = "Replace each FILL IN" + (" there and in its tables" if result.products else "")
        tell(f"Wrote {scenario}. {fill}, or fit again with --force and {lacking}.")
    else:
        tell(f"Wrote {scenario}, and forecast.html beside it.")
    if as_json:
        written = scenario and str(scenario)
        print_json(result.to_dict() | {"scenario": written, "versions": versions()})
        return
    following = as_command(command, {**settled, "out": "fitted"})
    if out and scenario:
        following = as_command(command_for("compare", scenario), {"out": out / "run"})
    # What was written may take three lines to say.
    print_fit(result, following, bool(out), details, used + 3)
