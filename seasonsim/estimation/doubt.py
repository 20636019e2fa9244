"""How wrong a fit may be about level, spread and growth.

A scenario has one doubt of each kind, which all markets share. So each is measured on the markets'
total, which is also what decides the firm's cash.
"""

from math import hypot

import numpy as np

from seasonsim.estimation.decomposition import Decomposition
from seasonsim.estimation.series import effective_count, student, worth
from seasonsim.model.arrays import Floats
from seasonsim.model.settings.sections import Doubt

# Before any evidence, growth in a season is thought to be within about this of 0.
_USUAL_GROWTH = 0.02
# A spread changes over time. A history shows by how much, from one stretch of periods to another,
# and the usual change counts for as much as some stretches do.
_STRETCH, _USUAL_CHANGE, _USUAL_STRETCHES = 12, 0.3, 4


def fit_doubt(
    decomposition: Decomposition,
    adjusted: Floats,
    means: Floats,
    weights: Floats,
    persistence: float,
) -> Doubt:
    """Return the doubt that a history leaves.

    `adjusted` has the sales as they would be at each market's level now, which is in `means`.
    `weights` says how much each period counted toward the spread.
    """
    seen = np.isfinite(adjusted) & (means[:, None] > 0)
    periods = np.flatnonzero(seen.any(axis=0))
    if len(periods) < 2:
        return Doubt()
    surprises = np.sum(adjusted - means[:, None], axis=0, where=seen)[periods]
    errors = surprises / (means @ seen)[periods]
    if np.abs(errors).max() < 1e-9:
        return Doubt()
    growth = _about_growth(decomposition)
    level = _about_level(decomposition, errors, means, persistence)
    spread = _about_spread(errors, weights[periods])
    return Doubt(
        level=round(min(level, 2), 4), spread=round(min(spread, 2), 3), growth=round(growth, 5)
    )


def _about_growth(decomposition: Decomposition) -> float:
    if (measured := decomposition.trend.measured_growth) is None:
        return 0.0
    # Real growth changes, so a standard error says too little, and the whole 95% margin is taken.
    # Growth that was too unclear to use may yet be real, and growth that is used may stop.
    used = decomposition.trend.growth
    error = hypot((measured.high - measured.low) / 2, measured.estimate - used, used)
    plausible = hypot(_USUAL_GROWTH, used)
    return min(error * plausible / hypot(error, plausible), 0.5)


def _about_level(
    decomposition: Decomposition, errors: Floats, means: Floats, persistence: float
) -> float:
    """Return the error from averaging few figures, from an unsure drift and from the pattern."""
    levels, count = decomposition.levels, len(errors)
    drift = levels.drifts @ means / means.sum()
    kept = (1 - drift) ** (2 * np.arange(count + 1))
    averaging = errors.var(ddof=1) * kept[-1] / kept[:-1].sum()
    averaging *= count / effective_count(count, persistence) * (student(max(count, 5)) / 1.96) ** 2
    if decomposition.trend.growth:
        # A fitted line is four times as unsure at its end as in its middle.
        averaging *= 4
    totals = levels.alternatives @ (means > 0) / means.sum()
    unsure = levels.chances @ (totals - levels.chances @ totals) ** 2
    # In a few cycles, a swing of the level can pass for part of the pattern.
    mistaken = (decomposition.trend.pattern_margin / 1.96) ** 2 * decomposition.cycle.places / count
    return float(np.sqrt(averaging + unsure + mistaken))


def _about_spread(errors: Floats, weights: Floats) -> float:
    """Return the error from sampling, together with how much the spread itself changes."""
    stretches = errors[len(errors) % _STRETCH :].reshape(-1, _STRETCH)
    squares = np.mean(stretches**2, axis=1) + 0.01 * np.mean(errors**2)
    shown, change = max(len(squares) - 1, 0), 0.0
    if shown:
        change = max(np.var(np.log(squares) / 2, ddof=1) - 1 / (2 * _STRETCH), 0)
    change = (shown * change + _USUAL_STRETCHES * _USUAL_CHANGE**2) / (shown + _USUAL_STRETCHES)
    return float(np.sqrt(1 / (2 * max(worth(weights) - 1, 1)) + change))
