"""The columns of figures in a table, and what headings and cells say of each."""

from collections.abc import Sequence

import numpy as np

from seasonsim.files.history.column_profile import ColumnProfile
from seasonsim.files.tables.cells import tidy
from seasonsim.files.tables.questions import Choice
from seasonsim.files.tables.vocabulary import SOLD, Meaning, figure_of, grouping_of, meaning
from seasonsim.model.errors import InputError


class NumericColumns:
    """Columns of figures, each with a kind as `figure_of` gives it.

    `within` are the columns in which a price should be steady, the surest first.
    """

    def __init__(
        self,
        profile: ColumnProfile,
        columns: Sequence[int],
        within: Sequence[int],
        period: Sequence[int],
    ) -> None:
        self.profile, self.table = profile, profile.table
        self.within, self.period = within, period
        self.kinds = {column: self._kind(column) for column in columns}
        self.products = profile.products([c for c in columns if self.kinds[c] != "identifier"])

    def _kind(self, column: int) -> str | None:
        profile, heading = self.profile, self.table.headings[column]
        kind = figure_of(heading)
        if kind and not self.table.is_filled(column):
            return "empty"
        if kind in (None, *SOLD) and profile.has_currency(column):
            kind = "money"
        if kind in SOLD[1:] and profile.is_of_order(column):
            # An order's total, repeated on each of its lines, would be counted several times.
            return "order total"
        is_label = not heading or grouping_of(heading) or profile.is_numbering(column)
        return "identifier" if kind is None and is_label else kind

    def said(self, column: int) -> Meaning:
        """Return what a column's heading tells."""
        return meaning(self.table.headings[column])

    def of_kind(self, *kinds: str | None) -> list[int]:
        """Return the columns of some kinds."""
        return [column for column, kind in self.kinds.items() if kind in kinds]

    def plainest(self, columns: Sequence[int]) -> list[int]:
        """Keep the columns whose headings have no unknown word, if there are any."""
        return [column for column in columns if not self.said(column).unknown] or [*columns]

    def tagged(self, columns: Sequence[int], *tags: str) -> list[int]:
        """Keep the columns whose headings tell one of these, if there are any."""
        return [column for column in columns if self.said(column).has(*tags)] or [*columns]

    def narrowed(self, found: Sequence[int]) -> list[int]:
        """Keep the total of the others, or what is net or sold; and one of those that are equal."""
        profile = self.profile
        found = [c for c in found[:30] if profile.is_sum(c, [o for o in found if o != c])] or found
        found = self.tagged(self.tagged(found, "net"), "placed")
        return sorted({profile.numbers(c).tobytes(): c for c in reversed(found)}.values())

    def factors(self, column: int) -> list[tuple[int, int]]:
        """Return each column that this one multiplies, with their product."""
        return [(b if a == column else a, c) for a, b, c in self.products if column in (a, b)]

    def moves_with(self, column: int, units: int, least: float = 0.7) -> bool:
        """Whether a figure rises in step with the units, as the money for them does."""
        slope = self.profile.slope(column, units, self.within)
        return slope is not None and least < slope.low < 1.25

    def size(self, column: int) -> float:
        """Return the sum of a column's sample."""
        return float(np.nansum(self.profile.numbers(column)))

    def choice(self, option: str, column: int) -> Choice:
        """Return the answer that gives a column this role."""
        example = next(map(tidy, self.table.samples[column]), "")
        return Choice(f"figures such as {example}", {option: self.table.name(column)})

    def ask(self, text: str, choices: Sequence[Choice]) -> InputError:
        """Return a question about the table's headings."""
        grid = self.table.grid
        return grid.options.ask(f"{grid.place(self.table.header)}: {text}", choices)
