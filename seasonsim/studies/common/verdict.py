"""Which policy to recommend, how sure that is, and how to say it."""

from collections.abc import Mapping, Sequence

from pydantic import Field

from seasonsim.model.records import Estimate, Record
from seasonsim.model.text import listing
from seasonsim.simulation.outcomes import Difference, PolicyOutcome
from seasonsim.studies.common.wording import (
    a_year,
    counted,
    margin_of,
    money,
    money_range,
    negated,
    percent,
    points_range,
    share_range,
    span_text,
)

# Below this share of the target, no policy is said to come close.
_NEAR = 0.75
_MOSTLY = 0.9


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
    findings
        The main ones again, by topic, such as "figures", "failure" and "remedy".
    loses_money
        Whether the recommended policy's mean total profit, less interest, is below zero.
    """

    recommended: str
    reaches_target: bool
    too_close_to_call: bool
    rivals: list[str]
    same_as: list[str]
    sentences: list[str]
    text: str
    rule: str
    loses_money: bool = False
    findings: dict[str, str] = Field(default={})


def leads_of(name: str, differences: Sequence[Difference]) -> dict[str, Difference]:
    """Return the differences of policy `name` minus each other policy, by the other's name."""
    leads = {each.b: each for each in differences if each.a == name}
    for each in differences:
        if each.b == name:
            survival, profit = negated(each.survival), negated(each.total_profit)
            leads[each.a] = Difference(a=name, b=each.a, survival=survival, total_profit=profit)
    return leads


def leader(outcomes: Sequence[PolicyOutcome], target: float) -> PolicyOutcome:
    """Return the most profitable policy that reaches the target, or else the safest.

    A policy that is mostly idle is considered only if all are.
    """
    eligible = _eligible(outcomes)
    if reaching := [each for each in eligible if each.survival.estimate >= target]:
        return max(reaching, key=lambda each: (each.total_profit.estimate, each.survival.estimate))
    return max(eligible, key=lambda each: (each.survival.estimate, each.total_profit.estimate))


def _eligible(outcomes: Sequence[PolicyOutcome]) -> list[PolicyOutcome]:
    return [each for each in outcomes if not each.mostly_idle] or list(outcomes)


def is_far(outcome: PolicyOutcome, target: float) -> bool:
    """Whether survival is not even near the target."""
    return outcome.survival.estimate < _NEAR * target


def loses_money(outcome: PolicyOutcome) -> bool:
    """Whether mean total profit, less interest, is below zero by more than rounding."""
    net = outcome.total_profit.estimate - outcome.interest.estimate
    return net < -1e-9 * max(abs(outcome.closing_cash.estimate), 1)


def pays_interest_or_tax(outcome: PolicyOutcome) -> bool:
    """Whether profit, which is before both, needs to be called so."""
    return bool(outcome.interest.estimate or (outcome.tax and outcome.tax.estimate))


def cut_short(survival: Estimate) -> str:
    """Return the words that a mean profit needs where failures do much to shrink it."""
    return ", counting nothing after a failure" * (survival.estimate < _MOSTLY)


def earnings(outcome: PolicyOutcome, years: float, currency: str) -> str:
    """Say what a policy makes or loses in a year."""
    profit = a_year(outcome.total_profit, years)
    if not outcome.survival_by_season[0].estimate and not (profit.low or profit.high):
        return "books no profit, since it fails before its first season closes"
    before = " before interest and tax" * pays_interest_or_tax(outcome)
    before += cut_short(outcome.survival)
    if not loses_money(outcome):
        return f"makes {money_range(profit, currency)} a year{before}"
    if profit.estimate < 0:
        return f"loses {money_range(negated(profit), currency)} a year{before}"
    interest = money_range(a_year(outcome.interest, years), currency)
    return f"makes {money_range(profit, currency)} a year, but pays {interest} in interest"


