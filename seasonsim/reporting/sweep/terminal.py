"""What `sweep` prints, and the command that runs it again."""

from itertools import pairwise
from math import isclose

from seasonsim.files.provenance import INPUTS
from seasonsim.reporting.sweep.tables import sweep_tables, target_in
from seasonsim.reporting.toolkit.cells import money_cell, setting_text, survival_cell
from seasonsim.reporting.toolkit.document import Cell, Column, Printed, Table
from seasonsim.reporting.toolkit.inputs import futures, scope_line
from seasonsim.reporting.toolkit.rerun_command import command_line
from seasonsim.reporting.toolkit.screen import Screen
from seasonsim.studies.common.result import find
from seasonsim.studies.common.variants import Relative
from seasonsim.studies.sweep.result import SweepResult, as_shown, profit_in


def printed(result: SweepResult) -> Printed:
    """Yield the paragraphs and tables for the terminal."""
    yield result.text
    yield from sweep_tables(as_shown(result))
    yield profit_in(result).meaning


def scope(result: SweepResult) -> str:
    """Say in one line how much was studied."""
    return scope_line(result, futures(result), result.stress)


def rerun(result: SweepResult) -> str:
    """Return the command that runs this study again from its saved inputs."""

    def written(key: str, value: float) -> str:
        return str(Relative(value)) if key in result.relative else f"{value:.15g}"

    if not all(map(_evenly_spaced, result.varied.values())):
        # No command can list uneven values, so this is Python.
        stress = f", stress={result.stress!r}" if result.stress else ""
        vary = result.varied | {
            k: [written(k, x) for x in result.varied[k]] for k in result.relative
        }
        return (
            f'import seasonsim\nscenario = seasonsim.load_scenario("{INPUTS}")\n'
            f"seasonsim.sweep(scenario, vary={vary!r}{stress})"
        )
    ranges = (
        f"--vary={key}={written(key, v[0])}:{written(key, v[-1])}:{len(v)}"
        for key, v in result.varied.items()
    )
    return command_line(result, *ranges, stress=result.stress)


def _evenly_spaced(values: list[float]) -> bool:
    gaps = [later - earlier for earlier, later in pairwise(values)]
    return all(isclose(gap, gaps[0], rel_tol=1e-9) for gap in gaps)


def screen(result: SweepResult) -> Screen:
    """Return the recommended policy in each cell, with its chance and its profit."""
    result, rows, profit = as_shown(result), [], profit_in(result)
    for cell in result.cells:
        best = find(cell.policies, cell.verdict.recommended)
        rows.append(
            [
                *(Cell(setting_text(value)) for value in cell.values.values()),
                Cell(best.name, ["mostly idle"] if best.mostly_idle else []),
                survival_cell(best.survival, target_in(cell, result)),
                money_cell(profit.shown(best), result.currency),
            ]
        )
    columns = [*map(Column, result.varied), Column("Leader", numeric=False)]
    columns += [Column("Chance of lasting"), Column(profit.heading)]
    step = ["compare"], None, "once the scenario has the value that you choose"
    return Screen([Table("", columns, rows)], [profit.meaning], [result.text], step)
