"""The same plan every season."""

from seasonsim.model.forecast import selection_of
from seasonsim.model.policy import Outlook, Plan, Situation, Situations
from seasonsim.model.settings.policies import FixedSettings
from seasonsim.policies.base import Advice, BuiltIn


class Fixed(FixedSettings):
    """Serve the same `markets` and order the same `quantity` every season."""

    def prepare(self, outlook: Outlook) -> "FixedPlanner":
        return FixedPlanner(self, outlook)


class FixedPlanner(BuiltIn):
    """Plays one plan. The engine cuts its order where the deposit cannot be paid."""

    def __init__(self, settings: FixedSettings, outlook: Outlook) -> None:
        selection_of(outlook.forecast, settings.markets)
        super().__init__(settings, outlook)
        self.plan = Plan(settings.markets, settings.quantity)

    def decide(self, situations: Situations) -> Plan:
        return self.plan

    def advise(self, situation: Situation) -> Advice:
        return Advice(self.plan)
