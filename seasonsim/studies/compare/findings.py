"""A comparison's advice in sentences, each under its topic."""

from collections.abc import Sequence

from seasonsim.model.options import with_command
from seasonsim.model.outlook import schedule_of
from seasonsim.model.records import Estimate
from seasonsim.model.text import listing
from seasonsim.simulation.outcomes import Difference, PolicyOutcome
from seasonsim.studies.common.causes import OF_TIMING, cause_text
from seasonsim.studies.common.profit import Profit
from seasonsim.studies.common.study import Study
from seasonsim.studies.common.verdict import leads_of
from seasonsim.studies.common.wording import (
    cash_needed,
    counted,
    day_text,
    margin_of,
    money,
    money_range,
    negated,
    percent,
    points,
    points_range,
    share_range,
)
from seasonsim.studies.compare.advice import Gain, Lever, Remedy
from seasonsim.studies.reserve.result import HELD_BACK, ReserveResult
from seasonsim.studies.stress.result import StressResult


def gain_of(
    study: Study, best: PolicyOutcome, differences: Sequence[Difference], profit: Profit
) -> Gain | None:
    """Return a policy's gain over the first fixed plan, or else the first usual one."""
    kinds = {each: getattr(policy, "kind", "") for each, policy in study.policies.items()}
    habits = [each for kind in ("fixed", "usual") for each in kinds if kinds[each] == kind]
    if not habits or habits[0] == best.name:
        return None
    lead = leads_of(best.name, differences)[habits[0]]
    yearly = profit.shown(best, profit.total(lead))
    return Gain(over=habits[0], profit_a_year=yearly, survival=lead.survival)


def of_gain(study: Study, name: str, gain: Gain, loses_money: bool) -> str:
    """Say what the recommendation is worth against what the firm would do anyway."""
    cover = getattr(study.policies[gain.over], "cover", None)
    what = "" if cover is None else f" (every market, and the forecast {100 * cover:+g}%)"
    profit, currency = gain.profit_a_year, study.currency
    is_worse = profit.estimate < 0
    size = money_range(negated(profit) if is_worse else profit, currency)
    verb, is_less = ("loses", not is_worse) if loses_money else ("earns", is_worse)
    earns = f"{verb} {size} a year {'less' if is_less else 'more'}"
    return (
        f"Against the {gain.over} policy{what}, the {name} policy {earns}, and "
        f"its chance of lasting differs by {points_range(gain.survival)} points."
    )


def of_failure(study: Study) -> str:
    """Say what counts as failure."""
    firm, currency = study.setup.outlook.firm, study.currency
    ways = ["running out of cash"]
    if firm.credit_limit:
        ways = [f"an overdraft beyond {money(firm.credit_limit, currency)}"]
    if streak := firm.fatal_loss_streak:
        ways.append("one loss" if streak == 1 else f"{streak} losses in a row")
        if firm.loss_threshold:
            ways[-1] += f", where a profit below {money(firm.loss_threshold, currency)} is a loss"
    return f"Failure is {' or '.join(ways)}."


def of_cause(study: Study, outcome: PolicyOutcome, profit: Profit) -> str:
    """Say what kills most of the firms that fail, and when."""
    failed, (first, *others) = 1 - outcome.survival.estimate, outcome.failure_causes
    cause = cause_text(first.kind, first.name)
    if first.kind in OF_TIMING and profit.loses_money(outcome):
        cause += ", on top of its losses"
    if others and (second := others[0]).share.estimate >= failed / 4:
        cause += f". In {share_range(second.share)} it is {cause_text(second.kind, second.name)}"
    alive = enumerate(outcome.survival_by_season, start=1)
    season = next(number for number, each in alive if 1 - each.estimate >= failed / 2)
    schedule = schedule_of(study.setup.outlook)
    close = schedule.closing_day(season)
    return (
        f"What kills the firm, in {share_range(first.share)} of futures, is {cause}. Half of all "
        f"failures come by season {season}, which closes on "
        f"{day_text(close, schedule.dates.date_on(close))}."
    )


def _policy(name: str | None, aim: float | None) -> str:
    return f"a survival policy aimed at {percent(aim)}" if aim else f"the {name} policy"


def of_better_policy(study: Study, remedy: Remedy) -> str:
    """Return the answer where a policy that was not compared would do for the firm as it is."""
    return (
        f"No policy that was compared reaches the {percent(study.target)} survival target at a "
        f"profit, but {_policy(remedy.policy, remedy.aim)} does, with no more cash."
    )


