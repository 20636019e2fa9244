"""Stances: the one-season policies among which a tuned survival policy chooses."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import ndtr

from seasonsim.engine.decisions import Planner
from seasonsim.model.arrays import Flags, Floats
from seasonsim.model.policy import Outlook, Situation, Situations, block_of_one
from seasonsim.policies.base import BuiltIn
from seasonsim.policies.fixed import Fixed
from seasonsim.policies.learning import solve_living
from seasonsim.policies.one_season import RA, RM, SNP, SeasonPolicy
from seasonsim.solvers.one_season.closed_form import density
from seasonsim.solvers.one_season.crowds.crowd import Crowd, Solutions
from seasonsim.solvers.one_season.crowds.solving import question_of, solve_each

# The cautious stance avoids a profit this many standard deviations below what SNP expects.
_CAUTION = 2.0


@dataclass(frozen=True, eq=False)
class Offers(Solutions):
    """A stance's plan for each firm. `risk` is the chance of a loss, and `spread` is of profit.

    The figures take demand as normal. They only rank stances, and the tuner tests the ranking.
    """

    spread: Floats

    @classmethod
    def of(cls, crowd: Crowd, selections: Flags, quantity: Floats, loss_threshold: float) -> Self:
        """Work out the figures of these plans."""
        moments, economics = crowd.moments(selections), crowd.forecast.economics
        sd_a, sd_b = moments.sd_a, moments.sd_b
        # Clark's (1961) variance for the lesser of A and B, measured from the mean of B.
        gap = (economics.overage + economics.underage) * (moments.demand - quantity)
        apart = np.maximum((economics.overage + economics.underage) * moments.sd_demand, 1e-150)
        z = np.clip(gap / apart, -40, 40)
        mean = gap * ndtr(-z) - apart * density(z)
        square = (gap**2 + sd_a**2) * ndtr(-z) + sd_b**2 * ndtr(z) - gap * apart * density(z)
        spread = np.sqrt(np.maximum(square - mean**2, moments.tolerance**2))
        risk = moments.risk(quantity, loss_threshold)
        return cls(selections, quantity, risk, moments.expected_profit(quantity), spread)


def rivals_for(outlook: Outlook) -> list[BuiltIn]:
    """Return SNP, RA and RM with their defaults, which a survival policy promises to match."""
    return [each.prepare(outlook) for each in (SNP(), RA(), RM())]


def stances_for(outlook: Outlook) -> list[BuiltIn]:
    """Return the three rivals, and then stances for a firm that is near failure."""
    stances, firm = rivals_for(outlook), outlook.firm
    opening = Situation(1, len(outlook.scales), outlook.forecast, 0.0, 0.0)
    richest = offers_of(stances[0], block_of_one(opening))[0]
    levels = [float(richest.profit[0] - _CAUTION * richest.spread[0])]
    levels += [firm.loss_threshold] * (firm.fatal_loss_streak is not None)
    stances += [RM(critical_profit=level).prepare(outlook) for level in levels]
    return [*stances, Fixed(markets=(), quantity=0).prepare(outlook)]


def offers_of(stance: BuiltIn, situations: Situations) -> tuple[Offers, Flags]:
    """Return what a stance would have each firm do, and which firms their cap held back."""
    forecast, threshold = situations.forecast, stance.outlook.firm.loss_threshold
    if situations._beliefs and isinstance(stance, SeasonPolicy):
        goal = stance.goal

        def assess(crowd: Crowd) -> Offers:
            found = solve_each(crowd, goal)
            return Offers.of(crowd, found.selections, found.quantity, threshold)

        question = question_of(goal), threshold
        return solve_living(situations, situations._beliefs, stance.outlook.seed, question, assess)
    decision = Planner(stance.kind, stance).decide(situations)
    shared = forecast.means[:, None], forecast.sds[:, None], np.full(1, np.inf)
    crowd, selections = Crowd(forecast, forecast.correlation, *shared), decision.options.selections
    offers = Offers.of(crowd, selections[decision.choice].T, decision.quantity, threshold)
    each = np.arange(len(situations)) % len(decision.choice)
    return offers[each], decision.options.capped[decision.choice][each]
