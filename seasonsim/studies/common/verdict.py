"""Which policy to recommend, how sure that is, and how to say it."""

from collections.abc import Mapping, Sequence
from typing import Literal

from pydantic import Field

from seasonsim.model.records import Estimate, Record
from seasonsim.model.text import listing
from seasonsim.simulation.outcomes import Difference, PolicyOutcome
from seasonsim.studies.common.profit import Profit
from seasonsim.studies.common.wording import (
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
        Whether the recommended policy's mean funded profit, less interest, is below zero.
    ranked_by
        The field of an outcome that profit is read from.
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
    ranked_by: Literal["funded_profit", "total_profit"] = "total_profit"


def leads_of(name: str, differences: Sequence[Difference]) -> dict[str, Difference]:
    """Return the differences of policy `name` minus each other policy, by the other's name."""
    leads = {each.b: each for each in differences if each.a == name}
    for each in differences:
        if each.b == name:
            figures = {key: negated(x) for key, x in each if isinstance(x, Estimate)}
            leads[each.a] = Difference(a=name, b=each.a, **figures)
    return leads


def leader(outcomes: Sequence[PolicyOutcome], target: float, profit: Profit) -> PolicyOutcome:
    """Return the most profitable policy that reaches the target, or else the safest.

    A policy that is mostly idle is considered only if all are.
    """
    eligible = _eligible(outcomes)
    if reaching := [each for each in eligible if each.survival.estimate >= target]:
        return max(reaching, key=lambda each: (profit.total(each).estimate, each.survival.estimate))
    return max(eligible, key=lambda each: (each.survival.estimate, profit.total(each).estimate))


def _eligible(outcomes: Sequence[PolicyOutcome]) -> list[PolicyOutcome]:
    return [each for each in outcomes if not each.mostly_idle] or list(outcomes)


def is_far(outcome: PolicyOutcome, target: float) -> bool:
    """Whether survival is not even near the target."""
    return outcome.survival.estimate < _NEAR * target


def earnings(outcome: PolicyOutcome, profit: Profit, currency: str) -> str:
    """Say what a policy makes or loses in a year."""
    yearly, makes, loses, pays, condition = profit.shown(outcome), "makes", "loses", "pays", ""
    if not (
        outcome.survival_by_season[0].estimate or yearly.low or yearly.high or profit.is_funded
    ):
        return "books no profit, since it fails before its first season closes"
    if outcome.survival.estimate < _MOSTLY and profit.is_funded:
        makes, loses, pays, condition = "would make", "would lose", "pay", ", if it were kept going"
    elif outcome.survival.estimate < _MOSTLY:
        condition = ", counting nothing after a failure"
    before = " before interest and tax" if profit.is_before_charges(outcome) else ""
    if not profit.loses_money(outcome):
        return f"{makes} {money_range(yearly, currency)} a year{before}{condition}"
    if yearly.estimate < 0:
        return f"{loses} {money_range(negated(yearly), currency)} a year{before}{condition}"
    interest = money_range(profit.shown(outcome, profit.interest(outcome)), currency)
    earned = f"{makes} {money_range(yearly, currency)} a year"
    return f"{earned}, but {pays} {interest} in interest{condition}"


def judge(
    outcomes: Sequence[PolicyOutcome],
    differences: Sequence[Difference],
    target: float,
    currency: str,
    profit: Profit,
    findings: Mapping[str, str] | None = None,
    caveats: Sequence[str] = (),
    answer: str = "",
    gain_over: str | None = None,
) -> Verdict:
    """Recommend the `leader`.

    `differences` must cover every pair. `findings` follow the first figures, and `caveats` are the
    verdict's last sentences. An `answer` replaces the first. `gain_over` is a policy with which
    the findings have compared the leader already.
    """
    best = leader(outcomes, target, profit)
    leads = leads_of(best.name, differences)
    others = [each for each in _eligible(outcomes) if each is not best]
    same = [each.name for each in others if _identical(leads[each.name], best, profit)]
    others = [each for each in others if each.name not in same]
    rivals = [
        each.name for each in others if _may_win(each, best, leads[each.name], target, profit)
    ]
    if not best.survival.estimate:
        # Where every firm fails there is no contest to be close.
        rivals = []

    figures = (
        f"Under the {best.name} policy the firm lasts "
        f"{counted(len(best.survival_by_season), 'season')} ({span_text(best.years or 0)}) in "
        f"{share_range(best.survival, target)} of futures, and on average "
        f"{earnings(best, profit, currency)}."
    )
    found = {"figures": figures} | {topic: text for topic, text in (findings or {}).items() if text}
    answer = answer or _bad_news(best, outcomes, target, profit)
    sentences = [answer or _choice(best, rivals, outcomes, target), *found.values()]
    if rivals and answer:
        sentences.append(f"Which does best is {_close_call(best, rivals)}.")
    if best.survival.low < target <= best.survival.high:
        sentences.append("The target lies within sampling error, so whether it is met is not sure.")
    if others and not is_far(best, target):
        richest = max(others, key=lambda each: profit.total(each).estimate)
        if richest.name != gain_over:
            sentences.append(_cost(best, richest, leads[richest.name], currency, profit))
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
        loses_money=profit.loses_money(best),
        ranked_by="funded_profit" if profit.is_funded else "total_profit",
        findings=found,
        too_close_to_call=bool(rivals),
        rivals=rivals,
        same_as=same,
        sentences=sentences,
        text=" ".join(sentences),
        rule=(
            "Recommended is the policy with the highest mean "
            f"{'funded profit' if profit.is_funded else 'profit until failure'} among those whose "
            f"survival reaches {percent(target)}, or, if none does, the one that survives most. A "
            "policy that idles in most seasons is never recommended over one that trades. It is "
            "too close to call when the 95% intervals allow another policy to win by this rule."
        ),
    )


