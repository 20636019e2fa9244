"""A grid of comparisons."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Literal

from pydantic import Field

from seasonsim.model.records import Record
from seasonsim.simulation.outcomes import PolicyOutcome, outcome_row
from seasonsim.studies.common.profit import Profit
from seasonsim.studies.common.result import StudyResult, frame
from seasonsim.studies.common.verdict import Verdict
from seasonsim.studies.plan.result import PlanSummary

if TYPE_CHECKING:
    import pandas as pd


class SweepCell(Record):
    """Every policy at one value of each setting varied."""

    values: dict[str, float]
    policies: list[PolicyOutcome]
    plans: list[PlanSummary]
    verdict: Verdict


class SweepResult(StudyResult):
    """A grid of comparisons. In `cells`, the last setting of `varied` changes fastest.

    The values of the keys that are `relative` are changes, as shares: -0.03 is 3% less.
    """

    table_names = ("sweep",)

    command: Literal["sweep"] = "sweep"
    stress: str | None
    varied: dict[str, list[float]]
    text: str
    sentences: list[str] = Field(default=[])
    cells: list[SweepCell]
    relative: list[str] = Field(default=[])

    def headline(self) -> str:
        return self.text

    def summary(self) -> "pd.DataFrame":
        wanted = (
            "survival",
            "total_profit",
            "recommended",
            "too_close_to_call",
            "funded_profit_a_year",
        )
        table = self.tables()["sweep"]
        return table[[name for name in table if str(name).startswith(wanted)]]

    def tables(self) -> dict[str, "pd.DataFrame"]:
        if self.relative:
            return as_shown(self).tables()
        rows = [
            cell.values
            | outcome_row(outcome)
            | {
                "recommended": outcome.name == cell.verdict.recommended,
                "too_close_to_call": cell.verdict.too_close_to_call,
                "markets_served": len(plan.markets),
                "order": plan.quantity,
            }
            for cell in self.cells
            for outcome, plan in zip(cell.policies, cell.plans, strict=True)
        ]
        table = frame(rows, *self.varied, "policy")
        return {"sweep": table[sorted(table, key=lambda name: str(name).startswith("funded"))]}


def _shown(key: str, value: float, relative: Sequence[str]) -> tuple[str, float]:
    return (f"{key}, % change", round(100 * value, 10)) if key in relative else (key, value)


def in_percent(cell: SweepCell, relative: Sequence[str]) -> SweepCell:
    """Return a cell whose relative values are percentages, under keys that say so."""
    values = dict(_shown(key, value, relative) for key, value in cell.values.items())
    return cell.model_copy(update={"values": values})


def as_shown(result: SweepResult) -> SweepResult:
    """Return the same for a whole sweep, for a reader."""
    cells = [in_percent(cell, result.relative) for cell in result.cells]
    varied = {key: [*dict.fromkeys(x.values[key] for x in cells)] for key in cells[0].values}
    return result.model_copy(update={"cells": cells, "varied": varied, "relative": []})


def profit_in(result: SweepResult) -> Profit:
    """Return the figure of profit that a sweep shows."""
    return Profit.of(each for cell in result.cells for each in cell.policies)
