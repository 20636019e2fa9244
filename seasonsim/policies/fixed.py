"""The same plan every season."""

from typing import Any, cast

from pydantic import PrivateAttr

from seasonsim.engine.decisions import Handover, prepare
from seasonsim.model.forecast import check_served, selection_of
from seasonsim.model.outlook import Outlook
from seasonsim.model.plans import Plan, fixed_plan, quantities_of
from seasonsim.model.policy import Policy
from seasonsim.model.settings.policies import FixedSettings, PolicySettings
from seasonsim.model.situation import Situation
from seasonsim.model.situations import Situations
from seasonsim.policies.base import Advice, BuiltIn
from seasonsim.policies.calling import CallablePolicy


class Fixed(FixedSettings, CallablePolicy):
    """The policy that serves the same markets and orders the same quantity every season.

    Parameters
    ----------
    markets : sequence of str, optional
        The names of the markets to serve; by default all.
    quantity : float, optional
        The units to order; at least 0. It does not follow growth or a seasonal pattern, and it
        is rounded down to the supplier's rules and cut to fit the deposit.
    quantities : dict of str to float, optional
        In place of `quantity`, the units of each product, which a firm with several needs. One
        that is left out is not ordered.
    then : str, optional
        The policy that takes over from season 2, so that the plan is for season 1 alone. Give the
        name of one in the study or the scenario, a kind such as "snp", or a built-in policy.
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

    # The policy that `then` names, where that is one of a study's.
    _follower: Policy | None = PrivateAttr(default=None)

    def prepare(self, outlook: Outlook) -> "FixedPolicy | Handover":
        opening = FixedPolicy(self, outlook)
        if self.then is None:
            return opening
        return Handover(opening, prepare(self.label, self._later(), outlook))

    def __call__(self, situation: Any) -> Any:
        if self.then is None:
            return super().__call__(situation)
        later = cast(CallablePolicy, self._later())
        return (later if getattr(situation, "season", 1) > 1 else self.replace(then=None))(
            situation
        )

    def _later(self) -> Policy:
        from seasonsim.policies.catalogue import named  # That module lists this class.

        return self._follower or named(cast(str | PolicySettings, self.then), {}, "then")


def followed_by(fixed: Fixed, follower: Policy) -> Fixed:
    """Return a fixed policy that knows which of a study's policies its `then` names."""
    bound = fixed.replace()
    bound._follower = follower
    return bound


class FixedPolicy(BuiltIn):
    """Plays one plan. The engine cuts its order where the deposit cannot be paid."""

    heeds_only_cap = True

    def __init__(self, settings: FixedSettings, outlook: Outlook) -> None:
        self.plan = fixed_plan(settings, outlook.forecast)
        check_served(outlook.forecast, selection_of(outlook.forecast, self.plan.markets))
        super().__init__(settings, outlook)
        quantities_of(outlook.forecast, self.plan, as_setting=True)

    def decide(self, situations: Situations) -> Plan:
        return self.plan

    def advise(self, situation: Situation) -> Advice:
        return Advice(self.plan)
