"""One future, event by event."""

from typing import TYPE_CHECKING, Any, Literal

from seasonsim.engine.causes import CauseKind
from seasonsim.engine.journal import Event, TracedSeason
from seasonsim.model.records import Record
from seasonsim.studies.common.result import StudyResult, find, frame

if TYPE_CHECKING:
    import pandas as pd


class PolicyTrace(Record):
    """One policy's firm in one future.

    Attributes
    ----------
    cause_kind, cause_name
        What ended it, as in an outcome's `failure_causes`.
    open_season, net_worth_after
        The season that was open at its failure, as that would have closed but with the cash and the
        streak of that day; and its net worth with that season's profit.
    """

    name: str
    replication: int
    survived: bool
    failure_cause: Literal["cash", "streak"] | None
    failure_day: int | None
    failure_season: int | None
    total_profit: float
    closing_cash: float
    seasons: list[TracedSeason]
    events: list[Event]
    failed_by_timing: bool | None = None
    cause_kind: CauseKind | None = None
    cause_name: str | None = None
    open_season: TracedSeason | None = None
    net_worth_after: float | None = None


class TraceResult(StudyResult):
    """The same future under each policy."""

    table_names = ("ledger", "seasons", "seasons_by_product", "open_season")

    command: Literal["trace"] = "trace"
    replication: int
    stress: str | None
    policies: list[PolicyTrace]

    def __getitem__(self, policy: str) -> PolicyTrace:
        return find(self.policies, policy)

    def summary(self) -> "pd.DataFrame":
        rows = [{"policy": each.name} | dict(e) for each in self.policies for e in each.events]
        table = frame(rows, "policy")
        return (
            table
            if self.inputs.get("start_date") or self.inputs["demand"].get("as_of")
            else table.drop(columns="date", errors="ignore")
        )

    def tables(self) -> dict[str, "pd.DataFrame"]:
        rows: list[dict[str, Any]] = [
            {"policy": each.name} | dict(s) for each in self.policies for s in each.seasons
        ]
        nested = ["expected_stock", "quantities", "products"]
        seasons = frame(rows, "policy", "season").drop(columns=nested, errors="ignore")
        tables = {"ledger": self.summary(), "seasons": seasons}
        if unclosed := [
            {"policy": p.name} | dict(p.open_season) for p in self.policies if p.open_season
        ]:
            tables["open_season"] = frame(unclosed, "policy", "season").drop(columns=nested)
        if products := [
            {"policy": row["policy"], "season": row["season"], "product": each.name}
            | each.model_dump(exclude={"name", "expected_stock"})
            for row in rows
            for each in row["products"]
        ]:
            tables["seasons_by_product"] = frame(products, "policy", "season", "product")
        return tables
