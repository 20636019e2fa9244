"""The spread of cash over all futures, from close to close or through the days."""

from dataclasses import replace
from typing import Literal

import numpy as np
from matplotlib.axes import Axes

from seasonsim.reporting.toolkit.cells import share_text
from seasonsim.reporting.toolkit.document import Chart, Key, Panels
from seasonsim.reporting.toolkit.drawing import axes
from seasonsim.reporting.toolkit.inputs import calendar_of
from seasonsim.reporting.toolkit.palette import INK, MUTED, looks_of
from seasonsim.reporting.toolkit.phrases import about, under_which
from seasonsim.reporting.trace.charts import failure_line
from seasonsim.studies.common.result import find
from seasonsim.studies.common.wording import counted, day_text
from seasonsim.studies.compare.result import Comparison, PolicyEvidence

_OUTER, _INNER = 0.16, 0.3


def fan_panels(result: Comparison) -> Panels:
    """Return a cash fan for each policy, all on one scale."""
    opening = result.evidence[0].cash_fan[50][0] or 0.0
    ends = {each.name: each.cash_fan[50][-1] for each in result.evidence}
    noise = 1e-9 * abs(opening)
    groups: dict[str, list[str]] = {}
    for name, end in ends.items():
        trend = "fails"
        if end is not None:
            trend = "gains cash" if end > opening + noise else "loses cash"
            trend = "keeps its cash" if abs(end - opening) <= noise else trend
        groups.setdefault(trend, []).append(name)
    clauses = [f"{trend} under {under_which(who, len(ends))}" for trend, who in groups.items()]
    note = (
        "Failed firms stay in the count and are drawn on the failure line, so a band that falls to "
        "it has reached them. "
    )
    if daily := result.evidence[0].daily_fan:
        stretch = "a day" if daily.days == 1 else counted(daily.days, "day")
        note += (
            f"Each step is the lowest cash in {stretch}. After the last close the firm only "
            "collects and pays what is owed."
        )
    else:
        note += "Cash is shown at each close."
        # An earlier version kept no more than that for a firm with terms.
        if not result.finances:
            note += " It may be lower in between."
    drawn = result.finances[0].replications if daily else result.evidence[0].fan_replications
    if drawn < result.replications:
        note += f" Drawn from the first {counted(drawn, 'future')}."
    return Panels(
        f"The median firm {'; it '.join(clauses)}",
        [_fan(result, each, result.evidence) for each in result.evidence],
        _fan_keys(result, MUTED),
        note,
    )


def _fan_keys(result: Comparison, colour: str) -> list[Key]:
    return [
        Key("Median", colour),
        Key("Middle half of firms", colour, "area", opacity=_OUTER + _INNER),
        Key("Middle 90%", colour, "area", opacity=_OUTER),
        failure_line(result)[1],
    ]


def _paths(evidence: PolicyEvidence) -> dict[int, list[float | None]]:
    return evidence.daily_fan.cash if evidence.daily_fan else evidence.cash_fan


def _fan(result: Comparison, evidence: PolicyEvidence, beside: list[PolicyEvidence]) -> Chart:
    """Return a policy's fan, on a scale that holds all those `beside` it."""
    colour, (floor, _) = looks_of(result)[evidence.name].colour, failure_line(result)

    def draw(ax: Axes) -> None:
        daily = evidence.daily_fan
        axes.style_axes(ax, "Day" if daily else "Season", "Cash")
        fan = {
            percentile: np.array([floor if cash is None else cash for cash in path])
            for percentile, path in _paths(evidence).items()
        }
        places = np.arange(len(fan[50]), dtype=float)
        if daily:
            places = axes.day_axis(ax, daily.days * places, calendar_of(result).start_date)
        else:
            axes.count_axis(ax.xaxis)
        step: Literal["post"] | None = "post" if daily else None
        ax.fill_between(places, fan[5], fan[95], color=colour, alpha=_OUTER, lw=0, step=step)
        ax.fill_between(places, fan[25], fan[75], color=colour, alpha=_INNER, lw=0, step=step)
        width, style = (1.1, "steps-post") if daily else (1.8, "default")
        ax.plot(places, fan[50], color=colour, lw=width, drawstyle=style)
        axes.reference_line(ax, axes.DASHED, y=floor)
        tops = [cash for each in beside for cash in _paths(each)[95] if cash is not None]
        ax.set_xlim(places[0], places[-1])
        ax.set_ylim(axes.padded([floor, *tops]))
        axes.money_axis(ax.yaxis, result.currency)

    median, survival = evidence.cash_fan[50], result[evidence.name].survival
    if (end := median[-1]) is None:
        title = f"most firms have failed by season {median.index(None)}"
    else:
        title = "median cash at the last close is" if evidence.daily_fan else "median cash ends"
        title += f" near {about(end, result.currency)}"
        title += f"; {share_text(survival)} survive" if survival.estimate < 1 else "; all survive"
    when = "through the days" if evidence.daily_fan else "at each close"
    description = f"Fan chart of cash {when} under {evidence.name}: {title}."
    return Chart(title, description, draw, _fan_keys(result, colour), "", evidence.name, 2.2)


def low_point_chart(result: Comparison) -> Chart:
    """Return the recommended policy's fan, with its low point marked."""
    evidence = find(result.evidence, result.verdict.recommended)
    fan, terms = _fan(result, evidence, [evidence]), calendar_of(result).terms
    fan = replace(fan, keys=[fan.keys[0], *fan.keys[2:]], height=1.75)
    if not result.finances:
        return fan
    finances, floor = find(result.finances, evidence.name), failure_line(result)[0]
    lows = finances.typical, finances.bad

    def draw(ax: Axes) -> None:
        fan.draw(ax)
        for low, fill in zip(lows, (INK, "white"), strict=True):
            place = max(low.day - terms.lead_days, 0) / terms.season_days
            if evidence.daily_fan:
                place = axes.day_axis(ax, [low.day], calendar_of(result).start_date)[0]
            cash = max(low.cash.estimate, floor)
            ax.plot(place, cash, "o", color=INK, mfc=fill, ms=5, clip_on=False, zorder=5)

    typical, bad = (
        f"{about(low.cash.estimate, result.currency)}, on "
        + day_text(low.day, low.date)
        + (", which ruins the firm" if low.past_limit else "")
        for low in lows
    )
    title = f"Cash is typically lowest near {typical}"
    note = f"That is the dot. In 1 future of 20 it falls to about {bad} (the ring)."
    return replace(fan, title=title, draw=draw, note=note, policy=None)
