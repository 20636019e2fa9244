"""One firm's cash, day by day."""

import numpy as np
from matplotlib.axes import Axes

from seasonsim.reporting.toolkit.document import Chart, Key
from seasonsim.reporting.toolkit.drawing import axes
from seasonsim.reporting.toolkit.inputs import calendar_of
from seasonsim.reporting.toolkit.palette import INK, MUTED, looks_of
from seasonsim.reporting.trace.story import fate, story
from seasonsim.studies.common.result import StudyResult
from seasonsim.studies.common.wording import money
from seasonsim.studies.trace.result import PolicyTrace


def failure_line(result: StudyResult) -> tuple[float, Key]:
    """Return the balance below which the firm fails, and its entry in the legend."""
    level = 0.0 - result.inputs["firm"]["credit_limit"]
    return level, Key(f"Failure line, {money(level, result.currency)}", INK, "dashed")


def trace_chart(trace: PolicyTrace, result: StudyResult) -> Chart:
    """Return one firm's cash and net worth, day by day."""
    colour, (floor, line) = looks_of(result)[trace.name].colour, failure_line(result)
    # Within a day, only the balance after every payment counts.
    closing = list({event.day: event for event in trace.events}.values())
    opening = result.inputs["firm"]["opening_cash"]
    days = [0, *(event.day for event in closing)]
    cash = [opening, *(event.cash for event in closing)]
    worth = [opening, *(event.net_worth for event in closing)]
    differs = not np.allclose(cash, worth, rtol=0, atol=1e-9 * max(map(abs, cash + worth)))

    def draw(ax: Axes) -> None:
        axes.style_axes(ax, "Day", "Balance")
        places = axes.day_axis(ax, days, calendar_of(result).start_date)
        if differs:
            ax.step(places, worth, where="post", color=MUTED, lw=1.2, linestyle=axes.DOTTED)
        ax.step(places, cash, where="post", color=colour, lw=1.8)
        if not trace.survived:
            ax.plot(places[-1], cash[-1], "X", color=INK, markersize=8, markeredgewidth=0)
        axes.reference_line(ax, axes.DASHED, y=floor)
        ax.set_xlim(places[0] + max(days[-1], 1) * np.array([-0.01, 1.04]))
        ax.set_ylim(axes.padded([floor, *cash, *worth], 0.08))
        axes.money_axis(ax.yaxis, result.currency)

    keys = [Key("Cash", colour), *([Key("Net worth", MUTED, "dotted")] if differs else []), line]
    if not trace.survived:
        keys.append(Key("Failure", INK, "marker", "X"))
    note = "Balances at the end of each day."
    if any(event.event == "credit limit cut" and not event.kind for event in trace.events):
        note += " The stress cuts the credit limit, which for a time raises the failure line."
    description = f"Step chart of cash by day. {story(trace, result)}"
    return Chart(f"the firm {fate(trace, result)}", description, draw, keys, note, trace.name, 2.4)
