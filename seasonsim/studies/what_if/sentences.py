"""What an alternative comes to, in words."""

from seasonsim.model.records import Estimate
from seasonsim.model.text import listing
from seasonsim.simulation.outcomes import PolicyOutcome
from seasonsim.studies.common.wording import (
    day_text,
    margin_of,
    money,
    money_range,
    negated,
    number,
    percent,
    points_range,
)
from seasonsim.studies.plan.result import PlanSummary
from seasonsim.studies.what_if.result import ChangedOutcome, Conclusion, Lows, units_of

_LINES_NAMED = 3
IN_SHORT: dict[Conclusion, str] = {
    "same": "changes nothing",
    "noise": "makes no clear difference",
    "better": "is worth it",
    "worse": "is not worth it",
    "richer_but_riskier": "earns more, but is not safe enough",
    "safer_but_poorer": "is safer, at a price",
}


def sign_of(change: Estimate, rounding: float = 0.0) -> int:
    """Return 1 or -1 for a change that is clear, and otherwise 0."""
    return int(change.low > rounding) - int(change.high < -rounding)


def rounding_of(outcome: PolicyOutcome) -> float:
    """Return the change in profit below which it is only the rounding of sums."""
    return 1e-9 * (abs(outcome.total_profit.estimate) + abs(outcome.closing_cash.estimate))


def conclusion_of(best: ChangedOutcome, before: PolicyOutcome, target: float) -> Conclusion:
    """Judge as a verdict does: by profit, so long as the target is met, and else by survival."""
    richer, safer = sign_of(best.gain, rounding_of(before)), sign_of(best.survival_change)
    if richer > 0 > safer and best.survival.estimate < target:
        return "richer_but_riskier"
    if richer < 0 < safer and before.survival.estimate < target:
        return "safer_but_poorer"
    return "better" if (richer or safer) > 0 else "worse" if richer or safer else "noise"


def of_figures(best: ChangedOutcome, before: PolicyOutcome, target: float, currency: str) -> str:
    """Give the paired changes, and say which is only noise."""
    gain, change = best.gain, best.survival_change
    when = "after interest" if best.after_interest_change else "until failure"
    earns = f"earns the same {when}"
    if way := sign_of(gain, rounding_of(before)):
        size = money_range(gain if way > 0 else negated(gain), currency)
        earns = f"earns {size} a year {'more' if way > 0 else 'less'} {when}"
    elif gain.high - gain.low > rounding_of(before):
        low, high = (money(end, currency, margin_of(gain)) for end in (gain.low, gain.high))
        earns = f"changes profit {when} by {low} to {high} a year, which is only noise"
    old, new = (percent(x.survival.estimate, margin_of(x.survival)) for x in (before, best))
    noise = "" if sign_of(change) else ", which is only noise"
    lasts = f"goes from {old} to {new}, by {points_range(change)} points{noise}"
    if not change.estimate:
        lasts = f"stays at {new}"
    under = f"Under the {best.name} policy it"
    if best.name != before.name:
        under = f"With the {best.name} policy, which it calls for in place of {before.name}, it"
    misses = (
        f" That is below the {percent(target)} target." if best.survival.estimate < target else ""
    )
    idles = " It mostly serves no market, which is not a success." if best.mostly_idle else ""
    return f"{under} {earns}. The chance of lasting {lasts}.{misses}{idles}"


def of_order(before: PlanSummary, after: PlanSummary, currency: str) -> str:
    """Say how season 1's order and its markets change."""
    if not (before.order and after.order):
        return ""
    units = {name: pair for name, pair in units_of(before, after).items() if pair[0] != pair[1]}
    most = sorted(units, key=lambda name: -abs(units[name][1] - units[name][0]))[:_LINES_NAMED]
    moves = [
        f"{'units' if len(after.order.lines) == 1 else name} from {number(old)} to {number(new)}"
        for name in most
        for old, new in [units[name]]
    ]
    moves += [
        f"its {key} from {money(old, currency)} to {money(new, currency)}"
        for key in ("cost", "deposit")
        if (old := getattr(before.order, key)) != (new := getattr(after.order, key))
    ]
    text = f"The order changes: {listing(moves, most=5)}." if moves else "The order is the same."
    for verb, first, second in (("also serves", after, before), ("gives up", before, after)):
        if markets := [each for each in first.markets if each not in second.markets]:
            text += f" It {verb} {listing(markets, 3)}."
    return text


def of_low_point(before: Lows, after: Lows, currency: str) -> str:
    """Say how the bad case's lowest cash changes."""
    old, new = (
        f"{money_range(each.bad.cash, currency)} on {day_text(each.bad.day, each.bad.date)}"
        for each in (before, after)
    )
    change = f"stays at {new}" if old == new else f"goes from {old} to {new}"
    return f"The low point of cash in 1 future of 20 {change}."
