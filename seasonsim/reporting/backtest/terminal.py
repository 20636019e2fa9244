"""What `backtest` prints, and the command that runs it again."""

from seasonsim.reporting.backtest.tables import fates_table, promises_table, windows_table
from seasonsim.reporting.toolkit.cells import (
    amounts,
)
from seasonsim.reporting.toolkit.document import Cell, Column, Printed, Table
from seasonsim.reporting.toolkit.inputs import has_several, market_names, products_of
from seasonsim.reporting.toolkit.rerun_command import command_line
from seasonsim.reporting.toolkit.screen import Screen
from seasonsim.studies.backtest.result import Backtest
from seasonsim.studies.common.wording import counted

_MOST_CLOSES = 12


def scope(result: Backtest) -> str:
    """Say in one line what was played."""
    products = f"{counted(len(products_of(result)), 'product')}, " if has_several(result) else ""
    return (
        f"{counted(len(market_names(result)), 'market')}, {products}"
        f"{counted(result.seasons, 'real season')} of {result.period_length}, from "
        f"{result.periods[0]} to {result.periods[-1]}"
    )


def rerun(result: Backtest) -> str:
    """Return the command that runs a backtest again from the sales saved with it."""
    window = [f"--warm-up={result.warm_up}", f"--seasons={result.seasons}"]
    method = [f"--distribution={result.distribution}", f"--cycle={result.cycle}"]
    if not result.growth:
        method.append("--no-growth")
    if result.steady:
        method.append("--steady")
    is_usual = result.window == min(result.inputs["seasons"], result.seasons)
    kinds = {each["name"]: each["kind"] for each in result.inputs["policies"]}
    if not is_usual or any(kinds[p.name] == "custom" and p.windows for p in result.policies):
        window.append(f"--window={result.window}")
    return command_line(result, "real_sales.csv", *window, *method)


def printed(result: Backtest) -> Printed:
    """Yield what a backtest prints in a terminal."""
    yield from (result.verdict, fates_table(result), promises_table(result))
    if windows := windows_table(result):
        yield windows
    yield _cash_table(result)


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


def screen(result: Backtest) -> Screen:
    """Return each firm's fate, and whether its promised risk held."""
    tables = [fates_table(result).only([1, 2, 3]), promises_table(result).only([2, 4, 6])]
    step = ["compare"], None, "to look ahead over many futures"
    return Screen(tables, [tables[0].note], [result.verdict], step)
