"""The values that a chart shows under the pointer."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from matplotlib.axes import Axes

from seasonsim.reporting.toolkit.document import Chart
from seasonsim.reporting.toolkit.drawing.rendering import as_svg
from seasonsim.reporting.toolkit.inputs import calendar_of
from seasonsim.reporting.toolkit.phrases import about
from seasonsim.studies.common.result import find
from seasonsim.studies.common.wording import day_text, share_range
from seasonsim.studies.compare.result import Comparison

# A heading, and labelled values.
Reading: TypeAlias = tuple[str, list[tuple[str, str]]]
_PERCENTILES = {95: "Top 1 in 20", 75: "Top quarter", 50: "Median"}
_PERCENTILES |= {25: "Bottom quarter", 5: "Bottom 1 in 20"}


class ReadableChart(NamedTuple):
    """A chart as SVG. Each point is a reading after its place, as a share of the width."""

    chart: Chart
    svg: str
    points: list[tuple[Any, ...]]


def with_readings(chart: Chart, readings: Sequence[Reading]) -> ReadableChart:
    """Draw a chart, and put a reading at each point of its first line."""
    drawn: list[Axes] = []

    def draw(ax: Axes) -> None:
        chart.draw(ax)
        drawn.append(ax)

    svg, ax = as_svg(replace(chart, draw=draw)), drawn[0]
    box = ax.get_position()
    places = np.interp(np.asarray(ax.lines[0].get_xdata(), float), ax.get_xlim(), (box.x0, box.x1))
    pairs = zip(places.round(5).tolist(), readings, strict=True)
    return ReadableChart(chart, svg, [(place, *reading) for place, reading in pairs])


def survival_readings(result: Comparison) -> list[Reading]:
    """Return each policy's share of firms alive, at the start and after each season."""
    return [("At the start", [(each.name, "100%") for each in result.policies])] + [
        (
            f"After season {season + 1:,}",
            [
                (each.name, share_range(each.survival_by_season[season], result.survival_target))
                for each in result.policies
            ],
        )
        for season in range(result.seasons)
    ]


def cash_readings(result: Comparison) -> list[Reading]:
    """Return the percentiles of the recommended policy's cash, at each step of its fan."""
    evidence = find(result.evidence, result.verdict.recommended)
    dates, daily = calendar_of(result).dates, evidence.daily_fan
    fan, currency = daily.cash if daily else evidence.cash_fan, result.currency

    def heading(step: int) -> str:
        if not daily:
            return f"Cash after season {step:,}" if step else "Cash at the start"
        day = day_text(step * daily.days, dates.date_on(step * daily.days))
        return f"Lowest cash {f'in {daily.days} days from' if daily.days > 1 else 'on'} {day}"

    return [
        (
            heading(step),
            [
                (
                    label,
                    "failed" if (cash := fan[percentile][step]) is None else about(cash, currency),
                )
                for percentile, label in _PERCENTILES.items()
            ],
        )
        for step in range(len(fan[50]))
    ]
