"""The survival policy for a firm whose state is more than its cash and its run of losses."""

from dataclasses import replace

from seasonsim.model.outlook import Outlook, basis_of
from seasonsim.model.plans import Plans
from seasonsim.model.resumption import resumed
from seasonsim.model.settings.policies import SurvivalSettings
from seasonsim.model.situation import Situation
from seasonsim.model.situations import Situations
from seasonsim.model.timeline import build_timeline
from seasonsim.policies.base import Advice, BuiltIn
from seasonsim.policies.survival.tuner import rivals_for, try_out, tune


class TunedPolicy(BuiltIn):
    """`Survival`, prepared for one scenario. It plays the `Rule` that did best in the tuner."""

    def __init__(self, settings: SurvivalSettings, outlook: Outlook) -> None:
        super().__init__(settings, outlook)
        self.settings, self.rivals = settings, rivals_for(outlook)
        self.rule = tune(
            build_timeline(basis_of(outlook).rehearsal or outlook), self.rivals, settings
        )

    def resume(self, situation: Situation) -> None:
        """Plan from a given situation, tuning again only if the target is missed from there."""
        if (target := self.settings.target) is None or situation.season == 1:
            return
        timeline = build_timeline(resumed(self.outlook, situation))
        if try_out(timeline, [self.rule])[0].survival >= target:
            self.rule = replace(self.rule, feasible=True)
        else:
            self.rule = tune(timeline, self.rivals, self.settings)

    def decide(self, situations: Situations) -> Plans:
        return self.rule.decide(situations)

    def advise(self, situation: Situation) -> Advice:
        return Advice(self.rule.plan(situation))
