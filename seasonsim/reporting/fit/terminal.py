"""What `fit` prints."""

from collections import Counter

from seasonsim.estimation.reading import NOTABLE, Reading
from seasonsim.model.options import Option
from seasonsim.model.records import Estimate
from seasonsim.model.text import listing
from seasonsim.reporting.toolkit.cells import INTERVALS, number_cell
from seasonsim.reporting.toolkit.document import Cell, Column, Notes, Table
from seasonsim.reporting.toolkit.printing import print_elements
from seasonsim.reporting.toolkit.screen import MOST_LINES, Screen, print_screen
from seasonsim.studies.common.wording import counted, money, number
from seasonsim.studies.fit.diagnostics import shrinkage_text
from seasonsim.studies.fit.result import Fit, FittedMarket

_MOST_MARKETS, _MOST_REASONS = 60, 5
# An interval that is so many times as wide as its estimate says nothing.
_WIDEST = 5
_ROLES = {"in_stock": "Stock-outs", "market": "Markets", "product": "Products", "period": "Periods"}
_LASTS = "the share of a surprise that lasts"
_DOUBT_STYLES = {"level": ".1%", "spread": ".0%", "growth": ".2%"}


def print_reading(fit: Fit, details: bool) -> int:
    """Print how the history was read, on standard output, and return the number of lines."""
    if fit.reading is None:
        return 0
    scope, lines = reading_text(fit.reading, fit.source, details)
    return print_elements(
        f"Read {fit.source}"
        if not fit.reading.layout
        else f"Read as {fit.reading.layout}: {fit.source}",
        scope,
        [Notes("What was read", lines)],
    )


def reading_text(reading: Reading, source: str, details: bool) -> tuple[str, list[str]]:
    """Return how many rows counted, and a line for each part of a reading."""
    found = {
        "market": f"{len(reading.markets):,} ({listing(reading.markets, 4)})",
        "product": f"{len(reading.products):,} ({listing(reading.products, 4)})",
        "period": (
            f"{len(reading.periods):,} of {reading.period_length} ({reading.periods[0]} to "
            f"{reading.periods[-1]})"
        ),
        "units": f"{reading.total:,.2f}".removesuffix(".00") + " in all",
    }
    if not reading.products:
        del found["product"]
    lines = []
    for role in dict.fromkeys([*found, *reading.columns]):
        origin = (
            f"from {reading.columns[role]}" if role in reading.columns else "as no column names any"
        )
        title = _ROLES.get(role, role.replace("_", " ").capitalize())
        line = f"{title}: {', '.join(filter(None, [found.get(role), origin]))}"
        if others := reading.others.get(role):
            option = Option("product_column" if role == "product" else role)
            line += f". {option} could instead be {listing(map(repr, others), 6)}"
        lines.append(line)
    if reading.order_list:
        lines.append("Rows are single orders, so a period with none had no sales")
    shown = [
        each
        for at, each in enumerate(reading.left_out)
        if details or at < _MOST_REASONS or (each.share or 0) > NOTABLE
    ]
    for each in shown:
        place = f" of {each.source}" if each.source != source else ""
        share = f", {each.share:.0%} of the units" if (each.share or 0) > NOTABLE else ""
        rows = f"{counted(each.count, 'row')}{place} ({listing(each.rows)})"
        lines.append(f"Left out {rows}{share}: {each.reason}")
    if len(shown) < len(reading.left_out):
        lines.append("--details has the other rows that were left out")
    left = sum(each.count for each in reading.left_out)
    scope = (
        f"{counted(reading.rows, 'row')} counted, and {f'{left:,}' if left else 'none'} left out"
    )
    return scope, lines


def scope_of(fit: Fit) -> str:
    """Say in one line how much was fitted."""
    products = f"{counted(len(fit.products), 'product')}, " if fit.products else ""
    return (
        f"{counted(len(fit.market_names), 'market')}, {products}{counted(fit.periods, 'season')} "
        f"of {fit.period_length}, from {fit.first_period} to {fit.last_period}"
    )


def _estimate_cell(figure: Estimate) -> Cell:
    """Return an estimate with its interval, unless that is too wide to say anything."""
    if figure.high - figure.low > _WIDEST * abs(figure.estimate):
        return Cell(number(figure.estimate, abs(figure.estimate)), ["a guess"])
    return number_cell(figure)


def print_fit(fit: Fit, following: str, is_written: bool, details: bool, used: int) -> None:
    """Print a fit on what is left of a screen, or else in full, and the command to run next."""
    scope = scope_of(fit)
    skipped = [f"{market.name}: {market.reason}" for market in fit.skipped[:_MOST_MARKETS]]
    notes = [Notes("Skipped", skipped), Notes("Assumptions", fit.assumptions)]
    tables = [markets_table(fit), _products_table(fit), shared_table(fit)]
    shown = [tables[0].only([3, 4, 5])]
    if details:
        print()
        print_elements(fit.name, scope, [*tables, *notes])
        shown, used = [], 0
    why = "once the scenario has no FILL IN" if fit.to_fill_in else "to see which policy lasts"
    step = (), None, why if is_written else "to write the scenario"
    total = number(sum(market.mean.estimate for market in fit.markets))
    answer = f"Fitted {scope}. Demand is now about {total} a season in all."
    print_screen([], Screen(shown, [], [answer], step), following, MOST_LINES - used)


