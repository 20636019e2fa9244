"""Situations as scaled observations, and scaled actions as plans."""

from collections.abc import Callable
from dataclasses import dataclass
from math import ceil
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from seasonsim.engine.decisions import Decision
from seasonsim.engine.ledger import Measure
from seasonsim.model.arrays import Flags, Floats
from seasonsim.model.errors import InputError
from seasonsim.model.forecast import Forecast, required_markets
from seasonsim.model.limits import MAX_MAGNITUDE
from seasonsim.model.order_rules import OrderRules, cut_to_fit, within_rules
from seasonsim.model.outlook import Outlook, rules_by_product
from seasonsim.model.plans import Plans, PlanTable
from seasonsim.model.situations import Situations, state_of
from seasonsim.model.timeline import Timeline

# Observations are within this. Each is an inverse hyperbolic sine: a line near 0, a log far off.
LARGEST_OBSERVATION = 10.0
# An action of 1 orders the mean and so many standard deviations of all demand, beyond the need.
_REACH = 2


class Scaling:
    """The observations and the actions of one firm's environment. Firms are their rows."""

    def __init__(self, timeline: Timeline) -> None:
        outlook, forecast = timeline.outlook, timeline.outlook.forecast
        self._rows, self._seasons = forecast.rows, len(timeline.seasons)
        means = np.mean([each.forecast.means for each in timeline.seasons], axis=0)
        self.money = float(means @ forecast.prices) or 1.0
        self._row_means = np.where(means > 0, means, 1)
        self._units = [float(means[span].sum()) or 1.0 for span in forecast.spans]
        self._learns = timeline.dynamics.learns
        self._fatal_streak = outlook.firm.fatal_loss_streak or self._seasons
        self._orders_out = ceil(outlook.terms.lead_days / outlook.terms.season_days)
        of_product = ["demand", "spread", "stock", "stock at the opening"]
        of_product += [f"order {back} back" for back in range(1, self._orders_out + 1)]
        self.observation_names = [
            *("seasons left", "loss streak", "cash", "net worth"),
            *(f"{name}: {figure}" for name in forecast.products for figure in of_product),
            *(f"{name} in {market}: demand" for market, name in self._rows if self._learns),
        ]
        self.action_names = [f"serve {name}" for name in forecast.markets]
        self.action_names += [f"order {name}" for name in forecast.products]

    def observations(self, situations: Situations) -> NDArray[np.float32]:
        """Return what each firm knows: money over a season's sales, and units over its demand."""
        forecast, state = situations.forecast, state_of(situations)
        if forecast.rows != self._rows:
            raise InputError("the agent was made for a firm with other markets or products")
        (means, sds), covered = state.demand_moments(forecast), state.covered(forecast)[0]
        ordered = state.pipeline.on_order(len(self._units))[::-1][: self._orders_out]
        own = situations.loss_streak, situations.cash, situations.net_worth
        figures = self._standing(situations.seasons_left, *own)
        for at, (span, usual) in enumerate(zip(forecast.spans, self._units, strict=True)):
            units = [means[span].sum(axis=0), sds[span].sum(axis=0), state.stock[at], covered[at]]
            units += [state.of_living(each)[at] for each in ordered]
            figures += [each / usual for each in units] + [0] * (self._orders_out - len(ordered))
        if self._learns:
            figures += [*means / self._row_means[:, None]]
        return _squashed(figures, len(situations))

    def closing(self, book: Floats) -> NDArray[np.float32]:
        """Return the first columns of the observations of firms whose books are final."""
        own = book[Measure.STREAK], book[Measure.CASH], book[Measure.NET_WORTH]
        return _squashed(self._standing(0, *own), book.shape[1])

    def _standing(self, seasons_left: int, streak: Any, cash: Floats, worth: Floats) -> list[Any]:
        shares = seasons_left / self._seasons, streak / self._fatal_streak
        return [*shares, cash / self.money, worth / self.money]

    def checked(self, actions: ArrayLike, *firms: int) -> Floats:
        """Return actions as a table, or raise `InputError`. One firm's alone is a plain list."""
        shape = (*firms, len(self.action_names))
        try:
            table = np.asarray(actions, dtype=float)
        except (TypeError, ValueError):
            hint = "For a plan, use env.unwrapped.action_of(plan)"
            raise InputError(f"action: must be numbers, not {actions!r:.60}. {hint}") from None
        if table.shape != shape:
            raise InputError(f"action: must have the shape {shape}, not {table.shape}")
        if not np.isfinite(table).all():
            raise InputError("action: must be finite, and has a NaN or an infinity")
        return np.atleast_2d(table)

    def plans(self, situations: Situations, actions: Floats) -> Plans:
        """Return the plans of some actions, within every rule."""
        forecast, state, rules = situations.forecast, state_of(situations), _rules(situations)
        markets = len(forecast.markets)
        served = ((actions[:, :markets] >= 0) | required_markets(forecast))[:, forecast.market_of]
        # The engine is far quicker where all firms serve the same markets.
        served = served[:1] if (served == served[0]).all() else served
        (need, reach), levels = _range(situations, served), actions[:, markets:].T
        wanted = need + np.clip(levels, -1, MAX_MAGNITUDE) * np.where(levels < 0, need, reach)
        wanted = np.minimum(wanted, MAX_MAGNITUDE / len(rules))
        orders = np.array([own.closest(x) for own, x in zip(rules, wanted, strict=True)])
        if share := rules[0].deposit_share:
            headroom = np.broadcast_to(share * situations.max_cost, len(situations))
            orders = cut_to_fit(rules, orders, state.unit_costs, headroom, forecast.tolerance)[0]
        yes = np.ones(len(served), dtype=bool)
        table = PlanTable(forecast, served, orders[:, : len(served)], yes, ~yes)
        by_name = dict(zip(forecast.products, orders, strict=True))
        return Plans(table, np.arange(len(situations)) % len(served), quantities=by_name)

    def actions(self, situations: Situations, decision: Decision) -> Floats:
        """Return the actions that give some plans. Only an outlandish order's is above 1."""
        forecast, served = situations.forecast, decision.options.selections[decision.choice]
        orders = within_rules(_rules(situations), decision.quantities)[0]
        need, reach = _range(situations, served)
        levels = np.where(orders > 0, (orders - need) / np.where(orders < need, need, reach), -1)
        actions, markets = (
            np.empty((len(situations), len(self.action_names))),
            len(forecast.markets),
        )
        actions[:, forecast.market_of], actions[:, markets:] = np.where(served, 1, -1), levels.T
        return actions


