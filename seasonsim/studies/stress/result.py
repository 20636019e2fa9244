"""Survival under each stress, and the breaking points."""

from typing import TYPE_CHECKING, Literal

from seasonsim.model.records import Estimate, Record, Threshold
from seasonsim.simulation.outcomes import PolicyOutcome, outcome_row
from seasonsim.studies.common.result import StudyResult, find, frame
from seasonsim.studies.common.verdict import Verdict

if TYPE_CHECKING:
    import pandas as pd


class StressedOutcome(PolicyOutcome):
    """A policy under a stress. The changes are from its unstressed run, over the same futures."""

    survival_change: Estimate
    total_profit_change: Estimate


class StressCase(Record):
    """Every policy under one stress."""

    name: str
    description: str
    policies: list[StressedOutcome]
    verdict: Verdict


class BreakingPoint(Record):
    """The size of one kind of shock at which a policy's survival falls below the target.

    The shock starts in season 1, lasts to the end and is never noticed. `size` is None unless
    `status` is "found": survival is "already_below" with no shock, or "holds" to `largest_tried`.
    """

    shock: str
    description: str
    unit: Literal["share", "money", "days", "markets"]
    policy: str
    status: Literal["found", "already_below", "holds"]
    size: Threshold | None
    largest_tried: float


class StressResult(StudyResult):
    """Survival under each stress, beside the unstressed `baseline`."""

    table_names = ("stresses", "breaking_points")

    command: Literal["stress"] = "stress"
    standard_set: bool
    text: str
    baseline: list[PolicyOutcome]
    stresses: list[StressCase]
    breaking_points: list[BreakingPoint]

    def __getitem__(self, stress: str) -> StressCase:
        return find(self.stresses, stress)

    def headline(self) -> str:
        return self.text

    def summary(self) -> "pd.DataFrame":
        table = self._all_figures()
        return table[[name for name in table if str(name).startswith(("survival", "total_profit"))]]

    def tables(self) -> dict[str, "pd.DataFrame"]:
        points = frame(map(dict, self.breaking_points), "shock", "policy")
        return {"stresses": self._all_figures(), "breaking_points": points}

    def _all_figures(self) -> "pd.DataFrame":
        rows = [{"stress": "(unstressed)"} | outcome_row(each) for each in self.baseline]
        for case in self.stresses:
            rows += [{"stress": case.name} | outcome_row(each) for each in case.policies]
        return frame(rows, "stress", "policy")
