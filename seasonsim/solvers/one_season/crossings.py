"""Where each of many functions crosses zero, found for all at once.

SciPy's `elementwise.find_root` does the same, but its set-up costs more than a whole search here.
"""

from collections.abc import Callable

import numpy as np

from seasonsim.model.arrays import Floats


def bracket_crossings(
    excess: Callable[[Floats], Floats], inside: Floats, outside: Floats, halvings: int
) -> tuple[Floats, Floats]:
    """Narrow each range as far as so many `halvings` would, and return its two new ends.

    `excess` is taken to be positive at `outside` and not at `inside`, and is never called there.
    This is Chandrupatla's (1997) method, which interpolates where three points make that safe,
    and otherwise bisects. A range's result does not depend on the others.
    """
    if (inside == outside).all():
        return inside, outside
    largest = np.maximum(np.abs(inside), np.abs(outside))
    enough = np.maximum(np.abs(outside - inside) * 0.5**halvings, 4 * np.spacing(largest))
    unknown = np.full(len(inside), np.nan)
    # Each holds points and their values. The crossing lies between the latest and the other.
    latest, other = np.array([inside, unknown]), np.array([outside, unknown])
    is_outside, share = np.zeros(len(inside), dtype=bool), np.full(len(inside), 0.5)
    for _ in range(3 * halvings):
        point = latest[0] + share * (other[0] - latest[0])
        value = excess(point)
        crossed = (value > 0) != is_outside
        dropped, other = np.where(crossed, other, latest), np.where(crossed, latest, other)
        latest, is_outside = np.array([point, value]), value > 0
        width = np.abs(other[0] - point)
        if (width <= enough).all():
            break
        with np.errstate(all="ignore"):
            back, ahead, across = latest - other, dropped - latest, dropped - other
            along, risen = back / across
            is_safe = (risen**2 < along) & ((1 - risen) ** 2 < 1 - along)
            guess = dropped[1] / back[1] - ahead[0] / back[0] * other[1] / ahead[1]
            guess = np.where(is_safe, guess * value / across[1], 0.5)
            # A step of the least size goes past the crossing, and so closes the range.
            least = enough / 2 / width
            share = np.where(width > enough, np.fmin(np.fmax(guess, least), 1 - least), 0.0)
    return np.where(is_outside, other[0], latest[0]), np.where(is_outside, latest[0], other[0])
