"""Writing a fit as a commented scenario with its tables."""

from collections.abc import Mapping, Sequence
from datetime import timedelta
from pathlib import Path
from textwrap import wrap
from typing import Any

from seasonsim.estimation.demand import Method
from seasonsim.files.history.options import HistoryOptions
from seasonsim.files.past_sales import past_sales_text
from seasonsim.files.tables.entries import TO_FILL_IN
from seasonsim.files.text import name_of
from seasonsim.files.toml_text import read_toml, toml_value
from seasonsim.files.writing import csv_text, write_files
from seasonsim.model.errors import InputError
from seasonsim.model.limits import FITTED_SEASONS
from seasonsim.model.notices import decisive, warn_of
from seasonsim.model.options import Option
from seasonsim.model.records import Estimate
from seasonsim.model.settings.market import OWN_DEMAND, PARAMETERS
from seasonsim.model.settings.policies import UsualSettings
from seasonsim.model.text import listing, printable, suggest
from seasonsim.studies.fit.result import NEEDED_COSTS, Fit, settings_of

SCENARIO, MARKETS, EVIDENCE = "scenario.toml", "markets.csv", "evidence.csv"
_CORRELATION, _SEASONS, _PRODUCTS = "correlation.csv", "seasons.csv", "products.csv"
_PAST_SALES = "past-sales.csv"
_WIDTH = 98
_DOUBTS = {
    "level": "of where demand is now",
    "spread": "of how much it varies",
    "growth": "of growth in each season",
}

_AIMS = {
    "snp": "selective newsvendor: most expected profit",
    "ra": "risk-averse: most profit within a limit on risk",
    "rm": "risk-minimising: least risk",
    "survival": "watches cash and losses, to last the whole horizon",
    "usual": "what the firm would do anyway: serve every market",
}


def write_fit(
    fit: Fit, directory: Path, overwrite: bool, sources: Sequence[Path], pages: Mapping[str, str]
) -> Path:
    """Write the scenario, its tables and `pages`, never over `sources`, and return its path."""
    settings = settings_of(fit)
    names = fit.market_names
    contents = {
        SCENARIO: _scenario_text(fit, settings),
        MARKETS: _markets_text(settings["markets"], with_demand=not fit.resampled),
        EVIDENCE: _evidence_text(fit),
        **pages,
    }
    if fit.past_sales:
        pairs = {each.label: (each.name, each.product) for each in fit.markets}
        contents[_PAST_SALES] = past_sales_text(fit.past_sales, pairs)
    if products := settings.get("products"):
        cells = ([TO_FILL_IN if c is None else c for c in each.values()] for each in products)
        contents[_PRODUCTS] = csv_text([list(products[0]), *cells])
    if fit.resampled:
        columns = [market["values"] for market in settings["markets"]]
        rows = zip(range(1, len(columns[0]) + 1), *columns, strict=True)
        contents[_SEASONS] = csv_text(
            [["season", *(market.label for market in fit.markets)], *rows]
        )
    elif "correlation" in settings["demand"]:
        lines = ([name, *row] for name, row in zip(names, fit.matrix, strict=True))
        contents[_CORRELATION] = csv_text([["", *names], *lines])
    for target in (directory / name for name in contents):
        if target.exists() and any(map(target.samefile, sources)):
            raise InputError(
                f"{target}: is the history itself; choose another folder for {Option('out')}"
            )
    return write_files(directory, contents, overwrite=overwrite)[0]


def recorded_options(scenario: Path, history: Sequence[Path]) -> dict[str, Any]:
    """Return the options that a scenario was fitted with, if it was fitted to these files."""
    return backtest_options(read_toml(scenario)[0].get("fit"), history, str(scenario))


def fit_table(fit: Fit) -> dict[str, Any]:
    """Return a scenario's record of the file that it was fitted to, and how that was read."""
    return {"file": fit.source} | (fit.reading.options if fit.reading else {}) | fit.options


