"""One policy's reserve, read off its scan of cash or credit and put in words."""

from typing import Any

from seasonsim.model.notices import (
    decisive,
    lessened,
    minor,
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
from seasonsim.studies.common.wording import cash_needed, money, money_range, percent, share_range
from seasonsim.studies.reserve.borrowing import of_borrowing
from seasonsim.studies.reserve.levels import NOUNS, Size, held
from seasonsim.studies.reserve.result import HELD_BACK, CurvePoint, PolicyReserve

_MUCH_LESS = 0.05


def judged_level(scan: Scan, study: Study, size: Size) -> float:
    """Return the reserve, or else the top of a range that holds, or else the most cash tried."""
    if (enough := scan.bracket("estimate", study.target)[0]) is not None:
        return enough
    if ranges := scan.ranges("estimate", study.target):
        return _chosen_range(ranges, held(study.setup.outlook, size))[1]
    return max(scan.outcomes)


def least_enough(scan: Scan, study: Study) -> Threshold | None:
    """Return the least level at and above which the target holds, with its interval."""
    # These are the least from which survival meets the target by its estimate, by the low end of
    # its interval and by the high end.
    ends = interval_ends(study)
    (enough, _), (surely, _), (_, too_little) = (scan.bracket(end, study.target) for end in ends)
    if enough is None:
        return None
    low = (
        enough if len(set(ends)) == 1 else min(scan.outcomes) if too_little is None else too_little
    )
    return Threshold(estimate=enough, low=low, high=surely)


def read_reserve(
    scan: Scan,
    judged: PolicyOutcome,
    profit: Profit,
    study: Study,
    stress: Stress | None,
    borrowing: dict[str, Any] | None,
) -> PolicyReserve:
    """Return a policy's reserve from its finished scan, with a sentence that states it.

    The reserve is the least opening cash at and above which the target holds. If there is none, the
    answer is a range of cash in which it holds, or else that no amount is enough. Doubts about the
    answer are added to the study's notices. `judged` is the outcome at the `judged_level`.
    A scan of credit has its `borrowing` there.
    """
    name, target, currency = judged.name, study.target, study.currency
    size: Size = "cash" if borrowing is None else "credit"
    firm = study.setup.outlook.firm
    under = f" through the stress {stress.name!r}" if stress else ""
    policy = study.policies[name]
    own_target = policy.target if isinstance(policy, SurvivalSettings) else None
    ceiling = scan.outcomes[max(scan.outcomes)]
    ranges, amount = scan.ranges("estimate", target), least_enough(scan, study)
    between = surely_between = None
    if amount is None and ranges:
        between = _chosen_range(ranges, held(study.setup.outlook, size))
        sure = scan.ranges(interval_ends(study)[1], target)
        within = [each for each in sure if between[0] <= each[0] <= between[1]]
        surely_between = max(within, key=_width, default=None)
        others = listing((_span(each, currency) for each in ranges if each != between), most=3)
        text = (
            f"The {name} policy has {percent(target)} survival{under} only with {NOUNS[size]} "
            f"{_span(between, currency)} ({_sureness(surely_between, currency)})"
            f"{f', or {others}' if others else ''}. More is not safer: with "
            f"{money(max(scan.outcomes), currency)}, the most tried, its survival is "
            f"{share_range(ceiling.survival)}."
        )
        if judged.mostly_idle:
            text += " In that range it mostly serves no market, which is not a success."
    elif amount is None:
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
            f"No amount of {size} is enough for the {name} policy to reach {percent(target)}"
            f"{under}: {cause} its survival at {share_range(ceiling.survival, target)}."
        )
        if scan.bracket(interval_ends(study)[2], target)[0] is not None:
            text += " The target is within that interval, so more replications may change this."
    else:
        text = f"The {name} policy {_needs(amount, size, currency)} for {percent(target)} survival"
        if borrowing is None:
            text += f"{under}, and then {earnings(judged, profit, currency)}."
        else:
            use = of_borrowing(borrowing, bool(firm.annual_borrow_rate), currency)
            text += f"{under}{use if amount.estimate else ''}."
        own = held(study.setup.outlook, size)
        if held_back := _held_back(scan, amount.estimate, own, size, currency):
            text += held_back
            said = f"With only the {size} that it needs, the {name} policy orders less."
            study.notices.append(minor(HELD_BACK, said, name))
        if len(ranges) > 1:
            text += _dip(scan, ranges[-2][1], amount.estimate, currency)
        if judged.mostly_idle:
            text += f" With that {size} it mostly serves no market, which is not a success."
        if amount.high is None:
            study.notices.append(
                decisive(
                    "reserve_unbounded",
                    f"However much {size} the {name} policy has, its survival is too near the "
                    f"target for {study.replications:,} replications to bound its reserve. Run "
                    "more.",
                    name,
                    Option("replications"),
                )
            )
        # Below its own target a survival policy simply plays its safest, which is no fault here.
        notes = of_outcome(judged, with_infeasible=own_target is None)
        study.notices += [lessened(note, "At its reserve, ") for note in notes]
    return PolicyReserve(
        name=name,
        opening_cash=amount if size == "cash" else None,
        credit_limit=amount if size == "credit" else None,
        **(borrowing if borrowing and amount else {}),
        ceiling=ceiling.survival,
        mostly_idle=judged.mostly_idle,
        text=text,
        curve=[
            CurvePoint(
                opening_cash=level if size == "cash" else firm.opening_cash,
                credit_limit=level if size == "credit" else None,
                survival=scan.outcomes[level].survival,
            )
            for level in sorted(scan.outcomes)
        ],
        holds_between=between,
        surely_between=surely_between,
        profit_a_year=profit.shown(judged),
    )


def _needs(amount: Threshold, size: Size, currency: str) -> str:
    if amount.high == 0 <= amount.low:
        return f"needs no {NOUNS[size]}"
    needed = cash_needed(amount, currency)
    if amount.estimate < 0:
        drawn = money(-amount.estimate, currency)
        return f"can start from an overdraft of {drawn} (opening cash of {needed})"
    return (
        f"needs {needed} of opening cash" if size == "cash" else f"needs a credit line of {needed}"
    )


def _held_back(scan: Scan, needed: float, own: float, size: Size, currency: str) -> str:
    """Say so if some cash or credit is enough only because the policy trades less with it."""
    outcomes, more = scan.outcomes, max(scan.outcomes)
    # What the firm has is the better comparison, unless that holds its orders back too.
    if own > needed and own in outcomes and not _earns_much_less(outcomes[own], outcomes[more]):
        more = own
    if not _earns_much_less(outcomes[needed], outcomes[more]):
        return ""
    less, full = outcomes[needed].total_profit, outcomes[more].total_profit
    which = f"its own {money(own, currency)}" if more == own else f"ample {size}"
    return (
        f" With only that {size} it orders less, and earns {money_range(less, currency)} in all, "
        f"against {money_range(full, currency)} with {which}. Its larger orders need more."
    )


def _earns_much_less(tight: PolicyOutcome, ample: PolicyOutcome) -> bool:
    # Failing a little more often loses some profit too, at any size of order.
    allowed = _MUCH_LESS + max(ample.survival.estimate - tight.survival.estimate, 0)
    full = ample.total_profit
    return full.low - tight.total_profit.high > allowed * abs(full.estimate)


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