def _identical(lead: Difference, best: PolicyOutcome, profit: Profit) -> bool:
    size, gap = (max(-each.low, each.high) for each in (profit.total(best), profit.total(lead)))
    return not lead.survival.estimate and gap <= 1e-9 * size


def _may_win(
    rival: PolicyOutcome, best: PolicyOutcome, lead: Difference, target: float, profit: Profit
) -> bool:
    """Whether figures within the intervals could make the rule choose the rival."""
    rival_may_reach, best_may_miss = rival.survival.high >= target, best.survival.low < target
    both_reach = rival_may_reach and best.survival.high >= target
    if both_reach and profit.total(lead).low <= 0:
        return True
    # Whether the rival alone reaches the target, or neither does, it must be the safer.
    return best_may_miss and lead.survival.low <= 0


def _standing(outcomes: Sequence[PolicyOutcome], target: float) -> tuple[str, int, str]:
    """Return the target in words, how many policies trade and reach it, and words for none."""
    trading = [each for each in outcomes if not each.mostly_idle]
    reaching = sum(each.survival.estimate >= target for each in trading)
    no_policy = "No policy" if len(trading) == len(outcomes) else "No policy that trades"
    return f"the {percent(target)} survival target", reaching, no_policy


def _bad_news(
    best: PolicyOutcome, outcomes: Sequence[PolicyOutcome], target: float, profit: Profit
) -> str:
    """Return the answer if no policy will do, whichever of them leads, and otherwise nothing."""
    (goal, reaching, no_policy), policy = _standing(outcomes, target), f"the {best.name} policy"
    if best.mostly_idle:
        return "No policy is worth recommending: each serves no market in most seasons."
    if profit.loses_money(best):
        if reaching:
            return f"The firm loses money: {policy} reaches {goal}, but only by using up its cash."
        if not best.survival.estimate:
            return (
                f"The firm loses money, and {no_policy.lower()} keeps it alive in any future tried."
            )
        near = "comes near" if is_far(best, target) else "reaches"
        return f"The firm loses money under {policy}, and {no_policy.lower()} {near} {goal}."
    if not best.survival.estimate:
        return f"{no_policy} keeps the firm alive in any of these futures."
    return f"{no_policy} comes near {goal}." if is_far(best, target) and len(outcomes) > 1 else ""


def _choice(
    best: PolicyOutcome, rivals: list[str], outcomes: Sequence[PolicyOutcome], target: float
) -> str:
    (goal, reaching, no_policy), policy = _standing(outcomes, target), f"the {best.name} policy"
    close = _close_call(best, rivals)
    if len(outcomes) == 1:
        return f"The {best.name} policy {'reaches' if reaching else 'falls short of'} {goal}."
    if not reaching and rivals:
        return f"{no_policy} reaches {goal}; it is {close}, with the first just ahead."
    if not reaching:
        return f"{no_policy} reaches {goal}; {policy} comes closest."
    if rivals:
        return f"It is {close}; on these futures the first earns most while reaching {goal}."
    if reaching == 1:
        alone = (
            "of those that trade, it alone" if any(p.mostly_idle for p in outcomes) else "it alone"
        )
        return f"Choose {policy}: {alone} reaches {goal}."
    return f"Choose {policy}: it earns most among those that reach {goal}."


def _close_call(best: PolicyOutcome, rivals: list[str]) -> str:
    return f"too close to call between {_named([best.name, *rivals])}"


def _named(names: Sequence[str]) -> str:
    """Call policies so, since one of them shares its name with survival itself."""
    return f"the {listing(names, most=8)} {'policy' if len(names) == 1 else 'policies'}"


def _cost(
    best: PolicyOutcome, richest: PolicyOutcome, lead: Difference, currency: str, measure: Profit
) -> str:
    """Say how the recommended policy compares with the most profitable of the others."""
    gap = measure.shown(best, measure.total(lead))
    if gap.low <= 0 <= gap.high:
        ends = [money(end, currency, margin_of(gap)) for end in (gap.low, gap.high)]
        profit = f"shows no clear difference in profit ({ends[0]} to {ends[1]} a year)"
    elif gap.estimate > 0:
        verb, way = ("loses", "less") if measure.total(best).estimate < 0 else ("earns", "more")
        profit = f"{verb} {money_range(gap, currency)} a year {way}"
    else:
        profit = f"gives up {money_range(negated(gap), currency)} a year"
    return (
        f"Against the {richest.name} policy, the richest of the others, the {best.name} policy "
        f"{profit}, and its chance of lasting differs by {points_range(lead.survival)} points."
    )
