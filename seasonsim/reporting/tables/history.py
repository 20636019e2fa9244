"""What a history says: the fitted demand, and how policies would have done on it."""

from collections.abc import Iterator

from seasonsim.reporting.cells import (
    INTERVALS,
    POLICY,
    amounts,
    number_cell,
    policy_cell,
    share_cell,
)
from seasonsim.reporting.document import Cell, Column, Notes, Table
from seasonsim.reporting.printing import print_blocks
from seasonsim.studies.backtest_verdict import fate_of
from seasonsim.studies.fitting.doubts import pooling
from seasonsim.studies.results.backtest import Backtest, PolicyBacktest
from seasonsim.studies.results.base import Estimate
from seasonsim.studies.results.fit import Fit
from seasonsim.studies.wording import counted, money, number, percent

_MOST_MARKETS = 60
_MOST_CLOSES = 12
_PROMISES = {
    "held": "Within chance",
    "understated": "Understated",
    "overstated": "Overstated",
    "untested": "Untested",
}


def print_fit(fit: Fit) -> None:
    """Print a fit on standard output."""
    scope = (
        f"{counted(len(fit.markets), 'market')}, {counted(fit.periods, 'season')} of "
        f"{fit.period_length}, from {fit.first_period} to {fit.last_period}"
    )
    skipped = [f"{market.name}: {market.reason}" for market in fit.skipped[:_MOST_MARKETS]]
    notes = [Notes("Skipped", skipped), Notes("Assumptions", fit.assumptions)]
    print_blocks(fit.name, scope, [_markets_table(fit), _shared_table(fit), *notes])


def _markets_table(fit: Fit) -> Table:
    largest = sorted(fit.markets, key=lambda market: -market.mean.estimate)[:_MOST_MARKETS]
    rows = [
        [
            Cell(market.name),
            Cell(f"{market.observations:,}"),
            Cell(number(market.observed_mean)),
            number_cell(market.mean),
            number_cell(market.sd),
            Cell("?" if market.price is None else money(market.price, fit.currency)),
            Cell(market.distribution.replace("_", " "), [market.reason]),
        ]
        for market in largest
    ]
    numeric = ("Figures", "Past mean", "Mean now", "Spread (sd)", "Price")
    columns = [Column("Market", False), *map(Column, numeric), Column("Distribution", False)]
    note = f"{INTERVALS} The mean now has any growth in it, but not the seasonal pattern."
    if hidden := len(fit.markets) - len(largest):
        note += f" The {hidden:,} smallest are in --json, and in the evidence.csv of --out."
    return Table("Demand in each market, largest first", columns, rows, note)


def _shared_table(fit: Fit) -> Table:
    def ranged(figure: Estimate | None, style: str) -> Cell:
        if figure is None:
            return Cell("not estimated")
        return Cell(
            f"{figure.estimate:{style}}", [f"{figure.low:{style}} to {figure.high:{style}}"]
        )

    def as_read(value: float | None) -> str:
        return "" if value is None else f"{value:.2f} in the figures as read"

    shrunk = pooling(fit.shrinkage) if fit.correlation and len(fit.markets) > 2 else ""
    pattern, spread = Cell("none found"), ""
    if len(fit.pattern) > 1:
        pattern = Cell(f"{min(fit.pattern):.2f} to {max(fit.pattern):.2f}")
        spread = f"over {len(fit.pattern)} seasons, each within about {fit.pattern_margin:.2f}"
    unused = "" if fit.growth or not fit.measured_growth else "too unsure to use, so 0"
    lines = [
        (
            "Mean correlation",
            ranged(fit.correlation, ".2f"),
            [as_read(fit.observed_correlation), "" if fit.resampled else shrunk],
        ),
        ("Persistence", ranged(fit.persistence, ".2f"), [as_read(fit.observed_persistence)]),
        ("Growth each season", ranged(fit.measured_growth, "+.2%"), [unused]),
        ("Seasonal pattern", pattern, [spread]),
    ]
    rows = [
        [Cell(name), figure, Cell("; ".join(filter(None, notes)))] for name, figure, notes in lines
    ]
    columns = [Column("", False), Column("Estimate"), Column("Note", False)]
    note = "Correlation and persistence are of what growth and pattern leave unexplained."
    return Table("What the markets share", columns, rows, note)


def backtest_scope(result: Backtest) -> str:
    """Say in one line what was played."""
    return (
        f"{counted(len(result.inputs['markets']), 'market')}, "
        f"{counted(result.seasons, 'real season')} of {result.period_length}, from "
        f"{result.periods[0]} to {result.periods[-1]}"
    )


