"""A firm at any level of opening cash, or of credit."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from typing import Literal

from seasonsim.engine.block import Arm
from seasonsim.model.outlook import Outlook
from seasonsim.model.policy import Policy
from seasonsim.model.scenario import resolve
from seasonsim.model.settings.policies import SurvivalSettings
from seasonsim.model.settings.stress import Stress
from seasonsim.model.timeline import Timeline, build_timeline
from seasonsim.studies.common.standard_stresses import CASH_LOSS, standard_stresses
from seasonsim.studies.common.study import Study
from seasonsim.studies.common.threshold_scan import Scan

Size = Literal["cash", "credit"]
NOUNS = {"cash": "opening cash", "credit": "credit"}


def held(outlook: Outlook, size: Size) -> float:
    """Return the firm's own level."""
    return outlook.firm.opening_cash if size == "cash" else outlook.firm.credit_limit


def least_level(outlook: Outlook, size: Size) -> float:
    """Return the lowest level to scan: 0, or that at which an overdraft takes all the credit."""
    firm = outlook.firm
    if size == "credit":
        return max(0.0 - firm.opening_cash, 0.0)
    return 0.0 - firm.credit_limit if outlook.today or firm.opening_cash < 0 else 0.0


def scans_of(
    study: Study, size: Size, stress: Stress | None = None, follows_cash: bool = False
) -> tuple[Callable[[float], Timeline], list[Scan]]:
    """Return the timeline at any level, and an empty scan for each policy.

    If the stress `follows_cash`, it is the standard one of that name at each level.
    """
    scenario, timeline = study.scenario, study.setup.timeline(stress)

    @cache
    def timeline_at(level: float) -> Timeline:
        if level == held(timeline.outlook, size):
            return timeline
        if size == "cash":
            outlook = replace(timeline.outlook, firm=scenario.firm.replace(opening_cash=level))
            moved = replace(timeline, outlook=outlook)
        else:
            # Each season has its own limit, and whether there is any credit decides a fast path.
            firm = scenario.firm.replace(credit_limit=level)
            moved = resolve(scenario.replace(firm=firm)).timeline(stress)
        if not follows_cash:
            return moved
        own = [each for each in standard_stresses(moved.outlook) if each.name == CASH_LOSS]
        return build_timeline(moved.outlook, own)

    def arm_at(name: str, level: float) -> Arm:
        study.execution.progress(f"Solving for {name} at each level of {size}", 0, 0)
        return Arm(timeline_at(level), study.prepared(name, timeline_at(level).outlook))

    # A survival policy is slow to prepare, and one level is played again for its profit.
    return timeline_at, [
        Scan(partial(cache(arm_at) if _is_tuned(policy) else arm_at, name), True)
        for name, policy in study.policies.items()
    ]


def _is_tuned(policy: Policy) -> bool:
    return isinstance(policy, SurvivalSettings) or bool(getattr(policy, "then", None))
