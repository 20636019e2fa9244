"""What a firm does with no model: serve every market, and order the forecast plus a cover."""

import numpy as np

from seasonsim.model.order_rules import cut_to_fit
from seasonsim.model.outlook import Outlook, rules_by_product
from seasonsim.model.plans import Plans, PlanTable
from seasonsim.model.settings.policies import UsualSettings
from seasonsim.model.situation import Situation
from seasonsim.model.situations import Situations, block_of_one, state_of
from seasonsim.policies.base import Advice, BuiltIn
from seasonsim.policies.calling import CallablePolicy


class Usual(UsualSettings, CallablePolicy):
    """The policy that serves every market, and orders the forecast plus a cover.

    It stands for what the firm would do anyway, and `compare` gives the gain over it. The order
    follows the firm's own forecast of each product, less the stock that it expects to open with
    and any open orders for the season.
    It is rounded to the nearest that the supplier allows, and cut to fit the deposit. Where the
    stock will not do, it is at least the supplier's minimum.

    Parameters
    ----------
    cover : float, default 0.1
        The share of mean demand to have on top of it, from -1 to 10.
    name : str, default "usual"
        The name that results show.
    critical_profit : float, optional
        As for `RM`. It sets the risk that is reported, and does not change the plan.

    Attributes
    ----------
    kind, label : str
        "usual", and the name that results show.

    Raises
    ------
    InputError
        If a setting is unknown or out of bounds.

    Examples
    --------
    >>> import seasonsim
    >>> scenario = seasonsim.Scenario(
    ...     markets=[{"name": "shop", "price": 16, "mean": 100, "sd": 20}],
    ...     product={"unit_cost": 10, "salvage_value": 4, "expedite_cost": 22},
    ...     firm={"opening_cash": 500},
    ... )
    >>> seasonsim.plan(scenario, [seasonsim.Usual(cover=0.25)])["usual"].quantity
    125.0
    """

    def prepare(self, outlook: Outlook) -> "UsualPolicy":
        return UsualPolicy(self, outlook)


class UsualPolicy(BuiltIn):
    """`Usual`, prepared for one scenario."""

    heeds_only_cap = True

    def __init__(self, settings: UsualSettings, outlook: Outlook) -> None:
        super().__init__(settings, outlook)
        self.cover, self.all_rules = settings.cover, rules_by_product(outlook)

    def decide(self, situations: Situations) -> Plans:
        forecast, state, orders = situations.forecast, state_of(situations), []
        parts = zip(
            situations.products.values(), state.covered(forecast)[0], self.all_rules, strict=True
        )
        for part, stock, rules in parts:
            demand = part.means.sum(axis=1)
            wanted = (1 + self.cover) * demand - stock
            # Rounding to no order at all would leave the firm short, however large the minimum.
            least = rules.around(np.array(rules.minimum))[1] * (wanted > 1e-9 * demand)
            orders.append(np.maximum(rules.closest(wanted), least))
        quantities, capped = np.array(orders), np.zeros(len(situations), dtype=bool)
        if share := self.all_rules[0].deposit_share:
            headroom = np.broadcast_to(share * situations.max_cost, len(situations))
            quantities, capped = cut_to_fit(
                self.all_rules, quantities, state.unit_costs, headroom, forecast.tolerance
            )
        # Two plans serve for all firms, so the engine need not tell thousands apart.
        every = np.ones((2, len(forecast.prices)), dtype=bool)
        table = PlanTable(forecast, every, quantities[:, [0, 0]], every[:, 0], np.arange(2) > 0)
        if forecast.assortment:
            by_name = dict(zip(forecast.products, quantities, strict=True))
            return Plans(table, capped, quantities=by_name)
        return Plans(table, capped, quantities[0])

    def advise(self, situation: Situation) -> Advice:
        plans = self.decide(block_of_one(situation))
        return Advice(plans.options[int(np.asarray(plans.choice)[0])])
