"""Whether what a policy promised matched how often it fell short, and how to say it."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
from scipy.special import bdtrc

from seasonsim.estimation.series import effective_count, lag_one
from seasonsim.model.records import Estimate
from seasonsim.model.text import listing
from seasonsim.simulation.intervals import wilson
from seasonsim.studies.backtest.result import LongPromise, PolicyBacktest, Window
from seasonsim.studies.common.wording import counted, money, percent, share_range

_FAILURES = {"cash": "ran out of cash", "streak": "failed on a run of losses"}
_PROMISES = {
    "held": "which is in line with the promise",
    "understated": "so the risk was understated",
    "overstated": "so the risk was overstated",
}
# The share of windows that should end beyond each edge of the fan.
_BEYOND_FAN = 0.05


def observed_share(happened: Sequence[bool]) -> Estimate | None:
    """Return how often something happened. Bad seasons come in runs, which widens the interval."""
    if not happened:
        return None
    series = np.array(happened, dtype=float)
    persistence = float(np.nan_to_num(lag_one(series)))
    return wilson(float(series.mean()), effective_count(len(series), persistence))


def judge_promise(
    promised: float | None, observed: Estimate | None
) -> Literal["held", "understated", "overstated", "untested"]:
    """Compare a promised risk with the interval of the share observed."""
    if promised is None or observed is None:
        return "untested"
    if promised < observed.low - 1e-9:
        return "understated"
    return "overstated" if promised > observed.high + 1e-9 else "held"


def judge_windows(windows: Sequence[Window], target: float) -> LongPromise | None:
    """Count how often the fan and the reserve failed, and say whether chance explains that."""
    if not (checked := [window for window in windows if window.checked]):
        return None
    count = len(checked)
    below, above, broken = (
        sum(getattr(window, what) for window in checked)
        for what in ("below_fan", "above_fan", "reserve_broken")
    )

    def judged(failures: int, allowed: float) -> Literal["held", "broken", "too_few"]:
        if failures and bdtrc(failures - 1, count, allowed) < 0.025:
            return "broken"
        return "held" if count * allowed >= 1 - 1e-9 else "too_few"

    return LongPromise(
        windows=count,
        below_fan=wilson(below / count, count),
        above_fan=wilson(above / count, count),
        reserve_broken=wilson(broken / count, count),
        fan=judged(max(below, above), _BEYOND_FAN),
        reserve=judged(broken, 1 - target),
    )


def fate_of(policy: PolicyBacktest) -> str:
    """Say what became of a policy's first firm."""
    if policy.failure_cause is None:
        return "survived"
    return f"{_FAILURES[policy.failure_cause]} in {policy.failure_period}"


def verdict_of(policies: Sequence[PolicyBacktest], window: int, currency: str, years: float) -> str:
    """Sum up fates and promises, saying each thing once where policies agree."""
    fates: dict[str, list[str]] = {}
    promises: dict[str, list[str]] = {}
    long_promises: dict[str, list[str]] = {}
    for policy in policies:
        if policy.long_promise:
            text = _long_promise_of(policy.long_promise, window)
            long_promises.setdefault(text, []).append(policy.name)
        fates.setdefault(fate_of(policy), []).append(policy.name)
        promises.setdefault(_promise_of(policy), []).append(policy.name)
    sentences = ["; ".join(f"{listing(names)} {fate}" for fate, names in fates.items()) + "."]
    survivors = [policy for policy in policies if policy.survived]
    if len({policy.total_profit for policy in survivors}) > 1:
        richest = max(survivors, key=lambda policy: policy.total_profit)
        sentences.append(
            f"Of the survivors {richest.name} earned most, "
            f"{money(richest.total_profit / years, currency)} a year, though one history cannot "
            "rank policies."
        )
    sentences += [f"{listing(names)} {promise}." for promise, names in promises.items()]
    sentences += [f"Under {listing(names)}, {text}." for text, names in long_promises.items()]
    return "On this history " + " ".join(sentences)


def _promise_of(policy: PolicyBacktest) -> str:
    if not policy.seasons:
        return "closed no season, so the risk promised was not tested"
    if policy.promised_risk is None or policy.observed_risk is None:
        return "had no season with enough real figures to test the risk promised"
    conclusion = _PROMISES[policy.promise]
    if policy.promise == "held" and policy.observed_risk.estimate > 1.25 * policy.promised_risk:
        conclusion = "which is more than promised, though chance could explain it"
    return (
        f"promised a risk of {percent(policy.promised_risk)} and fell short in {policy.shortfalls} "
        f"of {counted(policy.checked_seasons, 'season')}, or {share_range(policy.observed_risk)}, "
        f"{conclusion}"
    )


def _long_promise_of(promise: LongPromise, window: int) -> str:
    count = promise.windows
    inside = round(count * (1 - promise.below_fan.estimate - promise.above_fan.estimate))
    held = round(count * (1 - promise.reserve_broken.estimate))
    statuses = {"the fan": promise.fan, "the reserve": promise.reserve}
    if broken := [name for name, status in statuses.items() if status == "broken"]:
        conclusion = f"{listing(broken)} failed more often than chance explains"
    elif "too_few" in statuses.values():
        conclusion = "that is too few windows to tell whether they keep their promise"
    else:
        conclusion = "that is in line with their promise"
    return (
        f"cash ended inside the fan's middle 90% in {inside} of {counted(count, 'window')} of "
        f"{counted(window, 'season')}, and the reserve was enough in {held}: {conclusion}"
    )
