"""The sales that a scenario was fitted to."""

import re
from collections.abc import Sequence
from datetime import date
from functools import cached_property
from itertools import pairwise
from math import isnan, nan
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import model_validator

from seasonsim.model.arrays import Flags, Floats, Integers
from seasonsim.model.forecast import Forecast
from seasonsim.model.settings.market import row_label
from seasonsim.model.settings.validation import Date, Settings, problem

_FIGURE = r"(?:-?\d+\.?\d*(?:e[-+]?\d+)?|\?)\+?"


class PastSales(Settings):
    """Sales by row and period. A saved run holds them, so they are kept as compact text.

    Attributes
    ----------
    starts, last_day
        The first day of each period, and the last day of the last.
    rows
        What each row is called: its market, or "market / product".
    units
        For each row, a figure for each period, with spaces between. A missing one is "?", and one
        ends with "+" if stock ran out.
    """

    starts: tuple[Date, ...]
    last_day: Date
    rows: tuple[str, ...]
    units: tuple[str, ...]

    @model_validator(mode="after")
    def _check_shape(self) -> Self:
        if not self.starts or any(before >= after for before, after in pairwise(self.edges)):
            raise problem("must be dates in order, with none after the last_day", "starts")
        if len(self.units) != len(self.rows):
            raise problem(f"needs an entry for each of the {len(self.rows):,} rows", "units")
        whole = re.compile(f"{_FIGURE}(?: {_FIGURE}){{{len(self.starts) - 1}}}")
        for position, text in enumerate(self.units):
            if not whole.fullmatch(text):
                cause = f"needs {len(self.starts):,} figures with spaces between, and ? for a gap"
                raise problem(cause, "units", position)
        return self

    @classmethod
    def of(cls, edges: Integers, rows: Sequence[str], units: Floats, ran_out: Flags) -> Self:
        """Return the sales between some days, which are ordinals."""
        texts = [
            " ".join(
                ("?" if isnan(sold) else f"{sold:.10g}") + ("+" if is_out else "")
                for sold, is_out in zip(*row, strict=True)
            )
            for row in zip(units.tolist(), ran_out.tolist(), strict=True)
        ]
        starts, last = tuple(map(date.fromordinal, edges[:-1])), date.fromordinal(edges[-1] - 1)
        return cls(starts=starts, last_day=last, rows=tuple(rows), units=tuple(texts))

    @property
    def edges(self) -> Integers:
        """The first day of each period and the day after the last, as ordinals."""
        return np.array([*map(date.toordinal, self.starts), self.last_day.toordinal() + 1])

    @cached_property
    def _by_row(self) -> dict[str, str]:
        return dict(zip(self.rows, self.units, strict=True))

    def figures(self, rows: Sequence[str]) -> tuple[Floats, Flags]:
        """Return the units of some rows, with NaN for a gap, and where their stock ran out."""
        unknown = " ".join("?" for _ in self.starts)
        cells = [self._by_row.get(row, unknown).split() for row in rows]
        units = [[nan if c[0] == "?" else float(c.rstrip("+")) for c in row] for row in cells]
        return np.array(units), np.array([[cell[-1] == "+" for cell in row] for row in cells])

    def figures_for(self, forecast: Forecast) -> tuple[Floats, Flags]:
        """Return the `figures` of a forecast's rows."""
        names = [row_label(*row) for row in forecast.rows]
        if not forecast.assortment:
            # An only product may have been fitted with no name, or be named since.
            alone = {row.partition(" / ")[0]: row for row in self.rows}
            pairs = zip(names, forecast.markets, strict=True)
            names = [name if name in self.rows else alone.get(own, own) for name, own in pairs]
        return self.figures(names)


def sales_between(units: Floats | Flags, edges: ArrayLike, days: ArrayLike) -> Floats:
    """Return each row's sales from one of `days` to the next, given those between `edges`.

    A period's sales are even over its days. A sum is NaN if any part of it is unknown.
    """
    edges, days = np.asarray(edges), np.asarray(days)
    passed = np.clip((days[:, None] - edges[:-1]) / np.diff(edges), 0, 1)
    shares = np.diff(passed, axis=0).T
    is_unknown = (np.isnan(units) @ shares > 0) | (days[:-1] < edges[0]) | (days[1:] > edges[-1])
    return np.where(is_unknown, np.nan, np.nan_to_num(units) @ shares)
