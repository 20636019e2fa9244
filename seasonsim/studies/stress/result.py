"""Survival under each stress, and the breaking points."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Literal

from pydantic import Field

from seasonsim.model.records import Estimate, Record, Threshold
from seasonsim.simulation.outcomes import PolicyOutcome, outcome_row
from seasonsim.studies.common.profit import Profit
from seasonsim.studies.common.result import StudyResult, find, frame
from seasonsim.studies.common.verdict import Verdict
from seasonsim.studies.common.wording import counted, margin_of, money, percent

if TYPE_CHECKING:
    import pandas as pd


class StressedOutcome(PolicyOutcome):
    """A policy under a stress. The changes are from its unstressed run, over the same futures."""

    survival_change: Estimate
    total_profit_change: Estimate
    funded_profit_change: Estimate | None = None


class StressCase(Record):
    """Every policy under one stress.

    `in_verdict` is false for one that the study's own `text` leaves out, and that says why.
    """

    name: str
    description: str
    policies: list[StressedOutcome]
    verdict: Verdict
    in_verdict: bool = True


class BreakingPoint(Record):
    """The size of one kind of shock at which a policy's survival falls below the target.

    The shock starts in season 1, lasts to the end and is never noticed. `size` is None unless
    `status` is "found": survival is "already_below" with no shock, or "holds" to `largest_tried`.
    That is the end of the search, which stops sooner if it can. `usual_size` is that of the
    standard stress of this kind, unless the verdict leaves that out. `replications` is the
    number of futures that it rests on.
    """

    shock: str
    description: str
    unit: Literal["share", "money", "days", "markets"]
    policy: str
    status: Literal["found", "already_below", "holds"]
    size: Threshold | None
    largest_tried: float
    usual_size: float | None = None
    replications: int | None = None

    def written(self, size: float, currency: str, margin: float = 0) -> str:
        """Write a size of this shock in its unit."""
        if self.unit == "share":
            return percent(size, margin or None)
        if self.unit == "money":
            return money(size, currency, margin)
        return counted(round(size), self.unit.removesuffix("s"))


def nearest(points: Iterable[BreakingPoint], policy: str) -> BreakingPoint | None:
    """Return a policy's breaking point that is smallest beside the usual size of its shock."""
    ratios = [
        (point.size.estimate / point.usual_size, point)
        for point in points
        if point.policy == policy and point.size and point.usual_size
    ]
    return min(ratios, key=lambda each: each[0])[1] if ratios else None


class WrongForecast(Record):
    """Every policy, with no stress, if demand had a typical `drift` and `doubt`.

    Policies are prepared again for that world, and run on `replications` futures.
    """

    drift: float
    doubt: dict[str, float]
    replications: int
    description: str
    text: str
    policies: list[PolicyOutcome]


class StressResult(StudyResult):
    """Survival under each stress, beside the unstressed `baseline`.

    `standard_left_out` names the standard stresses that were not run.
    `if_forecast_is_wrong` is None where the scenario has a drift or a doubt of its own.
    """

    table_names = ("stresses", "breaking_points", "if_forecast_is_wrong")

    command: Literal["stress"] = "stress"
    standard_set: bool
    text: str
    sentences: list[str] = Field(default=[])
    baseline: list[PolicyOutcome]
    stresses: list[StressCase]
    breaking_points: list[BreakingPoint]
    if_forecast_is_wrong: WrongForecast | None = None
    standard_left_out: list[str] = Field(default=[])

    def __getitem__(self, stress: str) -> StressCase:
        return find(self.stresses, stress)

    @property
    def judged(self) -> list[StressCase]:
        """The stresses that count in the verdict."""
        return [case for case in self.stresses if case.in_verdict]

    def nearest_text(self, policy: str) -> str:
        """Say which breaking point is the smallest beside the usual size of its shock, if any."""
        own = [point for point in self.breaking_points if point.policy == policy]
        point = nearest(own, policy)
        if point is None or (size := point.size) is None:
            holds = own and all(point.status == "holds" for point in own)
            return "No single shock that was tried takes it below the target." if holds else ""
        estimate, low, high = (
            "no bound" if end is None else point.written(end, self.currency, margin_of(size))
            for _, end in size
        )
        interval = f" ({low} to {high})" if low != high else ""
        return (
            "The nearest breaking point, at which survival falls below the target: "
            f"{point.description.lower()}, {estimate}{interval}."
        )

    def headline(self) -> str:
        return self.text

    def summary(self) -> "pd.DataFrame":
        table = self._all_figures()
        return table[
            [
                name
                for name in table
                if str(name).startswith(("survival", "total_profit", "funded_profit_a_year"))
            ]
        ]

    def tables(self) -> dict[str, "pd.DataFrame"]:
        points = frame(map(dict, self.breaking_points), "shock", "policy")
        tables = {"stresses": self._all_figures(), "breaking_points": points}
        if wrong := self.if_forecast_is_wrong:
            tables["if_forecast_is_wrong"] = frame(map(outcome_row, wrong.policies), "policy")
        return tables

    def _all_figures(self) -> "pd.DataFrame":
        rows = [{"stress": "(unstressed)"} | outcome_row(each) for each in self.baseline]
        for case in self.stresses:
            rows += [{"stress": case.name} | outcome_row(each) for each in case.policies]
        return frame(rows, "stress", "policy")


def profit_in(result: StressResult, saved_years: float | None = None) -> Profit:
    """Return the figure of profit that a stress test shows."""
    stressed = (each for case in result.stresses for each in case.policies)
    return Profit.of([*result.baseline, *stressed], saved_years)
