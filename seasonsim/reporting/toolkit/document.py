"""The elements that a report is made of. All text in them is plain text, never markup."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Literal, TypeAlias

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True)
class Cell:
    """A figure or a phrase, with small print such as its interval.

    `policy` puts that policy's mark before it. `short` flags a survival below the target. `bar`,
    from -1 to 1, draws the figure's size.
    """

    text: str
    details: Sequence[str] = ()
    policy: str | None = None
    short: bool = False
    strong: bool = False
    bar: float | None = None


@dataclass(frozen=True)
class Column:
    """A heading. The cells of a numeric column are aligned right and never broken."""

    heading: str
    numeric: bool = True
    policy: str | None = None


@dataclass(frozen=True)
class Table:
    """Rows whose first `labels` cells name them. On a page, a `folded` table opens on a click."""

    title: str
    columns: Sequence[Column]
    rows: Sequence[Sequence[Cell]]
    note: str = ""
    folded: bool = False
    labels: int = 1

    def only(self, positions: Sequence[int]) -> "Table":
        """Return the labels and some of the other columns."""
        kept = [*range(self.labels), *positions]
        rows = [[row[position] for position in kept] for row in self.rows]
        return replace(self, columns=[self.columns[position] for position in kept], rows=rows)


@dataclass(frozen=True)
class Key:
    """One entry of a chart's legend. `marker` is a matplotlib marker, for the shape "marker"."""

    label: str
    colour: str
    shape: Literal["marker", "ring", "line", "dashed", "dotted", "area", "hatched"] = "line"
    marker: str = "o"
    opacity: float = 1.0


@dataclass(frozen=True)
class Chart:
    """A plot, not yet drawn. `title` states its finding; `description` is its alternative text.

    `draw` adds neither title nor legend, since a page sets those as HTML. `keys` are the legend's
    entries. `height` is in inches, for a width of a little over four.
    """

    title: str
    description: str
    draw: Callable[["Axes"], None]
    keys: Sequence[Key] = ()
    note: str = ""
    policy: str | None = None
    height: float = 2.9


@dataclass(frozen=True)
class Panels:
    """Small charts, one for each policy, under one title and one legend."""

    title: str
    charts: Sequence[Chart]
    keys: Sequence[Key] = ()
    note: str = ""


@dataclass(frozen=True)
class Notes:
    """A list of sentences."""

    title: str
    items: Sequence[str]


@dataclass(frozen=True)
class Code:
    """A command or a snippet of Python for the reader to run."""

    title: str
    text: str
    note: str = ""


# A string is a paragraph.
Element: TypeAlias = str | Table | Chart | Panels | Notes | Code


@dataclass(frozen=True)
class Section:
    """Elements under a heading. `anchor` is its address, and `label` its name in the contents.

    An appendix is folded until it is clicked.
    """

    anchor: str
    label: str
    title: str
    elements: Sequence[Element]
    is_appendix: bool = False


@dataclass(frozen=True)
class Tile:
    """One of the few figures on the first screen."""

    label: str
    figure: Cell


@dataclass(frozen=True)
class Page:
    """A report, short of the closing section that every report has.

    `tone` colours the answer: "good", "unsure", "poor" or "plain". `opening` follows the tiles.
    A page with `blocks` sets them two abreast after the opening, and all up to there is its brief.
    """

    kind: str
    answer: str
    sections: Sequence[Section]
    tone: Literal["good", "unsure", "poor", "plain"] = "plain"
    tiles: Sequence[Tile] = ()
    opening: Sequence[Element] = ()
    method: Sequence[str] = ()
    blocks: Sequence[Sequence[Element]] = ()


Printed = Iterator[str | Table | Notes]
