"""What would let a firm that fails, idles or loses money reach its target at a profit?

A remedy asks for no more than any built-in policy needs. So the survival policy is tried first on
the firm as it is, and then wherever it might do with less cash, or a smaller change, than the rest.
"""

from bisect import bisect_left
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial
from itertools import pairwise
from math import ceil
from typing import Any, TypeVar

from seasonsim.engine.block import Arm
from seasonsim.engine.decisions import prepare
from seasonsim.model.errors import InputError
from seasonsim.model.notices import background
from seasonsim.model.policy import Policy
from seasonsim.model.records import Threshold
from seasonsim.model.settings.policies import SurvivalSettings
from seasonsim.policies.catalogue import is_built_in
from seasonsim.policies.one_season import SNP
from seasonsim.policies.survival.policy import Survival
from seasonsim.simulation.outcomes import PolicyOutcome
from seasonsim.studies.common.profit import Profit
from seasonsim.studies.common.study import Study
from seasonsim.studies.common.threshold_scan import narrow, round_levels, round_step, try_levels
from seasonsim.studies.common.wording import counted
from seasonsim.studies.compare.advice import Mend, Remedy
from seasonsim.studies.compare.changes import bettered
from seasonsim.studies.reserve.answer import least_enough
from seasonsim.studies.reserve.levels import scans_of
from seasonsim.studies.reserve.study import find_reserves, with_ample_cash

Level = TypeVar("Level", int, float)

# The search runs the firm some dozens of times, so it takes about this many seasons times futures,
# and fewer in proportion for a firm with more than the usual number of markets.
_WORK, _USUAL_MARKETS, _FEWEST_FUTURES = 200_000, 20, 500
# With more markets than this, every price tried takes too long to solve for.
_MOST_MENDED = 100
# Survival need not rise steadily with prices, so these percentages are tried in turn.
_STEPS = (0, 8, 16, 32, 50, 75, 100)
# Other policies are tried at about so many levels between the firm's cash and the least so far.
_CASH_LEVELS = 20
_NEAR_NOTHING = 1e-3
# Credit is tried at these multiples of the cash that is lacking, until one surely does.
_MORE_CREDIT = (1.1, 1.5, 3)
_STAGE = "Seeking a remedy"
# The survival policy lands on either side of its target, and a search would take that noise for a
# trend. So where it matters it is aimed this share of the way on to certainty.
_MARGIN = 0.2
# Only built-in policies are tried, and they always have it.
_PROFIT = Profit(is_funded=True)


def better_policy(study: Study, outcomes: Sequence[PolicyOutcome]) -> Remedy | None:
    """Return the survival policy with the firm's target, if that is all that the firm needs."""
    for each in outcomes:
        policy = study.policies[each.name]
        is_as_cautious = isinstance(policy, Survival) and (policy.target or 1) >= study.target
        if is_as_cautious and each.survival.high < study.target:
            return None  # It has played its safest already.
    name, setup = _free_name("survival", study), study.setup
    for aim in _aims(study):
        study.execution.progress("Trying the survival policy", 0, 0)
        alone = replace(study, policies={name: Survival(target=aim)})
        arm = Arm(setup.timeline(), alone.prepared(name, setup.outlook))
        if _will_do(study, found := _outcome(study, arm)):
            return _remedy(alone, found, opening_cash=None, mends=[], needs_nothing=True)
        if not found.survival.estimate < study.target <= found.survival.high:
            break
    return None


