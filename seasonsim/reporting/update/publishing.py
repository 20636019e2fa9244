"""The public `update`, which reads an export as the last was read, and may save what it finds."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date
from functools import partial
from os import PathLike, fspath
from pathlib import Path
from typing import Any, TypeAlias, Unpack, cast

from seasonsim.engine.threads import one_thread
from seasonsim.estimation.demand import Method
from seasonsim.estimation.history import History
from seasonsim.files.fitted_scenario import EVIDENCE, evidence_text
from seasonsim.files.history.options import Keywords
from seasonsim.files.history.remembering import method_of, options_for
from seasonsim.files.history.stock_outs import names_table
from seasonsim.files.history.studies import Source, expected_by, opened
from seasonsim.files.scenario_file import Loader, scenario_of, scenario_path
from seasonsim.files.tables.file_formats import read_grid
from seasonsim.files.tables.questions import UnclearError
from seasonsim.files.today_tables import TodayTables
from seasonsim.files.updated_scenario import save_update
from seasonsim.model.errors import InputError
from seasonsim.model.notices import Notice, decisive, warn_of, with_notices
from seasonsim.model.options import Option
from seasonsim.model.scenario import Scenario
from seasonsim.model.settings.validation import SettingsError
from seasonsim.model.text import listing
from seasonsim.studies.fit.result import Fit
from seasonsim.studies.update.moving_on import NewDay
from seasonsim.studies.update.result import Update
from seasonsim.studies.update.study import can_be_joined, update_scenario

File: TypeAlias = str | PathLike[str]
_MONEY = ("price", "revenue")
_SEASONS = {7: "week", 30: "month", 91: "quarter", 183: "half", 365: "year"}


def update(
    scenario: Scenario | File,
    history: Source,
    *,
    save: bool = False,
    today: date | str | None = None,
    cash: float | None = None,
    stock: float | Mapping[str, float] | File | None = None,
    orders: Sequence[Any] | File | None = None,
    balances: Sequence[Any] | File | None = None,
    next_season: date | str | None = None,
    loss_streak: int | None = None,
    profit_so_far: float | None = None,
    refit_all: bool = False,
    **reading: Unpack[Keywords],
) -> Update:
    """Fit a scenario's demand again with one more export of sales, and change nothing else.

    Prices, costs, terms and rows that the export lacks are kept. So is any figure of demand that
    you have changed since the last fit. An export with the same headings is read as the last was.

    Parameters
    ----------
    scenario : Scenario, str or path
        The firm, or its file.
    history : str, path, list of those, pandas.DataFrame or History
        The whole history again, or only the new sales. A scenario with no `past_sales` needs the
        whole.
    save : bool, default False
        Whether to write the changes to the scenario's file and tables. The old ones are kept in a
        folder under ``earlier``, and comments stay.
    today, cash : datetime.date or str, and float, optional
        Move the firm on to this day, with this balance at the bank. Give both, or neither.
    stock : float, dict, str or path, optional
        Today's stock: its units, those of some products by name, or the file of a stock count.
    orders, balances : list, pandas.DataFrame, str or path, optional
        All that are open today, as in `Today`, or their files. By default the old ones, less those
        whose day has passed.
    next_season, loss_streak, profit_so_far : optional
        As in `Today`. By default `next_season` moves past the seasons that have opened, or that new
        open orders are for.
    refit_all : bool, default False
        Whether to replace the figures of demand that you have changed, too.
    **reading
        Any keyword of `read_history`, in place of what the scenario remembers.

    Returns
    -------
    Update
        `scenario()` is the updated scenario. `last_forecast` has the old forecast for the new days
        as a `total`, by `products` and by `rows`, each with `forecast`, `low`, `high`, `sold` and
        `in_range`. `moved` has each product's demand in season 1 `before` and `after`, and
        `changes` every setting that changed. `kept` has your own figures, `new` the rows that only
        the export has, and `absent` those that it lacks. `earlier` is the folder of the old files.

    Raises
    ------
    InputError
        If the sales cannot be read or joined to the past, none is of the scenario's markets,
        today's figures are invalid, or the files cannot be written. Nothing is then changed.

    Warns
    -----
    SeasonsimWarning
        For each doubt, and each thing that was kept or assumed.

    Examples
    --------
    >>> import seasonsim
    >>> import pandas as pd
    >>> months = pd.period_range("2025-01", periods=15, freq="M").astype(str)
    >>> sales = pd.DataFrame({"month": months, "shop": [90, 110, 100] * 5})
    >>> costs = {"unit_cost": 10, "salvage_value": 4, "expedite_cost": 22, "opening_cash": 500}
    >>> scenario = seasonsim.fit(sales[:14], price=16, **costs).scenario()
    >>> result = seasonsim.update(scenario, sales[14:])
    >>> check = result.last_forecast.total
    >>> check.sold, check.in_range, result.scenario().demand.as_of.isoformat()
    (100.0, True, '2026-03-31')
    """
    new_day = {key: value for key, value in locals().items() if key in NewDay.model_fields}
    loader = None if isinstance(scenario, Scenario) else Loader(scenario_path(_path(scenario)))
    if save and not loader:
        raise InputError("save: needs the scenario's file, so give its path")
    old = scenario_of(loader) if loader else cast(Scenario, scenario)
    known = {key: value for key, value in new_day.items() if value is not None}
    try:
        day, tables = _new_day(old, known, reading.get("dates"))
    except UnclearError as error:
        cure = f"Give {Option('dates')}, or write its dates like 2027-01-31"
        raise InputError(f"{error.question.text}. {cure}") from None
    method = Method(**method_of(old.fit))
    stated = {key: value for key, value in reading.items() if value is not None}
    with one_thread():
        export, options, notices = read_export(old, history, method, stated)
        try:
            result = update_scenario(old, export, method, options, day, refit_all)
        except SettingsError as error:
            placed = [(tables.place(path), cause) for path, cause in error.problems]
            problems = [((), f"{at}: {x}") if isinstance(at, str) else (at, x) for at, x in placed]
            raise InputError(str(SettingsError(problems))) from None
    notices += tables.notes
    if loader and save:
        beside = {
            EVIDENCE: partial(evidence_text, result.fit),
            "forecast.html": partial(_page, result.fit),
        }
        earlier, more = save_update(loader, old, result.scenario(), beside)
        result, notices = result.model_copy(update={"earlier": str(earlier)}), notices + more
    result = with_notices(result, notices)
    warn_of(
        each
        for each in result.notices
        if not isinstance(history, History) or each not in history.notices
    )
    return result


def _path(scenario: object) -> File:
    if not isinstance(scenario, str | PathLike):
        raise InputError(f"scenario must be a Scenario or its file, not {scenario!r:.60}")
    return scenario


def _page(fit: Fit) -> str:
    # Drawing needs matplotlib, which is slow to import.
    from seasonsim.reporting.fit.page import render

    return render(fit)


def _new_day(
    scenario: Scenario, given: dict[str, Any], dates: str | None
) -> tuple[NewDay | None, TodayTables]:
    """Return where the firm now stands, with any files read, and the places of their rows."""

    def open_table(kind: Any, named: Any, /, *key: str) -> Any:
        options = kind(**{"dates": dates} | (named if isinstance(named, dict) else {"path": named}))
        return options, read_grid(Path(options.path), options)

    tables = TodayTables(open_table)
    if not given:
        return None, tables
    if lacking := [str(Option(key)) for key in ("today", "cash") if key not in given]:
        raise InputError(f"to move the firm on to a new day, give {listing(lacking)} too")
    day = NewDay(
        **{
            key: value
            for key, value in given.items()
            if not _is_file(value) or key in ("today", "next_season")
        }
    )
    named: dict[str, Any] = (
        {"stock": fspath(given["stock"])} if _is_file(given.get("stock")) else {}
    )
    for key in given.keys() & {"orders", "balances"}:
        entries = [given[key]] if _is_file(given[key]) else given[key]
        if isinstance(entries, list | tuple):
            named[key] = [fspath(each) if _is_file(each) else each for each in entries]
    products = [
        {"name": each.name or "product", "unit_cost": each.unit_cost}
        for each in scenario.products or filter(None, [scenario.product])
    ]
    is_counted = "stock" in named
    tables.read_into(
        {"today": named, "products": products, "start_date": day.today, "terms": scenario.terms}
    )
    if is_counted:
        named["stock"] = {each["name"]: each["opening_stock"] for each in products}
    return day.replace(**named, come_in_part=tables.come_in_part), tables


def _is_file(given: object) -> bool:
    return isinstance(given, str | PathLike)


def read_export(
    scenario: Scenario, history: Source, method: Method, stated: dict[str, Any]
) -> tuple[History, dict[str, Any], list[Notice]]:
    """Return the export, the options to remember, and any doubt about them."""
    record, notices, is_joined = scenario.fit, list[Notice](), can_be_joined(scenario, method)
    if isinstance(history, History):
        sales = opened(history, stated)
        parts = replace(sales._parts, notices=sales.notices) if sales._parts else sales
        kept: dict[str, Any] = {
            key: record.options[key]
            for key in ("season_length", "last")
            if record and key in record.options
        }
        return parts if is_joined else sales, kept, notices
    known = {
        key: x for key, x in options_for(record, history).items() if key not in Method.model_fields
    }
    if "absent_as_zero" in stated:
        known.pop("order_list", None)
    if names_table(known.get("in_stock")) and "in_stock" not in stated:
        text = (
            f"The last fit read stock-outs from {known.pop('in_stock')}. For these sales give "
            f"{Option('in_stock')} again; without it they count as all of demand."
        )
        notices.append(decisive("stock_table_not_given", text, remedy=Option("in_stock")))
    options = known | stated
    used = dict(options)
    if is_joined:
        # The export is added to the past period by period, and only then made into seasons.
        used |= {"season_length": 1, "last": None}
    elif scenario.terms.model_fields_set & {"season_days", "season_months"} and not record:
        lengths = (
            name
            for days, name in _SEASONS.items()
            if abs(scenario.terms.season_days / days - 1) < 0.04
        )
        used = {"season_length": next(lengths, None)} | used
    read = partial(opened, history, expected=expected_by(scenario), check=lambda _: None)
    shown = {"dates": record.date_order, "decimal": record.decimal_mark} if record and known else {}
    options = {
        key: value for key, value in options.items() if key in ("season_length", "last") and value
    }
    # Prices are read only to be set beside the scenario's, so an export may do without them.
    money = (
        {key: x for key, x in record.options.items() if key in _MONEY} if record and known else {}
    )
    for more in [shown | money] * bool(money) + [shown] * any(shown.values()):
        with suppress(InputError):
            return read(more | used), options, notices
    return read(used), options, notices
