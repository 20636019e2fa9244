"""Columns of figures, read without guessing at the decimal mark."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass

import numpy as np

from seasonsim.files.tables.cells import tidy
from seasonsim.files.tables.error_values import UNCALCULATED, explain, is_error, is_gap
from seasonsim.files.tables.grid import Grid
from seasonsim.files.tables.numbers import alike, is_missing, mark_of_counts
from seasonsim.files.tables.questions import Choice
from seasonsim.model.arrays import Floats
from seasonsim.model.errors import InputError
from seasonsim.model.limits import MAX_MAGNITUDE
from seasonsim.model.text import listing

_MARKS = ".,"


@dataclass(frozen=True)
class Figures:
    """Cells that hold one kind of figure. `place` names the cell at a position."""

    cells: Sequence[str]
    place: Callable[[int], str]
    shares: bool = False

    def refuse(self, cell: str, cause: str) -> InputError:
        """Return the error for the first cell that holds this text."""
        return InputError(f"{self.place(self.cells.index(cell))}: {tidy(cell)!r:.60} {cause}")

    def refuse_error(self, cell: str, remedy: str = "") -> InputError:
        """Return the refusal of the first cell that holds this error value."""
        return InputError(f"{self.place(self.cells.index(cell))}: {explain(cell)}{remedy}")


@dataclass
class _Reading:
    """What some figures could mean: `values` has a row for each decimal mark.

    `witnesses` holds a cell that only one mark fits, and `doubtful` the positions where both do.
    """

    figures: Figures
    values: Floats
    witnesses: dict[str, str]
    doubtful: list[int]


def read_numbers(
    grid: Grid, groups: Sequence[Figures], missing: Collection[str] | None = None
) -> list[Floats]:
    """Read groups of cells. A blank is NaN, as are the usual signs for one and any in `missing`.

    Only a history gives `missing`, and only there are #N/A and #DIV/0! such signs.
    A group's own cells settle its decimal mark; failing that, those of the other groups.
    """
    readings = [_read(grid, figures, missing) for figures in groups]
    shown = {mark for reading in readings for mark in reading.witnesses}
    numbers = []
    for reading in readings:
        values = reading.values[_MARKS.index(mark := _decimal_mark(grid, reading, shown))]
        grid.formats |= {"decimal": mark} if reading.doubtful or reading.witnesses else {}
        if (huge := np.abs(values) > MAX_MAGNITUDE).any():
            cause = f"is past the limit of {MAX_MAGNITUDE:g}; check the figure"
            raise reading.figures.refuse(reading.figures.cells[int(np.argmax(huge))], cause)
        numbers.append(values)
    return numbers


def _read(grid: Grid, figures: Figures, missing: Collection[str] | None) -> _Reading:
    cells = figures.cells
    # Errors stay, to be counted in the warning.
    if signs := {sign for sign in missing or () if not is_error(sign)}:
        cells = ["" if tidy(cell) in signs else cell for cell in cells]
    reading = _Reading(figures, np.full((2, len(cells)), np.nan), {}, [])
    units: dict[str, str] = {}
    gaps: Counter[str] = Counter()
    for positions, cell, written, values in alike(cells):
        if written is None:
            _check_missing(grid, figures, cell, missing)
            gaps[tidy(cell)] += len(positions)
            continue
        point, comma, unit = written
        reading.values[:, positions] = values / 100 if unit == "%" else values
        if unit:
            units.setdefault(unit.casefold().rstrip("s."), cell)
        if point is None or comma is None:
            reading.witnesses.setdefault("," if point is None else ".", cell)
        elif point != comma:
            reading.doubtful += positions.tolist()
    if "%" in units and not figures.shares:
        raise figures.refuse(
            units["%"], "is a percentage where an amount is needed; give the amount"
        )
    if len(units) > 1:
        first, second, *_ = units.values()
        raise figures.refuse(
            second, f"is in another unit than {tidy(first)!r}; convert them to one"
        )
    if missing is not None and (counts := [f"{s!r} ({n:,})" for s, n in gaps.items() if s]):
        grid.note(
            "signs_taken_as_missing", f"took cells with {listing(counts)} as missing, not as zero"
        )
    return reading


def _check_missing(
    grid: Grid, figures: Figures, cell: str, missing: Collection[str] | None
) -> None:
    """Refuse a cell that is not a number, unless it stands for no figure."""
    if is_missing(cell):
        return
    text, remedy = tidy(cell), ""
    if missing is not None and text != UNCALCULATED:
        if is_gap(text) or text in missing:
            return
        remedy = f", or give {grid.options.option('missing', text[:30])} to skip it"
    if is_error(cell):
        raise figures.refuse_error(cell, remedy)
    raise figures.refuse(cell, f"is not a number; mend it{remedy}")


def _decimal_mark(grid: Grid, reading: _Reading, shown: set[str]) -> str:
    figures, witnesses, spell = reading.figures, reading.witnesses, grid.options.option
    if given := grid.options.decimal:
        for mark, cell in witnesses.items():
            if mark != given:
                raise figures.refuse(cell, f"does not fit {spell('decimal', given)}; mend either")
        return given
    if len(witnesses) == 2:
        first, second = witnesses.values()
        raise figures.refuse(
            second, f"has another decimal mark than {tidy(first)!r}; write them all one way"
        )
    if not reading.doubtful:
        return next(iter(witnesses), ".")
    example, values = figures.cells[reading.doubtful[0]], reading.values[:, reading.doubtful[0]]
    marks = (
        set(witnesses) or shown or mark_of_counts(reading.values) or _customary_mark(grid, reading)
    )
    if len(marks) != 1:
        choices = [Choice(f"{v:g}", {"decimal": m}) for m, v in zip(_MARKS, values, strict=True)]
        # Sales seldom have three decimal places, so the mark more likely sets off thousands.
        if values[0] < values[1] if values[0] > 0 else values[0] > values[1]:
            choices.reverse()
        text = f"could be {values[0]:g} or {values[1]:g}"
        raise grid.options.ask(str(figures.refuse(example, text)), choices)
    mark = next(iter(marks))
    if not witnesses and not (mark == "." and mark in example):
        value = values[_MARKS.index(mark)]
        other = spell("decimal", _MARKS.replace(mark, ""))
        grid.note(
            "decimal_mark_guessed",
            f"read {tidy(example)!r} as {value:g}; {other} changes that",
            other,
        )
    return mark


def _customary_mark(grid: Grid, reading: _Reading) -> set[str]:
    """Return the point, where a comma-separated file leaves no real doubt of it."""
    if grid.delimiter != ",":
        return set()
    cells = reading.figures.cells
    doubtful = {cells[position] for position in reading.doubtful}
    if all(tidy(cell).startswith(("$", "£")) and "," in cell for cell in doubtful):
        return {"."}
    if any("," in cell for cell in doubtful):
        return set()
    # A program that pads 12.500 with zeros would pad 950 too, unless the point marks thousands.
    padded = any(cell.rstrip().endswith("0") for cell in doubtful)
    bare = any(re.fullmatch(r"[1-9]\d{0,2}", cell.strip()) for cell in set(cells))
    return set() if padded and bare else {"."}
