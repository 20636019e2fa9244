"""What a buyer checks each line of an order against: last year, the forecast and the stock."""

from collections.abc import Iterator
from datetime import date
from typing import Any, Literal

import numpy as np

from seasonsim.model.arrays import Flags, Floats
from seasonsim.model.dates import Dates
from seasonsim.model.forecast import Forecast
from seasonsim.model.order_rules import OrderRules
from seasonsim.model.past_sales import PastSales, sales_between
from seasonsim.model.records import Record

# An order is far from last year's sales if it differs by this share, and by more than a few units.
_FAR, _FEW = 0.25, 5
# A reason is given if it has this share of the largest one's effect.
_TELLING = 0.35
Cause = Literal[
    "not_served", "ran_out", "trend", "pattern", "no_pattern", "stock", "cover", "rules", "budget"
]

# For fewer units than last year, and for more.
_WORDS = {
    "not_served": ("in markets not served",) * 2,
    "ran_out": ("as stock ran out last year",) * 2,
    "trend": ("as recent sales are down", "as recent sales are up"),
    "pattern": ("as last year was above the pattern", "as last year was below the pattern"),
    "no_pattern": ("as the forecast has no pattern",) * 2,
    "stock": ("from stock",) * 2,
    "cover": ("to risk fewer leftovers", "to cover higher demand"),
    "rules": ("by the supplier's rules",) * 2,
    "budget": ("for lack of cash",) * 2,
}


class Reason(Record):
    """One part of the gap from last year's sales to the order, in units."""

    cause: Cause
    units: float


class LastYear(Record):
    """The sales of a season's own dates, in the latest year for which they are all past.

    `ran_out` says whether stock did. Where the order is far from `units`, `reasons` has the main
    parts of the gap, the largest first.
    """

    first_day: date
    last_day: date
    units: float
    ran_out: bool
    reasons: list[Reason]


def forecast_checks(
    forecast: Forecast, demand: Floats, served: Flags, to_hand: Floats
) -> list[dict[str, Any]]:
    """Return each product's range of demand and sell-through, from a sample of every row's."""
    checks = []
    for span, units in zip(forecast.spans, to_hand.tolist(), strict=True):
        wanted = np.maximum(forecast.scale * (served[span] @ demand[span]), 0)
        low, high = np.quantile(wanted, [0.05, 0.95]).tolist()
        sold = float(np.minimum(wanted, units).mean() / units) if units > 0 else None
        checks.append({"demand_low": low, "demand_high": high, "sell_through": sold})
    return checks


class LastYears:
    """The past sales of a forecast's rows, on the dates of one season."""

    def __init__(
        self, sales: PastSales, forecast: Forecast, first: date, close: date, has_pattern: bool
    ) -> None:
        self.forecast, self.has_pattern, edges = forecast, has_pattern, sales.edges
        units, ran_out = sales.figures_for(forecast)
        units = np.where(ran_out, np.nan_to_num(units), units)
        back = max(int((close.toordinal() - edges[-1]) // 366), 1)
        while (days := _earlier([first, close], back))[-1] > edges[-1]:
            back += 1
        if np.diff(edges).max() == 7 and not (close - first).days % 7:
            # Whole weeks are set beside the nearest whole weeks.
            days = [days[0] + (edges[0] - days[0] + 3) % 7 - 3] * 2
            days[1] += (close - first).days
        self.days, self.sold = days, sales_between(units, edges, days)[:, 0]
        self.ran_out = sales_between(ran_out, edges, days)[:, 0] > 0
        # How the latest sales stand to those of the same dates in that year.
        lately = [date.fromordinal(edges[-1] - min(np.ptp(days), 183)), date.fromordinal(edges[-1])]
        stocked = np.where(ran_out, np.nan, units)
        self.now, self.then = (
            sales_between(stocked, edges, _earlier(lately, years))[:, 0] for years in (0, 1)
        )

    def of(
        self,
        product: int,
        served: Flags,
        order: float,
        stock: float,
        rules: OrderRules,
        capped: bool,
    ) -> LastYear | None:
        """Return one product's, if its sales are known in every market that is served."""
        span = self.forecast.spans[product]
        sold, serves = self.sold[span], served[span]
        if np.isnan(sold[serves]).any() or np.isnan(sold).all():
            return None
        total, reasons = float(np.nansum(sold)), []
        if abs(order - total) > max(_FAR * total, _FEW):
            # A row that is out of season is left unserved because of its pattern.
            serves = serves | ((self.forecast.means[span] == 0) & np.isfinite(sold))
            gaps = dict(self._gaps(span, serves, order, stock, rules, capped))
            least = _TELLING * max(map(abs, gaps.values()))
            reasons = [
                Reason(cause=c, units=units) for c, units in gaps.items() if abs(units) >= least
            ]
        first, last = (date.fromordinal(day) for day in (self.days[0], self.days[1] - 1))
        return LastYear(
            first_day=first,
            last_day=last,
            units=total,
            ran_out=bool(self.ran_out[span].any()),
            reasons=sorted(reasons, key=lambda reason: -abs(reason.units)),
        )

    def _gaps(
        self,
        span: slice,
        serves: Flags,
        order: float,
        stock: float,
        rules: OrderRules,
        capped: bool,
    ) -> Iterator[tuple[Cause, float]]:
        """Yield parts that add up to the order less last year's sales."""
        sold, demand = self.sold[span][serves].sum(), self.forecast.means[span][serves].sum()
        yield "not_served", -np.nansum(self.sold[span][~serves])
        now, then = self.now[span][serves].sum(), self.then[span][serves].sum()
        trend = sold * (now / then - 1) if then > 0 and np.isfinite(now) else 0.0
        # The trend explains no more than the forecast has followed.
        trend = float(np.clip(trend, min(demand - sold, 0), max(demand - sold, 0)))
        yield "trend", trend
        was_short = self.ran_out[span][serves].any() and demand > sold
        unusual: Cause = "pattern" if self.has_pattern else "no_pattern"
        yield "ran_out" if was_short else unusual, demand - sold - trend
        yield "stock", -(used := min(stock, demand))
        rest = order + used - demand
        is_ruled = order <= rules.least and (rest > 0 if order else rest < 0) and rules.least > 1
        is_ruled |= order >= rules.largest
        yield "rules" if is_ruled else "budget" if capped and rest < 0 else "cover", rest


def _earlier(dates: list[date], years: int) -> list[int]:
    return [each.toordinal() + Dates(each).months_later(0, -12 * years) for each in dates]


def why_text(last_year: LastYear | None) -> str:
    """Say why an order is far from last year's sales, if it is."""
    return "; ".join(
        f"{each.units:+,.0f} {_WORDS[each.cause][each.units > 0]}"
        for each in (last_year.reasons if last_year else ())
    )