def _products_table(fit: Fit) -> Table:
    demand = Counter[str | None]()
    for market in fit.markets:
        demand[market.product] += round(market.mean.estimate)
    largest = sorted(fit.products, key=lambda product: -demand[product.name])[:_MOST_MARKETS]
    rows = [
        [
            Cell(each.name),
            *(
                Cell("?" if cost is None else money(cost, fit.currency))
                for cost in (each.unit_cost, each.salvage_value, each.expedite_cost)
            ),
        ]
        for each in largest
    ]
    columns = [Column("Product", False), *map(Column, ("Unit cost", "Salvage", "Expediting"))]
    hidden = len(fit.products) - len(largest)
    note = (
        f"The {hidden} smallest are in --json, and in the products.csv of --out." if hidden else ""
    )
    return Table("Each product's costs for a unit, largest first", columns, rows, note)


def markets_table(fit: Fit) -> Table:
    """Return the demand that was fitted in the largest markets."""
    largest = sorted(fit.markets, key=lambda market: -market.mean.estimate)[:_MOST_MARKETS]
    rows = [
        [
            Cell(market.label),
            Cell(f"{market.observations:,}"),
            Cell(number(market.observed_mean)),
            _estimate_cell(market.mean),
            _estimate_cell(market.sd),
            Cell("?" if market.price is None else money(market.price, fit.currency)),
            Cell(market.distribution.replace("_", " "), [market.reason, *_own(market)]),
        ]
        for market in largest
    ]
    numeric = ("Figures", "Past mean", "Mean now", "Spread (sd)", "Price")
    columns = [Column("Market", False), *map(Column, numeric), Column("Distribution", False)]
    note = f"{INTERVALS} The mean now has any growth in it, but not the seasonal pattern."
    if any("a guess" in cell.details for row in rows for cell in row):
        note += " A guess rests on too few sales for an interval to say anything."
    if fit.drift and fit.drift.estimate:
        note += " With drift, most of its error is already in the spread, and so not in the doubt."
    if hidden := len(fit.markets) - len(largest):
        note += f" The {hidden:,} smallest are in --json, and in the evidence.csv of --out."
    return Table("Demand in each market, largest first", columns, rows, note)


def _own(market: FittedMarket) -> list[str]:
    styles = {"growth": "growth {:+.2%}", "pattern": "pattern", "drift": "drift {:.2f}"}
    own = [styles[key].format(value) for key, value in market.own.items() if key in styles]
    return [f"its own {listing(own)}"] if own else []


def shared_table(fit: Fit) -> Table:
    """Return the estimates that the markets share."""

    def ranged(figure: Estimate | None, style: str) -> Cell:
        if figure is None:
            return Cell("not estimated")
        if figure.high - figure.low > _WIDEST:
            return Cell("too unsure to say")
        return Cell(
            f"{figure.estimate:{style}}", [f"{figure.low:{style}} to {figure.high:{style}}"]
        )

    def as_read(value: float | None) -> str:
        return "" if value is None else f"{value:.2f} in the figures as read"

    shrunk = shrinkage_text(fit.shrinkage) if fit.correlation and len(fit.market_names) > 2 else ""
    pattern, spread = Cell("none found"), ""
    if annual := fit.annual_pattern:
        pattern = Cell(f"{min(annual):.2f} to {max(annual):.2f}")
        spread = {12: "by month", 365: "by day"}.get(
            len(annual), f"over {len(annual)} parts of a year"
        )
    elif len(fit.pattern) > 1:
        pattern = Cell(f"{min(fit.pattern):.2f} to {max(fit.pattern):.2f}")
        spread = f"over {len(fit.pattern)} seasons, each within about {fit.pattern_margin:.2f}"
    used = f"{fit.growth:+.2%}"
    if not fit.measured_growth or used == f"{fit.measured_growth.estimate:+.2%}":
        unused = ""
    else:
        unused = (
            f"{used} is used, since it is unsure or may fade"
            if fit.growth
            else "too unsure to use, so 0"
        )
    lines = [
        (
            "Mean correlation",
            ranged(fit.correlation, ".2f"),
            [as_read(fit.observed_correlation), "" if fit.resampled else shrunk],
        ),
        *(
            [("Product correlation", ranged(fit.product_correlation, ".2f"), ["within a market"])]
            if len(fit.products) > 1
            else []
        ),
        *([("Drift", ranged(fit.drift, ".2f"), [_LASTS])] if fit.doubt else []),
        ("Persistence", ranged(fit.persistence, ".2f"), [as_read(fit.observed_persistence)]),
        ("Growth each season", ranged(fit.measured_growth, "+.2%"), [unused]),
        ("Seasonal pattern", pattern, [spread]),
        *(
            (f"Doubt about {name}", Cell(f"{size:{_DOUBT_STYLES[name]}}"), ["a standard deviation"])
            for name, size in fit.doubt.items()
        ),
    ]
    rows = [
        [Cell(name), figure, Cell("; ".join(filter(None, notes)))] for name, figure, notes in lines
    ]
    columns = [Column("", False), Column("Estimate"), Column("Note", False)]
    causes = "drift, growth" if fit.doubt else "growth"
    note = f"Correlation and persistence are of what {causes} and pattern leave unexplained."
    return Table("What the markets share", columns, rows, note)
