"""The answers to a finance lead's questions: stresses, reserves and sweeps."""

from typing import TYPE_CHECKING, Any, Literal

from seasonsim.studies.results.base import Estimate, Record, StudyResult, Threshold, find, frame
from seasonsim.studies.results.outcomes import PolicyOutcome, Verdict, outcome_row
from seasonsim.studies.results.plans import PlanSummary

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


class CurvePoint(Record):
    """Survival from one level of opening cash."""

    opening_cash: float
    survival: Estimate


class PolicyReserve(Record):
    """One policy's reserve, or None where there is no sum above which the target always holds.

    Attributes
    ----------
    holds_between, surely_between
        Where there is no reserve, but the target holds within a range of opening cash: that
        range, and the part of it in which the whole interval of survival reaches the target.
    ceiling
        Survival with the most cash that was tried.
    mostly_idle
        Judged at the reserve, or at the top of the range.
    """

    name: str
    opening_cash: Threshold | None
    ceiling: Estimate
    mostly_idle: bool
    text: str
    curve: list[CurvePoint]
    holds_between: tuple[float, float] | None = None
    surely_between: tuple[float, float] | None = None


class ReserveResult(StudyResult):
    """The least opening cash at and above which `survival_target` holds."""

    command: Literal["reserve"] = "reserve"
    stress: str | None
    current_cash: float
    policies: list[PolicyReserve]

    def __getitem__(self, policy: str) -> PolicyReserve:
        return find(self.policies, policy)

    def headline(self) -> str:
        return " ".join(each.text for each in self.policies)

    def summary(self) -> "pd.DataFrame":
        nothing = dict.fromkeys(["opening_cash", "opening_cash_low", "opening_cash_high"])
        rows: list[dict[str, Any]] = [
            {"policy": each.name}
            | ({"opening_cash": each.opening_cash} if each.opening_cash else nothing)
            | {"ceiling": each.ceiling, "mostly_idle": each.mostly_idle}
            | dict(zip(("holds_from", "holds_to"), each.holds_between or (None, None), strict=True))
            for each in self.policies
        ]
        return frame(rows, "policy")

    def tables(self) -> dict[str, "pd.DataFrame"]:
        curve = [{"policy": each.name} | dict(p) for each in self.policies for p in each.curve]
        return {"reserve": self.summary(), "reserve_curve": frame(curve, "policy", "opening_cash")}


class SweepCell(Record):
    """Every policy at one value of each setting varied."""

    values: dict[str, float]
    policies: list[PolicyOutcome]
    plans: list[PlanSummary]
    verdict: Verdict


class SweepResult(StudyResult):
    """A grid of comparisons. In `cells`, the last setting of `varied` changes fastest."""

    command: Literal["sweep"] = "sweep"
    stress: str | None
    varied: dict[str, list[float]]
    text: str
    cells: list[SweepCell]

    def headline(self) -> str:
        return self.text

    def summary(self) -> "pd.DataFrame":
        wanted = ("survival", "total_profit", "recommended", "too_close_to_call")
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
        return {"sweep": frame(rows, *self.varied, "policy")}
