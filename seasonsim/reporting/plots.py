"""The report's charts, one at a time.

Each function draws on `ax`, or on a new matplotlib Figure, and returns the matplotlib Figure.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, TypeVar

import seasonsim.reporting.toolkit.drawing  # noqa: F401  # It must be the first to load matplotlib.
from seasonsim.model.errors import InputError
from seasonsim.model.text import suggest
from seasonsim.reporting.compare.cash_charts import fan_panels
from seasonsim.reporting.compare.failure_charts import failure_panels, streak_chart
from seasonsim.reporting.compare.survival_charts import Judged, survival_chart, tradeoff_chart
from seasonsim.reporting.plan.charts import Planned, playbook_chart, profit_panels, risk_chart
from seasonsim.reporting.reserve.charts import reserve_chart
from seasonsim.reporting.stress.charts import stress_chart
from seasonsim.reporting.sweep.charts import (
    frontier_chart,
    frontier_policies,
    line_chart,
    moving_settings,
)
from seasonsim.reporting.sweep.maps import choice_map
from seasonsim.reporting.toolkit.document import Chart
from seasonsim.reporting.toolkit.drawing.rendering import on_axes
from seasonsim.reporting.trace.charts import trace_chart
from seasonsim.studies.common.result import StudyResult
from seasonsim.studies.compare.result import Comparison
from seasonsim.studies.plan.result import PlanResult
from seasonsim.studies.reserve.result import ReserveResult
from seasonsim.studies.stress.result import StressResult
from seasonsim.studies.sweep.result import SweepResult, as_shown
from seasonsim.studies.trace.result import TraceResult
from seasonsim.studies.tune.result import Tuning

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_Result = TypeVar("_Result", bound=StudyResult)


def plot_survival(
    result: StudyResult, ax: Axes | None = None, *, title: bool | str = True
) -> Figure:
    """Draw the share of futures in which each policy's firm is alive, by season, with 95% bands.

    Parameters
    ----------
    result : StudyResult
        A result of `compare` or `tune`.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default on a new matplotlib Figure, which needs no display.
    title : bool or str, default True
        Whether the chart's finding is its title; or a title of your own.

    Returns
    -------
    matplotlib.figure.Figure
        The matplotlib Figure that holds the chart. Its `savefig` method writes it to a file.

    Raises
    ------
    InputError
        If the result is of another study.

    Examples
    --------
    >>> import seasonsim
    >>> scenario = seasonsim.load_scenario(seasonsim.init("demo"))
    >>> result = seasonsim.compare(scenario, ["snp", "rm"], replications=200)
    >>> seasonsim.plot_survival(result).savefig("survival.png")
    """
    return on_axes(survival_chart(_judged(result, "compare or tune")), ax, title)


def plot_tradeoff(
    result: StudyResult, ax: Axes | None = None, *, title: bool | str = True
) -> Figure:
    """Draw each policy's funded profit a year and survival, to show what safety costs.

    Parameters
    ----------
    result : StudyResult
        A result of `compare` or `tune`, which gives a point for each policy. Or of a `sweep` of
        only `target`, `alpha`, `alpha_share`, `tail` or `weight`, which gives a curve for the
        policy that has it.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default on a new matplotlib Figure, which needs no display.
    title : bool or str, default True
        Whether the chart's finding is its title; or a title of your own.

    Returns
    -------
    matplotlib.figure.Figure
        The matplotlib Figure that holds the chart. Its `savefig` method writes it to a file.

    Raises
    ------
    InputError
        If the result is of another study, or of another kind of sweep.
    """
    if isinstance(result, SweepResult) and frontier_policies(result):
        return on_axes(frontier_chart(as_shown(result)), ax, title)
    comparison = _judged(result, "compare or tune, or of a sweep of target or alpha alone")
    return on_axes(tradeoff_chart(comparison), ax, title)


def plot_cash(
    result: StudyResult,
    ax: Axes | None = None,
    *,
    policy: str | None = None,
    title: bool | str = True,
) -> Figure:
    """Draw one policy's cash over time.

    Parameters
    ----------
    result : StudyResult
        A result of `compare`, which gives percentiles of cash, counting failed firms as the
        lowest: through the days if the firm has dates or terms, and otherwise at each close. Or of
        `trace`, which gives one future day by day.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default on a new matplotlib Figure, which needs no display.
    policy : str, optional
        The policy's name. By default the one that a comparison recommends, or else the first.
    title : bool or str, default True
        Whether the chart's finding is its title; or a title of your own.

    Returns
    -------
    matplotlib.figure.Figure
        The matplotlib Figure that holds the chart. Its `savefig` method writes it to a file.

    Raises
    ------
    InputError
        If the result is of another study, or has no such policy.
    """
    if isinstance(result, TraceResult):
        charts = [trace_chart(each, result) for each in result.policies]
    else:
        charts = list(fan_panels(_expect(result, Comparison, "compare or trace")).charts)
    return on_axes(_pick(charts, result, policy), ax, title)


def plot_failures(
    result: StudyResult,
    ax: Axes | None = None,
    *,
    policy: str | None = None,
    title: bool | str = True,
) -> Figure:
    """Draw one policy's failures by season and by cause: lack of cash, or a run of losses.

    Parameters
    ----------
    result : StudyResult
        A result of `compare`.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default on a new matplotlib Figure, which needs no display.
    policy : str, optional
        The policy's name. By default the one that a comparison recommends, or else the first.
    title : bool or str, default True
        Whether the chart's finding is its title; or a title of your own.

    Returns
    -------
    matplotlib.figure.Figure
        The matplotlib Figure that holds the chart. Its `savefig` method writes it to a file.

    Raises
    ------
    InputError
        If the result is of another study, or has no such policy.
    """
    panels = failure_panels(_expect(result, Comparison, "compare"))
    return on_axes(_pick(panels.charts, result, policy), ax, title)


def plot_streaks(
    result: StudyResult, ax: Axes | None = None, *, title: bool | str = True
) -> Figure:
    """Draw how often each policy meets a run of losses of each length.

    Parameters
    ----------
    result : StudyResult
        A result of `compare`.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default on a new matplotlib Figure, which needs no display.
    title : bool or str, default True
        Whether the chart's finding is its title; or a title of your own.

    Returns
    -------
    matplotlib.figure.Figure
        The matplotlib Figure that holds the chart. Its `savefig` method writes it to a file.

    Raises
    ------
    InputError
        If the result is of another study.
    """
    return on_axes(streak_chart(_expect(result, Comparison, "compare")), ax, title)


def plot_profit(
    result: StudyResult,
    ax: Axes | None = None,
    *,
    policy: str | None = None,
    title: bool | str = True,
) -> Figure:
    """Draw the distribution of one season's profit under one policy's plan.

    Parameters
    ----------
    result : StudyResult
        A result of `plan`, or of `compare`, whose plans are for season 1.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default on a new matplotlib Figure, which needs no display.
    policy : str, optional
        The policy's name. By default the one that a comparison recommends, or else the first.
    title : bool or str, default True
        Whether the chart's finding is its title; or a title of your own.

    Returns
    -------
    matplotlib.figure.Figure
        The matplotlib Figure that holds the chart. Its `savefig` method writes it to a file.

    Raises
    ------
    InputError
        If the result is of another study, or has no such policy.
    """
    return on_axes(_pick(profit_panels(_planned(result)).charts, result, policy), ax, title)


def plot_risk(result: StudyResult, ax: Axes | None = None, *, title: bool | str = True) -> Figure:
    """Draw how each plan's risk would change with the order, for the same markets.

    Risk is the chance that the season's profit is below the policy's critical profit.

    Parameters
    ----------
    result : StudyResult
        A result of `plan`, or of `compare`, whose plans are for season 1.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default on a new matplotlib Figure, which needs no display.
    title : bool or str, default True
        Whether the chart's finding is its title; or a title of your own.

    Returns
    -------
    matplotlib.figure.Figure
        The matplotlib Figure that holds the chart. Its `savefig` method writes it to a file.

    Raises
    ------
    InputError
        If the result is of another study.
    """
    return on_axes(risk_chart(_planned(result)), ax, title)


def plot_playbook(
    result: StudyResult,
    ax: Axes | None = None,
    *,
    policy: str | None = None,
    title: bool | str = True,
) -> Figure:
    """Draw what a `Survival` policy orders in one season, at each level of cash and loss streak.

    Parameters
    ----------
    result : StudyResult
        A result of `plan`, or of `compare` for season 1, that has a `Survival` policy.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default on a new matplotlib Figure, which needs no display.
    policy : str, optional
        The name of a `Survival` policy. By default the recommended one, or else the first.
    title : bool or str, default True
        Whether the chart's finding is its title; or a title of your own.

    Returns
    -------
    matplotlib.figure.Figure
        The matplotlib Figure that holds the chart. Its `savefig` method writes it to a file.

    Raises
    ------
    InputError
        If the result is of another study, or has no such `Survival` policy.
    """
    planned = _planned(result)
    if not planned.playbooks:
        raise InputError("result: has no policy of kind 'survival'; add one and run it again")
    charts = [playbook_chart(planned, each) for each in planned.playbooks]
    return on_axes(_pick(charts, result, policy), ax, title)


def plot_stress(result: StudyResult, ax: Axes | None = None, *, title: bool | str = True) -> Figure:
    """Draw each policy's survival under each stress.

    Parameters
    ----------
    result : StudyResult
        A result of `stress`, or of `compare` with ``full=True``.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default on a new matplotlib Figure, which needs no display.
    title : bool or str, default True
        Whether the chart's finding is its title; or a title of your own.

    Returns
    -------
    matplotlib.figure.Figure
        The matplotlib Figure that holds the chart. Its `savefig` method writes it to a file.

    Raises
    ------
    InputError
        If the result is neither of those.
    """
    part = result.stress or result if isinstance(result, Comparison) else result
    stressed = _expect(part, StressResult, "stress, or of compare with full=True")
    return on_axes(stress_chart(stressed), ax, title)


def plot_reserve(
    result: StudyResult, ax: Axes | None = None, *, title: bool | str = True
) -> Figure:
    """Draw each policy's survival against its opening cash.

    Parameters
    ----------
    result : StudyResult
        A result of `reserve`, or of `compare` with ``full=True``.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default on a new matplotlib Figure, which needs no display.
    title : bool or str, default True
        Whether the chart's finding is its title; or a title of your own.

    Returns
    -------
    matplotlib.figure.Figure
        The matplotlib Figure that holds the chart. Its `savefig` method writes it to a file.

    Raises
    ------
    InputError
        If the result is neither of those.
    """
    part = result.reserve or result if isinstance(result, Comparison) else result
    reserved = _expect(part, ReserveResult, "reserve, or of compare with full=True")
    return on_axes(reserve_chart(reserved), ax, title)


def plot_sweep(result: StudyResult, ax: Axes | None = None, *, title: bool | str = True) -> Figure:
    """Draw survival against one swept setting, or a map of the recommended policy over two.

    Parameters
    ----------
    result : StudyResult
        A result of `sweep`.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default on a new matplotlib Figure, which needs no display.
    title : bool or str, default True
        Whether the chart's finding is its title; or a title of your own.

    Returns
    -------
    matplotlib.figure.Figure
        The matplotlib Figure that holds the chart. Its `savefig` method writes it to a file.

    Raises
    ------
    InputError
        If the result is of another study.
    """
    swept = as_shown(_expect(result, SweepResult, "sweep"))
    if len(moving_settings(swept)) == 2:
        return on_axes(choice_map(swept), ax, title)
    return on_axes(line_chart(swept, "survival"), ax, title)


def _expect(result: object, kind: type[_Result], source: str) -> _Result:
    if not isinstance(result, kind):
        given = f"one of {result.command}" if isinstance(result, StudyResult) else f"{result!r:.60}"
        raise InputError(f"result: this chart needs a result of {source}, not {given}")
    return result


def _judged(result: StudyResult, source: str) -> Judged:
    return result if isinstance(result, Tuning) else _expect(result, Comparison, source)


def _planned(result: StudyResult) -> Planned:
    return (
        result if isinstance(result, PlanResult) else _expect(result, Comparison, "plan or compare")
    )


def _pick(charts: Sequence[Chart], result: StudyResult, policy: str | None) -> Chart:
    """Return the chart of a policy: by default the recommended one, or else the first."""
    named = {str(chart.policy): chart for chart in charts}
    if policy is None:
        best = result.verdict.recommended if isinstance(result, Comparison) else ""
        return named.get(best, charts[0])
    if policy not in named:
        raise InputError(f"policy: this chart has no {policy!r}. {suggest(policy, named)}")
    return named[policy]
