import numpy as np
import pytest

from seasonsim.solvers.one_season.order_statistics import BinnedIntervals, value_at_rank

SAMPLES = {
    "skewed": lambda random, size: random.lognormal(0, 2, size),
    "tied": lambda random, size: random.integers(0, 6, size) / 3,
    "constant": lambda random, size: np.full(size, 7.0),
    "sorted, so that its first values mislead": lambda random, size: np.sort(random.random(size)),
}


@pytest.mark.parametrize("size", [1, 2, 70, 3000])
@pytest.mark.parametrize("kind", SAMPLES)
def test_a_rank_has_the_value_that_sorting_gives(kind, size):
    values = SAMPLES[kind](np.random.default_rng(1), size)
    ranks = np.linspace(0, size - 1, 40).astype(int)
    assert [value_at_rank(values, rank) for rank in ranks] == list(np.sort(values)[ranks])


@pytest.mark.parametrize("share", [0.05, 0.3, 1])
@pytest.mark.parametrize("size", [1, 2, 70, 1000])
@pytest.mark.parametrize("kind", SAMPLES)
def test_the_busiest_range_holds_every_point_that_is_covered_well_enough(kind, size, share):
    random = np.random.default_rng(2)
    starts = SAMPLES[kind](random, size)
    ends = starts + random.integers(0, 3, size) / 3
    points = np.append(starts, ends)[:, None]
    cover = np.sum((starts <= points) & (points <= ends), axis=1)
    intervals, enough = BinnedIntervals(starts, ends), int(share * size)
    assert intervals.most_covering.max() >= cover.max()

    kept_starts, kept_ends, already_open = intervals.busiest(enough)
    wanted = cover >= min(enough, cover.max())
    assert np.isin(points[wanted], np.append(kept_starts, kept_ends)).all()
    opened = already_open + np.searchsorted(kept_starts, points[wanted, 0], side="right")
    assert list(opened - np.searchsorted(kept_ends, points[wanted, 0])) == list(cover[wanted])
