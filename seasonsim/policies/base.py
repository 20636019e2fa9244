"""The base class of the built-in policies, which can explain a plan as well as choose it."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property

from seasonsim.model.order_rules import OrderRules
from seasonsim.model.outlook import Outlook, rules_of
from seasonsim.model.plans import Plan, Plans
from seasonsim.model.settings.policies import PolicySettings
from seasonsim.model.situation import Situation
from seasonsim.model.situations import Situations
from seasonsim.solvers.one_season.goal import Goal
from seasonsim.solvers.one_season.solving import default_critical_profit


@dataclass(frozen=True)
class Advice:
    """A plan, with what a built-in policy knows about it.

    `goal` is the one-season problem that the plan solves, if the exact solvers know it. Only RA
    sets `alpha`, its limit on risk, and `least_risk`, the least that any plan was found to attain.
    """

    plan: Plan
    proven_optimal: bool = False
    goal: Goal | None = None
    alpha: float | None = None
    least_risk: float | None = None


class BuiltIn(ABC):
    """A built-in policy, prepared for one scenario."""

    # Whether the plan depends only on the forecast and the cap, and not on cash, streak or past.
    # Two shortcuts rest on that: computing survival, and taking more cash to be safer.
    heeds_only_cap = False
    _ignores_past = True

    def __init__(self, settings: PolicySettings, outlook: Outlook) -> None:
        self.kind, self.outlook = settings.kind, outlook
        # Resolved once, so that neither a stress nor a shortage of cash can loosen it.
        self.critical_profit = (
            default_critical_profit(outlook)
            if settings.critical_profit is None
            else settings.critical_profit
        )

    @cached_property
    def rules(self) -> OrderRules:
        """The rules that the orders of an only product must meet."""
        return rules_of(self.outlook)

    @abstractmethod
    def decide(self, situations: Situations) -> Plan | Plans:
        """Return the plans of a block of firms."""

    @abstractmethod
    def advise(self, situation: Situation) -> Advice:
        """Return one firm's plan, with its grounds."""