def _squashed(figures: list[Any], firms: int) -> NDArray[np.float32]:
    table = np.empty((len(figures), firms), np.float32)
    for row, figure in zip(table, figures, strict=True):
        row[:] = figure
    np.clip(np.arcsinh(table, out=table), -LARGEST_OBSERVATION, LARGEST_OBSERVATION, out=table)
    return np.ascontiguousarray(table.T)


def _rules(situations: Situations) -> tuple[OrderRules, ...]:
    return tuple(rules_by_product(cast(Outlook, state_of(situations).outlook)))


def _range(situations: Situations, served: Flags) -> tuple[Floats, Floats]:
    """Return, by product, the order that an action of 0 stands for, and how much more 1 does."""
    forecast, state = situations.forecast, state_of(situations)
    means, sds = state.demand_moments(forecast)
    need = _by_product(forecast, means * served.T) - state.covered(forecast)[0]
    least = [[max(2 * each.least, 1e-9)] for each in _rules(situations)]
    return np.maximum(need, 0), np.maximum(_by_product(forecast, means + _REACH * sds), least)


def _by_product(forecast: Forecast, figures: Floats) -> Floats:
    return np.array([figures[span].sum(axis=0) for span in forecast.spans])


@dataclass(frozen=True)
class AgentPolicy:
    """A block policy that acts as an agent does. `act` maps rows of observations to actions."""

    scaling: Scaling
    act: Callable[[NDArray[np.float32]], ArrayLike]

    def decide(self, situations: Situations) -> Plans:
        actions = self.act(self.scaling.observations(situations))
        return self.scaling.plans(situations, self.scaling.checked(actions, len(situations)))
