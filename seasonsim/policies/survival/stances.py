"""Stances: the one-season policies among which a tuned survival policy chooses."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import ndtr

from seasonsim.engine.decisions import Planner
from seasonsim.model.arrays import Flags, Floats
from seasonsim.model.forecast import names_of
from seasonsim.model.outlook import Outlook, rules_by_product
from seasonsim.model.shortcuts import STOCK, TIMING
from seasonsim.model.situation import Situation
from seasonsim.model.situations import Situations, block_of_one
from seasonsim.policies.base import BuiltIn
from seasonsim.policies.fixed import Fixed
from seasonsim.policies.learning import solve_living
from seasonsim.policies.one_product import SeasonPolicy
from seasonsim.policies.one_season import RA, RM, SNP
from seasonsim.policies.several_products import MixPolicy
from seasonsim.policies.survival.lean import Lean, LeanMix, firms_of, lean_plans
from seasonsim.policies.survival.season_cash import expected_rows, rows_of_products, shared_out
from seasonsim.solvers.one_season.closed_form import density
from seasonsim.solvers.one_season.crowds.crowd import Crowd, Solutions
from seasonsim.solvers.one_season.crowds.solving import crowd_sharing, question_of, solve_each
from seasonsim.solvers.one_season.crowds.tiers import Tiers
from seasonsim.solvers.one_season.products.buyers import Buyers

# The cautious stance avoids a profit this many standard deviations below what SNP expects.
_CAUTION = 2.0
# The share of demand that each lean stance serves, and the deviations by which it orders short.
_LEANNESS = ((1.0, 0.75), (0.7, 0.4), (0.4, 0.4))
# A firm that keeps stock or may lose sales has more to gain from a smaller order.
_SHORTAGES = (0.35, 1.2, 1.7, 40)


@dataclass(frozen=True, eq=False)
class Offers(Solutions):
    """A stance's plan for each firm. `risk` is the chance of a loss, and `spread` is of profit.

    `cash` has the rows of `season_cash`, if the firm's cash moves between its closes. The figures
    take demand as normal. They only rank stances, and the tuner tests the ranking.
    """

    spread: Floats
    cash: Floats

    @classmethod
    def of(cls, crowd: Crowd, selections: Flags, quantity: Floats, outlook: Outlook) -> Self:
        """Work out the figures of these plans."""
        moments, economics = crowd.moments(selections), crowd.forecast.economics
        ordered, quantity = quantity, np.minimum(quantity, crowd.forecast.supply_cap)
        sd_a, sd_b = moments.sd_a, moments.sd_b
        # Clark's (1961) variance for the lesser of A and B, measured from the mean of B.
        gap = (economics.overage + economics.underage) * (moments.demand - quantity)
        apart = np.maximum((economics.overage + economics.underage) * moments.sd_demand, 1e-150)
        z = np.clip(gap / apart, -40, 40)
        mean = gap * ndtr(-z) - apart * density(z)
        square = (gap**2 + sd_a**2) * ndtr(-z) + sd_b**2 * ndtr(z) - gap * apart * density(z)
        spread = np.sqrt(np.maximum(square - mean**2, moments.tolerance**2))
        figures = moments if economics.is_even else Tiers.of(crowd, selections)
        risk, cash = figures.risk(quantity, outlook.firm.loss_threshold), np.empty((0, len(spread)))
        if looks_ahead(outlook):
            cash = expected_rows(crowd, selections, quantity, moments, outlook.firm)
        return cls(selections, ordered, risk, figures.expected_profit(quantity), spread, cash)


def looks_ahead(outlook: Outlook) -> bool:
    """Whether cash can be lower, before or after a close, than net worth is at it."""
    # A deposit is capped at the cash in hand, so by itself it ruins no firm.
    return bool(outlook._basis.in_use & (TIMING - {"terms.deposit"})) or _has_rules(outlook)


def _has_rules(outlook: Outlook) -> bool:
    return bool(outlook._basis.in_use.intersection(STOCK))


def rivals_for(outlook: Outlook) -> list[BuiltIn]:
    """Return SNP, RA and RM with their defaults, which a survival policy promises to match."""
    return [each.prepare(outlook) for each in (SNP(), RA(), RM())]


def stances_for(outlook: Outlook) -> list[BuiltIn]:
    """Return the three rivals, and then stances for a firm that is near failure."""
    stances, firm = rivals_for(outlook), outlook.firm
    opening = Situation(1, len(outlook.scales), outlook.forecast, 0.0, 0.0)
    lean = LeanMix if outlook.forecast.assortment else Lean
    richest = offers_of(stances[0], block_of_one(opening))[0]
    levels = [float(richest.profit[0] - _CAUTION * richest.spread[0])]
    levels += [firm.loss_threshold] * (firm.fatal_loss_streak is not None)
    stances += [RM(critical_profit=level).prepare(outlook) for level in levels]
    stances += [lean(outlook, *each) for each in _LEANNESS if looks_ahead(outlook)]
    stances += [lean(outlook, 1.0, each) for each in _SHORTAGES if _has_rules(outlook)]
    if outlook.forecast.assortment:
        return [*stances, LeanMix(outlook, 0.0, np.inf)]
    required = names_of(outlook.forecast, outlook.forecast.must_serve)
    return [*stances, Fixed(markets=required, quantity=0).prepare(outlook)]


def offers_of(
    stance: BuiltIn, situations: Situations, among_lean: bool = False
) -> tuple[Offers, Flags]:
    """Return what a stance would have each firm do, and which firms their cap held back.

    Where it is offered `among_lean` stances, those already give a capped learning firm plans with
    fewer markets. So its order is only cut to the cap, which is much quicker than solving again.
    """
    outlook, firm = stance.outlook, stance.outlook.firm
    if isinstance(stance, MixPolicy | LeanMix):
        return _of_several(stance, situations)
    has_rules = _has_rules(outlook) or situations.forecast.supply_cap < np.inf
    if situations._beliefs and not has_rules and isinstance(stance, SeasonPolicy | Lean):

        def assess(crowd: Crowd) -> Offers:
            if isinstance(stance, Lean):
                return Offers.of(crowd, *lean_plans(crowd, *stance.leanness), outlook)
            found = solve_each(crowd, stance.goal)
            return Offers.of(crowd, found.selections, found.quantity, outlook)

        def cut(crowd: Crowd, selections: Flags) -> Offers:
            return Offers.of(crowd, selections, crowd.caps, outlook)

        aim = stance.leanness if isinstance(stance, Lean) else question_of(stance.goal)
        question = aim, firm.loss_threshold, looks_ahead(outlook), shared_out(firm)
        ways = assess, cut if among_lean else None
        return solve_living(situations, situations._beliefs, outlook.seed, question, *ways)
    decision = Planner(stance.kind, stance).decide(situations)
    selections, quantity = decision.options.selections[decision.choice].T, decision.quantities[0]
    each = np.arange(len(situations)) % len(decision.choice)
    if has_rules:
        offers = Offers.of(firms_of(situations), selections[:, each], quantity[each], outlook)
    else:
        crowd = crowd_sharing(situations.forecast, None)
        offers = Offers.of(crowd, selections, quantity, outlook)[each]
    return offers, decision.options.capped[decision.choice][each]


def _of_several(stance: MixPolicy | LeanMix, situations: Situations) -> tuple[Offers, Flags]:
    """Return a stance's offers for several products. Their `quantity` is products by firms."""
    outlook, forecast = stance.outlook, situations.forecast
    mixes = stance.mixes(situations, Buyers.of(situations, rules_by_product(outlook)), True)
    served, cash = mixes.selections[forecast.market_of], np.empty((0, len(situations)))
    if looks_ahead(outlook):
        crowds = [firms_of(each) for each in situations.products.values()]
        cash = rows_of_products(forecast, crowds, served, mixes.quantity, outlook.firm)
    risk = ndtr((outlook.firm.loss_threshold - forecast.tolerance - mixes.profit) / mixes.spread)
    return Offers(served, mixes.quantity, risk, mixes.profit, mixes.spread, cash), mixes.capped
