"""Annual patterns: relative sales in each part of the year, even over that part's days.

Twelve parts are the calendar's months. Any other number are equal parts, from 1 January. Days are
ordinals, as `date.toordinal` gives them.
"""

from collections.abc import Sequence
from datetime import date

import numpy as np
from numpy.typing import ArrayLike

from seasonsim.model.arrays import Floats, Integers

DAYS_A_YEAR = 365.25
_EPOCH = date(1970, 1, 1).toordinal()


def parts_since_1970(days: ArrayLike, parts: int) -> Floats:
    """Return how many parts of a year have passed when each day begins."""
    dates = (np.asarray(days) - _EPOCH).astype("datetime64[D]")
    held = dates.astype("datetime64[M]" if parts == 12 else "datetime64[Y]")
    first, following = (each.astype("datetime64[D]") for each in (held, held + 1))
    passed = held.astype(np.int64) + (dates - first) / (following - first)
    return np.asarray(passed if parts == 12 else passed * parts)


def parts_covered(edges: ArrayLike, parts: int, only: Integers | None = None) -> Floats:
    """Return how much of each part, or of `only` some, lies between one day and the next."""
    wanted = np.arange(parts) if only is None else only
    years, within = np.divmod(parts_since_1970(edges, parts), parts)
    return np.asarray(
        np.diff(years)[:, None] + np.diff(np.clip(within[:, None] - wanted, 0, 1), axis=0)
    )


def shares_of_year(patterns: Sequence[Sequence[float]], edges: ArrayLike) -> Floats:
    """Return the share of a year's sales between one day and the next, as patterns by intervals."""
    covered = {parts: parts_covered(edges, parts) for parts in set(map(len, patterns))}
    return np.array([covered[len(each)] @ each / sum(each) for each in patterns])
