"""What would let a firm that fails, idles or loses money reach its target at a profit?"""

from bisect import bisect_left
from contextlib import suppress
from dataclasses import replace
from functools import cache
from itertools import pairwise

from seasonsim.engine.block import Arm
from seasonsim.engine.decisions import Planner
from seasonsim.model.errors import InputError
from seasonsim.model.policy import Policy
from seasonsim.model.settings.policies import SurvivalSettings
from seasonsim.policies.catalogue import is_built_in
from seasonsim.policies.one_season import SNP
from seasonsim.simulation.outcomes import PolicyOutcome
from seasonsim.studies.common.study import Study
from seasonsim.studies.common.wording import a_year, counted
from seasonsim.studies.compare.advice import Mend, Remedy
from seasonsim.studies.compare.changes import arm_with
from seasonsim.studies.reserve.study import find_reserves, with_ample_cash

# The search runs the firm some dozens of times, so it takes about this many seasons times futures,
# and fewer in proportion for a firm with more than the usual number of markets.
_WORK, _USUAL_MARKETS, _FEWEST_FUTURES = 200_000, 20, 500
# With more markets than this, every price tried takes too long to solve for.
_MOST_MENDED = 100
# Survival need not rise steadily with prices, so these percentages are tried in turn.
_STEPS = (0, 8, 16, 32, 50, 75, 100)


def find_remedy(whole: Study) -> Remedy:
    """Find the best policy given ample cash, and the cash, prices or overhead that it needs.

    It tries SNP, which earns the most, and the other built-in policies that need no tuning.
    """
    policies: dict[str, Policy] = {
        name: whole.policies[name]
        for name, policy in whole.policies.items()
        if is_built_in(policy) and not isinstance(policy, SurvivalSettings)
    }
    if not any(isinstance(policy, SNP) for policy in policies.values()):
        policies["snp" if "snp" not in whole.policies else "built-in snp"] = SNP()
    seasons, size = len(whole.setup.outlook.scales), len(whole.setup.outlook.forecast.prices)
    affordable = _WORK * _USUAL_MARKETS // (seasons * max(size, _USUAL_MARKETS))
    futures = min(whole.replications, max(affordable, _FEWEST_FUTURES))
    study = replace(whole.on_first(futures), policies=policies, warnings=[], assumptions=[])

    def merit(each: PolicyOutcome) -> tuple[bool, float, float]:
        survival = min(each.survival.estimate, study.target) * _pays(each)
        return _pays(each), survival, each.total_profit.estimate

    best = max(with_ample_cash(study), key=merit)
    study.policies, cash = {best.name: policies[best.name]}, None
    if _pays(best) and best.survival.estimate >= study.target:
        cash = find_reserves(study, None).policies[0].opening_cash
    (planner,) = study.planners(study.setup.outlook)
    mends: list[Mend] | None = []
    if size > _MOST_MENDED and not cash:
        mends = None
    elif not cash:
        mends = [each for name in ("price", "overhead") if (each := _mend(study, planner, name))]
    if futures < whole.replications:
        whole.assumptions.append(f"What would mend the firm rests on {counted(futures, 'future')}.")
    return Remedy(
        policy=best.name,
        replications=futures,
        profit_a_year=a_year(best.total_profit, study.years),
        ceiling=best.survival,
        opening_cash=cash,
        mends=mends,
    )


def _pays(outcome: PolicyOutcome) -> bool:
    return outcome.total_profit.estimate > outcome.interest.estimate and not outcome.mostly_idle


def _mend(study: Study, planner: Planner, name: str) -> Mend | None:
    """Find the first step that gives the target and a profit, and bisect below it."""

    @cache
    def outcome(points: int) -> PolicyOutcome:
        arm = arm_with(study, planner, name, points / 100) or Arm(study.setup.timeline(), planner)
        return study.simulate([arm], "Seeking a remedy").outcome(0)

    def is_enough(points: int) -> bool:
        return _pays(outcome(points)) and outcome(points).survival.estimate >= study.target

    # A change that makes no valid firm is no remedy.
    with suppress(InputError):
        for low, high in pairwise(_STEPS):
            if is_enough(high):
                points = bisect_left(range(high), True, low + 1, key=is_enough)
                return Mend(name=name, share=points / 100, survival=outcome(points).survival)
    return None
