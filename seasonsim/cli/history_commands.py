"""The commands that start from a history of sales."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, TypeAlias

from typer import Argument, Option

from seasonsim.cli import figures, options
from seasonsim.cli.console import deliver, plain_errors, print_json, tell, working
from seasonsim.model.errors import InputError, listing

_COLUMNS, _ROWS, _FORMAT = "Columns", "Rows and seasons", "The file's format"
_MODEL, _MONEY = "The demand model", "Costs and cash, which a history cannot tell"
_PARSERS: dict[str | None, Callable[[object], float]] = {
    "N": figures.count,
    "AMOUNT": figures.amount,
    "PRICE": figures.unit_amount,
}


def _flag(name: str, panel: str, metavar: str | None, text: str) -> Any:
    return Option(
        f"--{name}",
        metavar=metavar,
        parser=_PARSERS.get(metavar),
        help=text,
        rich_help_panel=panel,
        show_default=False,
    )


_Text: TypeAlias = str | None
_Texts: TypeAlias = list[str] | None
_Count: TypeAlias = int | None
_Amount: TypeAlias = float | None
HistoryPath = Annotated[
    Path, Argument(metavar="HISTORY", help="Past sales as CSV, TSV or Excel, long or wide.")
]
Market = Annotated[
    _Texts, _flag("market", _COLUMNS, "COLUMN", "Where markets are named. Repeat to join columns.")
]
Period = Annotated[
    _Texts,
    _flag("period", _COLUMNS, "COLUMN", "Where periods are named. Repeat for year and month."),
]
Units = Annotated[
    _Text, _flag("units", _COLUMNS, "COLUMN", "What was sold. If wide, a word in those headings.")
]
Price = Annotated[
    _Text, _flag("price", _COLUMNS, "COLUMN|NUMBER", "The price of a unit, or one price for all.")
]
Revenue = Annotated[
    _Text, _flag("revenue", _COLUMNS, "COLUMN", "Money taken, to work out prices from.")
]
Where = Annotated[
    _Texts, _flag("where", _ROWS, "COLUMN=VALUE", "Keep only such rows. Repeat for more.")
]
Exclude = Annotated[
    _Texts, _flag("exclude", _ROWS, "MARKET", "Leave out. Repeat, or separate with commas.")
]
Keep = Annotated[_Texts, _flag("keep", _ROWS, "MARKET", "Keep, although it looks like a total.")]
SeasonLength = Annotated[
    _Text,
    _flag(
        "season-length",
        _ROWS,
        "LENGTH",
        "Add periods up: a number, week, month, quarter, half or year.",
    ),
]
Last = Annotated[_Count, _flag("last", _ROWS, "N", "Use only the last N seasons.")]
AbsentAsZero = Annotated[
    bool, _flag("absent-as-zero", _ROWS, None, "A period with no row had no sales.")
]
Duplicates = Annotated[
    _Text, _flag("duplicates", _ROWS, "add|drop", "What to do with identical rows.")
]
Sheet = Annotated[
    _Text, _flag("sheet", _FORMAT, "NAME", "A workbook's sheet; by default the first.")
]
Decimal = Annotated[_Text, _flag("decimal", _FORMAT, ".|,", "The decimal mark.")]
Dates = Annotated[
    _Text, _flag("dates", _FORMAT, "ORDER", "The order in dates: dmy, mdy, ymd, my or ym.")
]
Encoding = Annotated[_Text, _flag("encoding", _FORMAT, "NAME", "Such as cp1251 or gbk.")]
HeaderRow = Annotated[_Count, _flag("header-row", _FORMAT, "N", "The row that holds the headings.")]
Missing = Annotated[
    _Texts, _flag("missing", _FORMAT, "TEXT", "Another sign for no figure. Repeat for more.")
]
Distribution = Annotated[
    _Text,
    _flag(
        "distribution",
        _MODEL,
        "NAME",
        "auto (the default); best, for each market's own; one for all, such as normal; or history, "
        "to resample whole past seasons.",
    ),
]
NoGrowth = Annotated[bool, _flag("no-growth", _MODEL, None, "Do not look for growth.")]
Cycle = Annotated[
    _Count, _flag("cycle", _MODEL, "N", "Seasons in the pattern; by default a year's, 1 for none.")
]


@plain_errors()
def fit(
    history: HistoryPath,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="Write scenario.toml and its tables here.")
    ] = None,
    force: options.Force = False,
    as_json: options.AsJson = False,
    name: Annotated[_Text, Option("--name", metavar="TEXT", help="The scenario's name.")] = None,
    unit_cost: Annotated[
        _Amount, _flag("unit-cost", _MONEY, "PRICE", "A unit ordered in advance.")
    ] = None,
    salvage_value: Annotated[
        _Amount, _flag("salvage-value", _MONEY, "PRICE", "What a leftover fetches.")
    ] = None,
    expedite_cost: Annotated[
        _Amount, _flag("expedite-cost", _MONEY, "PRICE", "A unit bought late.")
    ] = None,
    opening_cash: Annotated[
        _Amount, _flag("opening-cash", _MONEY, "AMOUNT", "Cash on the first day.")
    ] = None,
    overhead: Annotated[
        _Amount, _flag("overhead", _MONEY, "AMOUNT", "Each season; by default 0.")
    ] = None,
    fixed_cost: Annotated[
        _Amount, _flag("fixed-cost", _MONEY, "AMOUNT", "Of a market for a season; by default 0.")
    ] = None,
    currency: Annotated[
        _Text, _flag("currency", _MONEY, "SIGN", "Shown with money, such as EUR.")
    ] = None,
    market: Market = None,
    period: Period = None,
    units: Units = None,
    price: Price = None,
    revenue: Revenue = None,
    where: Where = None,
    exclude: Exclude = None,
    keep: Keep = None,
    season_length: SeasonLength = None,
    last: Last = None,
    absent_as_zero: AbsentAsZero = False,
    duplicates: Duplicates = None,
    distribution: Distribution = None,
    no_growth: NoGrowth = False,
    cycle: Cycle = None,
    sheet: Sheet = None,
    decimal: Decimal = None,
    dates: Dates = None,
    encoding: Encoding = None,
    header_row: HeaderRow = None,
    missing: Missing = None,
) -> None:
    """Build a scenario from a history of sales."""
    arguments = _keywords(dict(locals()))
    from seasonsim.files.history.studies import fit as study
    from seasonsim.studies.versions import versions

    with working():
        result = study(history, out=out, **arguments)
    scenario = out and out / "scenario.toml"
    if as_json:
        written = scenario and str(scenario)
        print_json(result.to_dict() | {"scenario": written, "versions": versions()})
    else:
        from seasonsim.reporting.tables.history import print_fit

        print_fit(result)
    if out is None:
        tell("Nothing was written; --out DIR writes the scenario.")
    elif result.to_fill_in:
        flags = listing(f"--{each.replace('_', '-')}" for each in result.to_fill_in)
        tell(f"Wrote {scenario}. Replace each FILL IN, or fit again with --force and {flags}.")
    else:
        tell(f'Wrote {scenario}. Next:\n  seasonsim compare "{scenario}" --out "{out / "run"}"')


@plain_errors()
def backtest(
    scenario: options.ScenarioPath,
    history: HistoryPath,
    policy: options.PolicyNames = None,
    warm_up: Annotated[
        _Count,
        Option(
            parser=figures.count,
            metavar="N",
            help="Seasons to learn from first. By default a year's or 12, whichever is more, but "
            "at most half the history.",
        ),
    ] = None,
    seasons: Annotated[
        _Count,
        Option(
            parser=figures.count, metavar="N", help="Seasons to play; by default all that follow."
        ),
    ] = None,
    out: options.Out = None,
    as_json: options.AsJson = False,
    seed: options.Seed = None,
    market: Market = None,
    period: Period = None,
    units: Units = None,
    where: Where = None,
    exclude: Exclude = None,
    keep: Keep = None,
    season_length: SeasonLength = None,
    last: Last = None,
    absent_as_zero: AbsentAsZero = False,
    duplicates: Duplicates = None,
    distribution: Distribution = None,
    no_growth: NoGrowth = False,
    cycle: Cycle = None,
    sheet: Sheet = None,
    decimal: Decimal = None,
    dates: Dates = None,
    encoding: Encoding = None,
    header_row: HeaderRow = None,
    missing: Missing = None,
) -> None:
    """Show how each policy would have done on the real past."""
    arguments = _keywords(dict(locals()))
    from seasonsim.cli.policy_files import chosen_policies
    from seasonsim.files.fitted_scenario import recorded_options
    from seasonsim.files.history.studies import backtest as study
    from seasonsim.files.runs import check_destination
    from seasonsim.files.scenario_file import load_scenario, scenario_path

    with working() as work:
        loaded = load_scenario(scenario)
        if out is not None:
            check_destination(out, "backtest")
        recorded = recorded_options(scenario_path(scenario), history)
        policies = chosen_policies(loaded, policy)
        result = study(loaded, history, policies, progress=work.progress, **recorded | arguments)
        if reused := [key for key in recorded if key not in arguments]:
            shown = listing(map(repr, reused), 10)
            work.warnings.append(f"Took the options {shown} from the scenario's [fit] table.")
    deliver(result, work, as_json, out)


def _keywords(flags: dict[str, Any]) -> dict[str, Any]:
    """Return the flags that were given, as the keywords of the Python function."""
    own = ("scenario", "history", "policy", "out", "as_json")
    given = {
        key: value
        for key, value in flags.items()
        if key not in own and value is not None and value is not False and value != []
    }
    if given.pop("no_growth", False):
        given["growth"] = False
    if "where" in given:
        conditions: dict[str, list[str]] = {}
        for condition in given["where"]:
            column, equals, value = condition.partition("=")
            if not equals:
                raise InputError(f"--where needs COLUMN=VALUE, not {condition!r}")
            conditions.setdefault(column.strip(), []).append(value)
        given["where"] = conditions
    return given
