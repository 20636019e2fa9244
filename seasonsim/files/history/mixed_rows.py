"""Rows that are not sales like the rest: other measures, budgets and cancelled orders."""

from collections.abc import Iterator, Sequence

import numpy as np

from seasonsim.files.history.column_profile import ColumnProfile
from seasonsim.files.history.spec import ReadingSpec
from seasonsim.files.tables.cells import folded
from seasonsim.files.tables.periods import kind_of
from seasonsim.files.tables.questions import Choice
from seasonsim.files.tables.table import Table
from seasonsim.files.tables.vocabulary import (
    DOCUMENTS,
    SOLD,
    cell_says,
    figure_of,
    grouping_of,
    meaning,
)
from seasonsim.model.errors import InputError
from seasonsim.model.options import Option
from seasonsim.model.text import listing

_MOST_STATES = 20
_MANY_CANCELLED = 0.05


def check_one_measure(profile: ColumnProfile, column: int) -> None:
    """Ask which rows to keep, where some hold units and others money, or a budget."""
    names = profile.names(column)[:20]
    kinds = {name: figure_of(name) for name in names if not meaning(name).unknown}
    figures = [name for name, kind in kinds.items() if kind not in (None, "identifier")]
    is_mixed = len({kinds[name] for name in figures}) > 1 and 2 * len(figures) >= len(names)
    is_mixed &= not all(cell_says(name, *DOCUMENTS) for name in names)
    is_mixed &= not any(cell_says(name, "cancelled") for name in names)
    is_mixed &= not meaning(profile.table.headings[column]).has("status")
    is_mixed &= any(kinds[name] in SOLD for name in figures)
    if is_mixed or (len(names) > 1 and all(cell_says(name, "scenario") for name in names)):
        raise which_measure(profile.table, column, names)


def which_measure(table: Table, column: int, names: Sequence[str]) -> InputError:
    """Return the question of which of the measures that a column names is the units."""
    ranked = sorted(names, key=lambda name: (*SOLD, figure_of(name)).index(figure_of(name)))
    choices = [Choice("those rows", {"where": {table.name(column): name}}) for name in ranked[:4]]
    text = (
        f"{table.grid.place(table.header, column)}: rows hold different measures "
        f"({listing(map(repr, names))}), which cannot be added up"
    )
    return table.grid.options.ask(text, choices)


def kinds_of_row(profile: ColumnProfile) -> Iterator[tuple[int, list[str], list[str]]]:
    """Yield each column of kinds of document, with those that are no sale, and the refunds."""
    table = profile.table
    for column, heading in enumerate(table.headings):
        if table.is_numeric(column) or not profile.mostly_says(column, *DOCUMENTS):
            continue
        kinds = table.labels(column).values
        is_sure = any(cell_says(kind, "sale") for kind in kinds)
        sales = {kind for kind in kinds if cell_says(kind, "sale" if is_sure else "unsure")}
        if sales and grouping_of(heading) != "payment":
            others = [kind for kind in kinds if cell_says(kind, "no_sale") and kind not in sales]
            yield column, others, [kind for kind in kinds if cell_says(kind, "refund")]


def check_cancellations(profile: ColumnProfile, spec: ReadingSpec) -> None:
    """Point out cancelled or refunded orders that count as sales, and ask if they are many."""
    table = profile.table
    sold = (
        np.nan_to_num(profile.numbers(spec.units[0]))
        if spec.units
        else np.ones(len(profile.sample.rows))
    )
    for column in sorted(
        set(range(len(table.headings))) - spec.used - {*spec.filtered, *spec.refunds}
    ):
        labels = profile.sample.labels(column)
        undone = set(_undone(table.headings[column], labels.values))
        if not 0 < len(undone) < len(labels.values):
            continue
        share = sold[labels.among(undone)].sum()
        share /= np.abs(sold).sum() or 1
        states, name = table.labels(column).values, table.name(column)
        marked = _undone(table.headings[column], states)
        others = Option("without", {name: marked})
        if len(states) > _MOST_STATES:
            others = Option("where", {name: sorted(set(states) - set(marked))})
        shown = listing(map(repr, marked), 3)
        text = f"{share:.1%} of the units are {shown} under {table.title(column)!r}"
        if share > _MANY_CANCELLED:
            choices = [Choice("the other rows", {others.option: others.value})]
            if others.option == "without":
                choices.append(Choice("all rows", {"where": {name: states}}))
            place = table.grid.place(table.header, column)
            raise table.grid.options.ask(f"{place}: {text}", choices)
        if share > 0:
            table.grid.note(
                "cancelled_counted", f"{text}, and were counted; {others} would not", others
            )


def _undone(heading: str, states: Sequence[str]) -> list[str]:
    """Return the cells that mark a row as no sale: a status, or a yes or a date under Cancelled."""
    if cell_says(folded(heading).removesuffix(" at").removeprefix("is "), "cancelled"):
        return [text for text in states if cell_says(text, "yes") or kind_of(text) == "day"]
    if len(states) > _MOST_STATES:
        return []
    is_status = meaning(heading).has("status")
    return [
        text
        for text in states
        if cell_says(text, "cancelled")
        or (is_status and cell_says(folded(text).partition(" ")[0], "cancelled"))
    ]
