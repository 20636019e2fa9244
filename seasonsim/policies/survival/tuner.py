"""The tuner: it tries rules on the engine itself, over futures that no study scores them on."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from seasonsim.engine.block import Arm, run_block
from seasonsim.engine.decisions import Planner
from seasonsim.engine.ledger import Measure
from seasonsim.model.arrays import Flags
from seasonsim.model.demand.streams import BLOCK_SIZE, TUNING_BLOCK
from seasonsim.model.outlook import Outlook
from seasonsim.model.policy import BlockPolicy
from seasonsim.model.settings.policies import RASettings, RMSettings, SNPSettings, SurvivalSettings
from seasonsim.model.timeline import Timeline, build_timeline
from seasonsim.policies.base import BuiltIn
from seasonsim.policies.season_policy import SeasonPolicy
from seasonsim.policies.survival.rule import Rule

FUTURES = BLOCK_SIZE
_FORESIGHTS = (1, 3, 8)
# Prices of failure, as powers of 2: the one at which foresights are compared, and the others.
_FIRST_PRICE, _PRICES, _BISECTIONS = 6, (2, 10, 16), 3
# How many standard errors a difference must be, not to be put down to chance.
_SURE = 2.0


@dataclass(frozen=True, eq=False)
class Trial:
    """How a policy fared on the tuner's futures."""

    survived: Flags
    profit: float

    @property
    def survival(self) -> float:
        """The share of firms that survived."""
        return float(self.survived.mean())

    def surely_reaches(self, target: float) -> bool:
        """Whether survival is above a target by more than chance, or no firm failed."""
        margin = _SURE * np.sqrt(target * (1 - target) / FUTURES)
        return bool(self.survival >= min(target + margin, 1))


def rivals_for(outlook: Outlook) -> list[SeasonPolicy]:
    """Return SNP, RA and RM with their defaults, which a survival policy promises to match."""
    return [SeasonPolicy(each, outlook) for each in (SNPSettings(), RASettings(), RMSettings())]


def try_out(timeline: Timeline, policies: Sequence[BlockPolicy]) -> list[Trial]:
    """Run some policies over the tuner's futures."""
    arms = [Arm(timeline, Planner("survival", policy)) for policy in policies]
    return [
        Trial(firms.ledger.alive, float(firms.ledger.final[Measure.TOTAL_PROFIT].mean()))
        for firms in run_block(arms, TUNING_BLOCK, slice(0, FUTURES))
    ]


def keeps_promise(policy: BuiltIn, settings: SurvivalSettings) -> bool:
    """Whether a policy reaches its target or matches SNP, RA and RM, to within chance."""
    timeline = build_timeline(policy.outlook)
    (own,) = try_out(timeline, [policy])
    needed = 1 - settings.tolerance if settings.target is None else settings.target
    if own.survival >= needed - _SURE * np.sqrt(needed * (1 - needed) / FUTURES):
        return True
    for rival in try_out(timeline, rivals_for(policy.outlook)):
        chance = _SURE * np.sqrt(np.mean(rival.survived != own.survived) / FUTURES)
        if rival.survival - own.survival > chance + settings.tolerance:
            return False
    return True


def tune(timeline: Timeline, stances: Sequence[SeasonPolicy], settings: SurvivalSettings) -> Rule:
    """Return the most profitable rule found that surely reaches the target, or else the safest.

    SNP, RA and RM, which are the first three stances, are each tried alone as well.
    """
    trials: dict[Rule, Trial] = {}
    stances, target = tuple(stances), settings.target

    def run(*rules: Rule) -> None:
        trials.update(zip(rules, try_out(timeline, rules), strict=True))

    def is_enough(rule: Rule) -> bool:
        if target is not None and any(each.surely_reaches(target) for each in trials.values()):
            return trials[rule].surely_reaches(target)
        safest = max(each.survival for each in trials.values())
        return trials[rule].survival >= safest - settings.tolerance

    def best(rules: Sequence[Rule]) -> Rule:
        enough = [rule for rule in rules if is_enough(rule)]
        if enough:
            return max(enough, key=lambda rule: trials[rule].profit)
        return max(rules, key=lambda rule: trials[rule].survival)

    run(richest := Rule(stances[0]))
    if not trials[richest].surely_reaches(1 - settings.tolerance if target is None else target):
        first = [Rule(stances[0], 2.0**_FIRST_PRICE, foresight) for foresight in _FORESIGHTS]
        run(Rule(stances[1]), Rule(stances[2]), *first)
        leader = max(first, key=lambda rule: (trials[rule].survival, trials[rule].profit))
        priced = {float(power): replace(leader, price=2.0**power) for power in _PRICES}
        run(*priced.values())
        priced[_FIRST_PRICE] = leader
        # A lower price earns more, so look between the lowest that is enough and the one below it.
        for _ in range(_BISECTIONS):
            high = min((power for power, rule in priced.items() if is_enough(rule)), default=None)
            if high is None or (
                target is None and trials[priced[high]].survival < 1 - settings.tolerance
            ):
                break
            middle = (high + max((power for power in priced if power < high), default=high - 6)) / 2
            priced[middle] = replace(leader, price=2.0**middle)
            run(priced[middle])
    rule = best(list(trials))
    return replace(rule, feasible=target is None or trials[rule].survival >= target)
