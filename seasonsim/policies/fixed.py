"""The same plan every season."""

from seasonsim.model.forecast import check_served, selection_of
from seasonsim.model.outlook import Outlook
from seasonsim.model.plans import Plan, fixed_plan, quantities_of
from seasonsim.model.settings.policies import FixedSettings
from seasonsim.model.situation import Situation
from seasonsim.model.situations import Situations
from seasonsim.policies.base import Advice, BuiltIn
from seasonsim.policies.calling import CallablePolicy


class Fixed(FixedSettings, CallablePolicy):
    """The policy that serves the same markets and orders the same quantity every season.

    Parameters
    ----------
    markets : sequence of str
        The names of the markets to serve.
    quantity : float, optional
        The units to order; at least 0. It does not follow growth or a seasonal pattern, and it
        is rounded down to the supplier's rules and cut to fit the deposit.
    quantities : dict of str to float, optional
        In place of `quantity`, the units of each product, which a firm with several needs. One
        that is left out is not ordered.
    name : str, default "fixed"
        The name that results show.
    critical_profit : float, optional
        As for `RM`. It sets the risk that is reported, and does not change the plan.

    Attributes
    ----------
    kind, label : str
        "fixed", and the name that results show.

    Raises
    ------
    InputError
        If a setting is missing, unknown or out of bounds. An unknown market is refused when the
        policy is given to a scenario or a study.

    Examples
    --------
    Sales of 1,600, less 120 units at 10, plus 20 leftovers at 4:

    >>> import seasonsim
    >>> scenario = seasonsim.Scenario(
    ...     markets=[{"name": "shop", "price": 16, "mean": 100, "sd": 0}],
    ...     product={"unit_cost": 10, "salvage_value": 4, "expedite_cost": 22},
    ...     firm={"opening_cash": 500},
    ... )
    >>> usual = seasonsim.Fixed(markets=["shop"], quantity=120)
    >>> round(seasonsim.plan(scenario, [usual])["fixed"].expected_profit)
    480
    """

    def prepare(self, outlook: Outlook) -> "FixedPolicy":
        return FixedPolicy(self, outlook)


class FixedPolicy(BuiltIn):
    """Plays one plan. The engine cuts its order where the deposit cannot be paid."""

    heeds_only_cap = True

    def __init__(self, settings: FixedSettings, outlook: Outlook) -> None:
        check_served(outlook.forecast, selection_of(outlook.forecast, settings.markets))
        super().__init__(settings, outlook)
        self.plan = fixed_plan(settings)
        quantities_of(outlook.forecast, self.plan, as_setting=True)

    def decide(self, situations: Situations) -> Plan:
        return self.plan

    def advise(self, situation: Situation) -> Advice:
        return Advice(self.plan)
