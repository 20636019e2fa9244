"""Which of the firm's terms matters most to its survival?"""

from seasonsim.engine.block import Arm
from seasonsim.model.errors import InputError
from seasonsim.model.text import listing
from seasonsim.studies.common.study import Study
from seasonsim.studies.common.wording import a_year, percent
from seasonsim.studies.compare.advice import Effect, Lever
from seasonsim.studies.compare.changes import CHANGES, arm_with

_SHARE = 0.1


def rank_levers(study: Study, base: Arm) -> list[Lever]:
    """Move each term each way under one policy, and put the widest swing in survival first."""
    arms, names, absent = [base], [], []
    for name, change in CHANGES.items():
        try:
            both = [arm_with(study, base.planner, name, way * _SHARE) for way in (1, -1)]
        except InputError as error:
            study.warnings.append(f"The lever {name} is left out, as it cannot move so: {error}")
            continue
        if any(both):
            arms += [each or base for each in both]
            names.append(name)
        else:
            absent.append(change.description.lower())
    simulation = study.simulate(arms, "Moving each lever", [(at, 0) for at in range(1, len(arms))])

    def effect(arm: int) -> Effect:
        change = simulation.difference(arm, 0)
        return Effect(
            survival=simulation.survival(arm),
            survival_change=change.survival,
            profit_a_year_change=a_year(change.total_profit, study.years),
        )

    levers = [
        Lever(
            name=name,
            description=CHANGES[name].description,
            share=_SHARE,
            better=effect(2 * at + 1),
            worse=effect(2 * at + 2),
        )
        for at, name in enumerate(names)
    ]
    study.assumptions.append(
        f"Each lever moves alone by {percent(_SHARE)}, days by at least one, and the firm knows of "
        "it. Demand does not answer to prices, and a survival policy is not tuned again."
        + f" These are 0, so no share moves them: {listing(absent, most=7)}."
        * bool(absent)
    )
    return sorted(levers, key=_swings, reverse=True)


def _swings(lever: Lever) -> tuple[float, float]:
    better, worse = lever.better, lever.worse
    return (
        better.survival.estimate - worse.survival.estimate,
        better.profit_a_year_change.estimate - worse.profit_a_year_change.estimate,
    )
