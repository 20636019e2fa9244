"""Laying out tables to fit a terminal, without ever cutting a number."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from rich import box
from rich.cells import cell_len
from rich.console import Console, RenderableType
from rich.table import Table as RichTable
from rich.text import Text

from seasonsim.model.text import printable
from seasonsim.reporting.toolkit.document import Cell, Notes, Table
from seasonsim.reporting.toolkit.screen import new_console

_GAP = 2
_LEAST_TEXT_WIDTH = 14
_FLAG = "*"


def print_elements(title: str, subtitle: str, elements: Iterable[str | Table | Notes]) -> int:
    """Print a heading, and then paragraphs, tables and lists. Return the number of lines."""
    console = new_console()
    lines = list(_all_lines(console, title, subtitle, elements))
    # The console must do the writing itself, since an old Windows one takes no escape codes.
    for line in lines:
        console.print(line, soft_wrap=True)
    return len(lines)


def _all_lines(
    console: Console, title: str, subtitle: str, elements: Iterable[str | Table | Notes]
) -> Iterator[Text]:
    yield from _laid_out(console, Text(printable(title), "bold"))
    yield from _laid_out(console, Text(printable(subtitle), "dim"))
    for element in elements:
        if isinstance(element, str):
            yield Text()
            yield from _laid_out(console, Text("\n".join(map(printable, element.split("\n")))))
        elif isinstance(element, Table) and element.rows:
            yield from _table_lines(console, element)
        elif isinstance(element, Notes) and element.items:
            yield Text()
            yield from _laid_out(console, Text(element.title, "bold"))
            bullets = RichTable.grid(padding=(0, 1))
            bullets.add_column()
            bullets.add_column(overflow="fold")
            for item in element.items:
                bullets.add_row("-", Text(printable(item), "dim"))
            yield from _laid_out(console, bullets)


def _laid_out(console: Console, item: RenderableType, width: int = 0) -> Iterator[Text]:
    """Yield lines with no padding at their ends, and wider than the terminal if need be."""
    options = console.options.update_width(width or min(console.width, 100))
    for segments in console.render_lines(item, options, pad=False):
        line = Text.assemble(*((segment.text, segment.style or "") for segment in segments))
        line.rstrip()
        yield line


def _table_lines(console: Console, table: Table) -> Iterator[Text]:
    yield Text()
    yield from _laid_out(console, Text(printable(table.title), "bold"))
    # The last column's padding takes a place too.
    room = console.width - 1
    for number, part in enumerate(_parts(_kept_whole(table, room), room)):
        if number:
            yield Text()
        widths = _widths(part, room)
        grid = RichTable(box=box.SIMPLE_HEAD, show_edge=False, padding=(0, 1, 0, 0))
        for column, width in zip(part.columns, widths, strict=True):
            grid.add_column(
                Text(printable(column.heading)),
                justify="right" if column.numeric else "left",
                width=width,
                overflow="fold",
            )
        for row in part.rows:
            grid.add_row(*map(_text, row))
        yield from _laid_out(console, grid, _total(widths) + _GAP)
    flagged = any(cell.short for row in table.rows for cell in row)
    if note := (f"{_FLAG} Below the survival target. " if flagged else "") + table.note:
        yield from _laid_out(console, Text(printable(note), "dim"))


def _lines(cell: Cell) -> list[str]:
    flag = _FLAG if cell.short else ""
    return [flag + printable(cell.text), *map(printable, cell.details)]


def _text(cell: Cell) -> Text:
    first, *details = _lines(cell)
    return Text.assemble(
        (first, "bold" if cell.strong else ""), *((f"\n{line}", "dim") for line in details)
    )


def _span(table: Table, position: int) -> tuple[int, int]:
    """Return the least width that a column can take, and the width at which nothing wraps."""
    column = table.columns[position]
    heading = printable(column.heading)
    body = max(cell_len(line) for row in table.rows for line in _lines(row[position]))
    word = min(max(map(cell_len, heading.split()), default=1), _LEAST_TEXT_WIDTH)
    least = body if column.numeric else min(body, _LEAST_TEXT_WIDTH)
    return max(least, word), max(body, cell_len(heading))


def _total(widths: Sequence[int]) -> int:
    return sum(widths) + _GAP * (len(widths) - 1)


def _kept_whole(table: Table, room: int) -> Table:
    """Put intervals on two lines, if that keeps the policies of a wide table side by side."""

    def stacked(cell: Cell) -> Cell:
        lines = (line.replace(" to ", " to\n").split("\n") for line in map(printable, cell.details))
        return replace(cell, details=[part for parts in lines for part in parts])

    def fits(candidate: Table) -> bool:
        return len(list(_parts(candidate, room))) == 1

    if fits(table):
        return table
    rows = [
        [
            stacked(cell) if column.policy else cell
            for column, cell in zip(table.columns, row, strict=True)
        ]
        for row in table.rows
    ]
    narrow = replace(table, rows=rows)
    return narrow if fits(narrow) else table


def _parts(table: Table, room: int) -> Iterator[Table]:
    """Split a table that cannot fit into several, each with the labels of the rows."""
    least = [_span(table, position)[0] for position in range(len(table.columns))]
    chosen: list[int] = []
    for position in range(table.labels, len(least)):
        widths = least[: table.labels] + [least[each] for each in (*chosen, position)]
        if chosen and _total(widths) > room:
            yield table.only(chosen)
            chosen = []
        chosen.append(position)
    yield table.only(chosen)


def _widths(table: Table, room: int) -> list[int]:
    """Share out the spare room, first among columns of text and then among headings."""
    spans = [_span(table, position) for position in range(len(table.columns))]
    widths = [least for least, _ in spans]
    for numeric in (False, True):
        group = [i for i, column in enumerate(table.columns) if column.numeric == numeric]
        while _total(widths) < room and (tight := [i for i in group if widths[i] < spans[i][1]]):
            widths[min(tight, key=widths.__getitem__)] += 1
    return widths
