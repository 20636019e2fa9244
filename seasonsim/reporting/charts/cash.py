"""Cash over time: across all futures, and in one."""

import numpy as np
from matplotlib.axes import Axes

from seasonsim.reporting.cells import share_text
from seasonsim.reporting.charts import axes
from seasonsim.reporting.document import Chart, Key, Panels
from seasonsim.reporting.palette import INK, MUTED, looks_of
from seasonsim.reporting.tables.ledgers import fate, story
from seasonsim.studies.results.base import StudyResult
from seasonsim.studies.results.comparison import Comparison, PolicyEvidence
from seasonsim.studies.results.traces import PolicyTrace
from seasonsim.studies.wording import counted, money

_OUTER, _INNER = 0.16, 0.3


def _failure_line(result: StudyResult) -> tuple[float, Key]:
    level = 0.0 - result.inputs["firm"]["credit_limit"]
    return level, Key(f"Failure line, {money(level, result.currency)}", INK, "dashed")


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
    clauses = [f"{trend} under {axes.under_which(who, len(ends))}" for trend, who in groups.items()]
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
        _failure_line(result)[1],
    ]


def _fan(result: Comparison, evidence: PolicyEvidence) -> Chart:
    colour, (floor, _) = looks_of(result)[evidence.name].colour, _failure_line(result)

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

    median, failed = evidence.cash_fan[50], result[evidence.name].survival
    if (end := median[-1]) is None:
        title = f"most firms have failed by season {median.index(None)}"
    else:
        title = f"median cash ends near {axes.about(end, result.currency)}"
        title += f"; {share_text(failed)} survive" if failed.estimate < 1 else "; all survive"
    description = f"Fan chart of cash at each close under {evidence.name}: {title}."
    return Chart(title, description, draw, _fan_keys(result, colour), "", evidence.name, 2.2)


def trace_chart(trace: PolicyTrace, result: StudyResult) -> Chart:
    """Return one firm's cash and net worth, day by day."""
    colour, (floor, line) = looks_of(result)[trace.name].colour, _failure_line(result)
    # Within a day, only the balance after every payment counts.
    closing = list({event.day: event for event in trace.events}.values())
    opening = result.inputs["firm"]["opening_cash"]
    days = [0, *(event.day for event in closing)]
    cash = [opening, *(event.cash for event in closing)]
    worth = [opening, *(event.net_worth for event in closing)]
    differs = not np.allclose(cash, worth, rtol=0, atol=1e-9 * max(map(abs, cash + worth)))

    def draw(ax: Axes) -> None:
        axes.dress(ax, "Day", "Balance")
        if differs:
            ax.step(days, worth, where="post", color=MUTED, lw=1.2, linestyle=axes.DOTTED)
        ax.step(days, cash, where="post", color=colour, lw=1.8)
        if not trace.survived:
            ax.plot(days[-1], cash[-1], "X", color=INK, markersize=8, markeredgewidth=0)
        axes.guide(ax, axes.DASHED, y=floor)
        ax.set_xlim(-0.01 * max(days[-1], 1), 1.04 * max(days[-1], 1))
        ax.set_ylim(axes.padded([floor, *cash, *worth], 0.08))
        axes.count_axis(ax.xaxis)
        axes.money_axis(ax.yaxis, result.currency)

    keys = [Key("Cash", colour), *[Key("Net worth", MUTED, "dotted")] * differs, line]
    keys += [Key("Failure", INK, "marker", "X")] * (not trace.survived)
    note = "Balances at the end of each day."
    if any(event.event == "credit limit cut" for event in trace.events):
        note += " The stress cuts the credit limit, which for a time raises the failure line."
    description = f"Step chart of cash by day. {story(trace, result)}"
    return Chart(f"the firm {fate(trace, result)}", description, draw, keys, note, trace.name, 2.4)
