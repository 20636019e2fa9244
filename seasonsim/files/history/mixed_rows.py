"""Rows that are not sales like the rest: other measures, budgets and cancelled orders."""

from collections.abc import Sequence

import numpy as np

from seasonsim.files.history.evidence import Evidence
from seasonsim.files.history.roles import Layout
from seasonsim.files.tables.questions import Choice, as_flags
from seasonsim.files.tables.table import Table
from seasonsim.files.tables.vocabulary import SOLD, cell_says, figure_of, meaning
from seasonsim.model.errors import InputError
from seasonsim.model.text import listing

_MOST_STATES = 20
_MANY_CANCELLED = 0.05


def check_one_measure(evidence: Evidence, column: int) -> None:
    """Ask which rows to keep, where some hold units and others money, or a budget."""
    names = evidence.names(column)[:20]
    kinds = {name: figure_of(name) for name in names if not meaning(name).unknown}
    figures = [name for name, kind in kinds.items() if kind not in (None, "identifier")]
    is_mixed = len({kinds[name] for name in figures}) > 1 and 2 * len(figures) >= len(names)
    is_mixed &= not all(cell_says(name, "transaction") for name in names)
    is_mixed &= not any(cell_says(name, "cancelled") for name in names)
    is_mixed &= not meaning(evidence.table.headings[column]).has("status")
    is_mixed &= any(kinds[name] in SOLD for name in figures)
    if is_mixed or (len(names) > 1 and all(cell_says(name, "scenario") for name in names)):
        raise which_measure(evidence.table, column, names)


def which_measure(table: Table, column: int, names: Sequence[str]) -> InputError:
    """Return the question of which of the measures that a column names is the units."""
    ranked = sorted(names, key=lambda name: (*SOLD, figure_of(name)).index(figure_of(name)))
    choices = [Choice("those rows", {"where": {table.name(column): name}}) for name in ranked[:4]]
    text = (
        f"{table.grid.place(table.header, column)}: rows hold different measures "
        f"({listing(map(repr, names))}), which cannot be added up"
    )
    return table.grid.options.ask(text, choices)


def check_cancellations(evidence: Evidence, layout: Layout, filtered: Sequence[int]) -> None:
    """Point out cancelled or refunded orders that count as sales, and ask if they are many."""
    table = evidence.table
    sold = (
        np.nan_to_num(evidence.numbers(layout.units[0]))
        if layout.units
        else np.ones(len(evidence.sample.rows))
    )
    for column in sorted(set(range(len(table.headings))) - layout.used - set(filtered)):
        labels = evidence.sample.labels(column)
        undone = [text for text in labels.values[:_MOST_STATES] if cell_says(text, "cancelled")]
        if not undone or len(undone) == len(labels.values) or len(labels.values) > _MOST_STATES:
            continue
        share = sold[labels.where([text in undone for text in labels.values])].sum() / (
            np.abs(sold).sum() or 1
        )
        text = (
            f"{share:.1%} of the units are {listing(map(repr, undone))} under "
            f"{table.title(column)!r}"
        )
        states = table.labels(column).values
        others = {"where": {table.name(column): [each for each in states if each not in undone]}}
        if share > _MANY_CANCELLED:
            choices = [
                Choice("the other rows", others),
                Choice("all rows", {"where": {table.name(column): states}}),
            ]
            raise table.grid.options.ask(
                f"{table.grid.place(table.header, column)}: {text}", choices
            )
        if share > 0:
            table.grid.note(f"{text}, and were counted; {as_flags(others)} would not")
