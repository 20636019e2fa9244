"""The tuner: it tries rules on the engine itself, over futures that no study scores them on."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from seasonsim.engine.block import Arm, run_block
from seasonsim.engine.decisions import Planner
from seasonsim.engine.ledger import Measure
from seasonsim.model.arrays import Flags, Floats
from seasonsim.model.demand.streams import BLOCK_SIZE, TUNING_BLOCK
from seasonsim.model.outlook import Outlook
from seasonsim.model.policy import BlockPolicy
from seasonsim.model.settings.policies import RASettings, RMSettings, SNPSettings, SurvivalSettings
from seasonsim.model.timeline import Timeline, build_timeline
from seasonsim.policies.base import BuiltIn
from seasonsim.policies.season_policy import SeasonPolicy
from seasonsim.policies.survival.rule import Rule

FUTURES = BLOCK_SIZE
# Every rule is tried on this share of the futures, and only those that may be played on the rest.
_PILOT_SHARE = 1 / 8
_FORESIGHTS = (1, 3, 8)
# Prices of failure, as powers of 2: the one at which foresights are compared, the least and the
# most, and the step from one to another that is yet to be tried.
_FIRST_POWER, _LEAST_POWER, _MOST_POWER, _STEP = 6.0, -2.0, 16.0, 4.0
# How many more prices may be tried on the pilot, and on all the futures.
_PILOT_PRICES, _FULL_PRICES = 3, 3
# How many standard errors a difference must be, not to be put down to chance.
_SURE = 2.0


@dataclass(frozen=True, eq=False)
class Trial:
    """How a policy fared in each of the tuner's first futures."""

    survived: Flags
    profits: Floats

    @property
    def survival(self) -> float:
        """The share of firms that survived."""
        return float(self.survived.mean())

    def is_surely_safer(self, other: "Trial", by: float = 0.0) -> bool:
        """Whether it survives more often than another beyond chance, in the futures of both."""
        futures = min(len(self.survived), len(other.survived))
        gains = 1.0 * self.survived[:futures] - other.survived[:futures]
        return bool(gains.mean() > by + _SURE * np.sqrt(np.mean(gains**2) / futures))


def _margin(chance: float, futures: int) -> float:
    return float(_SURE * np.sqrt(chance * (1 - chance) / futures))


def rivals_for(outlook: Outlook) -> list[SeasonPolicy]:
    """Return SNP, RA and RM with their defaults, which a survival policy promises to match."""
    return [SeasonPolicy(each, outlook) for each in (SNPSettings(), RASettings(), RMSettings())]


def try_out(
    timeline: Timeline, policies: Sequence[BlockPolicy], first: int = 0, last: int | None = None
) -> list[Trial]:
    """Run some policies over the tuner's futures, by default all."""
    arms = [Arm(timeline, Planner("survival", policy)) for policy in policies]
    return [
        Trial(firms.ledger.alive, firms.ledger.final[Measure.TOTAL_PROFIT])
        for firms in run_block(arms, TUNING_BLOCK, slice(first, last or FUTURES))
    ]


def keeps_promise(policy: BuiltIn, settings: SurvivalSettings) -> bool:
    """Whether a policy reaches its target or matches SNP, RA and RM, to within chance."""
    timeline = build_timeline(policy.outlook)
    (own,) = try_out(timeline, [policy])
    needed = 1 - settings.tolerance if settings.target is None else settings.target
    if own.survival >= needed - _margin(needed, FUTURES):
        return True
    rivals = try_out(timeline, rivals_for(policy.outlook))
    return not any(each.is_surely_safer(own, settings.tolerance) for each in rivals)


def tune(timeline: Timeline, rivals: Sequence[SeasonPolicy], settings: SurvivalSettings) -> Rule:
    """Return the most profitable rule found that surely reaches the target, or else the safest.

    SNP, RA and RM, which are the `rivals`, are each tried alone as well.
    """
    tuning, (richest, *others) = _Tuning(timeline, settings), map(Rule, rivals)
    tuning.pilot(richest)
    if tuning.trials[richest].survival >= tuning.aim - _margin(tuning.aim, tuning.pilot_size):
        tuning.finish(richest)
    if not tuning.reaches_aim(richest):
        first = [replace(richest, price=2**_FIRST_POWER, foresight=each) for each in _FORESIGHTS]
        tuning.pilot(*others, *first)
        tuning.seek_price(max(first, key=tuning.safety_then_profit))
        tuning.finish(*(each for each in (richest, *others) if tuning.may_be_best(each)))
    rule = tuning.best()
    return replace(rule, feasible=tuning.trials[rule].survival >= (settings.target or 0))


