"""A matrix of correlations, which follows its markets as they are added, renamed and removed."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from seasonsim.model.demand.correlation import CorrelationMatrix, is_possible
from seasonsim.model.settings.validation import located_at

Matrix = Mapping[str, Any]


def matrix_in(settings: Mapping[str, Any]) -> Matrix | None:
    """Return any matrix with its markets' names, so that it stays right when rows are moved."""
    given = settings.get("demand", {}).get("correlation")
    if not isinstance(given, Mapping | list | CorrelationMatrix):
        return None
    with located_at("demand", "correlation"):
        matrix = CorrelationMatrix.read(given)
    names = matrix.markets or dict.fromkeys(m.get("name", "") for m in settings.get("markets", ()))
    return {"markets": list(names), "values": matrix.values.tolist()}


def matrix_for(matrix: Matrix, former: Mapping[str, str]) -> tuple[Matrix, list[str]]:
    """Return the matrix of some markets, each with its `former` name, and those that are new to it.

    A new one takes the mean correlation, or as much of it as is possible beside the others.
    """
    if all(name == was and name in matrix["markets"] for name, was in former.items()):
        return matrix, []
    free, places = {name: at for at, name in enumerate(matrix["markets"])}, {}
    # Where only some rows of a market are renamed, it is the rest that keep its place.
    for name in sorted(former, key=lambda name: name != former[name]):
        places[name] = free.pop(former[name], -1)
    at, known = np.array([places[name] for name in former]), np.array(matrix["values"])
    mean = known[np.triu_indices(len(known), 1)].mean() if len(known) > 1 else 0.0
    is_known = np.outer(at >= 0, at >= 0)
    for share in (1, 0.8, 0.6, 0.4, 0.2, 0):
        values = np.where(is_known, known[np.ix_(at, at)], round(share * mean, 4))
        np.fill_diagonal(values, 1)
        if is_possible(values):
            break
    return {"markets": [*former], "values": values.tolist()}, [x for x in former if places[x] < 0]
