"""Choosing each market's distribution, and the evidence for the choice."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import special

from seasonsim.model.arrays import Floats
from seasonsim.model.settings.market import COUNTS

FEWEST_FOR_SHAPE = 12
# The lead in AIC by which another distribution must beat the normal. It is large because normal
# demand gives exact risks and plans that can be proven optimal.
_CLEAR_LEAD = 6.0
_MOST_NEGATIVE = 0.05
# Where a market drifts, its shape is that of one season's surprise, and many of those add up. Below
# this spread, as a share of the mean, the quicker and exact plans of normal demand are worth more.
_NARROW = 0.4
_MOST_VALUES = 200
_LARGEST_COUNT = 1e6
_OVERDISPERSED = 1.001


@dataclass(frozen=True)
class FittedDistribution:
    """The distribution fitted to one market's demand.

    Attributes
    ----------
    settings
        The keywords that give a `Market` this distribution.
    reason
        Why it was chosen, in words for the user.
    aic
        Akaike's criterion for each family tried, less the lowest, so the best fit has 0.
    fell_back
        Whether it is normal because the family that was asked for cannot give these figures.
    """

    settings: dict[str, Any]
    mean: float
    sd: float
    reason: str
    aic: dict[str, float]
    fell_back: bool = False

    @property
    def has_moments(self) -> bool:
        """Whether the distribution is given by its mean, and perhaps its spread."""
        return "mean" in self.settings


@dataclass(frozen=True)
class _Family:
    """A family of distributions, fitted to one market.

    `below` is its cumulative distribution function, and `log_chance` its log density or, if it is
    of whole `counts`, its log probability.
    """

    parameters: dict[str, float]
    below: Callable[[Floats], Any]
    log_chance: Callable[[Floats], Floats]
    counts: bool = False


def fit_shape(
    sales: Floats,
    scales: Floats,
    terms: float,
    wanted: str,
    weights: Floats | None = None,
    unknown: Floats | float = 0.0,
) -> FittedDistribution:
    """Choose and fit the distribution of one market's demand, without growth and pattern.

    `scales` has the multiplier for growth and pattern of each of `sales`. `terms` is how many
    numbers were fitted to get those, which costs the spread degrees of freedom. `wanted` names a
    distribution, or is "auto" or "best" to choose one. A market that drifts has `weights`, which
    say how much each figure counts toward the spread. `unknown` is the variance of
    each figure that is only an estimate.
    """
    values = sales / scales
    # A ratio of sums, since a mean of ratios would magnify the noise of low-season periods.
    mean = float(sales.sum() / scales.sum())
    freedom = max(len(sales) - 1 - terms, (len(sales) - 1) / 2)
    counted = 1.0 if weights is None else weights
    squares = np.sum(counted * ((sales - mean * scales) ** 2 + unknown)) / np.sum(
        counted * scales**2
    )
    sd = float(np.sqrt(squares * len(sales) / freedom))
    if wanted == "history":
        settings = {"distribution": wanted, "values": values.tolist()}
        return FittedDistribution(
            settings, float(values.mean()), float(values.std()), "as asked", {}
        )
    if sd <= 1e-9 * mean:
        return FittedDistribution(
            {"distribution": "normal", "mean": mean, "sd": 0.0}, mean, 0, "never varied", {}
        )
    if wanted == "discrete":
        return _as_observed(values, scales, "as asked", {})
    is_open = wanted in ("auto", "best")
    whole = bool(np.all(values == np.rint(values)))
    families = _families(values, mean, sd, whole or not is_open)
    aic = _compare(families, values, whole, sd)
    if wanted == "auto" and weights is not None and sd < _NARROW * mean:
        name, reason = "normal", "too narrow for shape to matter"
    elif not is_open:
        name = wanted if wanted in families else "normal"
        reason = "as asked" if name == wanted else f"its figures cannot be {wanted}"
    else:
        name, reason = _choose(aic, len(values), mean, sd)
        distinct = np.unique(sales)
        if len(distinct) == 2 and distinct[0] == 0 and len(values) >= FEWEST_FOR_SHAPE:
            return _all_or_nothing(float(np.mean(sales > 0)), mean, aic)
        if misfit := _misfit(families[name], values, whole):
            return _as_observed(values, scales, misfit, aic)
    parameters = families[name].parameters
    if name == "uniform":
        low, high = parameters.values()
        mean, sd = (low + high) / 2, (high - low) / 12**0.5
    return FittedDistribution(
        {"distribution": name, **parameters},
        mean,
        mean**0.5 if name == "poisson" else sd,
        reason,
        aic,
        not is_open and wanted not in families,
    )


def with_moments(
    shape: FittedDistribution, name: str, mean: float, sd: float, reason: str
) -> FittedDistribution:
    """Return a family's distribution with this mean and spread, keeping the evidence."""
    if name == "poisson" or (name == "negative_binomial" and sd**2 <= mean * _OVERDISPERSED):
        settings = {"distribution": "poisson", "mean": mean}
        return replace(shape, settings=settings, mean=mean, sd=mean**0.5, reason=reason)
    settings = {"distribution": name, "mean": mean, "sd": sd}
    return replace(shape, settings=settings, mean=mean, sd=sd, reason=reason)


