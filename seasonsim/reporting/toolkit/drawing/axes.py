"""What the charts share: the style of axes, ticks and marks."""

from collections.abc import Callable, Iterable, Sequence
from datetime import date
from itertools import product
from math import dist
from typing import Any

import matplotlib.dates
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import FuncFormatter, MaxNLocator
from numpy.typing import ArrayLike
from rich.cells import cell_len, set_cell_size

from seasonsim.model.arrays import Floats
from seasonsim.model.text import printable
from seasonsim.reporting.toolkit.document import Key
from seasonsim.reporting.toolkit.palette import GRID, INK, MUTED, Look
from seasonsim.studies.common.wording import percent

FONT_SIZE = 8.5
DASHED: Any = (0, (4, 2.5))
DOTTED: Any = (0, (1, 1.8))
BAND_OPACITY = 0.16


def plain(text: str) -> str:
    """Return text that matplotlib will not read as mathematics."""
    return printable(text).replace("$", r"\$")


def clipped(text: str, width: int) -> str:
    """Shorten a name that must fit inside a chart."""
    return text if cell_len(text) <= width else f"{set_cell_size(text, width - 1).rstrip()}…"


def style_axes(ax: Axes, x_label: str, y_label: str, grid: str = "y") -> None:
    """Label the axes, and leave only the lines that help to read them."""
    for side in ("top", "right", "left"):
        ax.spines[side].set_visible(False)
    ax.spines["bottom"].set_color(MUTED)
    ax.tick_params(colors=MUTED, labelsize=FONT_SIZE, length=3, left=False)
    ax.set_axisbelow(True)
    for name, axis, label in (("x", ax.xaxis, x_label), ("y", ax.yaxis, y_label)):
        axis.set_label_text(plain(label), color=MUTED, fontsize=FONT_SIZE)
        if name in grid:
            axis.grid(True, color=GRID, linewidth=0.7)


def _ticks(axis: Axis, write: Callable[[float], str], integer: bool = False) -> None:
    locator = MaxNLocator(6, steps=[1, 2, 5, 10], integer=integer, min_n_ticks=2 - integer)
    axis.set_major_locator(locator)

    def label(value: float, _: int | None) -> str:
        # A locator's tick at zero may be off by a rounding error.
        tiny = 1e-9 * max(map(abs, axis.get_view_interval()))
        return plain(write(value if abs(value) > tiny else 0.0))

    axis.set_major_formatter(FuncFormatter(label))


def compact(value: float, currency: str = "") -> str:
    """Write a round amount briefly, as in $1.5M."""
    scales = ((1e12, "T"), (1e9, "B"), (1e6, "M"), (1e3, "k"))
    scale, suffix = next((each for each in scales if abs(value) >= each[0]), (1, ""))
    space = " " if currency[-1:].isalpha() else ""
    minus = "\N{MINUS SIGN}" if value < 0 else ""
    return f"{minus}{currency}{space}{abs(value) / scale:.9g}{suffix}"


def money_axis(axis: Axis, currency: str = "") -> None:
    """Show amounts. A currency of more than a sign is named in the axis label instead."""
    sign = currency if len(currency) == 1 else ""
    if currency != sign:
        axis.label.set_text(f"{axis.label.get_text()}, {plain(currency)}")
    _ticks(axis, lambda value: compact(value, sign))


def share_axis(axis: Axis) -> None:
    """Show percentages, and none that is impossible."""
    _ticks(axis, lambda value: f"{100 * value:.9g}%" if 0 <= value <= 1 + 1e-9 else "")


def count_axis(axis: Axis) -> None:
    """Show whole numbers."""
    _ticks(axis, lambda value: f"{value:,.0f}", integer=True)


