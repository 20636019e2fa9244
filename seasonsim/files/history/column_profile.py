"""What the cells of a table show of its columns, on a sample of its rows."""

from collections.abc import Sequence
from functools import cached_property
from itertools import combinations
from typing import NamedTuple

import numpy as np

from seasonsim.files.history.date_parts import dated_kind, part_named
from seasonsim.files.history.timestamps import has_times
from seasonsim.files.tables.headings import is_plain_total
from seasonsim.files.tables.numbers import is_money, mark_of_counts, possible_values
from seasonsim.files.tables.table import Table
from seasonsim.files.tables.vocabulary import cell_says, figure_of, grouping_of, meaning
from seasonsim.model.arrays import Floats, Integers
from seasonsim.model.limits import MAX_MAGNITUDE

_SAMPLED_ROWS, _SAMPLED_CELLS = 20_000, 400_000
_MOST_FIGURES = 24
_MOST, _NEARLY_ALL = 0.9, 0.8


class Slope(NamedTuple):
    """How a figure moves with the units: by 1 if it is money for them all, and 0 if for each."""

    low: float
    high: float


class ColumnProfile:
    """A table, and the relations between its columns."""

    def __init__(self, table: Table) -> None:
        self.table, width = table, len(table.headings)
        self.sample = table.some(max(min(_SAMPLED_ROWS, _SAMPLED_CELLS // width), 50))
        self.sample.load(range(width))
        self._numbers: dict[int, Floats] = {}

    @cached_property
    def order_number(self) -> int | None:
        """The column that numbers the orders, if one does."""
        table, least = self.table, min(len(self.sample.rows) / 10, 10)
        found = (
            column
            for column, heading in enumerate(table.headings)
            if grouping_of(heading) == "order"
            and figure_of(heading) in (None, "identifier")
            and not (part_named(heading) or dated_kind(table, column))
            and len(self.names(column)) > max(least, 2)
        )
        return max(found, key=self.count, default=None)

    @cached_property
    def has_orders(self) -> bool:
        """Whether rows have orders' numbers or times of day, as single sales do."""
        timed = (
            c
            for c in range(len(self.table.headings))
            if not meaning(self.table.headings[c]).has("later")
        )
        return self.order_number is not None or any(has_times(self.table, c) for c in timed)

    def is_of_order(self, column: int) -> bool:
        """Whether a figure belongs to a whole order, and is repeated on each of its lines."""
        if (order := self.order_number) is None or self.count(column) < 3:
            return False
        lines = len(self.sample.rows) - self.count(order)
        return lines >= 5 and self.count(order, column) - self.count(order) < 0.05 * lines

    def names(self, column: int) -> list[str]:
        """Return a column's distinct texts, without blanks and totals."""
        values = self.sample.labels(column).values
        is_few = len(values) <= 2_000
        return [text for text in values if text and not (is_few and is_plain_total(text, values))]

    def blank_share(self, column: int) -> float:
        """Return the share of rows that have nothing in a column."""
        labels = self.sample.labels(column)
        return float(labels.blanks.mean())

    def mostly_says(self, column: int, *tags: str) -> bool:
        """Whether nearly all the cells that a column fills are words of these kinds."""
        labels = self.sample.labels(column)
        says = labels.where(
            [len(labels.values) < 2_000 and cell_says(x, *tags) for x in labels.values]
        )
        return bool(says.mean() > _NEARLY_ALL * (1 - self.blank_share(column)))

    def groups(self, columns: Sequence[int]) -> Integers:
        """Return a code for each row, which is the same where these columns all are."""
        codes = np.zeros(len(self.sample.rows), dtype=np.int64)
        for labels in map(self.sample.labels, columns):
            codes = np.unique(codes * len(labels.values) + labels.codes, return_inverse=True)[1]
        return codes

    def count(self, *columns: int) -> int:
        """Return the number of distinct combinations of some columns."""
        return int(self.groups(columns).max()) + 1

    def follows(self, column: int, others: Sequence[int]) -> bool:
        """Whether a column is the same wherever the others are."""
        return self.count(column, *others) == self.count(*others)

    def numbers(self, column: int) -> Floats:
        """Return a column's figures, with the likelier decimal mark; NaN where there is none."""
        if column not in self._numbers:
            labels, grid = self.sample.labels(column), self.table.grid
            values = possible_values(labels.values, np.nan)
            values[np.abs(values) > MAX_MAGNITUDE] = np.nan
            point, comma = np.isfinite(values).sum(axis=1)
            marks = {*(grid.options.decimal or mark_of_counts(values))}
            is_comma = marks == {","} if marks else grid.delimiter == ";"
            self._numbers[column] = values[int(comma + is_comma > point), labels.codes]
        return self._numbers[column]

    def is_whole(self, column: int) -> bool:
        """Whether a column holds only whole numbers."""
        return not np.nansum(self.numbers(column) % 1)

    def has_currency(self, column: int) -> bool:
        """Whether a column's cells carry a sign of money."""
        return any(map(is_money, self.table.samples[column][:20]))

    def is_numbering(self, column: int) -> bool:
        """Whether figures only label their rows: a running count, a year, a long code or a flag."""
        values = self.numbers(column)
        values = values[np.isfinite(values)]
        if len(values) < 4 or not self.is_whole(column):
            return False
        distinct, cells = np.unique(values), self.table.samples[column]
        is_sampled = len(self.sample.rows) < len(self.table.rows)
        steps = np.diff(values)
        return bool(
            (
                len(values) > 20
                and ((steps > 0).all() if is_sampled else np.isin(steps, (0, 1)).mean() > _MOST)
            )
            or (distinct[0] >= 1950 and distinct[-1] <= 2100 and np.ptp(distinct) < len(distinct))
            or any(len(cell) > 3 and cell[0] == "0" and cell.isdecimal() for cell in cells)
            or (len(values) > 20 and distinct.tolist() == [0, 1])
        )

    def products(self, columns: Sequence[int]) -> list[tuple[int, int, int]]:
        """Return each pair of columns, and the third that is one times the other in most rows."""
        values = {column: self.numbers(column)[:2_000] for column in columns[:_MOST_FIGURES]}
        found = []
        for first, second in combinations(values, 2):
            product = values[first] * values[second]
            # Rows in which either is 0 or 1 would fit by themselves.
            telling = (
                np.isfinite(product) & (product != 0) & (values[first] != 1) & (values[second] != 1)
            )
            if telling.sum() >= 3 and np.ptp(product[telling]):
                slack = 0.005 * np.abs(product[telling]) + 0.011
                found += [
                    (first, second, third)
                    for third in values.keys() - {first, second}
                    if np.mean(np.abs(values[third][telling] - product[telling]) <= slack) >= _MOST
                ]
        return found

    def is_sum(self, column: int, parts: Sequence[int]) -> bool:
        """Whether a column is the sum of two or more others in most rows."""
        total = self.numbers(column)
        seen = np.isfinite(total) & (total != 0)
        if len(parts) < 2 or not seen.any():
            return False
        added = np.nansum([self.numbers(part)[seen] for part in parts], axis=0)
        return bool(np.isclose(added, total[seen], 0.005).mean() >= _MOST)

    def slope(self, column: int, units: int, within: Sequence[int]) -> Slope | None:
        """Return how a figure moves with the units within groups; None if the units hardly move.

        It compares each row with the one before, so that a trend which both share counts little.
        """
        figures, sold, groups = self.numbers(column), self.numbers(units), self.groups(within)
        rows = np.flatnonzero((figures > 0) & (sold > 0))
        rows = rows[np.argsort(groups[rows], kind="stable")]
        same = np.diff(groups[rows]) == 0
        if within and same.sum() < len(rows) / 2:
            return self.slope(column, units, within[:-1])
        moves, changes = (np.diff(np.log(each[rows]))[same] for each in (sold, figures))
        if len(moves) < 2 or not moves.any():
            return None
        slope = float(moves @ changes / (moves @ moves))
        error = (
            np.linalg.norm(changes - slope * moves)
            / np.linalg.norm(moves)
            / (len(moves) - 1) ** 0.5
        )
        if moves.std() < 0.05 and not np.allclose(changes, moves, atol=1e-3) and slope > 0:
            # Small steady steps in two columns agree by chance.
            error = max(error, 1.0)
        return Slope(slope - 2 * float(error), slope + 2 * float(error))

    def scatter(self, values: Floats, within: Sequence[int]) -> float:
        """Return how far positive values lie from their group's mean, as a mean log ratio."""
        seen = values > 0
        if not seen.any():
            return 0.0
        return mean_scatter(np.log(values[seen]), self.groups(within)[seen])


def mean_scatter(values: Floats, groups: Integers) -> float:
    """Return the mean distance of values from the mean of their group."""
    means = np.bincount(groups, values) / np.maximum(np.bincount(groups), 1)
    return float(np.abs(values - means[groups]).sum() / max(len(values), 1))