def judge(
    outcomes: Sequence[PolicyOutcome],
    differences: Sequence[Difference],
    target: float,
    currency: str,
    years: float,
    findings: Mapping[str, str] | None = None,
    caveats: Sequence[str] = (),
) -> Verdict:
    """Recommend the `leader`, over a horizon of so many `years`.

    `differences` must cover every pair. `findings` follow the first figures, and `caveats` are the
    verdict's last sentences.
    """
    best = leader(outcomes, target)
    leads = leads_of(best.name, differences)
    others = [each for each in _eligible(outcomes) if each is not best]
    same = [each.name for each in others if _identical(leads[each.name], best)]
    others = [each for each in others if each.name not in same]
    rivals = [each.name for each in others if _may_win(each, best, leads[each.name], target)]
    if not best.survival.estimate:
        # Where every firm fails there is no contest to be close.
        rivals = []

    figures = (
        f"Under the {best.name} policy the firm lasts "
        f"{counted(len(best.survival_by_season), 'season')} ({span_text(years)}) in "
        f"{share_range(best.survival, target)} of futures, and on average "
        f"{earnings(best, years, currency)}."
    )
    found = {"figures": figures} | {topic: text for topic, text in (findings or {}).items() if text}
    sentences = [_answer(best, rivals, outcomes, target), *found.values()]
    if rivals and _close_call(best, rivals) not in sentences[0]:
        sentences.append(f"Which does best is {_close_call(best, rivals)}.")
    if best.survival.low < target <= best.survival.high:
        sentences.append("The target lies within sampling error, so whether it is met is not sure.")
    if others and not is_far(best, target):
        richest = max(others, key=lambda each: each.total_profit.estimate)
        # The gain over that policy may have been given already.
        if not found.get("gain", "").startswith(f"Against the {richest.name} policy"):
            sentences.append(_cost(best, richest, leads[richest.name], currency, years))
    if same:
        sentences.append(f"The result was the same in every future under {_named(same)}.")
    if best.mostly_idle:
        sentences.append(
            f"It serves no market in {percent(best.idle_share.estimate)} of seasons: a firm that "
            "lasts by not trading is not a success."
        )
    elif idle := [each.name for each in outcomes if each.mostly_idle]:
        sentences.append(f"Passed over for mostly serving no market: {_named(idle)}.")
    sentences += caveats
    return Verdict(
        recommended=best.name,
        reaches_target=best.survival.estimate >= target,
        loses_money=loses_money(best),
        findings=found,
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
    close = _close_call(best, rivals)
    policy = f"the {best.name} policy"
    if not trading:
        return "No policy is worth recommending: each serves no market in most seasons."
    if loses_money(best) and reaching:
        return f"The firm loses money: {policy} reaches {goal}, but only by using up its cash."
    if loses_money(best) and not best.survival.estimate:
        return f"The firm loses money, and {no_policy.lower()} keeps it alive in any future tried."
    if loses_money(best):
        near = "comes near" if is_far(best, target) else "reaches"
        return f"The firm loses money under {policy}, and {no_policy.lower()} {near} {goal}."
    if not best.survival.estimate:
        return f"{no_policy} keeps the firm alive in any of these futures."
    if is_far(best, target) and len(outcomes) > 1:
        return f"{no_policy} comes near {goal}."
    if len(outcomes) == 1:
        return f"The {best.name} policy {'reaches' if reaching else 'falls short of'} {goal}."
    if not reaching and rivals:
        return f"{no_policy} reaches {goal}; it is {close}, with the first just ahead."
    if not reaching:
        return f"{no_policy} reaches {goal}; {policy} comes closest."
    if rivals:
        return f"It is {close}; on these futures the first earns most while reaching {goal}."
    if reaching == 1:
        alone = "it alone" if len(trading) == len(outcomes) else "of those that trade, it alone"
        return f"Choose {policy}: {alone} reaches {goal}."
    return f"Choose {policy}: it earns most among those that reach {goal}."


def _close_call(best: PolicyOutcome, rivals: list[str]) -> str:
    return f"too close to call between {_named([best.name, *rivals])}"


def _named(names: Sequence[str]) -> str:
    """Call policies so, since one of them shares its name with survival itself."""
    return f"the {listing(names, most=8)} {'policy' if len(names) == 1 else 'policies'}"


def _cost(
    best: PolicyOutcome, richest: PolicyOutcome, lead: Difference, currency: str, years: float
) -> str:
    """Say how the recommended policy compares with the most profitable of the others."""
    gap = a_year(lead.total_profit, years)
    if gap.low <= 0 <= gap.high:
        ends = [money(end, currency, margin_of(gap)) for end in (gap.low, gap.high)]
        profit = f"shows no clear difference in profit ({ends[0]} to {ends[1]} a year)"
    elif gap.estimate > 0:
        profit = f"earns {money_range(gap, currency)} a year more"
    else:
        profit = f"gives up {money_range(negated(gap), currency)} a year"
    return (
        f"Against the {richest.name} policy, the richest of the others, the {best.name} policy "
        f"{profit}, and its chance of lasting differs by {points_range(lead.survival)} points."
    )