def day_axis(ax: Axes, days: ArrayLike, start_date: date | None) -> Floats:
    """Show days along the bottom, as dates if day 0 has one. Return where to draw them."""
    places: Floats = np.asarray(days, dtype=float)
    if not start_date:
        count_axis(ax.xaxis)
        return places
    # Matplotlib's dates have no types.
    dates: Any = matplotlib.dates
    locator = dates.AutoDateLocator(minticks=2, maxticks=7)
    ax.xaxis.set_major_locator(locator)
    ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))
    ax.xaxis.get_offset_text().set(color=MUTED, fontsize=FONT_SIZE)
    ax.xaxis.label.set_text("Date")
    return np.add(places, float(dates.date2num(start_date)))


def padded(values: Iterable[float], share: float = 0.06) -> tuple[float, float]:
    """Return limits a little beyond some values, even if those are all the same."""
    ordered = sorted(values)
    low, high = ordered[0], ordered[-1]
    size = max(abs(low), abs(high))
    room = share * (high - low) if high - low > 1e-7 * size else size / 10 or 1.0
    return low - room, high + room


def share_limits(values: Iterable[float], share: float = 0.06) -> tuple[float, float]:
    """Return limits around some shares, which go only just past 0% or 100%."""
    ordered = sorted(values)
    span = ordered[-1] - ordered[0] or 0.1
    return max(ordered[0] - share * span, -span / 25), min(
        ordered[-1] + share * span, 1 + span / 25
    )


def marks(look: Look, size: float = 5.5) -> dict[str, Any]:
    """Return the arguments that draw a policy's marks."""
    # A triangle or a cross looks smaller than a square of the same size.
    scale = {"o": 1.1, "s": 1.0, "D": 0.95}.get(look.marker, 1.25)
    edge = {"markeredgecolor": "white", "markeredgewidth": 0.5}
    return {"color": look.colour, "marker": look.marker, "markersize": size * scale, **edge}


def reference_line(ax: Axes, style: Any, *, x: float | None = None, y: float = 0.0) -> None:
    """Draw a reference line: upright at `x`, or else level at `y`."""
    draw, place = (ax.axhline, y) if x is None else (ax.axvline, x)
    draw(place, color=INK, linewidth=0.9, linestyle=style, zorder=2.5)


def target_key(target: float) -> Key:
    """Return the legend entry of the survival target."""
    return Key(f"{percent(target)} target", INK, "dashed")


def label_points(ax: Axes, points: Sequence[tuple[float, float, str]]) -> None:
    """Name each point on a side where there is room. The legend covers any that find none."""
    box, to_points = ax.get_window_extent(), 72 / ax.figure.dpi
    frame = (0, 0, box.width * to_points, box.height * to_points)
    # Points that all but coincide share a label, since neither's alone could be placed clearly.
    clusters: dict[tuple[float, float], list[tuple[float, float, str]]] = {}
    for point in points:
        across, up = (ax.transData.transform(point[:2]) - box.p0) * to_points
        near = (spot for spot in clusters if dist(spot, (across, up)) < 6)
        clusters.setdefault(next(near, (across, up)), []).append(point)
    labelled: list[Sequence[float]] = []
    for (across, up), members in clusters.items():
        text = ", ".join(clipped(name, 18) for _, _, name in members)
        length = 0.62 * FONT_SIZE * cell_len(text)
        others = [(x - 9, y - 9, x + 9, y + 9) for x, y in clusters if (x, y) != (across, up)]
        for rise, right in product((4, -12), (True, False)):
            left, bottom = across + (5 if right else -5 - length), up + rise
            place = (left, bottom, left + length, bottom + 9)
            inside = min(place) >= 0 and place[2] <= frame[2] and place[3] <= frame[3]
            if inside and not any(_overlap(place, other) for other in [*others, *labelled]):
                labelled.append(place)
                ax.annotate(
                    plain(text),
                    members[0][:2],
                    (5 if right else -5, rise + 1),
                    textcoords="offset points",
                    ha="left" if right else "right",
                    fontsize=FONT_SIZE,
                    color=INK,
                )
                break


def _overlap(first: Sequence[float], second: Sequence[float]) -> bool:
    return all(first[k] < second[k + 2] and second[k] < first[k + 2] for k in (0, 1))
