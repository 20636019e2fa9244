"""The standard normal curve, interpolated in tables. A chance is out by less than 0.0001."""

from math import sqrt

import numpy as np
from scipy.special import ndtr, owens_t

from seasonsim.solvers.one_season.closed_form import density
from seasonsim.solvers.one_season.search.compiled import inlined

# Beyond this many standard deviations a tail is lost in the rounding of 1.
_FAR = 8.5
_STEPS, _OWEN_STEPS, _OWEN_SLOPES = 128, 8, 128
_SCORES = np.arange(_FAR * _STEPS + 2) / _STEPS
_TAILS = ndtr(-_SCORES) * (_SCORES < _FAR)
_LOSSES = (density(_SCORES) - _SCORES * ndtr(-_SCORES)) * (_SCORES < _FAR)


def _owen_table() -> np.ndarray:
    """Return Owen's T(h, a) as a share of the tail beyond h, by h and by a / (1 + a)."""
    h = np.arange(_FAR * _OWEN_STEPS + 2)[:, None] / _OWEN_STEPS
    share = np.minimum(np.arange(_OWEN_SLOPES + 2) / _OWEN_SLOPES, 1 - 1e-12)
    return np.asarray(owens_t(h, share / (1 - share)) / ndtr(-h))


_OWEN = _owen_table()


@inlined
def _interpolated(table: np.ndarray, score: float) -> float:
    # Written so that a score that is not a number cannot read outside the table.
    position = (abs(score) if abs(score) < _FAR else _FAR) * _STEPS
    cell = int(position)
    return float(table[cell] + (position - cell) * (table[cell + 1] - table[cell]))


@inlined
def tail(score: float) -> float:
    """Return Pr(Z > score)."""
    beyond = _interpolated(_TAILS, score)
    return beyond if score > 0 else 1 - beyond


@inlined
def loss(score: float) -> float:
    """Return E[max(Z - score, 0)], the standard normal loss function."""
    return _interpolated(_LOSSES, score) + max(-score, 0.0)


@inlined
def _owen(h: float, rise: float, run: float) -> float:
    """Return Owen's T(h, rise / run)."""
    down = (abs(h) if abs(h) < _FAR else _FAR) * _OWEN_STEPS
    share = abs(rise) / (abs(rise) + abs(run))
    across = (share if share < 1 else 1.0) * _OWEN_SLOPES
    row, column = int(down), int(across)
    near = _OWEN[row, column] + (across - column) * (_OWEN[row, column + 1] - _OWEN[row, column])
    far = _OWEN[row + 1, column]
    far += (across - column) * (_OWEN[row + 1, column + 1] - far)
    value = float(near + (down - row) * (far - near)) * _interpolated(_TAILS, h)
    return value if (rise > 0) == (run > 0) else -value


@inlined
def either_below(a: float, b: float, rho: float) -> float:
    """Return Pr(X < -a or Y < -b), as `closed_form.either_below` does."""
    a, b = (a if abs(a) > 1e-9 else 1e-9), (b if abs(b) > 1e-9 else 1e-9)
    root = sqrt(max((1 - rho) * (1 + rho), 1e-30))
    chance = (tail(a) + tail(b)) / 2 + (0.5 if a * b < 0 else 0.0)
    chance += _owen(a, b - rho * a, a * root) + _owen(b, a - rho * b, b * root)
    return min(max(chance, 0.0), 1.0)
