"""Which periods of a history were out of stock, from a column or from a second table."""

import re
from collections.abc import Collection
from dataclasses import replace
from os import PathLike
from os.path import isfile
from typing import NamedTuple

import numpy as np
import pandas as pd

from seasonsim.estimation.history import History
from seasonsim.files.history.options import HistoryOptions
from seasonsim.files.tables.exact_columns import CHOICES
from seasonsim.files.tables.figures import read_numbers
from seasonsim.files.tables.grid import JOINT, Grid
from seasonsim.files.tables.numbers import is_missing
from seasonsim.files.tables.table import Table
from seasonsim.files.tables.vocabulary import bare
from seasonsim.model.arrays import Floats
from seasonsim.model.errors import InputError
from seasonsim.model.options import Option
from seasonsim.model.text import listing, suggest

IN_STOCK = Option("in_stock")
_OUT = r"out of stock|stock ?outs?|stocked out|sold out|oos|no stock|without stock|unavailable"
_OUT += r"|not (in stock|available)"
_IN = r"in ?stock|available|availability|on shelf|with stock"
_LEVEL = r"((closing|ending|end|final|opening) )?(stock|inventory)( (level|left|balance))?|soh"
_HEADING = re.compile(
    rf"((is|was|days?|units|qty|quantity) )?({_OUT}|{_IN}|{_LEVEL}|((stock|inventory) )?on hand)"
    r"( (flag|days?|units|qty|quantity|status|percent|pct|rate))?"
)
_FILE = re.compile(r"(?i)\.(?:csv|tsv|txt|xls[xmb]?|ods|parquet|gz|zip)$")
_WORDS = {word: bool(is_yes) for word, is_yes in CHOICES["must_serve"].items()}
_STATES = {"in stock": 0.0, "in": 0.0, "available": 0.0, "out": 1.0, "out of stock": 1.0}
_STATES |= {"sold out": 1.0, "oos": 1.0}
_TRUTH = re.compile(f"(?<![^{JOINT}]) *(?:(true|yes|y)|false|no|n) *(?![^{JOINT}])", re.IGNORECASE)
_FIRST_DIGIT, _MINUS = re.compile(r"([^1-9]*)[1-9]"), re.compile("[-\u2212(]")
# A row that is out of stock in more of its periods than this was probably never counted.
_ALWAYS = 0.95