class _Tuning:
    """The rules tried so far. `aim` is the survival at which a target is surely reached."""

    def __init__(self, timeline: Timeline, settings: SurvivalSettings) -> None:
        self.timeline, self.tolerance = timeline, settings.tolerance
        self.pilot_size = int(FUTURES * _PILOT_SHARE)
        self.trials: dict[Rule, Trial] = {}
        self.aim, self.has_target = 1 - settings.tolerance, settings.target is not None
        if settings.target is not None:
            self.aim = min(settings.target + _margin(settings.target, FUTURES), 1)

    def pilot(self, *rules: Rule) -> None:
        """Try rules on the first few futures."""
        trials = try_out(self.timeline, rules, 0, self.pilot_size)
        self.trials.update(zip(rules, trials, strict=True))

    def finish(self, *rules: Rule) -> None:
        """Try rules on the futures that they have yet to see."""
        for rule in (each for each in rules if not self.is_finished(each)):
            seen = self.trials.get(rule, Trial(np.zeros(0, dtype=bool), np.zeros(0)))
            (rest,) = try_out(self.timeline, [rule], len(seen.survived))
            both = np.append(seen.survived, rest.survived), np.append(seen.profits, rest.profits)
            self.trials[rule] = Trial(*both)

    def is_finished(self, rule: Rule) -> bool:
        return rule in self.trials and len(self.trials[rule].survived) == FUTURES

    def reaches_aim(self, rule: Rule) -> bool:
        return self.is_finished(rule) and self.trials[rule].survival >= self.aim

    def safety_then_profit(self, rule: Rule) -> tuple[float, float]:
        return self.trials[rule].survival, float(self.trials[rule].profits.mean())

    def best(self) -> Rule:
        """Return the richest finished rule that reaches the aim, or is as safe as any."""
        finished = [rule for rule in self.trials if self.is_finished(rule)]
        safest = max(self.trials[rule].survival for rule in finished)
        enough = self.aim if self.has_target and safest >= self.aim else safest - self.tolerance
        good = [rule for rule in finished if self.trials[rule].survival >= enough]
        return max(good, key=lambda rule: self.trials[rule].profits.mean())

    def may_be_best(self, rule: Rule) -> bool:
        """Whether a rule's pilot leaves it a chance against the best finished one."""
        own, best = self.trials[rule], self.trials[self.best()]
        if not self.reaches_aim(self.best()):
            return not best.is_surely_safer(own)
        is_richer = own.profits.mean() > best.profits[: len(own.profits)].mean()
        return bool(is_richer) and own.survival >= self.aim - _margin(self.aim, self.pilot_size)

    def seek_price(self, leader: Rule) -> None:
        """Seek the least price that reaches the aim, which earns the most, or else the safest."""
        priced = {_FIRST_POWER: leader}
        for _ in range(_PILOT_PRICES):
            power, is_between = self._next_power(priced)
            if power in priced or is_between:
                break
            priced[power] = replace(leader, price=2**power)
            self.pilot(priced[power])
        for _ in range(_FULL_PRICES):
            power = self._next_power(priced)[0]
            rule = priced.setdefault(power, replace(leader, price=2**power))
            if self.is_finished(rule):
                break
            self.finish(rule)
            spare = self.trials[rule].survival - self.aim
            if self.has_target and 0 <= spare <= _margin(self.aim, FUTURES):
                break
        if not any(map(self.reaches_aim, priced.values())):
            self.finish(max(priced.values(), key=lambda x: (self._survival(x, priced), x.price)))

    def _survival(self, rule: Rule, priced: dict[float, Rule]) -> float:
        """Return a rule's survival, correcting a pilot by what finished rules say of its luck."""
        finished = [self.trials[each] for each in priced.values() if self.is_finished(each)]
        if self.is_finished(rule) or not finished:
            return self.trials[rule].survival
        luck = np.mean(
            [each.survived[: self.pilot_size].mean() - each.survival for each in finished]
        )
        return min(self.trials[rule].survival - float(luck), 1.0)

    def _next_power(self, priced: dict[float, Rule]) -> tuple[float, bool]:
        """Return the price to try next, and whether it is interpolated between two tried."""
        powers = sorted(priced)
        chances = [self._survival(priced[power], priced) for power in powers]
        # Aiming a little high makes it likely that the first price tried in full will do.
        aim = min(self.aim + self.has_target * _margin(self.aim, FUTURES) / 2, 1)
        high = next((at for at, chance in enumerate(chances) if chance >= aim), None)
        if high == 0:
            return max(powers[0] - _STEP, _LEAST_POWER), False
        if high is not None:
            # Each doubling of the price removes about the same share of the failures.
            low, at_aim, top = np.log(
                1 + 1 / FUTURES - np.array([chances[high - 1], aim, chances[high]])
            )
            share = np.clip((low - at_aim) / (low - top), 0.15, 0.85)
            return float(powers[high - 1] + share * (powers[high] - powers[high - 1])), True
        safest = max(range(len(powers)), key=lambda at: (chances[at], at))
        if safest == len(powers) - 1:
            return min(powers[-1] + _STEP, _MOST_POWER), False
        return (max(powers[0] - _STEP, 2.0) if safest == 0 else powers[safest]), False
