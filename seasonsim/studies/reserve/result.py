"""The opening cash, or the credit line, that each policy needs."""

import datetime
from typing import TYPE_CHECKING, Any, Literal

from seasonsim.model.records import Estimate, Record, Threshold
from seasonsim.studies.common.result import StudyResult, find, frame

if TYPE_CHECKING:
    import pandas as pd

_KEYS = {"cash": "opening_cash", "credit": "credit_limit"}
_OF_LINE = ("first_use_day", "first_use_date", "peak_day", "peak_date", "interest_a_year")
# The code of a notice: that some cash or credit is enough only for smaller orders.
HELD_BACK = "enough_for_smaller_orders"


class CurvePoint(Record):
    """Survival from one level of opening cash or, where that is what is sized, of credit."""

    opening_cash: float
    survival: Estimate
    credit_limit: float | None = None

    @property
    def level(self) -> float:
        """The one of the two that is scanned."""
        return self.opening_cash if self.credit_limit is None else self.credit_limit


class PolicyReserve(Record):
    """One policy's reserve: the least opening cash at and above which the target holds.

    Attributes
    ----------
    opening_cash, credit_limit
        The reserve, or the line, whichever was sized. None if there is no such amount.
    first_use_day, first_use_date, peak_day, peak_date, interest_a_year
        With that line: the median first day of borrowing, among firms that borrow; the commonest
        day of the peak, in futures that need about all of it; and the mean interest.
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
    credit_limit: Threshold | None = None
    first_use_day: int | None = None
    first_use_date: datetime.date | None = None
    peak_day: int | None = None
    peak_date: datetime.date | None = None
    interest_a_year: Estimate | None = None

    @property
    def needed(self) -> Threshold | None:
        """The reserve or the line."""
        return self.opening_cash or self.credit_limit


class ReserveResult(StudyResult):
    """The least opening cash, or credit, at and above which `survival_target` holds."""

    table_names = ("reserve", "reserve_curve")

    command: Literal["reserve"] = "reserve"
    stress: str | None
    current_cash: float
    policies: list[PolicyReserve]
    profit_is_funded: bool = False
    size: Literal["cash", "credit"] = "cash"
    current_credit: float | None = None

    @property
    def held(self) -> float:
        """What the firm has of the one that was sized."""
        return self.current_cash if self.size == "cash" else self.current_credit or 0.0

    def __getitem__(self, policy: str) -> PolicyReserve:
        return find(self.policies, policy)

    def headline(self) -> str:
        return " ".join(each.text for each in self.policies)

    def summary(self) -> "pd.DataFrame":
        key = _KEYS[self.size]
        nothing = dict.fromkeys([key, f"{key}_low", f"{key}_high"])
        rows: list[dict[str, Any]] = [
            {"policy": each.name}
            | ({key: each.needed} if each.needed else nothing)
            | {"ceiling": each.ceiling, "mostly_idle": each.mostly_idle}
            | dict(zip(("holds_from", "holds_to"), each.holds_between or (None, None), strict=True))
            | ({"profit_a_year": each.profit_a_year} if each.profit_a_year else {})
            | {field: value for field in _OF_LINE if (value := getattr(each, field)) is not None}
            for each in self.policies
        ]
        return frame(rows, "policy")

    def tables(self) -> dict[str, "pd.DataFrame"]:
        key = _KEYS[self.size]
        curve = [
            {"policy": each.name, key: point.level, "survival": point.survival}
            for each in self.policies
            for point in each.curve
        ]
        return {"reserve": self.summary(), "reserve_curve": frame(curve, "policy", key)}
