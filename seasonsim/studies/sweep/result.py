"""A grid of comparisons."""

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
    """A grid of comparisons. In `cells`, the last setting of `varied` changes fastest."""

    table_names = ("sweep",)

    command: Literal["sweep"] = "sweep"
    stress: str | None
    varied: dict[str, list[float]]
    text: str
    sentences: list[str] = Field(default=[])
    cells: list[SweepCell]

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


def profit_in(result: SweepResult) -> Profit:
    """Return the figure of profit that a sweep shows."""
    return Profit.of(each for cell in result.cells for each in cell.policies)