def backtest_options(table: object, history: Sequence[Path], scenario: str) -> dict[str, Any]:
    """Return the options in a scenario's `fit_table`, if that is for these files.

    The files may have more after them, as when a year is added.
    """
    if not isinstance(table, dict):
        return {}
    recorded = dict(table)
    file = recorded.pop("file", None)
    if file not in (name_of(history[:count]) for count in range(1, len(history) + 1)):
        text = f"The scenario's [fit] table is for {file}, so this history was read afresh."
        warn_of([decisive("history_read_afresh", text)])
        return {}
    known = [*HistoryOptions.model_fields, *Method.model_fields]
    if unknown := [key for key in recorded if key not in known]:
        raise InputError(f"{scenario}: fit.{unknown[0]}: unknown key. {suggest(unknown[0], known)}")
    if "units" not in recorded and {"price", "revenue"} <= recorded.keys():
        return recorded
    # A backtest takes its prices from the scenario, so it needs none unless they give the units.
    return {key: value for key, value in recorded.items() if key not in ("price", "revenue")}


def _markets_text(markets: list[dict[str, Any]], with_demand: bool) -> str:
    fields = ["name", *(["product"] if "product" in markets[0] else []), "price", "fixed_cost"]
    if with_demand:
        fields += ["distribution", *(key for key in PARAMETERS if any(key in m for m in markets))]
    fields += [key for key in OWN_DEMAND if any(key in market for market in markets)]

    def cell(market: dict[str, Any], field: str) -> object:
        value = market.get(field, "")
        if isinstance(value, list):
            return "; ".join(f"{each:.9g}" for each in value)
        return TO_FILL_IN if value is None else value

    return csv_text([fields, *([cell(market, field) for field in fields] for market in markets)])


def _evidence_text(fit: Fit) -> str:
    table = fit.summary().reset_index()
    for family in dict.fromkeys(name for market in fit.markets for name in market.aic):
        table[f"aic_{family}"] = [market.aic.get(family) for market in fit.markets]
    return csv_text([list(table.columns), *table.itertuples(index=False, name=None)])


def _comment(text: str) -> list[str]:
    return wrap(printable(text), _WIDTH, initial_indent="# ", subsequent_indent="#   ")


def _line(key: str, value: object, remark: str = "") -> str:
    text = f"{key} = {toml_value(TO_FILL_IN if value is None else value)}"
    return f"{text:<31} # {remark}" if remark else text


def _interval(figure: Estimate | None) -> str:
    if figure is None:
        return "the history cannot tell"
    return f"95% interval {figure.low:.3g} to {figure.high:.3g}"


def _scenario_text(fit: Fit, settings: dict[str, Any]) -> str:
    firm = settings["firm"]
    products = f" and {len(fit.products)} products" if fit.products else ""
    lines = _comment(
        f"Fitted to {fit.source}: {len(fit.market_names)} markets{products} over {fit.periods} "
        f"seasons, from {fit.first_period} to {fit.last_period}. The reasons for each market's "
        f"distribution are in {EVIDENCE}."
    )
    if fit.to_fill_in:
        tables = [MARKETS] if "price" in fit.to_fill_in else []
        if fit.products and {*fit.to_fill_in} & {*NEEDED_COSTS[:3]}:
            tables.append(_PRODUCTS)
        places = f", here and in {listing(tables)}" if tables else ""
        lines += _comment(f"This will not run until you replace each {TO_FILL_IN}{places}.")
    lines += ["#", *(line for note in fit.assumptions + fit.warnings for line in _comment(note))]
    lines += [
        "",
        _line("name", fit.name),
        _line("currency", fit.currency, "shown with money, such as $ or EUR"),
        _line("seasons", FITTED_SEASONS, "how far to look ahead"),
        _line("replications", 10_000, "futures to simulate"),
        _line("seed", 1),
        _line("markets", MARKETS, "each market's price, fixed cost and demand"),
        *_date_lines(fit),
        *_product_lines(settings),
        "\n[firm]",
        _line("opening_cash", firm["opening_cash"]),
        _line("overhead", firm["overhead"], "paid each season, trading or not"),
        "# credit_limit = 0              # how far below zero cash may go",
        "# fatal_loss_streak = 3         # the firm fails on this many losses in a row",
    ]
    for key, length in settings["terms"].items():
        lines += ["\n[terms]", _line(key, length, fit.period_length)]
        lines.append("# lead_days = 0                 # from an order until its season opens")
    lines += ["\n[demand]", *_demand_lines(fit, settings["demand"])]
    if fit.doubt:
        lines += ["\n# How wrong this fit may be: standard deviations, as shares.", "[doubt]"]
        lines += [_line(key, value, _DOUBTS[key]) for key, value in fit.doubt.items()]
    for policy in settings["policies"]:
        kind = policy["kind"]
        lines += ["\n[[policies]]", _line("kind", kind, _AIMS[kind])]
        if "target" in policy:
            lines.append(_line("target", policy["target"], "it earns the most at this chance"))
    lines.append(
        _line("cover", UsualSettings().cover, "the share that it orders over the forecast")
    )
    lines += [
        "",
        "# How the history was read. `seasonsim backtest` reads that file in the same way.",
    ]
    lines += ["[fit]", *(_line(key, value) for key, value in fit_table(fit).items())]
    return "\n".join(lines) + "\n"