def is_count(shape: FittedDistribution) -> bool:
    """Whether a market's demand is Poisson or negative binomial."""
    return shape.settings["distribution"] in COUNTS


def is_normal(shape: FittedDistribution) -> bool:
    """Whether a market's demand is normal."""
    return bool(shape.settings["distribution"] == "normal")


def as_normal(shape: FittedDistribution) -> FittedDistribution:
    """Return normal demand with the same mean and spread, keeping the evidence."""
    if is_normal(shape):
        return shape
    settings = {"distribution": "normal", "mean": shape.mean, "sd": shape.sd}
    reason = f"one of many; alone it is {shape.settings['distribution']}"
    return FittedDistribution(settings, shape.mean, shape.sd, reason, shape.aic)


def is_erratic(mean: float, sd: float) -> bool:
    """Whether normal demand with this mean and spread would too often be negative."""
    return bool(sd > 0 and special.ndtr(-mean / sd) > _MOST_NEGATIVE)


def _families(values: Floats, mean: float, sd: float, counts: bool) -> dict[str, _Family]:
    """Return the families that could have given these values, each with their mean and spread."""
    moments = {"mean": mean, "sd": sd}

    def log_normal_density(standard: Floats, spread: Floats | float) -> Floats:
        logs: Floats = -(standard**2) / 2 - np.log(spread * np.sqrt(2 * np.pi))
        return logs

    families = {
        "normal": _Family(
            moments,
            lambda x: special.ndtr((x - mean) / sd),
            lambda x: log_normal_density((x - mean) / sd, sd),
        )
    }
    if values.min() < 0 or mean <= 0:
        return families
    width = np.sqrt(np.log1p((sd / mean) ** 2))
    centre, shape, size = np.log(mean) - width**2 / 2, (mean / sd) ** 2, sd**2 / mean
    families["lognormal"] = _Family(
        moments,
        lambda x: special.ndtr((np.log(np.maximum(x, 0)) - centre) / width),
        lambda x: log_normal_density((np.log(x) - centre) / width, width * x),
    )
    families["gamma"] = _Family(
        moments,
        lambda x: special.gammainc(shape, np.maximum(x, 0) / size),
        lambda x: shape * np.log(x / size) - x / size - np.log(x) - special.gammaln(shape),
    )
    # The extremes of a sample lie inside the true bounds by one average gap.
    gap = np.ptp(values) / (len(values) - 1)
    low, high = float(max(values.min() - gap, 0)), float(values.max() + gap)
    families["uniform"] = _Family(
        {"low": low, "high": high},
        lambda x: np.clip((x - low) / (high - low), 0, 1),
        lambda x: np.full(len(x), -np.log(high - low)),
    )
    if counts and mean < _LARGEST_COUNT:
        families["poisson"] = _Family(
            {"mean": mean},
            lambda x: np.where(x < 0, 0, special.gammaincc(np.floor(np.abs(x)) + 1, mean)),
            lambda x: x * np.log(mean) - mean - special.gammaln(x + 1),
            counts=True,
        )
    if counts and mean < _LARGEST_COUNT and size > _OVERDISPERSED:
        successes, chance = mean / (size - 1), 1 / size
        families["negative_binomial"] = _Family(
            moments,
            lambda x: np.where(
                x < 0, 0, special.betainc(successes, np.floor(np.abs(x)) + 1, chance)
            ),
            lambda x: (
                successes * np.log(chance)
                + x * np.log1p(-chance)
                - special.betaln(successes, x + 1)
                - np.log(successes + x)
            ),
            counts=True,
        )
    return families


