"""The standard normal curve in plain arithmetic, which can be done for many plans at once."""

from math import pi, sqrt

from seasonsim.solvers.one_season.search.compiled import inlined

# Beyond this many standard deviations a tail is taken as 0.
_FAR = 8.0
# Abramowitz and Stegun (1964), 26.2.19: a tail is half a polynomial to the power of -16.
_A, _B, _C, _D, _E, _F = 0.049867347, 0.0211410061, 0.0032776263, 3.80036e-5, 4.88906e-5, 5.383e-6


@inlined
def tail_and_loss(score: float) -> tuple[float, float]:
    """Return Pr(Z > |score|) to within 2e-7, and E[max(Z - |score|, 0)] to within 3e-6."""
    z = min(abs(score), _FAR)
    inverse = 1 / (1 + z * (_A + z * (_B + z * (_C + z * (_D + z * (_E + z * _F))))))
    slope = _A + z * (2 * _B + z * (3 * _C + z * (4 * _D + z * (5 * _E + z * 6 * _F))))
    beyond = _to_the_16th(inverse) / 2 if z < _FAR else 0.0
    return beyond, beyond * max(16 * slope * inverse - z, 0.0)


@inlined
def tail(score: float) -> float:
    """Return Pr(Z > score)."""
    beyond = tail_and_loss(score)[0]
    return beyond if score > 0 else 1 - beyond


@inlined
def _to_the_16th(base: float) -> float:
    fourth = (base * base) * (base * base)
    return (fourth * fourth) * (fourth * fourth)


@inlined
def _owen(h: float, other: float) -> float:
    """Return Owen's T(h, other / h) to within 1e-4, for h other than 0.

    Young and Minder (1974) give it where the ratio is at most 1, and Owen's identity elsewhere.
    """
    larger, smaller = max(abs(h), abs(other)), min(abs(h), abs(other))
    ratio = smaller / larger
    square = ratio * ratio
    # The arctangent of the ratio, over the ratio: Abramowitz and Stegun, 4.4.47.
    arc = 0.999866 + square * (
        -0.3302995 + square * (0.180141 + square * (-0.085133 + square * 0.0208351))
    )
    u = min(larger, _FAR) ** 2 / (32 * arc)
    falling = _to_the_16th(1 / (1 + u * (1 + u * (1 / 2 + u * (1 / 6 + u * (1 / 24 + u / 120))))))
    value = arc * ratio / (2 * pi) * falling * (1 + 0.00868 * (smaller * smaller) ** 2)
    value = value if larger < _FAR else 0.0
    own, others = tail_and_loss(h)[0], tail_and_loss(other)[0]
    value = value if abs(other) <= abs(h) else (own + others) / 2 - own * others - value
    value = min(max(value, 0.0), own / 2)
    return value if (h > 0) == (other > 0) else -value


@inlined
def either_below(a: float, b: float, rho: float) -> float:
    """Return Pr(X < -a or Y < -b), as `closed_form.either_below` does."""
    a, b = (a if abs(a) > 1e-9 else 1e-9), (b if abs(b) > 1e-9 else 1e-9)
    per_root = 1 / sqrt(max((1 - rho) * (1 + rho), 1e-30))
    chance = (tail(a) + tail(b)) / 2 + (0.5 if a * b < 0 else 0.0)
    chance += _owen(a, (b - rho * a) * per_root) + _owen(b, (a - rho * b) * per_root)
    return min(max(chance, 0.0), 1.0)
