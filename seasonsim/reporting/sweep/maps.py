"""A sweep of two settings, as maps with a square for each cell."""

from collections import Counter
from collections.abc import Sequence
from operator import le

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgb

from seasonsim.model.records import Estimate
from seasonsim.model.text import listing
from seasonsim.reporting.sweep.charts import Metric, figure_text, reading_of
from seasonsim.reporting.sweep.tables import target_in
from seasonsim.reporting.toolkit.cells import setting_text
from seasonsim.reporting.toolkit.document import Chart, Key, Panels
from seasonsim.reporting.toolkit.drawing import axes
from seasonsim.reporting.toolkit.palette import INK, MUTED, looks_of, policy_keys
from seasonsim.studies.common.wording import counted, margin_of, number, percent
from seasonsim.studies.sweep.result import SweepResult

_CLOSE_OPACITY = 0.35
# The most cells, across and up, at which each square still has room for its figure.
_MOST_LABELLED = (7, 9)


def _places(result: SweepResult) -> list[tuple[int, int]]:
    (first, across), (second, up) = ((key, sorted(each)) for key, each in result.varied.items())
    return [(across.index(c.values[first]), up.index(c.values[second])) for c in result.cells]


def _tint(colour: str, strength: float) -> tuple[float, ...]:
    return tuple(1 - strength * (1 - part) for part in to_rgb(colour))


def _squares(places: Sequence[tuple[int, int]]) -> list[list[tuple[float, float]]]:
    corners = ((-0.5, -0.5), (0.5, -0.5), (0.5, 0.5), (-0.5, 0.5))
    return [[(x + across, y + up) for across, up in corners] for x, y in places]


def _grid(ax: Axes, result: SweepResult, colours: Sequence[tuple[float, ...]]) -> None:
    first, second = (axes.clipped(key, 34) for key in result.varied)
    axes.style_axes(ax, first, second, grid="")
    ax.spines["bottom"].set_visible(False)
    ax.tick_params(length=0)
    squares = _squares(_places(result))
    ax.add_collection(PolyCollection(squares, facecolors=colours, edgecolors="white", lw=0.8))
    for axis, values in zip((ax.xaxis, ax.yaxis), result.varied.values(), strict=True):
        levels = [axes.compact(float(f"{value:.4g}")) for value in sorted(values)]
        if len(set(levels)) < len(levels):
            levels = [setting_text(value) for value in sorted(values)]
        most = 9 if axis is ax.yaxis else max(42 // (max(map(len, levels)) + 1), 2)
        shown = range(0, len(levels), -(-len(levels) // most))
        axis.set_ticks(shown, [levels[place] for place in shown])
    across, up = map(len, result.varied.values())
    ax.set_xlim(-0.5, across - 0.5)
    ax.set_ylim(-0.5, up - 0.5)


def choice_map(result: SweepResult) -> Chart:
    """Return the recommended policy in each cell."""
    looks, verdicts = looks_of(result), [cell.verdict for cell in result.cells]

    def draw(ax: Axes) -> None:
        strengths = [_CLOSE_OPACITY if each.too_close_to_call else 1.0 for each in verdicts]
        colours = [looks[each.recommended].colour for each in verdicts]
        _grid(ax, result, list(map(_tint, colours, strengths)))
        places = list(zip(_places(result), verdicts, strict=True))
        missed = _squares([place for place, verdict in places if not verdict.reaches_target])
        ax.add_collection(
            PolyCollection(missed, facecolors="none", edgecolors="white", hatch="////", lw=0)
        )
        size = min(7, 110 / max(map(len, result.varied.values())))
        # In smaller squares, marks would hide the colours.
        if size < 5:
            return
        for name, look in looks.items():
            won = [place for place, verdict in places if verdict.recommended == name]
            style = axes.marks(look, size)
            style.update(color="white", markeredgecolor=INK)
            ax.plot([x for x, _ in won], [y for _, y in won], ls="", **style)

    wins = Counter(each.recommended for each in verdicts)
    most = max(wins.values())
    leaders = [name for name, count in wins.items() if count == most]
    title = f"The {leaders[0]} policy leads in {most:,} of {counted(len(verdicts), 'cell')}"
    if len(leaders) > 1:
        who = listing(leaders, most=4)
        title = f"The {who} policies each lead in {most:,} of {len(verdicts):,} cells"
    keys = [key for key in policy_keys(result) if key.label in wins]
    if any(each.too_close_to_call for each in verdicts):
        keys.append(Key("Pale: too close to call", MUTED, "area", opacity=_CLOSE_OPACITY))
    if not all(each.reaches_target for each in verdicts):
        keys.append(Key("Misses the target", MUTED, "hatched"))
    return Chart(title, f"Map of the recommended policy in each cell. {result.text}", draw, keys)


def metric_maps(result: SweepResult, metric: Metric) -> Panels:
    """Return a map of survival, or of profit, for each policy, all on one scale."""
    charts = [_metric_map(result, place, metric) for place in range(len(looks_of(result)))]
    label, read = reading_of(result, metric)
    figures = [read(each) for cell in result.cells for each in cell.policies]
    note = "Darker is higher, on one scale for all."
    if metric == "survival" and _has_room_for_figures(result):
        note += " Bold figures reach the target."
    title = f"{label} {_range(figures, metric, result.currency)}"
    return Panels(title, charts, note=f"{note} The tables give the intervals.")


def _has_room_for_figures(result: SweepResult) -> bool:
    return all(map(le, map(len, result.varied.values()), _MOST_LABELLED))


def _range(figures: Sequence[Estimate], metric: Metric, currency: str) -> str:
    ordered = sorted(figures, key=lambda figure: figure.estimate)
    low, high = (figure_text(ordered[end], metric, currency) for end in (0, -1))
    return f"is {low} in every cell" if low == high else f"ranges from {low} to {high}"


def _brief_money(figure: Estimate, sign: str) -> str:
    """Write a sum as the title and the tables round it, to at most three significant digits."""
    rounded = float(number(figure.estimate, margin_of(figure)).replace(",", ""))
    return axes.compact(float(f"{rounded:.3g}"), sign)


def _metric_map(result: SweepResult, place: int, metric: Metric) -> Chart:
    name, look = list(looks_of(result).items())[place]
    label, read = reading_of(result, metric)
    figures = [read(cell.policies[place]) for cell in result.cells]
    every = [read(each).estimate for cell in result.cells for each in cell.policies]

    def draw(ax: Axes) -> None:
        span = np.ptp(every) or 1.0
        sign = result.currency if len(result.currency) == 1 else ""
        strengths = [0.06 + 0.5 * (each.estimate - min(every)) / span for each in figures]
        _grid(ax, result, [_tint(look.colour, strength) for strength in strengths])
        if not _has_room_for_figures(result):
            return
        size = 8 if len(next(iter(result.varied.values()))) < 6 else 7
        for (x, y), figure, cell in zip(_places(result), figures, result.cells, strict=True):
            if metric == "survival":
                text = percent(figure.estimate, max(figure.high - figure.low, 0.01) / 2)
            else:
                text = axes.plain(_brief_money(figure, sign))
            reaches = metric == "survival" and figure.estimate >= target_in(cell, result)
            weight = "bold" if reaches else "normal"
            ax.text(x, y, text, ha="center", va="center", fontsize=size, color=INK, weight=weight)

    title = f"{label.lower()} {_range(figures, metric, result.currency)}"
    description = f"Map over {' and '.join(result.varied)}: under the {name} policy, {title}."
    return Chart(title, description, draw, policy=name, height=2.4)
