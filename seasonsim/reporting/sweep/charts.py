"""A sweep of one setting, and the frontier that sweeping a policy's own limit traces."""

from collections.abc import Callable
from itertools import groupby
from operator import attrgetter, itemgetter
from typing import Literal

from matplotlib.axes import Axes

from seasonsim.model.records import Estimate
from seasonsim.reporting.compare.survival_charts import draw_outcomes, frame_outcomes
from seasonsim.reporting.sweep.tables import target_in
from seasonsim.reporting.toolkit.cells import money_cell, setting_text, share_text
from seasonsim.reporting.toolkit.document import Chart, Key
from seasonsim.reporting.toolkit.drawing import axes
from seasonsim.reporting.toolkit.palette import INK, looks_of, policy_keys
from seasonsim.reporting.toolkit.phrases import under_which
from seasonsim.simulation.outcomes import PolicyOutcome
from seasonsim.studies.sweep.result import SweepCell, SweepResult, profit_in

Metric = Literal["survival", "profit"]
# The settings that trade profit for safety, each with the kind of policy that has it.
_TRADING_OFF = {"target": "survival", "alpha": "ra", "alpha_share": "ra"}
_TRADING_OFF |= {"tail": "cvar", "weight": "cvar"}


def moving_settings(result: SweepResult) -> list[str]:
    """Return the settings that take more than one value, or else the first."""
    moving = [key for key, values in result.varied.items() if len(values) > 1]
    return moving or list(result.varied)[:1]


def reading_of(
    result: SweepResult, metric: Metric
) -> tuple[str, Callable[[PolicyOutcome], Estimate]]:
    """Return what a survival or a profit is called, and how to read it from an outcome."""
    if metric == "survival":
        return "Chance of lasting", attrgetter("survival")
    profit = profit_in(result)
    return profit.heading, profit.shown


def figure_text(figure: Estimate, metric: Metric, currency: str) -> str:
    """Write a survival or a profit."""
    return share_text(figure) if metric == "survival" else money_cell(figure, currency).text


def _in_order(result: SweepResult) -> tuple[str, list[SweepCell]]:
    key = moving_settings(result)[0]
    return key, sorted(result.cells, key=lambda cell: cell.values[key])


def _outcome(cell: SweepCell, name: str) -> PolicyOutcome:
    return next(each for each in cell.policies if each.name == name)


