"""One policy's reserve, read off its scan of opening cash and put in words."""

from seasonsim.model.notices import (
    decisive,
    lessened,
)
from seasonsim.model.options import Option
from seasonsim.model.records import Threshold
from seasonsim.model.settings.policies import SurvivalSettings
from seasonsim.model.settings.stress import Stress
from seasonsim.model.text import listing
from seasonsim.simulation.outcomes import PolicyOutcome
from seasonsim.studies.common.fallbacks import of_outcome
from seasonsim.studies.common.profit import Profit
from seasonsim.studies.common.study import Study
from seasonsim.studies.common.threshold_scan import Scan, interval_ends
from seasonsim.studies.common.verdict import earnings
from seasonsim.studies.common.wording import cash_needed, money, percent, share_range
from seasonsim.studies.reserve.result import CurvePoint, PolicyReserve


def judged_level(scan: Scan, study: Study) -> float:
    """Return the reserve, or else the top of a range that holds, or else the most cash tried."""
    if (enough := scan.bracket("estimate", study.target)[0]) is not None:
        return enough
    if ranges := scan.ranges("estimate", study.target):
        return _chosen_range(ranges, study.setup.outlook.firm.opening_cash)[1]
    return max(scan.outcomes)


def read_reserve(
    scan: Scan, judged: PolicyOutcome, profit: Profit, study: Study, stress: Stress | None
) -> PolicyReserve:
    """Return a policy's reserve from its finished scan, with a sentence that states it.

    The reserve is the least opening cash at and above which the target holds. If there is none, the
    answer is a range of cash in which it holds, or else that no amount is enough. Doubts about the
    answer are added to the study's notices. `judged` is the outcome at the `judged_level`.
    """
    name, target, currency = judged.name, study.target, study.currency
    # `enough`, `surely` and `perhaps` are the least cash from which survival meets the target by
    # its estimate, by the low end of its interval and by the high end.
    (enough, _), (surely, _), (perhaps, too_little) = (
        scan.bracket(end, target) for end in interval_ends(study)
    )
    under = f" through the stress {stress.name!r}" if stress else ""
    policy = study.policies[name]
    own_target = policy.target if isinstance(policy, SurvivalSettings) else None
    ceiling = scan.outcomes[max(scan.outcomes)]
    ranges, amount = scan.ranges("estimate", target), None
    between = surely_between = None
    if enough is None and ranges:
        between = _chosen_range(ranges, study.setup.outlook.firm.opening_cash)
        sure = scan.ranges(interval_ends(study)[1], target)
        within = [each for each in sure if between[0] <= each[0] <= between[1]]
        surely_between = max(within, key=_width, default=None)
        others = listing((_span(each, currency) for each in ranges if each != between), most=3)
        text = (
            f"The {name} policy has {percent(target)} survival{under} only with opening cash "
            f"{_span(between, currency)} ({_sureness(surely_between, currency)})"
            f"{f', or {others}' if others else ''}. More is not safer: with "
            f"{money(max(scan.outcomes), currency)}, the most tried, its survival is "
            f"{share_range(ceiling.survival)}."
        )
        if judged.mostly_idle:
            text += " In that range it mostly serves no market, which is not a success."
    elif enough is None:
        cause = "runs of losses alone cap"
        if ceiling.failed_by_cash.estimate:
            cause = "the most tried leaves"
        elif (
            own_target is not None
            and own_target <= target
            and not ceiling.infeasible_share.estimate
        ):
            cause = f"its own target of {percent(own_target)} holds"
        text = (
            f"No amount of cash is enough for the {name} policy to reach {percent(target)}{under}: "
            f"{cause} its survival at {share_range(ceiling.survival, target)}."
        )
        if perhaps is not None:
            text += " The target is within that interval, so more replications may change this."
    else:
        certain = len(set(interval_ends(study))) == 1
        low = enough if certain else min(scan.outcomes) if too_little is None else too_little
        amount = Threshold(estimate=enough, low=low, high=surely)
        needs = f"{cash_needed(amount, currency)} of" if surely != 0 or low < 0 else "no"
        text = f"The {name} policy needs {needs} opening cash"
        if enough < 0:
            text = f"The {name} policy can start from an overdraft of {money(-enough, currency)}"
            text += f" (opening cash of {cash_needed(amount, currency)})"
        text += f" for {percent(target)} survival{under}"
        text += f", and then {earnings(judged, profit, currency)}."
        if len(ranges) > 1:
            text += _dip(scan, ranges[-2][1], enough, currency)
        if judged.mostly_idle:
            text += " With that cash it mostly serves no market, which is not a success."
        if surely is None:
            study.notices.append(
                decisive(
                    "reserve_unbounded",
                    f"However much cash the {name} policy has, its survival is too near the target "
                    f"for {study.replications:,} replications to bound its reserve. Run more.",
                    name,
                    Option("replications"),
                )
            )
        # Below its own target a survival policy simply plays its safest, which is no fault here.
        notes = of_outcome(judged, with_infeasible=own_target is None)
        study.notices += [lessened(note, "At its reserve, ") for note in notes]
    return PolicyReserve(
        name=name,
        opening_cash=amount,
        ceiling=ceiling.survival,
        mostly_idle=judged.mostly_idle,
        text=text,
        curve=[
            CurvePoint(opening_cash=level, survival=scan.outcomes[level].survival)
            for level in sorted(scan.outcomes)
        ],
        holds_between=between,
        surely_between=surely_between,
        profit_a_year=profit.shown(judged),
    )


def _width(span: tuple[float, float]) -> float:
    return span[1] - span[0]


def _chosen_range(ranges: list[tuple[float, float]], cash: float) -> tuple[float, float]:
    """Return the range that holds the firm's own cash, or else the widest."""
    return max(ranges, key=lambda span: (span[0] <= cash <= span[1], _width(span)))


def _span(span: tuple[float, float], currency: str) -> str:
    return f"from {money(span[0], currency)} to {money(span[1], currency)}"


def _sureness(span: tuple[float, float] | None, currency: str) -> str:
    return f"surely {_span(span, currency)}" if span else "nowhere beyond sampling error"


def _dip(scan: Scan, lower: float, reserve: float, currency: str) -> str:
    """Describe the dip between a reserve and a lower level at which the target also holds."""
    survival = {x: each.survival for x, each in scan.outcomes.items() if lower < x < reserve}
    deepest = min(survival, key=lambda level: survival[level].estimate)
    return (
        f" The target also holds with {money(lower, currency)}, but survival dips to "
        f"{share_range(survival[deepest])} with {money(deepest, currency)}. No dip was found from "
        f"the reserve up to {money(max(scan.outcomes), currency)}."
    )