def backtest_arguments(result: Backtest) -> list[str]:
    """Return the arguments that run a backtest again from the sales saved with it."""
    window = [f"--warm-up={result.warm_up}", f"--seasons={result.seasons}"]
    method = [f"--distribution={result.distribution}", f"--cycle={result.cycle}"]
    return ["real_sales.csv", *window, *method, *["--no-growth"] * (not result.growth)]


def printed_backtest(result: Backtest) -> Iterator[str | Table]:
    """Yield what a backtest prints in a terminal."""
    yield from (result.verdict, fates_table(result), promises_table(result), _cash_table(result))


def fates_table(result: Backtest) -> Table:
    """Return what became of each policy's firm."""
    sums = [(each.total_profit, each.closing_cash, each.lowest_cash) for each in result.policies]
    write = amounts([value for each in sums for value in each], result.currency)
    rows = []
    for policy, figures in zip(result.policies, sums, strict=True):
        fate = fate_of(policy)
        again = [f"and {counted(policy.failures - 1, 'later firm')} failed"] * (policy.failures > 1)
        closed = sum(season.firm == 1 for season in policy.seasons)
        rows.append(
            [
                policy_cell(policy.name),
                Cell(fate[0].upper() + fate[1:], again, strong=not policy.survived),
                *(Cell(write(value)) for value in figures),
                Cell(f"{policy.losses} of {closed}"),
                Cell(str(policy.longest_loss_streak)),
            ]
        )
    numeric = ("Total profit", "Closing cash", "Lowest cash", "Losses", "Longest run")
    return Table(
        "What became of the firm", [POLICY, Column("Fate", False), *map(Column, numeric)], rows
    )


def promises_table(result: Backtest) -> Table:
    """Return the risk that each policy promised, beside how often it fell short."""
    rows = [
        [
            policy_cell(policy.name),
            Cell(money(policy.critical_profit, result.currency)),
            Cell("n/a" if policy.promised_risk is None else percent(policy.promised_risk)),
            Cell(f"{policy.shortfalls} of {policy.checked_seasons}"),
            *(
                share_cell(share) if share else Cell("n/a")
                for share in (policy.observed_risk, policy.worst_tenth)
            ),
            Cell(_PROMISES[policy.promise], strong=policy.promise == "understated"),
        ]
        for policy in result.policies
    ]
    numeric = ("Critical profit", "Promised risk", "Fell short", "Observed risk", "In worst tenth")
    note = (
        f"{INTERVALS} Risk is the chance of a season's profit below the critical profit. A sound "
        "forecast puts 10% of seasons in its worst tenth."
    )
    columns = [POLICY, *map(Column, numeric), Column("Promise", False)]
    return Table("Promised risk against what happened", columns, rows, note)


def _cash_table(result: Backtest) -> Table:
    count = len(result.periods)
    shown = sorted({-(-count * step // _MOST_CLOSES) for step in range(1, _MOST_CLOSES + 1)})
    paths = [{s.season: s.cash for s in each.seasons if s.firm == 1} for each in result.policies]
    write = amounts([cash for path in paths for cash in path.values()], result.currency)
    rows = [
        [Cell(result.periods[season - 1])]
        + [Cell(write(path[season]) if season in path else "failed") for path in paths]
        for season in shown
    ]
    columns = [Column("Season", False), *(Column(p.name, policy=p.name) for p in result.policies)]
    note = "--out and --json give every season." if len(shown) < count else ""
    return Table("Cash at the close", columns, rows, note)


def played_table(policy: PolicyBacktest, currency: str) -> Table:
    """Return every season of one policy."""
    seasons = policy.seasons
    write = amounts([x for s in seasons for x in (s.expected_profit, s.profit, s.cash)], currency)
    units = amounts([x for season in seasons for x in (season.quantity, season.demand)])
    rows = [
        [
            Cell(season.period, [f"firm {season.firm}"] * (season.firm > 1)),
            Cell(str(len(season.markets))),
            Cell(units(season.quantity)),
            Cell(units(season.demand), ["partly missing"] * (not season.checked)),
            Cell(percent(season.risk)),
            Cell(write(season.expected_profit)),
            Cell(
                write(season.profit), ["fell short"] * season.fell_short, strong=season.fell_short
            ),
            Cell(write(season.cash)),
        ]
        for season in seasons
    ]
    numeric = ("Markets", "Order", "Demand", "Risk", "Expected profit", "Real profit", "Cash")
    columns = [Column("Season", False), *map(Column, numeric)]
    return Table(f"Every season under the {policy.name} policy", columns, rows, folded=True)
