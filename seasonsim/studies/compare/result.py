"""Which policy lasts, and what it earns."""

from typing import TYPE_CHECKING, Literal

from pydantic import Field

from seasonsim.model.records import Record
from seasonsim.simulation.outcomes import Difference, PolicyOutcome, outcome_row
from seasonsim.studies.common.result import (
    StudyResult,
    difference_table,
    find,
    frame,
    outcome_summary,
)
from seasonsim.studies.common.verdict import Verdict
from seasonsim.studies.compare.advice import Gain, Lever, Remedy, lever_rows
from seasonsim.studies.compare.contributions import PolicyContributions, contribution_tables
from seasonsim.studies.compare.finances import TABLE_NAMES, Finances, finance_tables
from seasonsim.studies.compare.futures import PolicyFutures, futures_table
from seasonsim.studies.compare.my_order import OrderCheck
from seasonsim.studies.compare.stock import PolicyStock
from seasonsim.studies.plan.result import (
    PlanEvidence,
    PlanResult,
    PlanSummary,
    PlaybookTable,
    plan_tables,
)
from seasonsim.studies.reserve.result import ReserveResult
from seasonsim.studies.stress.result import StressResult
from seasonsim.studies.trace.result import PolicyTrace

if TYPE_CHECKING:
    import pandas as pd

FAN_PERCENTILES = (5, 25, 50, 75, 95)


class DailyFan(Record):
    """For each of `FAN_PERCENTILES`, the lowest cash in each stretch of so many `days` from day 0.

    Failed firms rank lowest, and a percentile that falls among them is None.
    """

    days: int
    cash: dict[int, list[float | None]]


class PolicyEvidence(Record):
    """The data behind one policy's charts.

    Attributes
    ----------
    cash_fan
        For each of `FAN_PERCENTILES`, cash before the first order and at each close, over the first
        `fan_replications` futures. Failed firms rank lowest, and a percentile that falls among them
        is None.
    daily_fan
        The same through the days, for a firm with dates or with payments between its closes.
    cash_failures, streak_failures
        How many firms failed in each season.
    longest_streaks
        How many firms had a longest run of 0, 1, 2, ... losses.
    typical_failure
        A future with the commonest cause of failure and its median timing, if any firm failed.
    """

    name: str
    plan: PlanEvidence
    fan_replications: int
    cash_fan: dict[int, list[float | None]]
    cash_failures: list[int]
    streak_failures: list[int]
    longest_streaks: list[int]
    typical_failure: PolicyTrace | None
    daily_fan: DailyFan | None = None


class Comparison(StudyResult):
    """Policies over the same futures. A full comparison has `stress`, `reserve` and `levers`."""

    table_names = (
        "summary",
        "differences",
        "survival_by_season",
        "cash_fan",
        *TABLE_NAMES,
        "stock_by_season",
        "profit_by_product",
        "profit_by_market",
        "levers",
        "order_gaps",
        "futures",
        *PlanResult.table_names,
        *StressResult.table_names,
        *ReserveResult.table_names,
    )

    command: Literal["compare"] = "compare"
    verdict: Verdict
    policies: list[PolicyOutcome]
    differences: list[Difference]
    plans: list[PlanSummary]
    playbooks: list[PlaybookTable]
    finances: list[Finances] = Field(default=[], repr=False)
    stock: list[PolicyStock] = Field(default=[], repr=False)
    contributions: list[PolicyContributions] = Field(default=[], repr=False)
    gain: Gain | None = None
    remedy: Remedy | None = None
    levers: list[Lever] = Field(default=[])
    orders: list[OrderCheck] = Field(default=[])
    futures: list[PolicyFutures] = Field(default=[], repr=False)
    stress: StressResult | None = None
    reserve: ReserveResult | None = None
    evidence: list[PolicyEvidence] = Field(repr=False)

    def __getitem__(self, policy: str) -> PolicyOutcome:
        return find(self.policies, policy)

    def headline(self) -> str:
        return self.verdict.text

    def summary(self) -> "pd.DataFrame":
        return outcome_summary(self.policies)

    def tables(self) -> dict[str, "pd.DataFrame"]:
        by_season = [
            {"policy": outcome.name, "season": season, "survival": survival}
            for outcome in self.policies
            for season, survival in enumerate(outcome.survival_by_season, start=1)
        ]
        fan = [
            {"policy": each.name, "season": season}
            | {f"p{percentile}": cash[season] for percentile, cash in each.cash_fan.items()}
            for each in self.evidence
            for season in range(self.seasons + 1)
        ]
        tables = {
            "summary": frame(map(outcome_row, self.policies), "policy"),
            "differences": difference_table(self.differences, self.policies[0].years),
            "survival_by_season": frame(by_season, "policy", "season"),
            "cash_fan": frame(fan, "policy", "season"),
        } | plan_tables(self.plans, [each.plan for each in self.evidence], self.playbooks)
        tables |= finance_tables(self.finances) | contribution_tables(self.contributions)
        if self.stock:
            rows = ({"policy": each.name} | dict(s) for each in self.stock for s in each.seasons)
            tables["stock_by_season"] = frame(rows, "policy", "season")
        if gaps := [{"policy": each.name} | dict(x) for each in self.orders for x in each.lines]:
            tables["order_gaps"] = frame(gaps, "policy", "product")
        if self.levers:
            tables["levers"] = frame(lever_rows(self.levers), "lever", "move")
        if self.futures:
            tables["futures"] = futures_table(self.futures)
        for part in (self.stress, self.reserve):
            tables |= part.tables() if part else {}
        return tables
