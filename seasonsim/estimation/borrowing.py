"""What thin and short series take from the rest, by credibility weights."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from seasonsim.estimation.marginals import FEWEST_FOR_SHAPE, FittedDistribution, with_moments
from seasonsim.model.arrays import Floats

# Whole numbers with a mean below this are counts, unless they vary far less than a count would.
_THIN, _REGULAR = 20.0, 0.5
# The others' spread counts for as much as so many of a row's own periods with a sale.
_SPREAD_WORTH = 6.0
_FEWEST_LENDERS = 3


class Evidence(NamedTuple):
    """What one row's own figures show.

    Attributes
    ----------
    is_whole
        Whether all its sales are whole numbers, and none is negative.
    dispersion
        The variance of its errors over their mean.
    sales, periods
        How many periods had a sale, and how many equal periods its level rests on.
    """

    is_whole: bool
    dispersion: float
    sales: float
    periods: float


def borrowed(
    shapes: Mapping[int, FittedDistribution], evidence: Mapping[int, Evidence], may_choose: bool
) -> dict[int, FittedDistribution]:
    """Return the shapes, with the mean and the spread of thin or short rows drawn toward others'.

    If it `may_choose` their distribution, thin rows become counts.
    """
    found = dict(shapes)
    varying = [row for row, shape in shapes.items() if shape.mean > 0 and shape.has_moments]
    thin = [
        row
        for row in varying
        if evidence[row].is_whole
        and shapes[row].mean < _THIN
        and (evidence[row].dispersion > _REGULAR or evidence[row].sales < _SPREAD_WORTH)
        and shapes[row].sd > 0
    ]
    if thin:
        means = np.array([shapes[row].mean for row in thin])
        _, dispersions, sales, periods = np.array([evidence[row] for row in thin]).T
        reason = "few enough to count"
        if len(thin) > _FEWEST_LENDERS:
            means, dispersions = _of_counts(means, dispersions, sales, periods)
            reason += ", and drawn toward the other counts"
        for row, mean, dispersion in zip(thin, means.tolist(), dispersions.tolist(), strict=True):
            name = "negative_binomial" if may_choose else shapes[row].settings["distribution"]
            why = reason if may_choose else shapes[row].reason
            found[row] = with_moments(shapes[row], name, mean, (mean * dispersion) ** 0.5, why)
    rest = sorted(set(varying) - set(thin))
    long = [row for row in rest if evidence[row].sales >= FEWEST_FOR_SHAPE]
    for row in sorted(set(rest) - set(long)) if len(long) >= _FEWEST_LENDERS else ():
        shape, own = shapes[row], max(evidence[row].sales - 1, 0)
        usual = shape.mean * float(
            np.median([shapes[each].sd / shapes[each].mean for each in long])
        )
        sd = ((own * shape.sd**2 + _SPREAD_WORTH * usual**2) / (own + _SPREAD_WORTH)) ** 0.5
        reason = f"{shape.reason}; its spread is drawn toward the others'"
        found[row] = with_moments(shape, shape.settings["distribution"], shape.mean, sd, reason)
    return found


def _of_counts(
    means: Floats, dispersions: Floats, sales: Floats, periods: Floats
) -> tuple[Floats, Floats]:
    """Return the means and the dispersions of counts, each drawn toward what the others show."""
    # A negative binomial's dispersion rises in step with its mean.
    weights = np.sqrt(sales)
    design = np.column_stack([np.ones(len(means)), means]) * weights[:, None]
    base, slope = np.linalg.lstsq(design, dispersions * weights, rcond=None)[0]
    usual = np.maximum(base + max(slope, 0) * means, 1)
    dispersions = (sales * dispersions + _SPREAD_WORTH * usual) / (sales + _SPREAD_WORTH)
    # As for gamma means of Poisson counts: the more the rows differ, the less they say of one.
    worth = dispersions * means.mean() / max(float(means.var(ddof=1)), 1e-12)
    worth = np.minimum(worth, 1.0)
    return (periods * means + worth * means.mean()) / (periods + worth), dispersions
