"""A result on one screen: a few rows, the reasons, the answer and what to run next."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

from rich.cells import cell_len
from rich.console import Console
from rich.text import Text

from seasonsim.model.text import printable
from seasonsim.reporting.toolkit.document import Cell, Table

MOST_LINES = 40
_GAP, _LEAST_NAME = 2, 12
# Reasons are dropped before a table is cut below the first number, and then down to the second.
_USUAL_ROWS, _FEWEST_REASONS = 6, 2
_MOST_ANSWER_LINES = 10

# A command without its scenario, the policy that it is about if only one, and why to run it.
Step: TypeAlias = tuple[Sequence[str], str | None, str]


@dataclass(frozen=True)
class Screen:
    """What a study prints unless it is asked for details.

    Attributes
    ----------
    tables, reasons
        Rows and sentences, the most telling first. Those that do not fit are left out.
    """

    tables: Sequence[Table]
    reasons: Sequence[str]
    answer: Sequence[str]
    next_step: Step


def new_console() -> Console:
    """Return a console that takes no text for markup."""
    return Console(markup=False, emoji=False, highlight=False)


def print_screen(opening: Sequence[str], screen: Screen, command: str, most: int) -> None:
    """Print a title and other opening lines, and then a screen, in at most `most` lines."""
    console = new_console()
    width = min(console.width, 100)

    def wrapped(text: str, style: str = "", limit: int = MOST_LINES) -> list[Text]:
        lines = list(Text(printable(text), style).wrap(console, width, overflow="fold"))
        if len(lines) > limit:
            lines[limit - 1].truncate(width - 4)
            lines[limit - 1].append(" ...")
        return lines[:limit] if text else []

    head = [line for text in opening[:1] for line in wrapped(text, "bold", 2)]
    head += [line for text in opening[1:] for line in wrapped(text, "dim", 3)]
    ending = wrapped(" ".join(screen.answer), "bold", _MOST_ANSWER_LINES)
    # The command is never broken, so that it can be pasted.
    ending += [Text(), *wrapped(f"Next, {screen.next_step[2]}:"), Text(printable(f"  {command}"))]
    room = most - len(head) - len(ending) - 1 - cell_len(command) // width

    def body(rows: int, reasons: int) -> list[Text]:
        parts = [_lines(table, rows, width) for table in screen.tables if table.rows and rows]
        parts.append(wrapped(" ".join(screen.reasons[:reasons])))
        return [line for part in parts if part for line in (Text(), *part)]

    count = len(screen.reasons)
    tries = [(rows, count) for rows in range(most, _USUAL_ROWS - 1, -1)]
    tries += [(_USUAL_ROWS, kept) for kept in range(count - 1, _FEWEST_REASONS - 1, -1)]
    tries += [(rows, _FEWEST_REASONS) for rows in range(_USUAL_ROWS - 1, -1, -1)]
    fitting = (lines for each in tries if len(lines := body(*each)) <= room)
    for line in (*head, *next(fitting, []), Text(), *ending):
        line.rstrip()
        console.print(line, soft_wrap=True)


def _flat(cell: Cell) -> str:
    """Write a cell on one line, with its interval beside it."""
    details = ", ".join(cell.details)
    if details and not details.startswith("±"):
        details = f"({details.replace('% to ', ' to ')})"
    return printable(f"{'*' if cell.short else ''}{cell.text} {details}".strip())


def _lines(table: Table, most: int, width: int) -> list[Text]:
    """Lay a table out with a line to a row. Names are shortened, and then columns left out."""
    shown = replace(table, rows=table.rows[:most])
    texts = [[printable(column.heading) for column in table.columns]]
    texts += [[*map(_flat, row)] for row in shown.rows]
    full = [max(map(cell_len, column)) for column in zip(*texts, strict=True)]
    # A number is never cut, but its heading may be.
    least = [
        max(min(size, _LEAST_NAME), *(cell_len(row[at]) * column.numeric for row in texts[1:]))
        for at, (size, column) in enumerate(zip(full, table.columns, strict=True))
    ]
    while len(least) > 1 and sum(least) + _GAP * (len(least) - 1) > width:
        least.pop()
    while sum(least) + _GAP * (len(least) - 1) < width and least != full[: len(least)]:
        tight = (at for at, size in enumerate(least) if size < full[at])
        least[min(tight, key=least.__getitem__)] += 1
    lines = [Text(printable(table.title), "bold")] if table.title else []
    for number, row in enumerate(texts):
        cells = [Text(text, "" if number else "underline") for text in row]
        for cell, size, column in zip(cells, least, table.columns, strict=False):
            cell.truncate(size, overflow="ellipsis")
            cell.align("right" if column.numeric else "left", size)
        lines.append(Text(" " * _GAP).join(cells[: len(least)]))
    is_starred = any(cell.short for row in shown.rows for cell in row[: len(least)])
    notes = ["* Below the survival target."] if is_starred else []
    if hidden := len(table.rows) - len(shown.rows):
        notes.append(f"{hidden:,} more {'row is' if hidden == 1 else 'rows are'} in --details.")
    elif len(least) < len(full):
        notes.append("More columns are in --details.")
    if notes:
        lines.append(Text(" ".join(notes), "dim"))
    for line in lines:
        line.truncate(width, overflow="ellipsis")
    return lines