def line_chart(result: SweepResult, metric: Metric) -> Chart:
    """Return each policy's survival or profit against the one setting that moves."""
    key, cells = _in_order(result)
    levels, looks = [cell.values[key] for cell in cells], looks_of(result)
    targets = [target_in(cell, result) for cell in cells]
    label, read = reading_of(result, metric)
    best = [read(_outcome(c, c.verdict.recommended)) for c in cells]

    def draw(ax: Axes) -> None:
        axes.style_axes(ax, axes.clipped(key, 50), label)
        ends, every = [], -(-len(cells) // 20)
        for name, look in looks.items():
            curve = [read(_outcome(cell, name)) for cell in cells]
            lows, highs = [each.low for each in curve], [each.high for each in curve]
            ax.fill_between(levels, lows, highs, color=look.colour, alpha=axes.BAND_OPACITY, lw=0)
            heights = [each.estimate for each in curve]
            ax.plot(levels, heights, lw=1.5, markevery=every, **axes.marks(look, 4.5))
            ends += lows + highs
        chosen = [each.estimate for each in best]
        ax.plot(levels, chosen, "o", color=INK, fillstyle="none", ms=10, mew=0.8, markevery=every)
        ax.set_xlim(axes.padded(levels))
        axes.money_axis(ax.xaxis)
        if metric == "survival":
            ax.plot(levels, targets, color=INK, lw=0.9, linestyle=axes.DASHED)
            ax.set_ylim(axes.share_limits(ends + targets))
            axes.share_axis(ax.yaxis)
        else:
            ax.set_ylim(axes.padded(ends))
            axes.money_axis(ax.yaxis, result.currency)

    texts = [figure_text(each, metric, result.currency) for each in best]
    subject = f"The recommended policy's {label.lower()}"
    title = f"{subject} is {texts[0]} at every value of {key} tried"
    shares = [each.estimate for each in best]
    if len(set(texts)) > 1 and sorted(shares) not in (shares, shares[::-1]):
        low, high = (texts[shares.index(pick(shares))] for pick in (min, max))
        title = f"{subject} ranges from {low} to {high} as {key} changes"
    elif len(set(texts)) > 1:
        title = (
            f"{subject} goes from {texts[0]} to {texts[-1]} as {key} rises from "
            f"{setting_text(levels[0])} to {setting_text(levels[-1])}"
        )
    keys = [*policy_keys(result), Key("Recommended", INK, "ring")]
    if metric == "survival":
        one_target = len(set(targets)) == 1
        keys.append(axes.target_key(targets[0]) if one_target else Key("Target", INK, "dashed"))
    description = f"Line chart of {label.lower()} against {key}. {title}. {result.text}"
    return Chart(title, description, draw, keys, "Bands are 95% intervals.")


def frontier_policies(result: SweepResult) -> list[str]:
    """Return the policies whose `target`, `alpha` or `alpha_share` is all that a sweep varies."""
    key, *others = moving_settings(result)
    owner, _, field = key.rpartition(".")
    return [
        each["name"]
        for each in result.inputs["policies"]
        if not others
        and each["kind"] == _TRADING_OFF.get(field)
        and owner in ("", "policies", each["name"], f"policies.{each['name']}")
    ]


def frontier_chart(result: SweepResult) -> Chart:
    """Return profit against survival as a policy's limit moves, with the others as points."""
    (key, cells), looks = _in_order(result), looks_of(result)
    curves = {name: [_outcome(cell, name) for cell in cells] for name in frontier_policies(result)}
    others = [each for each in cells[0].policies if each.name not in curves]
    everything = [*others, *(each for curve in curves.values() for each in curve)]
    field, profit = key.rpartition(".")[2], profit_in(result)

    def draw(ax: Axes) -> None:
        frame_outcomes(ax, everything, result.survival_target, result.currency, profit)
        named = [(p.survival.estimate, profit.shown(p).estimate, p.name) for p in others]
        for name, curve in curves.items():
            shares = [each.survival.estimate for each in curve]
            profits = [profit.shown(each).estimate for each in curve]
            ax.plot(shares, profits, lw=1.6, **axes.marks(looks[name], 4.5))
            stops = []
            for spot, run in groupby(zip(shares, profits, cells, strict=True), itemgetter(0, 1)):
                first, *rest = (setting_text(cell.values[key]) for _, _, cell in run)
                stops.append((spot[0], spot[1], f"{first} to {rest[-1]}" if rest else first))
            named += stops[:: -(-len(stops) // 8)]
        draw_outcomes(ax, others, looks, profit)
        axes.label_points(ax, named)

    traced = everything[len(others) :]
    safest = max(traced, key=lambda p: (p.survival.estimate, profit.shown(p).estimate))
    richest = max(traced, key=lambda p: (profit.shown(p).estimate, p.survival.estimate))
    rich, safe = (
        f"{money_cell(profit.shown(p), result.currency).text}{profit.period} at "
        f"{share_text(p.survival)} survival"
        for p in (richest, safest)
    )
    who = under_which(list(curves), 0)
    title = f"As {field} changes, profit under {who} runs from {rich} to {safe}"
    if rich == safe:
        title = f"No {field} tried beats {safe} for {who}"
    note = (
        f"Up and to the right is better. Numbers on the curve are values of {field}. Lines are 95% "
        "intervals; those of the curve are in the tables."
    )
    keys = [*policy_keys(result), axes.target_key(result.survival_target)]
    return Chart(
        title, f"Chart of {profit.heading.lower()} against survival. {title}.", draw, keys, note
    )
