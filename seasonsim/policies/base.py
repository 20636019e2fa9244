"""What the built-in policies can say about their plans, beyond the public protocol."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

from seasonsim.model.order_rules import OrderRules
from seasonsim.model.policy import Outlook, Plan, Plans, Situation, Situations
from seasonsim.model.settings.policies import PolicySettings
from seasonsim.solvers.one_season.goal import Goal
from seasonsim.solvers.one_season.solving import default_critical_profit


@dataclass(frozen=True)
class Advice:
    """A plan and its grounds. `goal` is the one-season problem that it solves, if there is one."""

    plan: Plan
    proven_optimal: bool = False
    goal: Goal | None = None
    alpha: float | None = None
    least_risk: float | None = None


class BuiltIn(ABC):
    """A built-in policy, prepared for one scenario."""

    def __init__(self, settings: PolicySettings, outlook: Outlook) -> None:
        self.kind, self.outlook = settings.kind, outlook
        self.rules = OrderRules.of(outlook.terms)
        # Resolved once, so that neither a stress nor a shortage of cash can loosen it.
        self.critical_profit = (
            default_critical_profit(outlook)
            if settings.critical_profit is None
            else settings.critical_profit
        )

    @abstractmethod
    def decide(self, situations: Situations) -> Plan | Plans:
        """Return the plans of a block of firms."""

    @abstractmethod
    def advise(self, situation: Situation) -> Advice:
        """Return one firm's plan, with its grounds."""