def _compare(
    families: dict[str, _Family], values: Floats, whole: bool, sd: float
) -> dict[str, float]:
    """Return Akaike's criterion for each family that can explain the values, less the best."""
    scores = {}
    with np.errstate(all="ignore"):
        for name, family in families.items():
            logs = family.log_chance(values)
            if whole and not family.counts and (sd < 20 or not values.all()):
                # A whole number stands for the half unit on either side of it.
                chances = family.below(values + 0.5) - family.below(values - 0.5)
                logs = np.where(chances > 1e-12, np.log(chances), logs)
            if np.isfinite(score := 2 * len(family.parameters) - 2 * logs.sum()):
                scores[name] = float(score)
    return {name: score - min(scores.values()) for name, score in scores.items()}


def _choose(aic: dict[str, float], count: int, mean: float, sd: float) -> tuple[str, str]:
    """Return the name of the family to use for `count` figures, and the reason for it."""
    # Uniform demand rules out anything beyond its bounds, so it needs a long history and a big
    # lead.
    if aic.get("uniform") == 0 and count >= 100 and sorted(aic.values())[1] > 3 * _CLEAR_LEAD:
        return "uniform", f"fits better than normal, by {aic['normal']:.0f} in AIC"
    scores = {name: score for name, score in aic.items() if name != "uniform"}
    # A count is the simpler account of whole numbers, so it wins a near tie.
    rivals = {n: s - 2 * (n in ("poisson", "negative_binomial")) for n, s in scores.items()}
    rivals.pop("normal")
    if not rivals:
        return "normal", "no other shape allows its figures"
    best = min(rivals, key=rivals.__getitem__)
    lead = scores["normal"] - scores[best]
    if count >= FEWEST_FOR_SHAPE and lead > _CLEAR_LEAD:
        return best, f"fits better than normal, by {lead:.0f} in AIC"
    if is_erratic(mean, sd):
        return best, f"normal demand would be negative {special.ndtr(-mean / sd):.0%} of the time"
    if count < FEWEST_FOR_SHAPE:
        return "normal", "too few figures to tell shapes apart"
    if best == "poisson" and lead > 0:
        return best, "whole numbers whose variance matches their mean"
    return "normal", "no other shape fits clearly better"


def _misfit(family: _Family, values: Floats, whole: bool) -> str:
    """Return why the chosen family fits too badly to use, or "" if it will do."""
    if len(values) < FEWEST_FOR_SHAPE:
        return ""
    distinct, repeats = np.unique(values, return_counts=True)
    reached, half = np.cumsum(repeats) / len(values), 0.5 * whole
    with np.errstate(all="ignore"):
        over = np.abs(family.below(distinct + half) - reached)
        under = np.abs(family.below(distinct - half) - reached + repeats / len(values))
    zeros = np.mean(values == 0)
    if zeros >= 0.2 and not family.counts:
        return f"{zeros:.0%} of its figures are zero"
    # Kolmogorov's distance, past its 1% point and also large enough to matter.
    if (distance := max(over.max(), under.max())) > max(1.63 / np.sqrt(len(values)), 0.1):
        return f"the best shape misplaces {distance:.0%} of its figures"
    return ""


def _all_or_nothing(probability: float, mean: float, aic: dict[str, float]) -> FittedDistribution:
    size = mean / probability
    settings = {"distribution": "all_or_nothing", "size": size, "probability": probability}
    sd = size * np.sqrt(probability * (1 - probability))
    return FittedDistribution(settings, mean, float(sd), "always one size of order, or none", aic)


def _as_observed(
    values: Floats, scales: Floats, reason: str, aic: dict[str, float]
) -> FittedDistribution:
    """Return a discrete distribution of the figures, merging neighbours if they are too many."""
    distinct, position = np.unique(np.maximum(values, 0), return_inverse=True)
    chances = np.bincount(position, scales) / scales.sum()
    if len(distinct) > _MOST_VALUES:
        groups = np.arange(len(distinct)) * _MOST_VALUES // len(distinct) + (distinct > 0)
        groups = np.unique(groups, return_inverse=True)[1]
        merged = np.bincount(groups, chances)
        distinct, chances = np.bincount(groups, chances * distinct) / merged, merged
    mean = float(distinct @ chances)
    sd = float(np.sqrt((distinct - mean) ** 2 @ chances))
    lists = {"values": distinct.tolist(), "probabilities": chances.tolist()}
    return FittedDistribution({"distribution": "discrete", **lists}, mean, sd, reason, aic)
