"""Prices and costs, as a history gives them."""

from collections.abc import Mapping, Sequence
from math import inf
from typing import Any

import numpy as np

from seasonsim.estimation.history import History
from seasonsim.model.errors import InputError
from seasonsim.model.notices import Notice, decisive
from seasonsim.model.settings.sections import Product
from seasonsim.model.text import listing
from seasonsim.studies.fit.result import NEEDED_COSTS, FittedProduct


def rounded(value: float, figures: int = 7) -> float:
    """Round to what the scenario's files hold, so that they and the result agree exactly."""
    return float(f"{value:.{figures}g}")


def mean_money(history: History, name: str, rows: Sequence[int]) -> float | None:
    """Return the mean price, or cost, of the units that some rows sold, if the history has it."""
    if name not in history._money:
        return None
    figures, sales = history._money[name][rows], np.maximum(np.nan_to_num(history.units[rows]), 0)
    if not (known := np.isfinite(figures)).any():
        return None
    weights = sales[known] if sales[known].any() else None
    return rounded(float(np.average(figures[known], weights=weights)))


def fitted_products(
    history: History, rows: Sequence[int], given: Mapping[str, float]
) -> tuple[list[FittedProduct], list[Notice]]:
    """Return the products of some rows, and warnings about their costs. `given` ones come first."""
    own: dict[str, list[int]] = {}
    for row in rows if history.rows else ():
        own.setdefault(history.rows[row][1], []).append(row)
    products, dear, names = [], [], NEEDED_COSTS[:3]
    for product in sorted(own):
        costs: dict[str, Any] = {
            name: given.get(name, mean_money(history, name, own[product])) for name in names
        }
        if None not in costs.values():
            try:
                Product(**costs)
            except InputError as error:
                raise InputError(f"{history._source}: product {product!r}: {error}") from None
        products.append(FittedProduct(name=product, **costs))
        if (costs["unit_cost"] or 0) > (mean_money(history, "price", own[product]) or inf):
            dear.append(repr(product))
    warnings = [
        decisive(
            "costs_replaced",
            f"Every product was given the {name} of {given[name]:g}, in place of the history's "
            "own.",
            cost=name,
        )
        for name in names
        if name in given and name in history._money
    ]
    if dear:
        text = f"The unit cost is above the mean price for {listing(dear)}; check both."
        warnings.append(decisive("cost_above_price", text))
    return products, warnings
