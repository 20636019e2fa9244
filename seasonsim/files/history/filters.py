"""Choosing the rows and the markets of a history that count."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from seasonsim.estimation.history import History, market_of_rows, of_rows
from seasonsim.files.history.aggregation import too_many
from seasonsim.files.history.options import HistoryOptions
from seasonsim.files.history.pooling import POOLED
from seasonsim.files.history.totals import find_totals
from seasonsim.files.tables.cells import folded, tidy
from seasonsim.files.tables.error_values import is_error
from seasonsim.files.tables.grid import Grid, note_spellings
from seasonsim.files.tables.headings import is_plain_total, is_subtotal, may_be_total
from seasonsim.files.tables.questions import Choice
from seasonsim.files.tables.table import Table
from seasonsim.model.arrays import Floats
from seasonsim.model.errors import InputError
from seasonsim.model.limits import MAX_MARKET_ROWS, MAX_MARKETS
from seasonsim.model.options import Option
from seasonsim.model.text import listing, suggest
from seasonsim.studies.common.wording import counted


def unused_markets(
    grid: Grid, options: HistoryOptions, known: Sequence[str], names: Sequence[str]
) -> set[str]:
    """Return the markets that will be left out whatever their figures are."""
    if known and set(known) <= set(names):
        return set(names) - set(known)
    complaint = f"{grid.source}: has no market"
    totals = (
        set()
        if all(map(may_be_total, names))
        else {name for name in names if may_be_total(name) and is_subtotal(name, names)}
    )
    totals -= {*known, *_matches(options.keep, names, complaint)}
    return totals | _matches(options.exclude, names, complaint)


def filtered_rows(table: Table, options: HistoryOptions) -> tuple[Table, list[int]]:
    """Return the rows that `where` keeps and `without` spares, and the columns that chose them."""
    columns = []
    conditions = [(*each, True) for each in options.where.items()]
    for heading, wanted, keeps in conditions + [(*each, False) for each in options.without.items()]:
        columns.append(table.find(heading))
        labels = table.labels(columns[-1])
        try:
            chosen = _matches(
                wanted, labels.values, f"{table.grid.source}: no row left has {heading} ="
            )
        except InputError:
            table.check_cells(columns[-1:])
            raise
        # A row with an error may be a wanted one. It is refused later, unless it cannot count.
        others = labels.where([(v in chosen) != keeps and not is_error(v) for v in labels.values])
        if others.all():
            raise InputError(f"{table.grid.source}: no row is left without that {heading}")
        value = "another value" if keeps else listing(map(repr, sorted(chosen)))
        table = table.without(others, f"{value} under {table.title(columns[-1])!r}")
    return table, columns


def without_kinds(table: Table, column: int, kinds: Sequence[str]) -> Table:
    """Return a table without the rows that some cells of a column mark as no sale."""
    labels, marks = table.labels(column), {kind for kind in kinds if not is_error(kind)}
    shown = listing(repr(kind) if kind else "nothing" for kind in sorted(marks))
    reason = f"{shown if len(marks) < 9 else 'an entry'} under {table.title(column)!r}"
    if (unsold := labels.among(marks)).all():
        commonest = np.argsort(-np.bincount(labels.codes))[:4].tolist()
        choices = [
            Choice("those rows", {"where": {table.name(column): labels.values[c]}})
            for c in commonest
        ]
        text = f"{table.grid.source}: no row is known as a sale, since all have {reason}"
        raise table.grid.options.ask(text, choices)
    return table.without(unsold, f"no sale, with {reason}")


def _matches(wanted: Sequence[str], values: Sequence[str], complaint: str) -> set[str]:
    """Return the values that a user named: exactly, in another case, or in a list with commas."""
    found: set[str] = set()
    for text in map(tidy, wanted):
        same = [value for value in values if value == text]
        same = same or [value for value in values if folded(value) == (folded(text) or None)]
        if not same and "," in text:
            same = list(_matches([part for part in text.split(",") if part], values, complaint))
        if not same:
            raise InputError(f"{complaint} {text!r}. {suggest(text, values[:2000])}")
        found.update(same)
    return found


def without_totals(
    history: History, grid: Grid, options: HistoryOptions, known: Sequence[str], has_totals: bool
) -> History:
    """Return a history in order of name, without what is excluded, and any totals."""
    owners, complaint = market_of_rows(history), f"{grid.source}: has no market"
    names, units = history.markets, history.units
    if history.rows:
        names, units = _summed(history, owners)
    excluded = _matches(options.exclude, names, complaint)
    # An excluded total still shows which other markets add up to it.
    rows = [row for row, name in enumerate(names) if name not in excluded or may_be_total(name)]
    keep = _matches(options.keep, names, complaint) | {*(known if has_totals else names)}
    totals, suspects, upper = find_totals([names[row] for row in rows], units[rows], keep)
    lower = [names[row] for row in rows if names[row] not in (*totals, *upper, *excluded)]
    if upper and lower and not known:
        choices = [
            Choice(f"the other {counted(len(lower), 'market')}", {"exclude": upper}),
            Choice(f"those {len(upper)} alone", {"exclude": lower}),
        ]
        text = (
            f"{grid.source}: {listing(upper, 12)} add up to {totals[0]!r} by themselves, so they "
            "hold the other markets, and sales would be counted twice"
        )
        raise options.ask(text, choices[:: 1 if len(lower) >= len(upper) else -1])
    doubts = [(name, doubt) for name, doubt in suspects if name not in excluded]
    if totals := [name for name in totals if name not in excluded]:
        keeping = Option("keep", totals)
        grid.note(
            "total_market_left_out",
            f"left out {listing(map(repr, totals))} as a total; {keeping} would keep it",
            keeping,
        )
    for name, doubt in doubts[:5]:
        exclude = Option("exclude", [name])
        grid.note(
            "market_may_be_total",
            f"{doubt}; if it is one, give {exclude}, or its sales are counted twice",
            exclude,
        )
    if len(doubts) > 5:
        grid.note("more_may_be_totals", f"{len(doubts) - 5} more markets look like totals")
    skipped = dict.fromkeys(sorted(excluded), "excluded") | dict.fromkeys(totals, "a total")
    rows = sorted((row for row in rows if names[row] not in skipped), key=names.__getitem__)
    if not rows:
        raise InputError(f"{grid.source}: every market is excluded; keep at least one")
    if len(rows) > MAX_MARKETS:
        raise too_many(grid, len(rows), len(history.periods))
    note_spellings(grid, [names[row] for row in rows], "market")
    note_spellings(grid, [product for _, product in history.rows], "product")
    labels, kept = history.markets, [r for r, name in enumerate(owners) if name not in skipped]
    if history.rows:
        # In a wide table, a market that does not buy a product has only blanks for it.
        kept = [row for row in kept if np.isfinite(history.units[row]).any()] or kept
    if len(kept) > MAX_MARKET_ROWS:
        raise InputError(
            f"{grid.source}: has {len(kept):,} rows of market and product, past the limit of "
            f"{MAX_MARKET_ROWS:,}; give a smaller {Option('top_products')}"
        )
    if len(set(labels)) < len(labels):
        twice = Counter(labels).most_common(1)[0][0]
        raise InputError(f"{grid.source}: {twice!r} is two pairs of market and product; rename one")
    kept.sort(key=(history.rows or labels).__getitem__)
    history = replace(of_rows(history, kept), skipped=skipped)
    return _without_sums_of_products(history, grid) if history.rows and has_totals else history


def _summed(history: History, groups: Sequence[str]) -> tuple[tuple[str, ...], Floats]:
    summed = pd.DataFrame(history.units).groupby(np.array(groups), sort=False).sum(min_count=1)
    return tuple(summed.index), summed.to_numpy()


def _without_sums_of_products(history: History, grid: Grid) -> History:
    products = [product for _, product in history.rows]
    totals, suspects, _ = find_totals(*_summed(history, products), [POOLED], is_plain_total)
    if totals:
        grid.note(
            "total_product_left_out",
            f"left out the product {listing(map(repr, totals))} as a total of the others",
        )
    if sums := [repr(name) for name, _ in suspects]:
        grid.note(
            "product_may_be_total",
            f"{listing(sums)} may be a sum of other products; if so, remove those rows",
        )
    return of_rows(history, [row for row, name in enumerate(products) if name not in totals])
