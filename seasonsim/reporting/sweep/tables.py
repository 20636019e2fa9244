"""Survival and profit in each cell of a sweep."""

from seasonsim.reporting.toolkit.cells import (
    INTERVALS,
    marking_idle,
    money_cell,
    policy_cell,
    policy_columns,
    setting_text,
    survival_cell,
)
from seasonsim.reporting.toolkit.document import Cell, Column, Table
from seasonsim.reporting.toolkit.phrases import under
from seasonsim.studies.sweep.result import SweepCell, SweepResult, profit_in


def choice_cell(cell: SweepCell) -> Cell:
    """Return the policy that leads in a cell, and any doubt about it."""
    verdict = cell.verdict
    best = next(each for each in cell.policies if each.name == verdict.recommended)
    doubts = {
        "mostly idle": best.mostly_idle,
        "loses money": verdict.loses_money,
        "misses the target": not verdict.reaches_target,
        "too close to call": verdict.too_close_to_call,
        "tied": bool(verdict.same_as),
    }
    return policy_cell(best.name, *(doubt for doubt, holds in doubts.items() if holds))


def sweep_tables(result: SweepResult, most: int | None = None) -> tuple[Table, Table]:
    """Return survival with the recommended policy, and profit, in up to `most` cells."""
    settings = [Column(key) for key in result.varied]
    policies = policy_columns(each.name for each in result.cells[0].policies)
    survival, profit, measure = [], [], profit_in(result)
    for cell in result.cells[:most]:
        values = [Cell(setting_text(value)) for value in cell.values.values()]
        target = target_in(cell, result)
        shares = (marking_idle(survival_cell(p.survival, target), p) for p in cell.policies)
        survival.append([*values, choice_cell(cell), *shares])
        profit.append(
            [*values, *(money_cell(measure.shown(p), result.currency) for p in cell.policies)]
        )
    note = INTERVALS
    if len(survival) < len(result.cells):
        note += f" These are the first {len(survival):,} cells; sweep.csv has them all."
    columns = [*settings, Column("Recommended", numeric=False), *policies]
    return (
        Table(
            f"Chance of lasting{under(result.stress)}",
            columns,
            survival,
            note,
            labels=len(settings),
        ),
        Table(
            f"{measure.heading}{under(result.stress)}",
            [*settings, *policies],
            profit,
            note,
            labels=len(settings),
        ),
    )


def target_in(cell: SweepCell, result: SweepResult) -> float:
    """Return a cell's survival target, which may itself be what is swept."""
    swept = (cell.values.get(key) for key in ("survival_target", "firm.survival_target"))
    return next((value for value in swept if value is not None), result.survival_target)
