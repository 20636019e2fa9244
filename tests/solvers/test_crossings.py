import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from seasonsim.solvers.one_season.crossings import bracket_crossings

SHAPES = {
    "line": lambda gap: gap,
    "cubic": lambda gap: gap**3,
    "steep": lambda gap: np.expm1(np.minimum(40 * gap, 700)),
    "step": lambda gap: np.where(gap > 0, 1.0, -1.0),
    "infinite": lambda gap: np.where(gap > 0, np.inf, -np.inf),
    "flat inside": lambda gap: np.maximum(gap, 0),
}


@pytest.mark.parametrize("shape", SHAPES)
@given(st.lists(st.floats(-3, 12), min_size=1, max_size=5), st.sampled_from([8, 36]))
def test_each_range_closes_on_its_crossing_whatever_is_beside_it(shape, roots, halvings):
    def found(roots):
        ends = np.zeros(len(roots)), np.full(len(roots), 10.0)
        return np.array(bracket_crossings(lambda x: SHAPES[shape](x - roots), *ends, halvings))

    inside, outside = together = found(np.array(roots))
    assert np.all(inside <= np.clip(roots, 0, 10))
    assert np.all(np.clip(roots, 0, 10) <= outside)
    assert np.all(outside - inside <= 10 * 0.5**halvings)
    assert found(np.array(roots[:1]))[:, 0].tolist() == together[:, 0].tolist()


def test_a_smooth_crossing_takes_far_fewer_calls_than_bisection():
    calls = []

    def excess(x):
        calls.append(x)
        return 2 - x**2

    inside, outside = bracket_crossings(excess, np.array([9.0]), np.array([0.0]), 44)
    assert outside[0] <= 2**0.5 <= inside[0] < outside[0] + 1e-12
    assert len(calls) < 15
