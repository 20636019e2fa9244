"""Correlation between rows of markets and products: that of the markets times that of the products.

The matrix of all pairs of rows is never needed to draw from it. With B for the matrix if products
were independent, C for the markets' own, S for the matrix that marks each row's market, and b for
the correlation of products, it is

    (1 - b) B + b S C S' = B^1/2 ((1 - b) I + b A A') B^1/2,  where A = B^-1/2 S C^1/2.

A has only a column for each market, so the time of a draw is linear in the number of products.
"""

from dataclasses import dataclass
from functools import cache, cached_property
from math import ceil

import numpy as np

from seasonsim.model.arrays import Floats, Integers
from seasonsim.model.assortment import spans_of
from seasonsim.model.demand.correlation import Copula, symmetric_root
from seasonsim.model.errors import InputError
from seasonsim.model.fingerprints import Fingerprinted


@dataclass(frozen=True, eq=False)
class CrossedCopula(Fingerprinted):
    """A Gaussian copula over rows, each of which has the position of its market and product."""

    markets: Copula
    products: float
    market_of: Integers
    product_of: Integers

    def __post_init__(self) -> None:
        if self.products < 0 and (largest := self._factors[1][-1]) > 1 - 1 / self.products + 1e-8:
            raise InputError(
                f"these products cannot all have a correlation of {self.products:g} with each "
                f"other; the least possible is {ceil(1e4 / (1 - largest) - 1e-6) / 1e4:g}"
            )

    @property
    def independent(self) -> bool:
        """Whether no two markets are correlated."""
        return self.markets.independent

    @property
    def matrix(self) -> Floats:
        """The correlation of every pair of rows."""
        matrix = self.markets.matrix[np.ix_(self.market_of, self.market_of)]
        matrix[self.product_of[:, None] != self.product_of] *= self.products
        return matrix

    def squared_form(self, weights: Floats) -> float:
        """Return the sum over all pairs of their two weights times their squared correlation."""
        table = np.zeros((self.product_of[-1] + 1, self.markets.size))
        table[self.product_of, self.market_of] = weights
        squares, totals = self.markets.matrix**2, table.sum(axis=0)
        within = np.sum(table @ squares * table)
        return float(within + self.products**2 * (totals @ squares @ totals - within))

    def of_rows(self, span: slice) -> Copula:
        """Return the copula of one product's rows."""
        return self._blocks[int(self.product_of[span.start])][1]

    @cached_property
    def _blocks(self) -> list[tuple[slice, Copula]]:
        # Products that the same markets buy share a copula, and so its root.
        among = cache(lambda markets: self.markets.among(np.array(markets)))
        return [(span, among(tuple(self.market_of[span]))) for span in spans_of(self.product_of)]

    @cached_property
    def _factors(self) -> tuple[Floats, Floats]:
        """A, turned so that its columns are orthogonal, and their squared lengths, rising."""
        root = symmetric_root(self.markets.matrix)
        inverse = cache(lambda copula: np.linalg.pinv(symmetric_root(copula.matrix), 1e-7, True))
        loadings = np.vstack(
            [inverse(copula) @ root[self.market_of[span]] for span, copula in self._blocks]
        )
        squares, turn = np.linalg.eigh(loadings.T @ loadings)
        return loadings @ turn, squares

    def correlate(self, normals: Floats) -> Floats:
        """Turn independent standard normals, a row for each, into correlated ones."""
        mixed, own = normals * np.sqrt(1 - self.products), np.sqrt(1 - self.products)
        if self.products:
            loadings, squares = self._factors
            added = np.sqrt(np.maximum(own**2 + self.products * squares, 0)) - own
            added /= np.where(squares > 1e-9, squares, np.inf)
            mixed += (loadings * added) @ (loadings.T @ normals)
        for span, copula in self._blocks:
            mixed[span] = copula.correlate(mixed[span])
        return np.asarray(mixed)
