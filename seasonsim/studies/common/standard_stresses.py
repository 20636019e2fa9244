"""The kinds of shock that apply to a scenario, for standard stresses and breaking points."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import compress
from typing import Any, Literal

import numpy as np

from seasonsim.model.arrays import Flags
from seasonsim.model.fast_paths import CALENDAR, STOCK
from seasonsim.model.forecast import Forecast, names_of, rescaled
from seasonsim.model.outlook import Outlook, basis_of, mean_scales, opening_payments
from seasonsim.model.settings.sections import overheads
from seasonsim.model.settings.stress import Stress

# The first season of a standard stress, and how many seasons it lasts.
_START, _LENGTH = 2, 4
# The one standard stress whose size follows the firm's cash.
CASH_LOSS = "cash loss"


@dataclass(frozen=True)
class ShockKind:
    """A kind of shock whose size runs from 0, which changes nothing, to `largest`.

    `key` is the field of `Stress` that it sets, and `settings` turns a size into the keywords of a
    `Stress`. Its standard stress has the size `usual`, and is noticed after `lag` seasons, or never
    if that is None.
    """

    key: str
    description: str
    stress_name: str
    settings: Callable[[float], dict[str, Any]]
    usual: float
    largest: float
    lag: int | None = 1
    unit: Literal["share", "money", "days", "markets"] = "share"
    start: int = 1

    def at(self, size: float) -> Stress:
        """Return this shock from the first season played to the end, never noticed."""
        return Stress(name=self.stress_name, start=self.start, **self.settings(size))

    def standard(self, seasons: int) -> Stress:
        """Return the standard stress of this kind, for a horizon of `seasons`."""
        stress = self.at(self.usual)
        if self.key == "optimism":
            return stress
        lasting = self.key in ("lost_markets", "cash_loss")
        return stress.replace(
            start=min(_START, seasons), length=None if lasting else _LENGTH, noticed_after=self.lag
        )


def standard_stresses(outlook: Outlook) -> list[Stress]:
    """Return each kind of shock that can touch this firm, at its usual size."""
    return [kind.standard(len(outlook.scales)) for kind in shock_kinds(outlook)]


def shock_kinds(outlook: Outlook) -> list[ShockKind]:
    """Return the kinds of shock that can touch this firm."""
    forecast = _average_season(outlook)
    firm, salvages = outlook.firm, np.array([part.product.salvage_value for part in forecast.parts])
    demand = forecast.demand
    worth = forecast.net_revenues
    by_worth = [forecast.markets[row] for row in np.argsort(-worth, kind="stable")]

    def falling(key: str) -> Callable[[float], dict[str, Any]]:
        return lambda size: {key: 1 - size}

    def rising(key: str) -> Callable[[float], dict[str, Any]]:
        return lambda size: {key: 1 + size}

    def equal(key: str) -> Callable[[float], dict[str, Any]]:
        return lambda size: {key: size}

    def lost(count: float) -> dict[str, Any]:
        return {"lost_markets": by_worth[: int(count)]}

    def salvaged(hit: Flags, sign: int) -> Callable[[float], dict[str, Any]]:
        # A multiplier that harms a product with a salvage value would help one that costs to dump.
        is_mixed = salvages.min() < 0 < salvages.max()
        aim = {"products": tuple(compress(forecast.products, hit))} if is_mixed else {}
        return lambda size: {"salvage_value": 1 + sign * size, **aim}

    def unpaid(share: float) -> dict[str, Any]:
        return {"bad_debt": share, "markets": on_credit}

    # The unit cost must stay under the expediting cost.
    expedites = not forecast.loses_sales.all()
    limited = [part.product for part in forecast.parts if not part.loses_sales.all()]
    rooms = [0.99 * each.underage / each.unit_cost for each in limited if each.unit_cost]
    cost_room = min([*rooms, 4.0]) if forecast.unit_costs.any() else 0
    headroom = max(firm.opening_cash + opening_payments(outlook) + firm.credit_limit, 0)
    may_correlate = np.count_nonzero(forecast.by_market(demand.sds)) > 1 and not demand.resampled
    late = min(4 * outlook.terms.season_days, 720)
    # A scenario with no setting of the calendar or of stock keeps the list that programs already
    # expect of it.
    has_calendar = bool(basis_of(outlook).in_use & CALENDAR.keys())
    on_credit = names_of(forecast, (forecast.customer_days > 0) & has_calendar)
    has_stock = bool(basis_of(outlook).in_use.intersection([*STOCK, "today"]))
    # What is already drawn cannot be cut today.
    days, undrawn = (
        outlook.terms.season_days,
        1 + min(firm.opening_cash, 0) / (firm.credit_limit or 1),
    )
    # fmt: off
    kinds = [
        (True, ShockKind("demand", "Fall in demand", "recession", falling("demand"), 0.2, 1, 2)),
        (True, ShockKind("optimism", "Forecast above true demand", "optimistic forecast",
                         equal("optimism"), 0.1, 4)),
        (demand.sds.any(), ShockKind("volatility", "Rise in the spread of demand",
                                     "volatile demand", rising("volatility"), 0.5, 4, 2)),
        (may_correlate, ShockKind("correlation_shift", "Correlation moving toward 1",
                                  "markets move together", equal("correlation_shift"), 0.3, 1, 2)),
        (True, ShockKind("price", "Fall in prices", "price cut", falling("price"), 0.05, 1)),
        (cost_room, ShockKind("unit_cost", "Rise in the unit cost", "dearer stock",
                              rising("unit_cost"), min(0.05, cost_room), cost_room)),
        (expedites, ShockKind("expedite_cost", "Rise in the expediting cost", "dearer expediting",
                              rising("expedite_cost"), 0.5, 4)),
        (salvages.max() > 0, ShockKind("salvage_value", "Fall in the salvage value", "weak salvage",
                                       salvaged(salvages > 0, -1), 0.25, 1)),
        (salvages.min() < 0, ShockKind("salvage_value", "Rise in the cost of disposal",
                                       "dearer disposal", salvaged(salvages < 0, 1), 0.5, 4)),
        (any(overheads(firm)), ShockKind("overhead", "Rise in overhead", "higher overhead",
                                         rising("overhead"), 0.2, 4)),
        (len(by_worth) > 1, ShockKind("lost_markets", "Best markets lost", "best market lost",
                                      lost, 1, len(by_worth), unit="markets")),
        (True, ShockKind("customer_delay", "Customers paying later", "late payers",
                         equal("customer_delay"), 30, late, None, "days")),
        (firm.credit_limit, ShockKind("credit_limit", "Cut in the credit limit", "credit halved",
                                      falling("credit_limit"), 0.5, undrawn, None)),
        (headroom, ShockKind("cash_loss", "One-off loss of cash", CASH_LOSS, equal("cash_loss"),
                             headroom / 4, 1.01 * headroom, None, "money")),
        (on_credit, ShockKind("bad_debt", "Invoices on credit never paid", "bad debts",
                              unpaid, 0.05, 1, None)),
        (has_stock, ShockKind("delivery_delay", "Goods arriving late", "late delivery",
                              equal("delivery_delay"), -(-days // 10), days, None, "days")),
    ]
    # fmt: on
    return [replace(kind, start=0 if outlook.today else 1) for applies, kind in kinds if applies]


def _average_season(outlook: Outlook) -> Forecast:
    """Return the forecast at each market's mean multiplier over the horizon."""
    basis = basis_of(outlook)
    if not (basis.conditions and basis.own_scales):
        return rescaled(outlook.forecast, float(np.mean(outlook.scales)))
    levels = mean_scales(outlook).mean(axis=0)
    demand = replace(basis.conditions.demand, levels=levels)
    return replace(basis.conditions, demand=demand, scale=1.0)
