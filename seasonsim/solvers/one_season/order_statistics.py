"""Ranks and overlaps in a large sample, found without sorting all of it.

Comparing or counting a value costs a small part of what sorting it does. So the values are counted
first, to learn where the answer lies, and only those there are sorted. The answers are exact.
"""

from math import isqrt

import numpy as np

from seasonsim.model.arrays import Floats, Integers

_VALUES_PER_PILOT_VALUE = 64
_INTERVALS_PER_BIN = 16


def value_at_rank(values: Floats, rank: int) -> float:
    """Return the value that sorting would put at position `rank`."""
    # The first few values say roughly where the rank lies. If they mislead, none is set aside.
    pilot = np.sort(values[: len(values) // _VALUES_PER_PILOT_VALUE + 1])
    middle, reach = rank // _VALUES_PER_PILOT_VALUE, isqrt(len(pilot))
    low, high = pilot.take([middle - reach, middle + reach], mode="clip")
    from_low = values >= low
    near = values.compress(from_low & (values <= high))
    lower = len(values) - int(np.count_nonzero(from_low))
    if lower <= rank < lower + len(near):
        values, rank = near, rank - lower
    return float(np.partition(values, rank)[rank])


def running_chances(values: Floats, chances: Floats) -> tuple[Floats, Floats]:
    """Return the values sorted, and the total chance before each and after the last.

    Values with unequal chances cannot be counted, so all of them are sorted.
    """
    order = values.argsort()
    return values[order], np.cumsum(np.append(0, chances[order]))


class BinnedIntervals:
    """One or more closed intervals, with their starts and ends counted in bins of equal width.

    Attributes
    ----------
    most_covering
        For each bin, an upper bound on the number of intervals that cover any one point in it.
    """

    def __init__(self, starts: Floats, ends: Floats) -> None:
        self._starts, self._ends = starts, ends
        # Cover only falls after the last start, so one bin does for all the ends beyond it.
        last = len(starts) // _INTERVALS_PER_BIN + 1
        low = starts.min()
        rate = (last - 1) / max(starts.max() - low, 1e-100)
        self._start_bins = ((starts - low) * rate).astype(np.int64)
        self._end_bins = np.minimum((ends - low) * rate, last).astype(np.int64)
        self._opened = _counts_before(self._start_bins, last)
        self._closed = _counts_before(self._end_bins, last)
        self.most_covering: Integers = self._opened[1:] - self._closed[:-1]

    def busiest(self, enough: int) -> tuple[Floats, Floats, int]:
        """Return the sorted starts and ends in a range, and how many intervals are open before it.

        The range holds every point that `enough` intervals cover or, if none is covered so well,
        every point that the most do.
        """
        # As many intervals as are open between two bins are sure to cover some point.
        enough = min(enough, int(np.max(self._opened - self._closed)))
        first, last = np.flatnonzero(self.most_covering >= enough)[[0, -1]]
        starts, ends = (
            np.sort(values.compress((bins >= first) & (bins <= last)))
            for values, bins in ((self._starts, self._start_bins), (self._ends, self._end_bins))
        )
        return starts, ends, int(self._opened[first] - self._closed[first])


def _counts_before(bins: Integers, last: int) -> Integers:
    """Return how many values lie before each bin from 0 to `last`, and then their total."""
    return np.append(0, np.bincount(bins, minlength=last + 1).cumsum())
