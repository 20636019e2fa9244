"""The spread of cash over all futures, season by season."""

import numpy as np
from matplotlib.axes import Axes

from seasonsim.reporting.toolkit.cells import share_text
from seasonsim.reporting.toolkit.document import Chart, Key, Panels
from seasonsim.reporting.toolkit.drawing import axes
from seasonsim.reporting.toolkit.palette import MUTED, looks_of
from seasonsim.reporting.toolkit.phrases import about, under_which
from seasonsim.reporting.trace.charts import failure_line
from seasonsim.studies.common.wording import counted
from seasonsim.studies.compare.result import Comparison, PolicyEvidence

_OUTER, _INNER = 0.16, 0.3


def fan_panels(result: Comparison) -> Panels:
    """Return a cash fan for each policy, all on one scale."""
    opening = result.inputs["firm"]["opening_cash"]
    ends = {each.name: each.cash_fan[50][-1] for each in result.evidence}
    noise = 1e-9 * opening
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
        "it has reached them. Cash is shown at each close, and may be lower in between."
    )
    if (drawn := result.evidence[0].fan_replications) < result.replications:
        note += f" Drawn from the first {counted(drawn, 'future')}."
    return Panels(
        f"The median firm {'; it '.join(clauses)}",
        [_fan(result, each) for each in result.evidence],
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


def _fan(result: Comparison, evidence: PolicyEvidence) -> Chart:
    colour, (floor, _) = looks_of(result)[evidence.name].colour, failure_line(result)

    def draw(ax: Axes) -> None:
        axes.dress(ax, "Season", "Cash")
        seasons = np.arange(result.seasons + 1)
        fan = {
            percentile: np.array([floor if cash is None else cash for cash in path])
            for percentile, path in evidence.cash_fan.items()
        }
        ax.fill_between(seasons, fan[5], fan[95], color=colour, alpha=_OUTER, lw=0)
        ax.fill_between(seasons, fan[25], fan[75], color=colour, alpha=_INNER, lw=0)
        ax.plot(seasons, fan[50], color=colour, lw=1.8)
        axes.guide(ax, axes.DASHED, y=floor)
        tops = [cash for each in result.evidence for cash in each.cash_fan[95] if cash is not None]
        ax.set_xlim(0, result.seasons)
        ax.set_ylim(axes.padded([floor, *tops]))
        axes.count_axis(ax.xaxis)
        axes.money_axis(ax.yaxis, result.currency)

    median, survival = evidence.cash_fan[50], result[evidence.name].survival
    if (end := median[-1]) is None:
        title = f"most firms have failed by season {median.index(None)}"
    else:
        title = f"median cash ends near {about(end, result.currency)}"
        title += f"; {share_text(survival)} survive" if survival.estimate < 1 else "; all survive"
    description = f"Fan chart of cash at each close under {evidence.name}: {title}."
    return Chart(title, description, draw, _fan_keys(result, colour), "", evidence.name, 2.2)
