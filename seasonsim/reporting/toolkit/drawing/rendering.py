"""Putting a chart on a page as SVG, or on a user's Axes with its title and legend."""

import io
import re
import textwrap
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from math import ceil
from typing import Any

import matplotlib.style
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.textpath import text_to_path

from seasonsim.model.text import printable
from seasonsim.reporting.toolkit.document import Chart, Key
from seasonsim.reporting.toolkit.drawing import axes

# Small enough to be read unscaled on a phone. Wider screens and paper take two in a row.
PAGE_WIDTH = 4.3
_FONTS = "system-ui,-apple-system,'Segoe UI',Roboto,'Helvetica Neue',Arial,sans-serif"


@contextmanager
def _page_style() -> Iterator[None]:
    # Text stays text, so the browser's fonts draw the scripts that matplotlib's lacks.
    settings = {"svg.fonttype": "none", "svg.hashsalt": "seasonsim", "hatch.linewidth": 0.7}
    with matplotlib.style.context(["default", settings]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def as_svg(chart: Chart) -> str:
    """Return a chart without its title and legend, whatever style the user has set."""
    with _page_style():
        figure = Figure((PAGE_WIDTH, chart.height))
        # Fixed margins line panels up, and take half the time of a layout engine.
        left, bottom = 0.68 / PAGE_WIDTH, 0.44 / chart.height
        right, top = 1 - 0.18 / PAGE_WIDTH, 1 - 0.08 / chart.height
        ax = figure.add_axes((left, bottom, right - left, top - bottom))
        chart.draw(ax)
        left = max(left, min(_label_width(ax) / PAGE_WIDTH, 0.55))
        ax.set_position((left, bottom, right - left, top - bottom))
        ax.yaxis.set_label_coords(0.16 / PAGE_WIDTH, (bottom + top) / 2, figure.transFigure)
        ax.xaxis.set_label_coords((left + right) / 2, 0.17 / chart.height, figure.transFigure)
        buffer = io.StringIO()
        unsigned = dict.fromkeys(["Creator", "Date", "Format", "Type"])
        figure.savefig(buffer, format="svg", metadata=unsigned)
    svg = buffer.getvalue()
    svg = svg[svg.index("<svg") :].replace("*{", f"text{{font-family:{_FONTS}!important}}*{{", 1)
    svg = re.sub(r' d="[^"]*"', lambda path: re.sub(r"(\.\d\d)\d+", r"\1", path[0]), svg)
    return re.sub(r"\s*\n\s*", " ", svg)


def _label_width(ax: Axes) -> float:
    """Return the inches that the vertical axis needs for its ticks and its label."""
    font = FontProperties(size=axes.FONT_SIZE)
    labels = ax.yaxis.get_major_formatter().format_ticks(list(ax.get_yticks()))
    widest = max(text_to_path.get_text_width_height_descent(x, font, False)[0] for x in labels)
    return float(widest) / 72 + (0.3 if ax.get_ylabel() else 0.08)


class _OwnFigure(Figure):
    """A Figure that a notebook shows though pyplot does not know of it, and that journals take."""

    def savefig(self, fname: Any, **options: Any) -> None:
        """Save it, embedding TrueType fonts in a PDF or PostScript file in place of Type 3."""
        fonts: Any = {"pdf.fonttype": 42, "ps.fonttype": 42}
        # A file of several pages writes its fonts only when it is closed, by the user's settings.
        with matplotlib.rc_context({} if isinstance(fname, PdfPages) else fonts):
            super().savefig(fname, **options)

    def _repr_png_(self) -> bytes:
        buffer = io.BytesIO()
        self.savefig(buffer, format="png")
        return buffer.getvalue()


def on_axes(chart: Chart, ax: Axes | None, title: bool | str = True) -> Figure:
    """Draw a chart with any title and its legend, and return the matplotlib Figure that holds it.

    If `ax` is None, a new one is made.
    """
    if ax is None:
        size = 7, (1.3 if title else 0.9) + 1.1 * chart.height
        ax = _OwnFigure(size, layout=ConstrainedLayoutEngine(h_pad=0.12, w_pad=0.12)).add_subplot()
    chart.draw(ax)
    inches = ax.get_window_extent().width / ax.figure.dpi
    if title:
        finding = f"{chart.policy}: {chart.title}" if chart.policy else chart.title
        words = printable(title if isinstance(title, str) else finding)
        lines = textwrap.wrap(words, max(int(11.5 * inches), 20), max_lines=4, placeholder="…")
        ax.set_title("\n".join(map(axes.plain, lines)), loc="left", fontsize=10, fontweight="bold")
    if chart.keys:
        labels = [axes.clipped(key.label, 32) for key in chart.keys]
        rows = ceil(sum(0.55 + 0.07 * len(label) for label in labels) / inches)
        legend = ax.legend(
            [_handle(key) for key in chart.keys],
            ["name"] * len(labels),
            loc="upper center",
            bbox_to_anchor=(0.5, 0),
            borderaxespad=4,
            ncols=ceil(len(labels) / rows),
            frameon=False,
            fontsize=axes.FONT_SIZE,
        )
        # Older matplotlib drops an entry whose label is given with a leading underscore.
        for text, label in zip(legend.get_texts(), labels, strict=True):
            text.set_text(axes.plain(label))
    figure = ax.figure
    while not isinstance(figure, Figure):
        figure = figure.figure
    return figure


def _handle(key: Key) -> Artist:
    if key.shape in ("area", "hatched"):
        hatch = "////" if key.shape == "hatched" else None
        return Patch(facecolor=key.colour, edgecolor="white", alpha=key.opacity, hatch=hatch)
    if key.shape in ("marker", "ring"):
        fill = "none" if key.shape == "ring" else key.colour
        return Line2D([], [], color=key.colour, marker=key.marker, markerfacecolor=fill, ls="")
    dashes = {"dashed": axes.DASHED, "dotted": axes.DOTTED}.get(key.shape, "solid")
    return Line2D([], [], color=key.colour, linestyle=dashes, lw=1.3)
