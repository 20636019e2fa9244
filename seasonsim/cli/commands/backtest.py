"""`seasonsim backtest`."""

from collections.abc import Mapping
from typing import Annotated, Any

from typer import Option

from seasonsim.cli import options, parsers
from seasonsim.cli.console import plain_errors
from seasonsim.cli.history_options import (
    AbsentAsMissing,
    AbsentAsZero,
    Count,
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
    ProductColumn,
    SeasonLength,
    Sheet,
    Steady,
    Units,
    Where,
    Without,
    keywords,
)
from seasonsim.cli.progress import Work, working
from seasonsim.cli.results import OutputRequest, deliver
from seasonsim.model.text import listing

PLACE_IN_HELP = 90
EXAMPLE = "seasonsim backtest fitted sales.csv"


@plain_errors()
def backtest(
    scenario: options.ScenarioPath,
    history: HistoryPath,
    policy: options.PolicyNames = None,
    warm_up: Annotated[
        Count,
        Option(
            parser=parsers.count,
            metavar="N",
            help="Seasons to learn from first. By default a year's or 12, whichever is more, but "
            "at most half the history.",
        ),
    ] = None,
    seasons: Annotated[
        Count,
        Option(
            parser=parsers.count, metavar="N", help="Seasons to play; by default all that follow."
        ),
    ] = None,
    window: Annotated[
        Count,
        Option(
            parser=parsers.count,
            metavar="N",
            help="Seasons in each test of the cash fan and the reserve; 0 for none. By default the "
            "scenario's, for built-in policies only.",
        ),
    ] = None,
    out: options.Out = None,
    as_json: options.AsJson = False,
    details: options.Details = False,
    seed: options.Seed = None,
    market: Market = None,
    period: Period = None,
    units: Units = None,
    product_column: ProductColumn = None,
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
    """Show how each policy would have done on the real past."""
    arguments = keywords(dict(locals()))
    from seasonsim.cli.policy_files import chosen_policies
    from seasonsim.cli.questions import answered
    from seasonsim.files.history.disambiguation import command_for
    from seasonsim.files.history.remembering import options_for
    from seasonsim.files.history.studies import backtest as study
    from seasonsim.files.runs import check_destination
    from seasonsim.files.scenario_file import read_scenario
    from seasonsim.model.notices import minor
    from seasonsim.studies.backtest.result import Backtest

    def run(given: Mapping[str, Any]) -> tuple[Backtest, Work]:
        with working() as work:
            loaded, notices = read_scenario(scenario)
            work.notices += notices
            if out is not None:
                check_destination(out, "backtest")
            recorded = options_for(loaded.fit, history)
            if "absent_as_zero" in given:
                recorded.pop("order_list", None)
            policies = chosen_policies(loaded, policy)
            result = study(
                loaded, history, policies, progress=work.progress, **{**recorded, **given}
            )
            if reused := [key for key in recorded if key not in given]:
                shown = listing(map(repr, reused), 10)
                text = f"Took the options {shown} from the scenario's [fit] table."
                work.notices.append(minor("fit_options_reused", text, options=reused))
        return result, work

    flags = {"policy": policy, "out": out, "json": as_json, "details": details}
    done = answered(run, arguments, command_for("backtest", scenario, *history), flags)
    deliver(*done, OutputRequest(as_json, details, scenario, policy or ()), out)
