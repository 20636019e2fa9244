"""A survival policy's strategy, as a table that a planner can read."""

from collections.abc import Sequence

import numpy as np

from seasonsim.engine.decisions import Planner
from seasonsim.model.fast_paths import HOLDS_STOCK
from seasonsim.model.notices import background, decisive, minor
from seasonsim.model.options import Option
from seasonsim.model.setup import Listed
from seasonsim.model.situation import Situation
from seasonsim.policies.survival.by_recursion import RecursionPolicy
from seasonsim.policies.survival.tuned import TunedPolicy
from seasonsim.studies.common.study import Study
from seasonsim.studies.common.wording import counted
from seasonsim.studies.plan.result import PlaybookStep, PlaybookTable
from seasonsim.studies.plan.tuned_playbook import tuned_playbook


def playbooks(
    planners: Sequence[Planner], situations: Sequence[Situation], listed: Listed
) -> list[PlaybookTable]:
    """Return what each survival policy among the planners does in the season of its situation."""
    tables = []
    for planner, situation in zip(planners, situations, strict=True):
        if isinstance(policy := planner.policy_in(situation.season), RecursionPolicy):
            tables.append(_playbook(planner.name, policy, situation.season, listed))
        elif isinstance(policy, TunedPolicy):
            tables.append(tuned_playbook(planner.name, policy, situation, listed))
    return tables


def _playbook(name: str, policy: RecursionPolicy, season: int, listed: Listed) -> PlaybookTable:
    problem, playbook, firm = policy.problem(), policy.playbook, policy.outlook.firm
    table, scale = playbook.strategy.table, policy.outlook.scales[season - 1]
    threshold = np.array([firm.loss_threshold - playbook.grid.tolerance])
    steps = []
    for streak, choices in enumerate(table[season - 1]):
        for node in np.flatnonzero(np.diff(choices, prepend=-1)):
            candidate = problem.candidates[choices[node]]
            profit = candidate.profit.scaled(scale, candidate.outlay)
            steps.append(
                PlaybookStep(
                    loss_streak=streak,
                    cash_from=node * playbook.grid.step - firm.credit_limit,
                    markets=listed.served(playbook.plans[choices[node]].markets),
                    quantity=scale * candidate.quantity,
                    expected_profit=profit.mean,
                    loss_chance=profit.below(threshold)[0],
                )
            )
    return PlaybookTable(
        name=name,
        season=season,
        candidates=len(problem.candidates),
        grid_step=playbook.grid.step,
        horizon_gain=problem.horizon_gain(playbook.strategy, policy.start),
        coarse=problem.coarse,
        steps=steps,
    )


def note_playbooks(study: Study, playbooks: Sequence[PlaybookTable]) -> None:
    """Warn where a survival policy leans on knowing when the horizon ends."""
    horizon = counted(len(study.setup.outlook.scales), "season")
    if playbooks and study.setup.dynamics.learns:
        study.notices.append(
            background(
                "playbook_demand",
                "A playbook is for a firm whose demand has been as forecast, and its figures take "
                "demand as normal.",
            )
        )
    if playbooks and study.setup.in_use & HOLDS_STOCK:
        study.notices.append(
            background(
                "playbook_stock",
                "A playbook is for the stock and the open orders that the plan starts from.",
            )
        )
    for playbook in playbooks:
        if playbook.coarse:
            study.notices.append(
                minor(
                    "playbook_coarse",
                    f"{playbook.name}'s grid of cash is coarse beside one season's profit, as "
                    "happens with strong growth or a long horizon, so its choices are rough.",
                    playbook.name,
                )
            )
        if playbook.horizon_gain >= 0.001:
            study.notices.append(
                (decisive if playbook.horizon_gain >= 0.01 else minor)(
                    "coasts_to_horizon",
                    f"{playbook.name} owes about {100 * playbook.horizon_gain:.1f} percentage "
                    f"points of its survival to knowing that the horizon ends after {horizon}. A "
                    "firm that must go on cannot coast like that: run more seasons to see.",
                    playbook.name,
                    Option("seasons"),
                    gain=playbook.horizon_gain,
                )
            )
