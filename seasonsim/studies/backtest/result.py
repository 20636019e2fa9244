"""How each policy would have done on the real past."""

from typing import TYPE_CHECKING, Literal

from pydantic import Field

from seasonsim.model.records import Estimate, Record
from seasonsim.studies.common.result import StudyResult, find, frame

if TYPE_CHECKING:
    import pandas as pd


class PlayedSeason(Record):
    """One real season, as a policy planned it and as it turned out.

    Attributes
    ----------
    firm
        1 for the first firm. After each failure a new one opens, to keep testing the promises.
    expected_profit, profit_low, profit_high, risk
        The forecast: its mean, its 5th and 95th percentiles, and its chance of falling short.
    percentile
        The chance that the forecast gave to a profit no higher than the real one.
    checked
        False where too much of the real demand is missing to judge the promise by.
    """

    season: int
    period: str
    firm: int
    markets: list[str]
    quantity: float
    feasible: bool
    expected_profit: float
    profit_low: float
    profit_high: float
    risk: float
    demand: float
    profit: float
    cash: float
    loss: bool
    fell_short: bool
    percentile: float
    checked: bool
    lost: float = 0
    closing_stock: float = 0
    quantities: dict[str, float] = Field(default={})


class Window(Record):
    """A run of real seasons, beside what a fit to the sales before it promised.

    Attributes
    ----------
    first_season, period
        The number and the name of its first season.
    cash_fan, cash
        The promised percentiles of cash, and the real cash, at the opening and at each close.
    below_fan, above_fan
        Whether the last real cash lay below the 5th percentile, or above the 95th.
    reserve, needed, reserve_broken
        The cash and credit said to be enough at the survival target, what the real seasons took,
        and whether that was more.
    checked
        False where too much of the real demand is missing to judge the promise by.
    """

    first_season: int
    period: str
    cash_fan: dict[int, list[float]]
    cash: list[float]
    below_fan: bool
    above_fan: bool
    reserve: float
    needed: float
    reserve_broken: bool
    checked: bool


class LongPromise(Record):
    """How often one policy's cash fan and reserve held.

    Attributes
    ----------
    windows
        How many were checked.
    below_fan, above_fan, reserve_broken
        The share of them in which each happened. The first two should be 5%, and the last what
        the survival target leaves.
    fan, reserve
        "broken" if the real past went beyond it more often than chance explains. Otherwise "held",
        or "too_few" if the promise would not expect even one such window among so few.
    """

    windows: int
    below_fan: Estimate
    above_fan: Estimate
    reserve_broken: Estimate
    fan: Literal["held", "broken", "too_few"]
    reserve: Literal["held", "broken", "too_few"]


class PolicyBacktest(Record):
    """One policy's walk through the history.

    Attributes
    ----------
    survived, failure_cause, failure_period, total_profit, closing_cash, lowest_cash, losses
        The fate of the first firm, and with `longest_loss_streak` its record.
    failures
        How many firms failed, counting those opened after the first.
    promised_risk, observed_risk
        The mean chance of a profit below `critical_profit` that the plans gave, and the share of
        the checked seasons in which that happened.
    worst_tenth
        The share of seasons in the worst tenth of their forecast, which should be about 10%.
    promise
        Whether the promised risk lies within the observed interval, below it or above it.
    long_promise, windows
        How the cash fan and the reserve held, or None if no window was checked; and each window.
    funded_profit
        The first firm's profit over all the seasons, had it been kept going. None where a policy of
        your own cannot play a failed firm, and in a run saved before version 1.8.
    """

    name: str
    survived: bool
    failure_cause: Literal["cash", "streak"] | None
    failure_period: str | None
    total_profit: float
    closing_cash: float
    lowest_cash: float
    losses: int
    longest_loss_streak: int
    failures: int
    critical_profit: float
    checked_seasons: int
    shortfalls: int
    promised_risk: float | None
    observed_risk: Estimate | None
    worst_tenth: Estimate | None
    promise: Literal["held", "understated", "overstated", "untested"]
    seasons: list[PlayedSeason]
    long_promise: LongPromise | None = None
    windows: list[Window] = Field(default_factory=list)
    funded_profit: float | None = None


class Backtest(StudyResult):
    """Each policy's cash, losses and fate on a history, and whether its promised risk held.

    Attributes
    ----------
    periods
        The names of the seasons played, which follow the `warm_up`.
    distribution, growth, cycle, steady
        How each forecast was fitted.
    window
        The seasons over which the cash fan and the reserve were tested, or 0 if they were not.
    evidence
        Each market's real sales, from the start of the warm-up; None where missing. With several
        products, there is a "market / product" for each pair.
    """

    table_names = ("summary", "seasons", "real_sales", "windows", "orders")

    command: Literal["backtest"] = "backtest"
    source: str
    warm_up: int
    periods: list[str]
    period_length: str
    opening_cash: float
    distribution: str
    growth: bool
    cycle: int
    # A saved run that has neither field was fitted as steady, and has no windows.
    steady: bool = True
    window: int = 0
    verdict: str
    policies: list[PolicyBacktest]
    evidence: dict[str, list[float | None]] = Field(repr=False)

    def __getitem__(self, policy: str) -> PolicyBacktest:
        return find(self.policies, policy)

    def headline(self) -> str:
        return self.verdict

    def summary(self) -> "pd.DataFrame":
        nested = ("seasons", "long_promise", "windows")
        rows = ({key: value for key, value in each if key not in nested} for each in self.policies)
        return frame(rows, "name").rename_axis("policy")

    def tables(self) -> dict[str, "pd.DataFrame"]:
        rows = [{"policy": each.name} | dict(s) for each in self.policies for s in each.seasons]
        sales = (
            {"market": market, "period": period, "units": units}
            for market, series in self.evidence.items()
            for period, units in enumerate(series, start=1)
        )
        windows = (
            {"policy": each.name}
            | {key: value for key, value in window if key != "cash_fan"}
            | {"cash": window.cash[-1]}
            | {f"p{percentile}": path[-1] for percentile, path in window.cash_fan.items()}
            for each in self.policies
            for window in each.windows
        )
        orders = [
            {"policy": each.name, "season": season.season, "product": product, "units": units}
            for each in self.policies
            for season in each.seasons
            for product, units in season.quantities.items()
            if len(season.quantities) > 1
        ]
        return {
            "summary": self.summary(),
            "seasons": frame(rows, "policy", "season").drop(columns="quantities", errors="ignore"),
            "real_sales": frame(sales, "market", "period"),
            "windows": frame(windows, "policy", "first_season"),
        } | ({"orders": frame(orders, "policy", "season", "product")} if orders else {})
