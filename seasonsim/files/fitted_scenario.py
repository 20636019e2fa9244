"""Writing a fit as a commented scenario with its tables."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import timedelta
from pathlib import Path
from textwrap import wrap
from typing import Any

from seasonsim.files.past_sales import past_sales_text
from seasonsim.files.tables.entries import TO_FILL_IN
from seasonsim.files.toml_text import toml_value
from seasonsim.files.writing import csv_text, write_files
from seasonsim.model.errors import InputError
from seasonsim.model.limits import FITTED_SEASONS
from seasonsim.model.options import Option
from seasonsim.model.settings.market import OWN_DEMAND, PARAMETERS
from seasonsim.model.settings.policies import UsualSettings
from seasonsim.model.text import listing, printable
from seasonsim.studies.fit.result import NEEDED_COSTS, Fit, settings_of

SCENARIO, MARKETS, EVIDENCE = "scenario.toml", "markets.csv", "evidence.csv"
CORRELATION, SEASONS, _PRODUCTS = "correlation.csv", "seasons.csv", "products.csv"
PAST_SALES = "past-sales.csv"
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
    contents = {
        SCENARIO: _scenario_text(fit, settings),
        MARKETS: _markets_text(settings["markets"], with_demand=not fit.resampled),
        EVIDENCE: evidence_text(fit),
        **pages,
    }
    if fit.past_sales:
        pairs = {each.label: (each.name, each.product) for each in fit.markets}
        contents[PAST_SALES] = past_sales_text(fit.past_sales, pairs)
    if products := settings.get("products"):
        cells = ([TO_FILL_IN if c is None else c for c in each.values()] for each in products)
        contents[_PRODUCTS] = csv_text([list(products[0]), *cells])
    if fit.resampled:
        each = zip(fit.markets, settings["markets"], strict=True)
        contents[SEASONS] = seasons_text({market.label: row["values"] for market, row in each})
    elif "correlation" in settings["demand"]:
        contents[CORRELATION] = correlation_text(fit.market_names, fit.matrix)
    for target in (directory / name for name in contents):
        if target.exists() and any(map(target.samefile, sources)):
            raise InputError(
                f"{target}: is the history itself; choose another folder for {Option('out')}"
            )
    return write_files(directory, contents, overwrite=overwrite)[0]


def seasons_text(values: Mapping[str, Sequence[float]]) -> str:
    """Return the table of the past seasons that each row resamples."""
    rows = enumerate(zip(*values.values(), strict=True), start=1)
    return csv_text([["season", *values], *([season, *row] for season, row in rows)])


def correlation_text(names: Sequence[str], matrix: Sequence[Sequence[float]]) -> str:
    """Return the table of the correlations between markets."""
    return csv_text(
        [["", *names], *([name, *row] for name, row in zip(names, matrix, strict=True))]
    )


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


def evidence_text(fit: Fit) -> str:
    """Return the table of the reasons for each market's distribution."""
    table = fit.summary().reset_index()
    for family in dict.fromkeys(name for market in fit.markets for name in market.aic):
        table[f"aic_{family}"] = [market.aic.get(family) for market in fit.markets]
    return csv_text([list(table.columns), *table.itertuples(index=False, name=None)])


def _comment(text: str) -> list[str]:
    return wrap(printable(text), _WIDTH, initial_indent="# ", subsequent_indent="#   ")


def _line(key: str, value: object, remark: str = "") -> str:
    text = f"{key} = {toml_value(TO_FILL_IN if value is None else value)}"
    return f"{text:<31} # {remark}" if remark else text


def _scenario_text(fit: Fit, settings: dict[str, Any]) -> str:
    firm = settings["firm"]
    products = f" and {len(fit.products)} products" if fit.products else ""
    lines = _comment(
        f"Fitted to {fit.source}: {len(fit.market_names)} markets{products} over {fit.periods} "
        f"seasons, from {fit.first_period} to {fit.last_period}. The reasons for each market's "
        f"distribution are in {EVIDENCE}. These opening notes are of that first fit: `seasonsim "
        "update` brings the figures up to date, and leaves every comment."
    )
    if fit.to_fill_in:
        tables = [MARKETS] if "price" in fit.to_fill_in else []
        if fit.products and {*fit.to_fill_in} & {*NEEDED_COSTS[:3]}:
            tables.append(_PRODUCTS)
        places = f", here and in {listing(tables)}" if tables else ""
        lines += _comment(f"This will not run until you replace each {TO_FILL_IN}{places}.")
    notes = [*fit.assumptions, *fit.warnings, *_margins(fit)]
    lines += ["#", *(line for note in notes for line in _comment(note))]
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
    record = dict(settings["fit"])
    digests = record.pop("digests")
    lines += [
        "",
        "# How the sales were read. `update` and `backtest` read later exports in this way.",
    ]
    lines += ["[fit]", *(_line(key, value) for key, value in record.items())]
    lines += ["# By these, `update` tells the figures that you have changed, and keeps them."]
    return "\n".join([*lines, f"digests = {digests_text(digests)}"]) + "\n"


def digests_text(digests: Sequence[str]) -> str:
    """Return a fit's digests as a TOML list, with a line for each entry."""
    return "\n".join(["[", *(f"  {toml_value(each)}," for each in digests), "]"])


def _margins(fit: Fit) -> Iterator[str]:
    """Yield how sure the shared figures are."""
    figures = {
        "Mean correlation": None if fit.resampled else fit.correlation,
        "Product correlation": fit.product_correlation,
        "Drift": fit.drift,
        "Persistence": fit.persistence,
        "Measured growth": fit.measured_growth,
    }
    for name, figure in figures.items():
        if figure:
            interval = f"95% interval {figure.low:.3g} to {figure.high:.3g}"
            yield f"{name}: {figure.estimate:.3g}, {interval}."
    if len(fit.pattern) > 1 and not fit.annual_pattern:
        yield f"Each entry of the pattern is within about {fit.pattern_margin:.2g}."


def _date_lines(fit: Fit) -> list[str]:
    if not fit.as_of:
        return []
    return [
        _line("past_sales", PAST_SALES, "shown beside each line of an order"),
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
        lines.append(_line("history", SEASONS, "whole past seasons, less growth and pattern"))
    elif "correlation" in demand:
        lines.append(_line("correlation", CORRELATION, "between markets"))
    if "product_correlation" in demand:
        lines.append(_line("product_correlation", demand["product_correlation"], "within a market"))
    if fit.drift:
        lines.append(_line("drift", demand["drift"], "the share of a surprise that lasts"))
    lines.append(_line("persistence", demand["persistence"], "from one season to the next"))
    lines.append(_line("growth", fit.growth, "each season"))
    if fit.as_of:
        lines.append(_line("as_of", fit.as_of, "the last day of the sales"))
    if annual := fit.annual_pattern:
        lines.append(f"{'annual_pattern = [':<31} # relative sales through the year, from January")
    elif len(fit.pattern) == 1:
        return [*lines, _line("pattern", [1.0], "multipliers by season; 1 alone is no pattern")]
    else:
        lines.append(f"{'pattern = [':<31} # multipliers from season 1")
    numbers = ", ".join(map(toml_value, annual or fit.pattern))
    return [
        *lines,
        *wrap(numbers, _WIDTH, initial_indent="  ", subsequent_indent="  ", break_on_hyphens=False),
        "]",
    ]
