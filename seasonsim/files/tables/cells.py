"""The text of cells: how it is stored, tidied and compared."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime, time
from decimal import Decimal
from functools import lru_cache
from itertools import count
from math import isfinite, isnan
from numbers import Real
from typing import Self

import numpy as np

from seasonsim.files.writing import unguarded
from seasonsim.model.arrays import Flags, Floats, Integers

# Marks a fraction that a workbook or a frame held as a number, whose point is beyond doubt.
TYPED = "\x02"
FOOTNOTE_MARKS = "*†‡¹²³⁴⁵⁶⁷⁸⁹⁰"
_SPACES = re.compile(r"[\t\r\n\xa0\u2007\u2009\u202f]+")
_INVISIBLE = re.compile(r"\x1b\[[\d;]*m|[\x00-\x1f\x7f-\x9f\u200b\u200e\u200f\u202a-\u202e\ufeff]")
_WORD_BREAK = re.compile(r"(?<=[a-z])(?=[A-Z])")


def stored(value: object) -> str:
    """Return the text that stands for a value of a workbook or a frame."""
    if isinstance(value, str):
        return value.strip().replace("\x00", "")
    if isinstance(value, float | Decimal | Real) and not isinstance(value, bool):
        number = float(value)
        if not isfinite(number):
            return "" if isnan(number) else str(number)
        return str(int(number)) if number.is_integer() else f"{TYPED}{number!r}"
    if value is None or type(value).__name__ in ("NaTType", "NAType"):
        return ""
    # Without its time, a second sale on one day would look like a copy of the first.
    if isinstance(value, datetime) and value.time() == time():
        return value.date().isoformat()
    return str(value)


def stored_percentage(value: object) -> object:
    """Return a number that a workbook shows as a percentage in that form, and text as it is."""
    if not isinstance(value, int | float) or isinstance(value, bool):
        return value
    # Multiplying floats would turn 0.07 into 7.000000000000001.
    return f"{TYPED}{Decimal(repr(value)).scaleb(2).normalize():f}%"


def tidy(cell: str) -> str:
    """Return a cell as it looks: without padding, hidden characters or a guard against formulas."""
    if not (cell.isascii() and cell.isprintable()):
        cell = unicodedata.normalize("NFC", _INVISIBLE.sub("", _SPACES.sub(" ", cell)))
    cell = cell.strip()
    # Exports write ="007" to keep a spreadsheet from dropping the zeros.
    if cell.startswith('="') and cell.endswith('"') and cell.count('"') == 2:
        return cell[2:-1]
    return unguarded(cell)


@lru_cache(maxsize=4096)
def folded(text: str) -> str:
    """Return lower-case words without accents or punctuation, to compare headings by."""
    letters = unicodedata.normalize("NFKD", text.strip(FOOTNOTE_MARKS + " "))
    plain = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return " ".join(re.findall(r"[^\W_]+", _WORD_BREAK.sub(" ", plain).casefold()))


def column_letters(column: int) -> str:
    """Return a spreadsheet's name for a column that is numbered from 0."""
    before, letter = divmod(column, 26)
    return (column_letters(before - 1) if before else "") + chr(ord("A") + letter)


def coded(texts: Sequence[str]) -> tuple[Integers, list[str]]:
    """Return a code for each text, and the distinct texts in order of appearance.

    pandas can do this, but would double the time that a plain scenario takes to load.
    """
    codes = {text: code for code, text in enumerate(dict.fromkeys(texts))}
    return np.fromiter(map(codes.__getitem__, texts), np.int64, len(texts)), list(codes)


def _renumbered(codes: Integers) -> tuple[Integers, Integers]:
    """Number codes afresh in order of appearance, and return the old code of each new one."""
    old, firsts, positions = np.unique(codes, return_index=True, return_inverse=True)
    order = np.argsort(firsts)
    return np.argsort(order)[positions], old[order]


@dataclass(frozen=True)
class Labels:
    """A column of text, as its distinct values and a code for each row."""

    codes: Integers
    values: list[str]

    @classmethod
    def of(cls, cells: Sequence[str]) -> Self:
        """Tidy cells and code them in order of appearance."""
        return cls(*coded(cells)).renamed(tidy)

    @classmethod
    def of_numbers(cls, numbers: Floats) -> Self:
        """Return figures as the cells that a workbook would hold."""
        values, codes = np.unique(numbers, return_inverse=True)
        return cls(codes, [*map(stored, values.tolist())])

    def renamed(self, rename: Callable[[str], str]) -> Self:
        """Return the labels with each value changed. Those that come out the same become one."""
        merged, values = coded([rename(value) for value in self.values])
        return type(self)(merged[self.codes], values)

    @classmethod
    def joined(cls, parts: Sequence["Labels"], separator: str) -> Self:
        """Join columns row by row."""
        if len(parts) == 1:
            return cls(parts[0].codes, parts[0].values)
        codes = np.zeros(len(parts[0].codes), dtype=np.int64)
        for part in parts:
            codes = _renumbered(codes * len(part.values) + part.codes)[0]
        firsts = np.unique(codes, return_index=True)[1].tolist()
        texts = [separator.join(part.values[part.codes[row]] for part in parts) for row in firsts]
        merged, values = coded(texts)
        return cls(merged[codes], values)

    def only(self, kept: Flags) -> Self:
        """Return some of the rows, with only the values that they hold."""
        return self if kept.all() else self.at(kept)

    def at(self, positions: Integers | Flags) -> Self:
        """Return the rows at some positions, which may repeat."""
        codes, used = _renumbered(self.codes[positions])
        return type(self)(codes, [self.values[code] for code in used])

    def where(self, chosen: Sequence[bool]) -> Flags:
        """Return which rows hold a value that is `chosen`."""
        return np.array(chosen, dtype=bool)[self.codes]

    def among(self, values: Iterable[str]) -> Flags:
        """Return which rows hold one of some values."""
        chosen = set(values)
        return self.where([value in chosen for value in self.values])

    @property
    def blanks(self) -> Flags:
        """Which rows hold nothing."""
        return self.among([""])

    def first_row(self, code: int) -> int:
        """Return the first row that holds a value."""
        return int(np.argmax(self.codes == code))


class LabelEncoder:
    """Makes `Labels` of cells that come in batches, holding each distinct text only once."""

    def __init__(self) -> None:
        self._codes: defaultdict[str, int] = defaultdict(count().__next__)
        self._batches = [np.zeros(0, dtype=np.int64)]

    def add(self, cells: Sequence[str]) -> None:
        """Take in the next cells."""
        self._batches.append(np.fromiter(map(self._codes.__getitem__, cells), np.int64, len(cells)))

    def labels(self) -> Labels:
        """Return all the cells so far."""
        return Labels(np.concatenate(self._batches), list(self._codes))