def _date_lines(fit: Fit) -> list[str]:
    if not fit.as_of:
        return []
    return [
        _line("past_sales", _PAST_SALES, "shown beside each line of an order"),
        f"# start_date = {fit.as_of + timedelta(1)}       # the day on which you will order",
    ]


def _product_lines(settings: dict[str, Any]) -> list[str]:
    if "products" in settings:
        remark = "salvage_value < unit_cost < expedite_cost, for each"
        return [_line("products", _PRODUCTS, remark)]
    product = settings["product"]
    return [
        "\n[product]",
        _line("unit_cost", product["unit_cost"], "a unit ordered before the season"),
        _line("salvage_value", product["salvage_value"], "what a leftover fetches; less than that"),
        _line("expedite_cost", product["expedite_cost"], "a unit bought at short notice; more"),
    ]


def _demand_lines(fit: Fit, demand: dict[str, Any]) -> list[str]:
    lines = []
    if fit.resampled:
        lines.append(_line("history", _SEASONS, "whole past seasons, less growth and pattern"))
    elif "correlation" in demand:
        mean = f"mean {fit.correlation.estimate:.2f}, " if fit.correlation else ""
        lines.append(_line("correlation", _CORRELATION, mean + _interval(fit.correlation)))
    if "product_correlation" in demand:
        within = f"within a market; {_interval(fit.product_correlation)}"
        lines.append(_line("product_correlation", demand["product_correlation"], within))
    if fit.drift:
        lasts = f"the share of a surprise that lasts; {_interval(fit.drift)}"
        lines.append(_line("drift", demand["drift"], lasts))
    lines.append(_line("persistence", demand["persistence"], _interval(fit.persistence)))
    growth = _interval(fit.measured_growth) if fit.options.get("growth", True) else "not estimated"
    lines.append(_line("growth", fit.growth, f"each season; {growth}"))
    if fit.as_of:
        lines.append(_line("as_of", fit.as_of, "the last day of the sales"))
    if annual := fit.annual_pattern:
        parts = "month" if len(annual) == 12 else f"of {len(annual)} equal parts of the year"
        lines.append(f"{'annual_pattern = [':<31} # relative sales in each {parts}, from January")
    elif len(fit.pattern) == 1:
        return [*lines, _line("pattern", [1.0], "no seasonal pattern was established")]
    else:
        margin = f"each within about {fit.pattern_margin:.2g}"
        lines.append(f"{'pattern = [':<31} # from season 1; {margin}")
    numbers = ", ".join(map(toml_value, annual or fit.pattern))
    return [
        *lines,
        *wrap(numbers, _WIDTH, initial_indent="  ", subsequent_indent="  ", break_on_hyphens=False),
        "]",
    ]
