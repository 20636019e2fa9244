"""Several products, and which market buys which.

A row is one market's demand for one product. Rows are sorted by product and then by market, so
each product's rows lie together.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple, cast

import numpy as np

from seasonsim.model.arrays import Floats, Integers
from seasonsim.model.errors import InputError
from seasonsim.model.fingerprints import Fingerprinted
from seasonsim.model.settings.sections import Product

# What results call the product of a scenario that gives it no name.
UNNAMED = "product"


@dataclass(frozen=True, eq=False)
class Assortment(Fingerprinted):
    """One season's products, sorted by name. A firm with one product has no assortment.

    Attributes
    ----------
    market_of, product_of
        For each row, the position of its market and of its product.
    correlation
        Between two products in one market.
    delivery_delays, supply_caps
        For each product, what `Conditions` has for an only product.
    """

    products: tuple[Product, ...]
    market_of: Integers
    product_of: Integers
    correlation: float
    delivery_delays: tuple[int, ...]
    supply_caps: tuple[float, ...]

    def pooled(self, spreads: Floats) -> Floats:
        """Return a rough variance for a sum over products, from rows of their own spreads."""
        alike = max(self.correlation, 0)
        return np.asarray(
            (1 - alike) * np.sum(spreads**2, axis=0) + alike * spreads.sum(axis=0) ** 2
        )


def spans_of(product_of: Integers) -> list[slice]:
    """Return each product's rows."""
    ends = np.cumsum(np.bincount(product_of)).tolist()
    return [slice(*each) for each in pairwise([0, *ends])]


@dataclass(frozen=True)
class _NoOneProduct:
    """Stands where the product would, so that code written for one product fails and says why."""

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        raise InputError(
            f"the firm has several products, so there is no one {name}. For each product's, write "
            f"situation.products[name].forecast.product.{name}, and return "
            "Plan(markets, quantities={name: units, ...})"
        )


NO_ONE_PRODUCT = cast(Product, _NoOneProduct())


class Places(NamedTuple):
    """The position of each row's market and of its product."""

    market_of: Integers
    product_of: Integers


def places_of(rows: Sequence[tuple[str, str]]) -> Places:
    """Return the places of some pairs of market and product, among their sorted names."""
    names = (np.array(each, dtype=object) for each in zip(*rows, strict=True))
    return Places(*(np.unique(each, return_inverse=True)[1] for each in names))
