"""Lean plans, which tie up less cash: fewer markets, or a smaller order."""

from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from seasonsim.model.arrays import Flags, Floats
from seasonsim.model.forecast import Forecast
from seasonsim.model.order_rules import OrderRules
from seasonsim.model.outlook import Outlook, rules_by_product
from seasonsim.model.plans import Plans, PlanTable
from seasonsim.model.settings.policies import SNPSettings
from seasonsim.model.situation import Situation
from seasonsim.model.situations import Situations, block_of_one
from seasonsim.model.stock_ahead import expected_stock
from seasonsim.policies.base import Advice, BuiltIn
from seasonsim.policies.several_products import table_of_mixes, views_of
from seasonsim.solvers.one_season.crowds.crowd import Crowd
from seasonsim.solvers.one_season.crowds.markets import net_revenues
from seasonsim.solvers.one_season.crowds.solving import crowd_sharing
from seasonsim.solvers.one_season.goal import Goal
from seasonsim.solvers.one_season.products.buyers import Buyers
from seasonsim.solvers.one_season.products.markets import required_markets
from seasonsim.solvers.one_season.products.repertoire import repertoire_for
from seasonsim.solvers.one_season.products.template import Mixes


def firms_of(situations: Situations) -> Crowd:
    """Return the living firms, with their stock and caps, and with demand taken as normal."""
    block = crowd_sharing(situations.forecast, situations._beliefs)
    columns = np.arange(len(block))[situations._living] if situations._beliefs else 0
    crowd = block[np.broadcast_to(columns, len(situations))]
    return replace(crowd, caps=situations.max_quantity, stock=np.array(expected_stock(situations)))


def lean_markets(forecast: Forecast, season_days: int, share: float) -> Flags:
    """Return the markets that earn the most for the cash that they tie up, at least one.

    Together they have `share` of the demand that is worth serving, by its cost.
    """
    worth, sizes = forecast.net_revenues, np.maximum(forecast.means, 0)
    if forecast.assortment:
        sizes = sizes * forecast.unit_costs[forecast.product_of]
    units = np.where(worth > 0, forecast.by_market(sizes), 0)
    # Cash is out for about half a season before the invoice, and then until that is paid.
    tied_up = forecast.by_market(sizes * (season_days / 2 + forecast.customer_days))
    ranked = np.argsort(-worth / np.where(units > 0, tied_up, np.inf), kind="stable")
    kept = np.empty(len(ranked), dtype=bool)
    kept[ranked] = np.cumsum(units[ranked]) - units[ranked] / 2 <= share * units.sum()
    kept[ranked[0]] = True
    return kept


def lean_plans(
    crowd: Crowd, rules: OrderRules, season_days: int, share: float = 1.0, shortage: float = 0.0
) -> tuple[Flags, Floats]:
    """Return each firm's markets and order.

    It serves those of `lean_markets` that pay. It orders `shortage` standard deviations less than
    would earn the most, within the rules and its cap.
    """
    forecast, economics = crowd.forecast, crowd.forecast.economics
    kept = lean_markets(forecast, season_days, share)
    selections = kept[:, None] & (net_revenues(crowd) > 0) | crowd.required
    moments = crowd.moments(selections)
    wanted = moments.demand + (ndtri(economics.critical_fractile) - shortage) * moments.sd_demand
    below, above = rules.around(wanted, crowd.caps)
    return selections, np.where(above - wanted < wanted - below, above, below)


class Lean(BuiltIn):
    """The stance that plays `lean_plans`."""

    def __init__(self, outlook: Outlook, share: float, shortage: float) -> None:
        super().__init__(SNPSettings(critical_profit=0), outlook)
        self.leanness = self.rules, outlook.terms.season_days, share, shortage

    def decide(self, situations: Situations) -> Plans:
        crowd = firms_of(situations)
        selections, quantity = lean_plans(crowd, *self.leanness)
        capped = np.zeros(len(crowd), dtype=bool)
        if self.rules.deposit_share:
            capped = (
                lean_plans(replace(crowd, caps=crowd.caps + np.inf), *self.leanness)[1] > quantity
            )
        table = PlanTable(
            crowd.forecast, selections.T, quantity[None], np.ones_like(capped), capped
        )
        return table.one_each()

    def advise(self, situation: Situation) -> Advice:
        return Advice(self.decide(block_of_one(situation)).options[0])


class LeanMix(BuiltIn):
    """The same stance for several products. With a `share` of 0 it serves only what it must."""

    def __init__(self, outlook: Outlook, share: float, shortage: float) -> None:
        super().__init__(SNPSettings(critical_profit=0), outlook)
        self.share, self.shortage = share, shortage

    def mixes(self, situations: Situations, buyers: Buyers, with_spread: bool = False) -> Mixes:
        """Return each firm's plan with its figures."""
        forecast, outlook = situations.forecast, self.outlook
        kept = lean_markets(forecast, outlook.terms.season_days, self.share)
        selection = kept & (forecast.net_revenues > 0) & bool(self.share) | required_markets(
            forecast
        )
        template = repertoire_for(forecast, buyers.rules, outlook.seed).lean(
            selection, self.shortage
        )
        return template.adapted(buyers, views_of(situations), Goal() if with_spread else None)

    def decide(self, situations: Situations) -> Plans:
        mixes = self.mixes(situations, Buyers.of(situations, rules_by_product(self.outlook)))
        return table_of_mixes(situations.forecast, mixes, np.ones_like(mixes.capped)).one_each()

    def advise(self, situation: Situation) -> Advice:
        return Advice(self.decide(block_of_one(situation)).options[0])
