"""Correlation between the normal variables that underlie the markets' demand."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from seasonsim.model.arrays import Floats, Integers, read_only
from seasonsim.model.errors import InputError
from seasonsim.model.fingerprints import Fingerprinted
from seasonsim.model.text import listing

_ROUNDING = 1e-8


@dataclass(frozen=True, eq=False)
class CorrelationMatrix:
    """A checked correlation matrix, in the order in which the user gave it.

    `markets` names its rows. If that is None, they follow the scenario's list of markets.
    """

    values: Floats
    markets: tuple[str, ...] | None

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, CorrelationMatrix)
            and self.markets == other.markets
            and np.array_equal(self.values, other.values)
        )

    def __hash__(self) -> int:
        return hash((self.markets, self.values.tobytes()))

    @classmethod
    def read(cls, given: Any) -> Self:
        """Check a labelled frame, a square array, or the form that `to_dict` writes."""
        if isinstance(given, cls):
            return given
        names = None
        if hasattr(given, "columns"):
            names = tuple(map(str, given.columns))
            rows = list(map(str, given.index))
            if sorted(rows) == sorted(names):
                given = given.iloc[[rows.index(name) for name in names]]
            elif rows != [str(position) for position in range(len(rows))]:
                odd = listing(sorted(set(rows) ^ set(names))) or "a repeated name"
                raise InputError(f"rows and columns must name the same markets; check {odd}")
        elif isinstance(given, Mapping) and set(given) == {"markets", "values"}:
            names = None if given["markets"] is None else tuple(given["markets"])
            given = given["values"]
        try:
            values = read_only(given)
        except (TypeError, ValueError):
            values = np.empty(0)
        if values.ndim != 2 or values.shape[0] != values.shape[1] or not values.size:
            raise InputError("must be one number, or a square matrix of numbers")
        if names is not None and not len(set(names)) == len(names) == len(values):
            raise InputError("the matrix must name each of its markets once")
        _check_matrix(values, names or [f"market {row + 1}" for row in range(len(values))])
        return cls(values, names)

    def to_dict(self) -> dict[str, Any]:
        """Return the matrix as plain data."""
        return {"markets": self.markets, "values": self.values.tolist()}

    def aligned(self, listed: Sequence[str], wanted: Sequence[str]) -> Floats:
        """Return the matrix in the order `wanted`, for a scenario whose markets are `listed`."""
        if self.markets is None and len(self.values) != len(listed):
            raise InputError(f"the matrix has {len(self.values)} rows for {len(listed)} markets")
        rows = {name: row for row, name in enumerate(self.markets or listed)}
        if absent := [repr(name) for name in wanted if name not in rows]:
            raise InputError(f"the matrix has no row for {listing(absent)}; add one for each")
        order = [rows[name] for name in wanted]
        return self.values[np.ix_(order, order)]


def _check_matrix(values: Floats, names: Sequence[str]) -> None:
    faults = [
        (~(np.abs(values) <= 1 + _ROUNDING), "it must be a number between -1 and 1"),
        (np.diag(np.abs(np.diag(values) - 1) > _ROUNDING), "the diagonal must be 1"),
        (np.abs(values - values.T) > _ROUNDING, "it differs across the diagonal"),
    ]
    for wrong, cause in faults:
        if wrong.any():
            row, column = np.argwhere(wrong)[0]
            raise InputError(
                f"the entry for {names[row]!r} and {names[column]!r} is "
                f"{values[row, column]:g}, but {cause}"
            )
    check_possible(values)


def is_possible(matrix: Floats) -> bool:
    """Whether some set of random variables can have these correlations."""
    return bool(np.linalg.eigvalsh(matrix)[0] >= -_ROUNDING)


def check_possible(matrix: Floats) -> None:
    """Refuse correlations that no set of random variables can have."""
    if not is_possible(matrix):
        least = float(np.linalg.eigvalsh(matrix)[0])
        factor = np.floor(1000 / (1 - least)) / 1000
        raise InputError(
            "these correlations cannot all hold at once (the matrix is not positive semidefinite: "
            f"its least eigenvalue is {least:.3g}). Multiplying those off the diagonal by "
            f"{factor:g} would make them possible"
        )


def symmetric_root(covariance: Floats) -> Floats:
    """Return the matrix that gives independent standard normals this covariance.

    Unlike a Cholesky factor, it exists for singular matrices and moves smoothly with them, so
    stressed and unstressed draws stay close.
    """
    values, vectors = np.linalg.eigh(covariance)
    root: Floats = (vectors * np.sqrt(np.where(values > 1e-12, values, 0))) @ vectors.T
    return root


@dataclass(frozen=True, eq=False)
class Copula(Fingerprinted):
    """A Gaussian copula: one correlation for every pair, or a matrix."""

    size: int
    correlation: float | Floats

    def __post_init__(self) -> None:
        if isinstance(self.correlation, float) and 1 + (self.size - 1) * self.correlation < -1e-12:
            raise InputError(
                f"{self.size} markets cannot all have a correlation of {self.correlation:g} with "
                f"each other; the least possible is {-1 / (self.size - 1):.4g}"
            )

    @classmethod
    def from_matrix(cls, matrix: Floats) -> Self:
        """Build a copula from a matrix, reduced to one number if every pair has the same.

        A scenario then draws the same demand whether it gives that number or the full matrix.
        """
        pairs = matrix[~np.eye(len(matrix), dtype=bool)]
        if not pairs.size or np.all(pairs == pairs[0]):
            return cls(len(matrix), float(pairs[0]) if pairs.size else 0.0)
        return cls(len(matrix), read_only((matrix + matrix.T) / 2))

    @property
    def independent(self) -> bool:
        """Whether no two markets are correlated."""
        return self.size == 1 or (isinstance(self.correlation, float) and self.correlation == 0)

    @property
    def matrix(self) -> Floats:
        """The correlation of every pair."""
        matrix = np.array(np.broadcast_to(self.correlation, (self.size, self.size)))
        np.fill_diagonal(matrix, 1.0)
        return matrix

    def squared_form(self, weights: Floats) -> float:
        """Return the sum over all pairs of their two weights times their squared correlation."""
        return float(weights @ self.matrix**2 @ weights)

    def among(self, markets: Integers) -> "Copula":
        """Return the copula of some of the markets."""
        if isinstance(self.correlation, float):
            return Copula(len(markets), self.correlation)
        return Copula.from_matrix(self.correlation[np.ix_(markets, markets)])

    def of_rows(self, span: slice) -> "Copula":
        """Return the copula of one product's rows."""
        return self.among(np.arange(self.size)[span])

    @cached_property
    def _root(self) -> Floats:
        return symmetric_root(self.matrix)

    def correlate(self, normals: Floats) -> Floats:
        """Turn independent standard normals, a row for each market, into correlated ones."""
        if self.independent:
            return normals
        if not isinstance(self.correlation, float):
            return self._root @ normals
        # With one correlation for all pairs, the symmetric root is `own` times the identity plus
        # `shared` in every entry, so no matrix product is needed.
        own = np.sqrt(1 - self.correlation)
        shared = (np.sqrt(max(1 + (self.size - 1) * self.correlation, 0)) - own) / self.size
        mixed: Floats = own * normals
        mixed += shared * normals.sum(axis=0)
        return mixed
