"""The opening cash that each policy needs."""

from typing import TYPE_CHECKING, Any, Literal

from seasonsim.model.records import Estimate, Record, Threshold
from seasonsim.studies.common.result import StudyResult, find, frame

if TYPE_CHECKING:
    import pandas as pd


class CurvePoint(Record):
    """Survival from one level of opening cash."""

    opening_cash: float
    survival: Estimate


class PolicyReserve(Record):
    """One policy's reserve: the least opening cash at and above which the target holds.

    Attributes
    ----------
    opening_cash
        The reserve, or None if there is no such amount.
    holds_between, surely_between
        Where there is no reserve, but the target holds within a range of opening cash: that range,
        and the part of it in which the whole interval of survival reaches the target.
    ceiling
        Survival with the most cash that was tried.
    mostly_idle
        Whether the policy serves no market in most seasons: at the reserve, or else at the top of
        the range, or else with the most cash tried.
    profit_a_year
        Mean funded profit with that same cash, or profit until failure where the result's
        `profit_is_funded` is false. None in a run saved before version 1.6.
    """

    name: str
    opening_cash: Threshold | None
    ceiling: Estimate
    mostly_idle: bool
    text: str
    curve: list[CurvePoint]
    holds_between: tuple[float, float] | None = None
    surely_between: tuple[float, float] | None = None
    profit_a_year: Estimate | None = None


class ReserveResult(StudyResult):
    """The least opening cash at and above which `survival_target` holds."""

    table_names = ("reserve", "reserve_curve")

    command: Literal["reserve"] = "reserve"
    stress: str | None
    current_cash: float
    policies: list[PolicyReserve]
    profit_is_funded: bool = False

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
            | ({"profit_a_year": each.profit_a_year} if each.profit_a_year else {})
            for each in self.policies
        ]
        return frame(rows, "policy")

    def tables(self) -> dict[str, "pd.DataFrame"]:
        curve = [{"policy": each.name} | dict(p) for each in self.policies for p in each.curve]
        return {"reserve": self.summary(), "reserve_curve": frame(curve, "policy", "opening_cash")}
