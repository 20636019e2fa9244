"""The arguments and flags of the commands that read a history of sales."""

import sys
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, TypeAlias

from typer import Argument, Option

from seasonsim.cli import parsers
from seasonsim.model.errors import InputError

_COLUMNS, _ROWS, _FORMAT = "Columns", "Rows and seasons", "The file's format"
_MODEL, MONEY = "The demand model", "Costs and cash, which a history cannot tell"
_PARSERS: dict[str | None, Callable[[object], float]] = {
    "N": parsers.count,
    "AMOUNT": parsers.amount,
    "PRICE": parsers.unit_amount,
}


def flag(name: str, panel: str, metavar: str | None, text: str) -> Any:
    """Return an option in a panel of the help, whose `metavar` says how its value is read."""
    return Option(
        f"--{name}",
        metavar=metavar,
        parser=_PARSERS.get(metavar),
        help=text,
        rich_help_panel=panel,
        show_default=False,
    )


Text: TypeAlias = str | None
_Texts: TypeAlias = list[str] | None
Count: TypeAlias = int | None
Amount: TypeAlias = float | None


def _matching(paths: list[Path]) -> list[Path]:
    """Expand patterns such as sales*.csv, which the shells of Windows leave to the program."""
    if sys.platform != "win32":
        return paths
    found = (
        [path] if path.exists() else sorted(path.expanduser().parent.glob(path.name)) or [path]
        for path in paths
    )
    return [each for matches in found for each in matches]


HistoryPath = Annotated[
    list[Path],
    Argument(
        metavar="HISTORY...",
        help="Past sales as CSV, Excel and the like. Several files are joined.",
        callback=_matching,
    ),
]
Market = Annotated[
    _Texts,
    flag("market", _COLUMNS, "COLUMN", "Where markets are named, or none. Repeat to join columns."),
]
Period = Annotated[
    _Texts,
    flag("period", _COLUMNS, "COLUMN", "Where periods are named. Repeat for year and month."),
]
Units = Annotated[
    Text,
    flag("units", _COLUMNS, "COLUMN", "What was sold, or rows. If wide, a word in those headings."),
]
Price = Annotated[
    Text,
    flag("price", _COLUMNS, "COLUMN|NUMBER", "The price of a unit, one price for all, or none."),
]
Revenue = Annotated[
    Text, flag("revenue", _COLUMNS, "COLUMN", "Money taken, to work out prices from.")
]
ProductColumn = Annotated[
    Text,
    flag("product-column", _COLUMNS, "COLUMN", "Where products are named, or none to add them up."),
]
InStock = Annotated[
    Text,
    flag("in-stock", _COLUMNS, "COLUMN|FILE", "What says when stock ran out, or none."),
]
TopProducts = Annotated[
    Count, flag("top-products", _ROWS, "N", "Keep the N largest products, and pool the rest.")
]
Where = Annotated[
    _Texts, flag("where", _ROWS, "COLUMN=VALUE", "Keep only such rows. Repeat for more.")
]
Without = Annotated[
    _Texts, flag("without", _ROWS, "COLUMN=VALUE", "Leave out such rows. Repeat for more.")
]
Exclude = Annotated[
    _Texts, flag("exclude", _ROWS, "MARKET", "Leave out. Repeat, or separate with commas.")
]
Keep = Annotated[_Texts, flag("keep", _ROWS, "MARKET", "Keep, although it looks like a total.")]
SeasonLength = Annotated[
    Text,
    flag(
        "season-length",
        _ROWS,
        "LENGTH",
        "Add periods up: a number, week, month, quarter, half or year.",
    ),
]
Last = Annotated[Count, flag("last", _ROWS, "N", "Use only the last N seasons.")]
AbsentAsZero = Annotated[
    bool, flag("absent-as-zero", _ROWS, None, "A period with no row had no sales.")
]
AbsentAsMissing = Annotated[
    bool, flag("absent-as-missing", _ROWS, None, "A period with no row is unknown.")
]
OrderList = Annotated[bool, flag("order-list", _ROWS, None, "Rows are single orders.")]
Duplicates = Annotated[
    Text, flag("duplicates", _ROWS, "add|drop", "What to do with identical rows.")
]
Sheet = Annotated[
    _Texts, flag("sheet", _FORMAT, "NAME", "A sheet, or a file in an archive. Repeat to join.")
]
Decimal = Annotated[Text, flag("decimal", _FORMAT, ".|,", "The decimal mark.")]
Dates = Annotated[
    Text, flag("dates", _FORMAT, "ORDER", "The order in dates: dmy, mdy, ymd, my or ym.")
]
Layout = Annotated[
    Text, flag("layout", _FORMAT, "FILE", "A TOML file that describes this export, or none.")
]
FiscalStart = Annotated[
    Text, flag("fiscal-start", _FORMAT, "MONTH", "The month in which a fiscal year opens.")
]
Encoding = Annotated[Text, flag("encoding", _FORMAT, "NAME", "Such as cp1251 or gbk.")]
HeaderRow = Annotated[Count, flag("header-row", _FORMAT, "N", "The row that holds the headings.")]
Missing = Annotated[
    _Texts, flag("missing", _FORMAT, "TEXT", "Another sign for no figure. Repeat for more.")
]
Distribution = Annotated[
    Text,
    flag(
        "distribution",
        _MODEL,
        "NAME",
        "auto (the default); best, for each market's own; one for all, such as normal; or history, "
        "to resample whole past seasons.",
    ),
]
NoGrowth = Annotated[bool, flag("no-growth", _MODEL, None, "Do not look for growth.")]
Cycle = Annotated[
    Count, flag("cycle", _MODEL, "N", "Seasons in the pattern; by default a year's, 1 for none.")
]
Steady = Annotated[
    bool, flag("steady", _MODEL, None, "Fit one level for all time, with no drift and no doubt.")
]


def keywords(flags: dict[str, Any]) -> dict[str, Any]:
    """Return the flags that were given, as the keywords of the Python function."""
    own = ("scenario", "history", "policy", "out", "as_json", "details")
    given = {
        key: value
        for key, value in flags.items()
        if key not in own and value is not None and value is not False and value != []
    }
    if given.pop("no_growth", False):
        given["growth"] = False
    if given.pop("absent_as_missing", False):
        if given.get("absent_as_zero"):
            raise InputError("give --absent-as-zero or --absent-as-missing, not both")
        given["absent_as_zero"] = False
    if len(given.get("sheet", ())) == 1:
        (given["sheet"],) = given["sheet"]
    for key in given.keys() & {"where", "without"}:
        conditions: dict[str, list[str]] = {}
        for condition in given[key]:
            column, equals, value = condition.partition("=")
            if not equals:
                raise InputError(f"--{key} needs COLUMN=VALUE, not {condition!r}")
            conditions.setdefault(column.strip(), []).append(value)
        given[key] = conditions
    return given