class StockSigns(NamedTuple):
    """What a heading says of its figures: that they are days or shares, or of lacking stock."""

    counts_days: bool = False
    means_out: bool = False
    is_share: bool = False

    @classmethod
    def of(cls, heading: str) -> "StockSigns":
        """Read a heading."""
        words, plain = bare(heading), heading.lower().replace("_", " ")
        means_out = bool(re.search(rf"\b({_OUT}|short|shortages?)\b", words))
        # "Stock days" are days of cover, and so a level.
        counts_days = re.search(r"\bdays?\b", plain) and (means_out or re.search(_IN, words))
        is_share = re.search(r"%|\b(percent|pct|share|rate|availability)\b", plain)
        return cls(bool(counts_days), means_out, bool(is_share))

    def missed(self, figures: Floats, days: float | None) -> Floats:
        """Return the share of each period's demand that was missed; 1 if unknown but not none."""
        most = float(np.nanmax(figures, initial=0))
        if self.counts_days and days and most <= 1.04 * days + 1:
            if self.means_out:
                return np.clip(np.nan_to_num(figures) / days, 0, 1)
            # Months differ in length, and a shop may not open every day.
            full = min(most, days if days < 28 else days * 28 // 30.5)
            return np.where(figures < full, np.minimum(1 - figures / max(min(most, days), 1), 1), 0)
        # "Availability" may also be a level, which seldom tops out at just 1 or 100.
        if self.is_share and (most <= 100 if self.means_out else most in (1, 100)):
            shares = figures / (1 if most <= 1 else 100)
            return np.clip(np.nan_to_num(shares if self.means_out else 1 - shares), 0, 1)
        return np.asarray(figures > 0 if self.means_out else figures <= 0, float)


def names_table(in_stock: object) -> bool:
    """Whether the option `in_stock` is a second table, and not a heading."""
    if isinstance(in_stock, str):
        return bool(_FILE.search(in_stock)) or isfile(in_stock)  # noqa: PTH113
    return isinstance(in_stock, PathLike | pd.DataFrame)


def stock_column(table: Table, options: HistoryOptions, taken: Collection[int]) -> int | None:
    """Return the column that says when stock ran out, if one is named or plainly headed so."""
    if options.in_stock:
        return next(iter(table.named([options.in_stock], split=False)), None)
    named = {*options.market, *options.period, options.units, options.price, options.revenue}
    found = [
        column
        for column, heading in enumerate(table.headings)
        if column not in taken
        and heading not in {*named, options.product_column}
        and _HEADING.fullmatch(bare(heading))
        and table.samples[column]
        and (table.is_numeric(column) or _are_words(table.samples[column]))
    ]
    # A flag says more than a level, and a closing level more than an opening one.
    found.sort(key=lambda c: (table.is_numeric(c), "opening" in bare(table.headings[c])))
    return next(iter(found), None)


def _are_words(cells: Collection[str]) -> bool:
    return all(bare(cell) in _WORDS or bare(cell) in _STATES for cell in cells)


def read_missed(table: Table, column: int, days: float | None) -> Floats:
    """Return the share of demand that each row missed, in periods of so many days."""
    signs, is_numeric = StockSigns.of(table.headings[column]), table.is_numeric(column)
    if is_numeric and (signs.counts_days or signs.is_share):
        return signs.missed(read_numbers(table.grid, [table.figures([column])], ())[0], days)
    labels = table.labels(column)
    if is_numeric and table.samples[column]:
        return signs.missed(np.array([*map(_sign_of, labels.values)]), days)[labels.codes]
    meanings = {word: float(is_yes == signs.means_out) for word, is_yes in _WORDS.items()} | _STATES
    for code, text in enumerate(labels.values):
        if (bare(text) or text) not in meanings and not is_missing(text):
            raise InputError(
                f"{table.place(labels.first_row(code), column)}: {text!r:.60} is not yes or no. "
                f"Mend it, or give {Option('in_stock', 'none')} to leave the column unread"
            )
    return np.array([meanings.get(bare(text) or text, 0.0) for text in labels.values])[labels.codes]


def _sign_of(text: str) -> float:
    """Return whether a level is above 0, which needs no decision on its marks; NaN if unknown."""
    if not (found := _FIRST_DIGIT.match(text)):
        return 0.0 if "0" in text else np.nan
    return -1.0 if _MINUS.search(found[1]) or text.endswith("-") else 1.0


def with_numbers(grid: Grid) -> Grid:
    """Return a table of yes and no as one of 1 and 0, which can be read as sales are."""
    rows = [_TRUTH.sub(lambda found: "1" if found[1] else "0", row) for row in grid.rows]
    return replace(grid, rows=rows, searched={})


def with_stock_table(history: History, stock: History, signs: StockSigns, grid: Grid) -> History:
    """Return a history with the stock-outs of a second table, which must have all of its rows."""
    ours, theirs, source = history._calendar, stock._calendar, stock._source
    columns = {label: at for at, label in enumerate(theirs.labels)}
    shared = [at for at, label in enumerate(ours.labels) if label in columns]
    if ours.length != theirs.length or not shared:
        spans = (f"{c.length} from {c.labels[0]} to {c.labels[-1]}" for c in (theirs, ours))
        raise InputError(
            "{}: its periods are of {}, but those of the sales are of {}; give {} a table of the "
            "same periods".format(source, *spans, IN_STOCK)
        )
    rows = {name: row for row, name in enumerate(stock.markets)}
    names = history.markets
    if len(names) == len(rows) == 1:
        names = stock.markets
    elif history.rows and not rows.keys() & set(names):
        # One stock may serve all markets.
        rows = {(stock.rows[row][1] if stock.rows else name): row for name, row in rows.items()}
        names = tuple(product for _, product in history.rows)
    if absent := [name for name in names if name not in rows and "other products" not in name]:
        raise InputError(
            f"{source}: has no stock for {listing(map(repr, absent))}, which the sales have. "
            f"{suggest(absent[0], rows)}"
        )
    if lacking := len(ours.labels) - len(shared):
        text = f"took all as in stock in the {lacking:,} periods that {stock._name} does not have"
        grid.note("stock_periods_lacking", text)
    found = np.vstack([signs.missed(stock.units, ours.mean_days), np.zeros(len(columns))])
    missed = np.zeros(history.units.shape)
    held = [columns[ours.labels[at]] for at in shared]
    missed[:, shared] = found[np.ix_([rows.get(name, -1) for name in names], held)]
    return replace(history, _missed=missed)


def without_constant_stock_outs(history: History, grid: Grid) -> History:
    """Leave out the stock-outs of rows that sold, and yet never had stock."""
    if history._missed is None:
        return history
    always = (np.mean(history._missed == 1, axis=1) > _ALWAYS) & (history.units > 0).any(axis=1)
    always &= np.mean(history.units > 0, axis=1) > 1 - _ALWAYS
    if names := [repr(history.markets[row]) for row in np.flatnonzero(always)]:
        grid.note(
            "always_out_of_stock",
            f"took the sales of {listing(names)} as their demand, although they had no stock in "
            "almost every period. If they do always sell out, demand is higher than the fit says",
        )
    return replace(history, _missed=history._missed * ~always[:, None])