def of_remedy(study: Study, remedy: Remedy) -> str:
    """Say what would mend the firm."""
    currency, goal = study.currency, f"{percent(study.target)} survival"
    policy, profit = _policy(remedy.policy, remedy.aim), remedy.profit_a_year
    earns, lasts = (
        f"{money_range(profit, currency)} a year",
        share_range(remedy.ceiling, study.target),
    )
    how = ""
    if aim := max(each.aim or 0 for each in [remedy, *(remedy.mends or ())]):
        how = with_command(
            f' For that policy, set kind = "survival" and target = {aim:g}.',
            f" To use it, give the cash-watching policy a target of {percent(aim)}, under More.",
        )
    if remedy.needs_nothing:
        return (
            f"Under {policy} the firm as it is lasts in {lasts} of futures and makes {earns}.{how}"
        )
    if remedy.opening_cash and (then := remedy.profit_with_that_cash):
        held = money(study.setup.outlook.firm.opening_cash, currency)
        line = richly = ""
        if remedy.credit_limit and remedy.interest_a_year:
            line = (
                f" So would a credit line of {cash_needed(remedy.credit_limit, currency)} in all, "
                f"at {money_range(remedy.interest_a_year, currency)} a year in interest."
            )
        if (more := remedy.richer) and more.opening_cash and more.profit_with_that_cash:
            richly = (
                f" With {cash_needed(more.opening_cash, currency)}, "
                f"{_policy(more.policy, more.aim)} would do too, and make "
                f"{money_range(more.profit_with_that_cash, currency)}."
            )
        return (
            f"More cash would mend it: {policy} needs "
            f"{cash_needed(remedy.opening_cash, currency)} of opening cash for {goal}, and then "
            f"makes {money_range(then, currency)} a year. The firm has {held}.{line}{how}{richly}"
        )
    text = f"Cash alone will not mend it: with any amount, {policy} does best of those tried and "
    if profit.estimate <= 0:
        text += f"loses {money_range(negated(profit), currency)} a year."
    elif remedy.ceiling.estimate < study.target:
        text += f"makes {earns}, but lasts in only {lasts}."
    else:
        text += f"makes {earns}, but mostly idles or pays more than that in interest."
    if remedy.mends is None:
        how = with_command("`sweep`", "What if")
        return f"{text} With so many markets, prices and overhead were not tried: {how} can."
    words = {"price": "prices {} higher", "overhead": "overhead {} lower"}
    ways: dict[str, list[str]] = {}
    for each in remedy.mends:
        under = "" if each.policy == remedy.policy else f", under {_policy(each.policy, each.aim)}"
        ways.setdefault(under, []).append(words[each.name].format(percent(each.share)))
    if changes := "; or ".join(", or ".join(each) + under for under, each in ways.items()):
        return f"{text} A profit and {goal} would take {changes}.{how}"
    return f"{text} On its cash now, nor will prices up to double or any cut in overhead."


def of_stresses(stress: StressResult, name: str) -> dict[str, str]:
    """Say what breaks a policy soonest, and how it stands the stresses."""
    target = stress.survival_target
    cases = [(case.name, p) for case in stress.judged for p in case.policies if p.name == name]
    held = sum(outcome.survival.estimate >= target for _, outcome in cases)
    hardest, worst = min(cases, key=lambda case: case[1].survival.estimate)
    is_tied = len({outcome.survival.estimate for _, outcome in cases}) == 1 < len(cases)
    lowest = "the same under each" if is_tied else f"lowest under {hardest}"
    fewer = ""
    if left := len(stress.standard_left_out):
        fewer = f" That is without {left} of the standard ones, which can be run beside these."
    return {
        "breaking_point": stress.nearest_text(name),
        "stresses": (
            f"It keeps {percent(target)} in {held} of {counted(len(cases), 'stress', 'stresses')}, "
            f"and is {lowest}, at {share_range(worst.survival, target)}.{fewer}"
        ),
    }


def of_reserve(reserve: ReserveResult, name: str) -> str:
    """Say whether the cash is enough for a policy."""
    own, currency = reserve[name], reserve.currency
    if own.opening_cash is None or own.mostly_idle:
        return own.text
    is_tight = any((each.code, each.policy) == (HELD_BACK, name) for each in reserve.notices)
    return (
        f"With no shock the {name} policy needs {cash_needed(own.opening_cash, currency)} of "
        f"opening cash, and the firm has {money(reserve.current_cash, currency)}."
    ) + (" With only what it needs, it orders less and earns less." if is_tight else "")


def of_levers(levers: Sequence[Lever]) -> str:
    """Say which levers move survival most."""

    def moved(change: Estimate) -> str:
        return points(change.estimate, margin_of(change))

    strongest = [
        f"{each.description.lower()} ({moved(each.better.survival_change)} or "
        f"{moved(each.worse.survival_change)})"
        for each in levers[:3]
        if each.better.survival != each.worse.survival
    ]
    if not strongest:
        return "No lever moves the chance of lasting." if levers else ""
    text = (
        f"The strongest levers, in points if {percent(levers[0].share)} better or worse: "
        f"{listing(strongest)}."
    )
    if any(each.better.survival_change.high < 0 for each in levers):
        text += " Easier terms can hurt, since spare cash may go into a larger order."
    return text
