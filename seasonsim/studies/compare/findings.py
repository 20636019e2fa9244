"""A comparison's advice in sentences, each under its topic."""

from collections.abc import Sequence

from seasonsim.model.outlook import schedule_of
from seasonsim.model.records import Estimate
from seasonsim.model.text import listing
from seasonsim.simulation.outcomes import Difference, PolicyOutcome
from seasonsim.studies.common.study import Study
from seasonsim.studies.common.verdict import cut_short, leads_of, loses_money
from seasonsim.studies.common.wording import (
    a_year,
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
from seasonsim.studies.reserve.result import ReserveResult
from seasonsim.studies.stress.result import StressResult


def gain_of(study: Study, name: str, differences: Sequence[Difference]) -> Gain | None:
    """Return a policy's gain over the first fixed plan, or else the first usual one."""
    kinds = {each: getattr(policy, "kind", "") for each, policy in study.policies.items()}
    habits = [each for kind in ("fixed", "usual") for each in kinds if kinds[each] == kind]
    if not habits or habits[0] == name:
        return None
    lead = leads_of(name, differences)[habits[0]]
    profit = a_year(lead.total_profit, study.years)
    return Gain(over=habits[0], profit_a_year=profit, survival=lead.survival)


def of_gain(study: Study, name: str, gain: Gain) -> str:
    """Say what the recommendation is worth against what the firm would do anyway."""
    cover = getattr(study.policies[gain.over], "cover", None)
    what = "" if cover is None else f" (every market, and the forecast {100 * cover:+g}%)"
    profit, currency = gain.profit_a_year, study.currency
    earns = f"earns {money_range(profit, currency)} a year more"
    if profit.estimate < 0:
        earns = f"earns {money_range(negated(profit), currency)} a year less"
    return (
        f"Against the {gain.over} policy{what}, the {name} policy {earns}, failures included, and "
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


def of_cause(study: Study, outcome: PolicyOutcome) -> str:
    """Say what kills most of the firms that fail, and when."""
    failed, cash = 1 - outcome.survival.estimate, outcome.failed_by_cash
    cause, share = "a run of losses", outcome.failed_by_streak
    if cash.estimate >= share.estimate:
        cause, share = "losses that use up its cash", cash
        timing = outcome.failed_by_timing or cash
        if 2 * timing.estimate > cash.estimate:
            cause, share = "timing: bills fall due before the money comes in", timing
            cause += ", on top of its losses" * loses_money(outcome)
    alive = enumerate(outcome.survival_by_season, start=1)
    season = next(number for number, each in alive if 1 - each.estimate >= failed / 2)
    schedule = schedule_of(study.setup.outlook)
    close = schedule.closing_day(season)
    return (
        f"What kills the firm, in {share_range(share)} of futures, is {cause}. Half of all "
        f"failures come by season {season}, which closes on "
        f"{day_text(close, schedule.dates.date_on(close))}."
    )


def of_remedy(study: Study, remedy: Remedy) -> str:
    """Say what would mend the firm."""
    currency, goal = study.currency, f"{percent(study.target)} survival"
    policy, profit = f"the {remedy.policy} policy", remedy.profit_a_year
    earns = f"{money_range(profit, currency)} a year"
    if remedy.opening_cash:
        held = money(study.setup.outlook.firm.opening_cash, currency)
        return (
            f"With enough cash {policy} makes {earns}. It needs "
            f"{money_range(remedy.opening_cash, currency)} of opening cash for {goal}, and the "
            f"firm has {held}."
        )
    text = f"Cash alone will not mend it: with any amount, {policy} does best of those tried and "
    if profit.estimate > 0:
        text += f"makes {earns}, but lasts in only {share_range(remedy.ceiling, study.target)}."
    else:
        text += f"loses {money_range(negated(profit), currency)} a year{cut_short(remedy.ceiling)}."
    if remedy.mends is None:
        return f"{text} With so many markets, prices and overhead were not tried: `sweep` can."
    words = {"price": "prices {} higher", "overhead": "overhead {} lower"}
    if ways := [words[each.name].format(percent(each.share)) for each in remedy.mends]:
        return f"{text} A profit and {goal} would take {', or '.join(ways)}."
    return f"{text} Nor did any price tried up to double, or any cut in overhead, on its cash now."


def of_stresses(stress: StressResult, name: str) -> dict[str, str]:
    """Say what breaks a policy soonest, and how it stands the stresses."""
    target = stress.survival_target
    cases = [(case.name, p) for case in stress.judged for p in case.policies if p.name == name]
    held = sum(outcome.survival.estimate >= target for _, outcome in cases)
    hardest, worst = min(cases, key=lambda case: case[1].survival.estimate)
    is_tied = len({outcome.survival.estimate for _, outcome in cases}) == 1 < len(cases)
    lowest = "the same under each" if is_tied else f"lowest under {hardest}"
    return {
        "breaking_point": stress.nearest_text(name),
        "stresses": (
            f"It keeps {percent(target)} in {held} of {counted(len(cases), 'stress', 'stresses')}, "
            f"and is {lowest}, at {share_range(worst.survival, target)}."
        ),
    }


def of_reserve(reserve: ReserveResult, name: str) -> str:
    """Say whether the cash is enough for a policy."""
    own, currency = reserve[name], reserve.currency
    if own.opening_cash is None or own.mostly_idle:
        return own.text
    return (
        f"With no shock it needs {money_range(own.opening_cash, currency)} of opening cash, and "
        f"the firm has {money(reserve.current_cash, currency)}."
    )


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
        return "No lever moves the chance of lasting." * bool(levers)
    text = (
        f"The strongest levers, in points if {percent(levers[0].share)} better or worse: "
        f"{listing(strongest)}."
    )
    if any(each.better.survival_change.high < 0 for each in levers):
        text += " Easier terms can hurt, since spare cash may go into a larger order."
    return text
