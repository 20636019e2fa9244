"""The survival policy for a firm whose state is more than its cash and its run of losses."""

from contextvars import ContextVar
from dataclasses import replace
from typing import NamedTuple

from seasonsim.model.fingerprints import fingerprint
from seasonsim.model.outlook import Outlook, basis_of
from seasonsim.model.plans import Plans
from seasonsim.model.resumption import resumed
from seasonsim.model.settings.policies import SurvivalSettings
from seasonsim.model.situation import Situation
from seasonsim.model.situations import Situations
from seasonsim.model.timeline import build_timeline
from seasonsim.policies.base import Advice, BuiltIn
from seasonsim.policies.survival.rule import Rule
from seasonsim.policies.survival.tuner import rivals_for, try_out, tune


class Tuned(NamedTuple):
    """What a tuner found: a `Rule`, with the kind of its policy."""

    kind: str
    price: float
    foresight: int
    feasible: bool


# A front end that runs one study after another may keep here what was found for each firm.
REMEMBERED: ContextVar[dict[str, Tuned] | None] = ContextVar("REMEMBERED", default=None)


def tuning_key(settings: SurvivalSettings, outlook: Outlook) -> str:
    """Return what is equal wherever the tuner would find the same."""
    return fingerprint(settings.target, settings.tolerance, outlook)


class TunedPolicy(BuiltIn):
    """`Survival`, prepared for one scenario. It plays the `Rule` that did best in the tuner."""

    def __init__(self, settings: SurvivalSettings, outlook: Outlook) -> None:
        super().__init__(settings, outlook)
        self.settings, self.rivals = settings, rivals_for(outlook)
        known = REMEMBERED.get()
        key = "" if known is None else tuning_key(settings, outlook)
        if known and key in known:
            kind = known[key].kind
            self.rule = Rule(
                next(each for each in self.rivals if each.kind == kind), *known[key][1:]
            )
            return
        timeline = build_timeline(basis_of(outlook).rehearsal or outlook)
        self.rule = rule = tune(timeline, self.rivals, settings)
        if known is not None:
            known[key] = Tuned(rule.policy.kind, rule.price, rule.foresight, bool(rule.feasible))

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
