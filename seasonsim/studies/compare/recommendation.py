"""From each policy's outcome to a verdict, with its remedy and the parts of a full comparison."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from seasonsim.engine.block import Arm
from seasonsim.model.notices import TAKEN_AS_RIGHT, Notice, background, lessened
from seasonsim.simulation.outcomes import Difference, PolicyOutcome
from seasonsim.studies.common.fallbacks import fails_by_timing
from seasonsim.studies.common.result import find
from seasonsim.studies.common.study import Study
from seasonsim.studies.common.verdict import is_far, judge, leader
from seasonsim.studies.compare import findings
from seasonsim.studies.compare.levers import rank_levers
from seasonsim.studies.compare.my_order import check_order, checked_orders, of_order
from seasonsim.studies.compare.remedy import better_policy, find_remedy
from seasonsim.studies.plan.result import PlanSummary
from seasonsim.studies.reserve.study import find_reserves
from seasonsim.studies.stress.study import run_stresses


def _contenders(study: Study, outcomes: Sequence[PolicyOutcome]) -> list[PolicyOutcome]:
    return [each for each in outcomes if each.name not in checked_orders(study)]


def recommended(study: Study, outcomes: Sequence[PolicyOutcome]) -> PolicyOutcome:
    """Return the outcome of the policy to recommend."""
    return leader(_contenders(study, outcomes), study.target, study.profit_of(outcomes))


def advise(
    study: Study,
    arms: Sequence[Arm],
    plans: Sequence[PlanSummary],
    outcomes: Sequence[PolicyOutcome],
    differences: Sequence[Difference],
    full: bool,
    standard: bool,
) -> dict[str, Any]:
    """Return a comparison's `verdict` and its other advice, and if it is `full` the other parts."""
    setup, profit = study.setup, study.profit_of(outcomes)
    best = recommended(study, outcomes)
    gain, remedy = findings.gain_of(study, best, differences, profit), None
    # The order of these topics is that of the verdict's sentences.
    said = {"profit": profit.meaning, "failure": findings.of_failure(study), "breaking_point": ""}
    if not setup.in_use & {"terms.season_days", "terms.season_months"}:
        days = setup.outlook.terms.season_days
        said["season"] = f"Figures for a year take a season to last {days} days."
        study.notices.append(background("season_days", said["season"], days=days))
    if misses := best.survival.estimate < study.target:
        said["cause"] = findings.of_cause(study, best, profit)
    if is_far(best, study.target) or best.mostly_idle or profit.loses_money(best):
        remedy = better_policy(study, outcomes) or find_remedy(study, fails_by_timing(best))
    elif misses and full:
        # The reserve is about to ask for more cash.
        remedy = better_policy(study, outcomes)
    said["remedy"] = findings.of_remedy(study, remedy) if remedy else ""
    gain_over = gain.over if gain and best.survival.estimate else None
    checks = [
        check_order(study, find(plans, name), find(plans, best.name), differences, profit)
        for name in checked_orders(study)
    ]
    said["orders"] = " ".join(of_order(study, each, find(outcomes, each.name)) for each in checks)
    if gain and gain_over and gain_over not in checked_orders(study):
        said["gain"] = findings.of_gain(study, best.name, gain, profit.total(best).estimate < 0)
    parts: dict[str, Any] = {"gain": gain, "remedy": remedy, "orders": checks}
    if full:
        # These two need the plans that are cached now, which the stresses would push out.
        reserve = find_reserves(replace(study, notices=[]), None)
        levers = rank_levers(study, arms[outcomes.index(best)], profit)
        stress = run_stresses(replace(study, notices=[]), None, True, standard)
        study.notices += stress.notices + reserve.notices
        if not (remedy and remedy.opening_cash and remedy.policy == best.name):
            said["reserve"] = findings.of_reserve(reserve, best.name)
        said["levers"] = findings.of_levers(levers)
        said |= findings.of_stresses(stress, best.name)
        parts |= {"reserve": reserve, "levers": levers, "stress": stress}
    caveats = [] if setup.dynamics.moves else [TAKEN_AS_RIGHT.text]
    answer = findings.of_better_policy(study, remedy) if remedy and remedy.needs_nothing else ""
    verdict = judge(
        _contenders(study, outcomes),
        differences,
        study.target,
        study.currency,
        profit,
        said,
        caveats,
        answer,
        gain_over,
    )
    # What befalls a policy that is out of the running cannot change the decision.
    running = {None, best.name, *verdict.rivals, *checked_orders(study)}

    def matters(notice: Notice) -> bool:
        if notice.code == "expects_loss" and not profit.loses_money(best):
            return False  # It is a low season, and the year makes up for it.
        return notice.policy in running or notice.code == "no_funded_profit"

    study.notices = [each if matters(each) else lessened(each) for each in study.notices]
    return parts | {"verdict": verdict}
