"""Which policy to recommend, how sure that is, and how to say it."""

from collections.abc import Sequence

from seasonsim.model.records import Estimate, Record
from seasonsim.model.text import listing
from seasonsim.simulation.outcomes import Difference, PolicyOutcome
from seasonsim.studies.common.wording import (
    counted,
    margin_of,
    money,
    money_range,
    percent,
    points_range,
    share_range,
)


class Verdict(Record):
    """The recommendation.

    Attributes
    ----------
    reaches_target
        Whether the recommended policy's estimated survival reaches the target.
    too_close_to_call, rivals
        Whether, within the intervals, another policy might be the right one; and which.
    same_as
        Policies that gave the same profit and fate in every future.
    sentences
        The verdict in words, the answer first. `text` joins them.
    """

    recommended: str
    reaches_target: bool
    too_close_to_call: bool
    rivals: list[str]
    same_as: list[str]
    sentences: list[str]
    text: str
    rule: str


def _negated(figure: Estimate) -> Estimate:
    return Estimate(estimate=0 - figure.estimate, low=0 - figure.high, high=0 - figure.low)


def leads_of(name: str, differences: Sequence[Difference]) -> dict[str, Difference]:
    """Return the differences of policy `name` minus each other policy, by the other's name."""
    leads = {each.b: each for each in differences if each.a == name}
    for each in differences:
        if each.b == name:
            survival, profit = _negated(each.survival), _negated(each.total_profit)
            leads[each.a] = Difference(a=name, b=each.a, survival=survival, total_profit=profit)
    return leads


def judge(
    outcomes: Sequence[PolicyOutcome],
    differences: Sequence[Difference],
    target: float,
    currency: str,
    caveats: Sequence[str] = (),
) -> Verdict:
    """Recommend the most profitable policy that reaches the target, or else the safest.

    A policy that is mostly idle is considered only if all are. `differences` must cover every pair.
    `caveats` are the verdict's last sentences.
    """
    eligible = [each for each in outcomes if not each.mostly_idle] or list(outcomes)
    reaching = [each for each in eligible if each.survival.estimate >= target]
    if reaching:
        best = max(reaching, key=lambda each: (each.total_profit.estimate, each.survival.estimate))
    else:
        best = max(eligible, key=lambda each: (each.survival.estimate, each.total_profit.estimate))
    leads = leads_of(best.name, differences)
    others = [each for each in eligible if each is not best]
    same = [each.name for each in others if _identical(leads[each.name], best)]
    others = [each for each in others if each.name not in same]
    rivals = [each.name for each in others if _may_win(each, best, leads[each.name], target)]
    if not best.survival.estimate:
        # Where every firm fails there is no contest to be close.
        rivals = []

    sentences = [_answer(best, rivals, outcomes, target)]
    sentences.append(
        f"Under {best.name} the firm lasts {counted(len(best.survival_by_season), 'season')} in "
        f"{share_range(best.survival)} of futures, with a mean total profit of "
        f"{money_range(best.total_profit, currency)}."
    )
    if best.failed_by_cash.estimate > 0.5 and best.total_profit.low > 0:
        sentences.append(
            "The firm is profitable but runs out of cash: `trace --failed` shows how, and "
            "`reserve` how much would be enough."
        )
    if best.survival.low < target <= best.survival.high:
        sentences.append("The target lies within that interval, so whether it is met is not sure.")
    if others:
        richest = max(others, key=lambda each: each.total_profit.estimate)
        sentences.append(_cost(best, richest, leads[richest.name], currency))
    if same:
        sentences.append(f"{listing(same)} gave the same result in every future.")
    if best.mostly_idle:
        sentences.append(
            f"It serves no market in {percent(best.idle_share.estimate)} of seasons: a firm that "
            "lasts by not trading is not a success."
        )
    elif idle := [each.name for each in outcomes if each.mostly_idle]:
        sentences.append(f"Passed over for mostly serving no market: {listing(idle)}.")
    sentences += caveats
    return Verdict(
        recommended=best.name,
        reaches_target=bool(reaching),
        too_close_to_call=bool(rivals),
        rivals=rivals,
        same_as=same,
        sentences=sentences,
        text=" ".join(sentences),
        rule=(
            "Recommended is the policy with the highest mean total profit among those whose "
            f"survival reaches {percent(target)}, or, if none does, the one that survives most. A "
            "policy that idles in most seasons is never recommended over one that trades. It is "
            "too close to call when the 95% intervals allow another policy to win by this rule."
        ),
    )


def _identical(lead: Difference, best: PolicyOutcome) -> bool:
    rounding = 1e-9 * max(abs(best.total_profit.low), abs(best.total_profit.high))
    gap = max(abs(lead.total_profit.low), abs(lead.total_profit.high))
    return not lead.survival.estimate and gap <= rounding


def _may_win(rival: PolicyOutcome, best: PolicyOutcome, lead: Difference, target: float) -> bool:
    """Whether figures within the intervals could make the rule choose the rival."""
    rival_may_reach, best_may_miss = rival.survival.high >= target, best.survival.low < target
    both_reach = rival_may_reach and best.survival.high >= target
    if both_reach and lead.total_profit.low <= 0:
        return True
    # Whether the rival alone reaches the target, or neither does, it must be the safer.
    return best_may_miss and lead.survival.low <= 0


def _answer(
    best: PolicyOutcome, rivals: list[str], outcomes: Sequence[PolicyOutcome], target: float
) -> str:
    goal = f"the {percent(target)} survival target"
    trading = [each for each in outcomes if not each.mostly_idle]
    reaching = sum(each.survival.estimate >= target for each in trading)
    no_policy = "No policy" if len(trading) == len(outcomes) else "No policy that trades"
    close = f"too close to call between {listing([best.name, *rivals], most=8)}"
    if not trading:
        return "No policy is worth recommending: each serves no market in most seasons."
    if not best.survival.estimate:
        return f"{no_policy} keeps the firm alive in any of these futures."
    if len(outcomes) == 1:
        return f"The {best.name} policy {'reaches' if reaching else 'falls short of'} {goal}."
    if not reaching and rivals:
        return f"{no_policy} reaches {goal}; it is {close}, with {best.name} just ahead."
    if not reaching:
        return f"{no_policy} reaches {goal}; the {best.name} policy comes closest."
    if rivals:
        return f"It is {close}; on these futures {best.name} earns most while reaching {goal}."
    if reaching == 1:
        alone = "it alone" if len(trading) == len(outcomes) else "of those that trade, it alone"
        return f"Choose the {best.name} policy: {alone} reaches {goal}."
    return f"Choose the {best.name} policy: it earns most among those that reach {goal}."


def _cost(best: PolicyOutcome, richest: PolicyOutcome, lead: Difference, currency: str) -> str:
    """Say how the recommended policy compares with the most profitable of the others."""
    gap, survival = lead.total_profit, f"{points_range(lead.survival)} percentage points"
    if gap.low <= 0 <= gap.high:
        ends = [money(end, currency, margin_of(gap)) for end in (gap.low, gap.high)]
        profit = f"shows no clear difference in profit ({ends[0]} to {ends[1]})"
    elif gap.estimate > 0:
        profit = f"earns {money_range(gap, currency)} more"
    else:
        profit = f"gives up {money_range(_negated(gap), currency)} of profit"
    return (
        f"Against {richest.name}, the richest of the others, {best.name} {profit}, and its "
        f"survival differs by {survival}."
    )
