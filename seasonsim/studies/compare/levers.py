"""Which of the firm's terms matters most to its survival?"""

from seasonsim.engine.block import Arm
from seasonsim.engine.decisions import Planner
from seasonsim.model.errors import InputError
from seasonsim.model.notices import background, minor
from seasonsim.model.text import listing
from seasonsim.policies.survival.by_recursion import RecursionPolicy
from seasonsim.policies.survival.tuned import TunedPolicy
from seasonsim.studies.common.profit import Profit
from seasonsim.studies.common.study import Study
from seasonsim.studies.common.wording import percent
from seasonsim.studies.compare.advice import Effect, Lever
from seasonsim.studies.compare.changes import CHANGES, bettered
from seasonsim.studies.what_if.pairing import arms_of, changed, study_of

_SHARE = 0.1


def rank_levers(study: Study, base: Arm, profit: Profit) -> list[Lever]:
    """Move each term each way under one policy, and put the widest swing in survival first."""
    arms, names, absent = [base], [], []
    for name, change in CHANGES.items():
        try:
            both = [_arm_with(study, base.planner, name, way * _SHARE) for way in (1, -1)]
        except InputError as error:
            why = f"it cannot move so: {error}"
            if name in ("opening_cash", "credit_limit"):
                why = "the overdraft that is already drawn would then be past the credit limit."
            text = f"The lever {name} is left out, as {why}"
            study.notices.append(minor("lever_left_out", text, lever=name))
            continue
        if any(both):
            arms += [each or base for each in both]
            names.append(name)
        else:
            absent.append(change.description.lower())
    simulation = study.simulate(arms, "Moving each lever", [(at, 0) for at in range(1, len(arms))])

    outcomes = [simulation.outcome(arm) for arm in range(len(arms))]
    if profit.is_funded and not all(each.funded_profit for each in outcomes):
        why = next(each.why_unfunded for each in outcomes if each.why_unfunded)
        study.notices.append(minor("levers_left_out", f"The levers are left out, because {why}."))
        return []

    def effect(arm: int) -> Effect:
        own = changed(simulation, arm, 0)
        gain = own.funded_profit_change if profit.is_funded else own.total_profit_change
        return Effect(
            survival=own.survival,
            survival_change=own.survival_change,
            profit_a_year_change=profit.shown(own, gain),
            funded_profit_change=own.funded_profit_change,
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
    text = (
        f"Each lever moves alone by {percent(_SHARE)}, days by at least one, and the firm knows of "
        "it. Demand does not answer to prices, and a survival policy is not tuned again."
    )
    if absent:
        text += f" These are 0, so no share moves them: {listing(absent, most=7)}."
    study.notices.append(background("lever_method", text, share=_SHARE))
    return sorted(levers, key=_swings, reverse=True)


def _arm_with(study: Study, planner: Planner, name: str, share: float) -> Arm | None:
    """Return a policy in a firm whose term is better by a share, or None if that changes nothing.

    A survival policy keeps its tuning. Tuned again, it would trade any gain back for profit.
    """
    if not (variant := bettered(study, name, share)):
        return None
    if not isinstance(planner.policy, RecursionPolicy | TunedPolicy):
        planner = study_of(study, variant).prepared(planner.name, variant.setup.outlook)
    return arms_of(study, variant, [planner])[0]


def _swings(lever: Lever) -> tuple[float, float]:
    better, worse = lever.better, lever.worse
    return (
        better.survival.estimate - worse.survival.estimate,
        better.profit_a_year_change.estimate - worse.profit_a_year_change.estimate,
    )
