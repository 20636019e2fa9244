"""The rule by which a tuned survival policy picks each firm's stance."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy.special import ndtr

from seasonsim.model.arrays import Floats, Integers
from seasonsim.model.plans import Plans, PlanTable
from seasonsim.model.situations import Situations
from seasonsim.policies.base import BuiltIn
from seasonsim.policies.survival.cash_ahead import CashAhead
from seasonsim.policies.survival.lean import Lean
from seasonsim.policies.survival.season_cash import Row
from seasonsim.policies.survival.stances import Offers, offers_of

# A firm whose danger is priced below this share of its profit's spread simply plays SNP.
_AT_EASE = 1e-3
# Timing can ruin a firm whose profit is certain, so there a price counts at least this share of the
# order's cost as a standard deviation.
_LEAST_SPREAD = 0.05


@dataclass(frozen=True)
class Rule:
    """Play the stance with the most expected profit less a price times the danger of failing.

    The rule takes no account of when the horizon ends, so it never coasts.

    Attributes
    ----------
    stances
        The first is SNP, unless it is the only one.
    price
        Of failure, in standard deviations of the firm's profit under SNP.
    foresight
        The seasons ahead at which the danger of running out of cash is judged, as well as the next.
    feasible
        What its plans say of the policy's target.
    """

    stances: Sequence[BuiltIn]
    price: float = 0.0
    foresight: int = 1
    feasible: bool = True
    _ignores_past: ClassVar[bool] = True

    def decide(self, situations: Situations) -> Plans:
        """Return the plans of a block of firms."""
        return self.choose(situations)[1].one_each()

    def choose(self, situations: Situations) -> tuple[Integers, PlanTable, Offers]:
        """Return the position of each firm's stance, the plan that it gives, and its figures."""
        among_lean = any(isinstance(stance, Lean) for stance in self.stances)
        usual, capped = offers_of(self.stances[0], situations, among_lean)
        chosen, best = np.zeros(len(situations), dtype=np.int64), usual
        price, danger, ahead = self.price * usual.spread, np.zeros(len(chosen)), None
        if self.price and len(usual.cash):
            outlook = situations._outlook or self.stances[0].outlook
            ahead = CashAhead(situations, outlook, usual.cash, self.foresight)
            price = np.maximum(price, -self.price * _LEAST_SPREAD * usual.cash[Row.ORDER])
        if self.price:
            danger = self._danger(usual, usual, situations, ahead)
        uneasy, value = self.price * danger > _AT_EASE, usual.profit - price * danger
        if uneasy.any():
            best = usual[:]
            for position, stance in enumerate(self.stances[1:], start=1):
                offers, held_back = offers_of(stance, situations, among_lean)
                worth = offers.profit - price * self._danger(offers, usual, situations, ahead)
                better = np.flatnonzero(uneasy & (worth > value + situations.forecast.tolerance))
                best[better], capped[better] = offers[better], held_back[better]
                chosen[better], value[better] = position, worth[better]
        feasible, quantities = np.full(len(chosen), self.feasible), np.atleast_2d(best.quantity)
        return (
            chosen,
            PlanTable(situations.forecast, best.selections.T, quantities, feasible, capped),
            best,
        )

    def _danger(
        self, offers: Offers, usual: Offers, situations: Situations, ahead: CashAhead | None
    ) -> Floats:
        """Return a rough chance of failing, if a firm plays `offers` now and `usual` after."""
        if ahead:
            danger = ahead.danger(offers.cash)
        else:
            left = situations.net_worth + situations.credit_limit + offers.profit
            danger = ndtr(-left / offers.spread)
            if later := self.foresight - 1:
                spread = np.sqrt(offers.spread**2 + later * usual.spread**2)
                danger += ndtr(-(left + later * usual.profit) / spread)
        if fatal := self.stances[0].outlook.firm.fatal_loss_streak:
            danger += offers.risk * usual.risk ** np.maximum(fatal - 1 - situations.loss_streak, 0)
        return danger
