"""The cash fan and the reserve against the real past, window by window."""

import numpy as np
from matplotlib.axes import Axes

from seasonsim.reporting.backtest.charts import period_axis
from seasonsim.reporting.toolkit.document import Chart, Key, Panels
from seasonsim.reporting.toolkit.drawing import axes
from seasonsim.reporting.toolkit.palette import INK, MUTED, looks_of
from seasonsim.studies.backtest.result import Backtest, PolicyBacktest
from seasonsim.studies.common.wording import counted

_OUTER, _INNER = 0.16, 0.3


def window_panels(result: Backtest) -> Panels:
    """Return each policy's real cash, drawn on the fan that was promised for each window."""
    title = f"Real cash on the fan promised for each run of {counted(result.window, 'season')}"
    note = (
        "Each window starts again from the opening cash, and its fan uses only earlier sales. "
        "The firm is not allowed to fail here."
    )
    charts = [_fans(result, policy) for policy in result.policies if policy.windows]
    return Panels(title, charts, _keys(MUTED), note)


def _keys(colour: str) -> list[Key]:
    return [
        Key("Real cash", INK),
        Key("Middle half of futures", colour, "area", opacity=_OUTER + _INNER),
        Key("Middle 90%", colour, "area", opacity=_OUTER),
        Key("Ended outside it", INK, "marker", "X"),
    ]


def _fans(result: Backtest, policy: PolicyBacktest) -> Chart:
    colour = looks_of(result)[policy.name].colour
    everything = [
        cash
        for each in result.policies
        for window in each.windows
        for cash in (*window.cash, *window.cash_fan[5], *window.cash_fan[95])
    ]
    outside = [each for each in policy.windows if each.below_fan or each.above_fan]

    def draw(ax: Axes) -> None:
        axes.style_axes(ax, "Season", "Cash")
        for window in policy.windows:
            seasons, fan = window.first_season - 1 + np.arange(len(window.cash)), window.cash_fan
            ax.fill_between(seasons, fan[5], fan[95], color=colour, alpha=_OUTER, lw=0)
            ax.fill_between(seasons, fan[25], fan[75], color=colour, alpha=_INNER, lw=0)
            ax.plot(seasons, window.cash, color=INK, lw=1.2)
            if window in outside:
                ax.plot(seasons[-1], window.cash[-1], "X", color=INK, markeredgewidth=0)
        ax.set_ylim(axes.padded(everything))
        period_axis(ax, result, 0)
        axes.money_axis(ax.yaxis, result.currency)

    title = f"ended outside in {len(outside)} of {counted(len(policy.windows), 'window')}"
    description = f"Real cash on the promised fans under {policy.name}. It {title}."
    return Chart(title, description, draw, _keys(colour), "", policy.name, 2.4)