def find_remedy(whole: Study, is_of_timing: bool) -> Remedy:
    """Find the least opening cash that would do, or else the least change of prices or overhead.

    Where failure `is_of_timing`, a credit line is sought beside the cash.
    """
    policies: dict[str, Policy] = {
        name: whole.policies[name]
        for name, policy in whole.policies.items()
        if is_built_in(policy)
        and not (isinstance(policy, SurvivalSettings) or getattr(policy, "then", None))
    }
    if not any(isinstance(policy, SNP) for policy in policies.values()):
        policies[_free_name("snp", whole)] = SNP()
    seasons, size = len(whole.setup.outlook.scales), len(whole.setup.outlook.forecast.prices)
    affordable = _WORK * _USUAL_MARKETS // (seasons * max(size, _USUAL_MARKETS))
    futures = min(whole.replications, max(affordable, _FEWEST_FUTURES))
    if futures < whole.replications:
        text = f"What would mend the firm rests on {counted(futures, 'future')}."
        whole.notices.append(background("remedy_on_fewer", text, replications=futures))
    study = replace(whole.on_first(futures), policies=policies, notices=[])
    ample, outcomes = with_ample_cash(study)
    survival = _free_name("survival", whole)
    study.policies = policies | {survival: Survival(target=_aims(study)[-1])}
    with_cash = _with_cash(study)

    def merit(each: PolicyOutcome) -> tuple[bool, float, float]:
        lasting = min(each.survival.estimate, study.target) * _pays(each)
        return _pays(each), lasting, _PROFIT.total(each).estimate

    best = max(outcomes, key=merit)
    if _pays(best) and not _will_do(study, best):
        best = max(best, with_cash(survival, ample), key=merit)
    if _will_do(study, best):
        rivals = [each.name for each in outcomes if _will_do(study, each)] + [survival]
        needs = _least_cash(study, best.name, rivals, ample, with_cash)
        name, cash = list(needs.items())[-1]
        richly = next((each for each in (best, *outcomes) if each.name == name), None)
        if cash.estimate <= (held := study.setup.outlook.firm.opening_cash) and _will_do(
            study, as_it_is := with_cash(name, held)
        ):
            return _remedy(study, as_it_is, opening_cash=None, mends=[], needs_nothing=True)
        then = _PROFIT.shown(with_cash(name, cash.estimate))
        richly = richly or with_cash(name, ample)
        found = partial(_remedy, study, mends=[])
        more, richer = _PROFIT.shown(with_cash(best.name, needs[best.name].estimate)), None
        if more.low > then.high:
            richer = found(best, opening_cash=needs[best.name], profit_with_that_cash=more)
        line = _line(study, name, cash) if is_of_timing else {}
        return found(richly, opening_cash=cash, profit_with_that_cash=then, richer=richer, **line)
    mends = None
    if size <= _MOST_MENDED:
        first = max(outcomes, key=merit).name
        sought = (_mend(study, term, first, survival) for term in ("price", "overhead"))
        mends = [each for each in sought if each]
    return _remedy(study, best, opening_cash=None, mends=mends)


def _free_name(kind: str, study: Study) -> str:
    """Return a name for a built-in policy that no reader could take for one of the study's."""
    return f"built-in {kind}" if kind in study.policies else kind


def _aims(study: Study) -> list[float]:
    return sorted({study.target, round(study.target + _MARGIN * (1 - study.target), 9)})


def _aim_of(study: Study, name: str) -> float | None:
    return policy.target if isinstance(policy := study.policies[name], Survival) else None


def _remedy(study: Study, outcome: PolicyOutcome, **found: Any) -> Remedy:
    return Remedy(
        policy=outcome.name,
        replications=study.replications,
        profit_a_year=_PROFIT.shown(outcome),
        ceiling=outcome.survival,
        aim=_aim_of(study, outcome.name),
        **found,
    )


def _outcome(study: Study, arm: Arm) -> PolicyOutcome:
    return study.simulate([arm], _STAGE).outcome(0)


def _pays(outcome: PolicyOutcome) -> bool:
    profit, interest = _PROFIT.total(outcome), _PROFIT.interest(outcome)
    return profit.estimate > interest.estimate and not outcome.mostly_idle


def _will_do(study: Study, outcome: PolicyOutcome) -> bool:
    return _pays(outcome) and outcome.survival.estimate >= study.target


def _lowest(levels: Sequence[Level], will_do: Callable[[Level], bool]) -> Level | None:
    """Return the lowest of some rising levels that will do, if the highest will, by bisection."""
    if not (levels and will_do(levels[-1])):
        return None
    return levels[bisect_left(levels, True, hi=len(levels) - 1, key=will_do)]


def _with_cash(study: Study) -> Callable[[str, float], PolicyOutcome]:
    """Return the outcome of a policy, by its name, at any opening cash."""
    scans = dict(zip(study.policies, scans_of(study, "cash")[1], strict=True))
    return cache(lambda name, cash: _outcome(study, scans[name].arm_at(cash)))


