"""Whether the risk that a policy promised matched how often it fell short, in words."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from seasonsim.estimation.series import effective_count, lag_one
from seasonsim.model.records import Estimate
from seasonsim.model.text import listing
from seasonsim.simulation.intervals import wilson
from seasonsim.studies.backtest.result import PolicyBacktest
from seasonsim.studies.common.wording import counted, money, percent, share_range

_FAILURES = {"cash": "ran out of cash", "streak": "failed on a run of losses"}
_PROMISES = {
    "held": "which is in line with the promise",
    "understated": "so the risk was understated",
    "overstated": "so the risk was overstated",
}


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


def fate_of(policy: PolicyBacktest) -> str:
    """Say what became of a policy's first firm."""
    if policy.failure_cause is None:
        return "survived"
    return f"{_FAILURES[policy.failure_cause]} in {policy.failure_period}"


def verdict_of(policies: Sequence[PolicyBacktest], currency: str) -> str:
    """Sum up fates and promises, saying each thing once where policies agree."""
    fates: dict[str, list[str]] = {}
    promises: dict[str, list[str]] = {}
    for policy in policies:
        fates.setdefault(fate_of(policy), []).append(policy.name)
        promises.setdefault(_promise_of(policy), []).append(policy.name)
    sentences = ["; ".join(f"{listing(names)} {fate}" for fate, names in fates.items()) + "."]
    survivors = [policy for policy in policies if policy.survived]
    if len({policy.total_profit for policy in survivors}) > 1:
        richest = max(survivors, key=lambda policy: policy.total_profit)
        sentences.append(
            f"Of the survivors {richest.name} earned most, "
            f"{money(richest.total_profit, currency)}, though one history cannot rank policies."
        )
    sentences += [f"{listing(names)} {promise}." for promise, names in promises.items()]
    return "On this history " + " ".join(sentences)


def _promise_of(policy: PolicyBacktest) -> str:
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