def _least_cash(
    study: Study,
    name: str,
    rivals: Sequence[str],
    ample: float,
    with_cash: Callable[[str, float], PolicyOutcome],
) -> dict[str, Threshold]:
    """Return the cash that the policy named needs, and then each rival that needs still less."""
    held, tried = study.setup.outlook.firm.opening_cash, dict[tuple[str, float], PolicyOutcome]()

    def will_do(name: str, cash: float) -> bool:
        tried[name, cash] = with_cash(name, cash)
        return _will_do(study, tried[name, cash])

    def lowered(name: str, cash: Threshold) -> Threshold | None:
        floor, least = held, cash.estimate
        while least - floor > 2 * (least - min(held, 0)) / _CASH_LEVELS:
            levels = round_levels(floor, least, _CASH_LEVELS)
            least = _lowest(levels, partial(will_do, name)) or least
            floor = max(level for level in (floor, *levels) if level < least)
            if least - min(held, 0) < _NEAR_NOTHING * (cash.estimate - min(held, 0)):
                break
        if least == cash.estimate:
            return None
        own = {level: each for (who, level), each in tried.items() if who == name}
        short = (x for x in own if own[x].survival.high < study.target or not _pays(own[x]))
        low = max((x for x in short if x < least), default=held)
        sure = (x for x in own if x >= least and own[x].survival.low >= study.target)
        return Threshold(estimate=least, low=low, high=min(sure, default=cash.high))

    cash = None
    if not isinstance(study.policies[name], Survival):
        alone = replace(study, policies={name: study.policies[name]})
        cash = find_reserves(alone, None).policies[0].opening_cash
    # At its reserve a firm may last by idling, or pay more in interest than it earns.
    if not (cash and will_do(name, cash.estimate)):
        cash = Threshold(estimate=ample, low=held, high=ample)
        cash = lowered(name, cash) or cash
    needs = {name: cash}
    for rival in [each for each in rivals if each != name]:
        if less := lowered(rival, cash):
            needs[rival] = cash = less
    return needs


def _line(study: Study, name: str, cash: Threshold) -> dict[str, Any]:
    """Return the credit limit that would do in place of some cash, with its interest, if any would.

    It is the same headroom but for interest and payouts, so the scan starts from there.
    """
    alone, firm = replace(study, policies={name: study.policies[name]}), study.setup.outlook.firm
    (scan,), gap = scans_of(alone, "credit")[1], cash.estimate - firm.opening_cash
    if gap <= 0:
        return {}
    scan.resolution = step = round_step(gap / 200)
    for more in (max(cash.low - firm.opening_cash, 0) / gap, *_MORE_CREDIT):
        level = float(f"{ceil((firm.credit_limit + more * gap) / step - 1e-9) * step:.12g}")
        try_levels(alone, _STAGE, [(scan, level)])
        if (found := least_enough(scan, alone)) and found.high is not None:
            break
    if scan.bracket("estimate", study.target)[1] is None:
        try_levels(alone, _STAGE, [(scan, firm.credit_limit)])
    narrow(alone, _STAGE, [scan], study.target)
    if not (line := least_enough(scan, alone)):
        return {}
    outcome = cache(lambda limit: _outcome(study, scan.arm_at(limit)))
    if not _pays(outcome(line.estimate)):
        # With that line the firm lasts by idling, so a larger one is sought on which it trades.
        most = firm.credit_limit + _MORE_CREDIT[1] * gap
        levels = round_levels(line.estimate, most, _CASH_LEVELS * 2)
        if not (least := _lowest(levels, lambda limit: _will_do(study, outcome(limit)))):
            return {}
        low = max(level for level in (line.estimate, *levels) if level < least)
        is_sure = outcome(least).survival.low >= study.target
        line = Threshold(estimate=least, low=low, high=least if is_sure else None)
    then = outcome(line.estimate)
    return {"credit_limit": line, "interest_a_year": _PROFIT.shown(then, _PROFIT.interest(then))}


def _mend(study: Study, term: str, first: str, survival: str) -> Mend | None:
    """Find the least change of a term for one policy, and then any less for the survival policy."""

    @cache
    def outcome(name: str, points: int) -> PolicyOutcome:
        setup = (bettered(study, term, points / 100) or study).setup
        planner = prepare(name, study.policies[name], setup.outlook)
        return _outcome(study, Arm(setup.timeline(), planner))

    def will_do(name: str, points: int) -> bool:
        # A change that makes no valid firm is no remedy.
        with suppress(InputError):
            return _will_do(study, outcome(name, points))
        return False

    def makes_profit(points: int) -> bool:
        with suppress(InputError):
            return _PROFIT.total(outcome(first, points)).estimate > 0
        return False

    if not bettered(study, term, 0.5):
        return None
    steps = (_lowest(range(a + 1, b + 1), partial(will_do, first)) for a, b in pairwise(_STEPS))
    name, points = first, next(filter(None, steps), None)
    # No policy earns more than the first, so there is no need to look where that makes a loss.
    most = points - 1 if points else _STEPS[-1]
    least = _lowest(range(1, most + 1), makes_profit)
    if least and (fewer := _lowest(range(least, most + 1), partial(will_do, survival))):
        name, points = survival, fewer
    if points is None:
        return None
    lasting, aim = outcome(name, points).survival, _aim_of(study, name)
    return Mend(name=term, share=points / 100, survival=lasting, policy=name, aim=aim)
