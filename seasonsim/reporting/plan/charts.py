"""One season under each plan, and a survival policy's rule."""

from collections.abc import Callable, Sequence
from operator import attrgetter
from typing import Literal

import numpy as np
from matplotlib.axes import Axes

from seasonsim.reporting.plan.playbooks import steps_by_streak, streak_label
from seasonsim.reporting.plan.tables import profit_cell, risk_cell, units
from seasonsim.reporting.toolkit.document import Chart, Key, Panels
from seasonsim.reporting.toolkit.drawing import axes
from seasonsim.reporting.toolkit.inputs import has_several
from seasonsim.reporting.toolkit.palette import INK, MUTED, looks_of, policy_keys
from seasonsim.reporting.toolkit.phrases import spread
from seasonsim.studies.common.wording import money, number, percent
from seasonsim.studies.compare.result import Comparison
from seasonsim.studies.plan.result import (
    PlanEvidence,
    PlanResult,
    PlanSummary,
    PlaybookStep,
    PlaybookTable,
)

Planned = Comparison | PlanResult
_SAFE_OPACITY = 0.35
_IN_PROPORTION = " Units are of all products, in the proportions of each plan."


def plans_of(result: Planned) -> list[tuple[PlanSummary, PlanEvidence]]:
    """Return each plan with the data behind its charts."""
    if isinstance(result, PlanResult):
        return list(zip(result.policies, result.evidence, strict=True))
    return list(zip(result.plans, (each.plan for each in result.evidence), strict=True))


def profit_panels(result: Planned) -> Panels:
    """Return the distribution of each plan's profit, all on one scale of money."""
    plans = plans_of(result)
    figures = {p.name: (p.expected_profit, profit_cell(p, result.currency).text) for p, _ in plans}
    charts = [_distribution(result, *each) for each in plans]
    return Panels(spread("The season's expected profit", figures), charts, _profit_keys(MUTED))


def _profit_keys(colour: str) -> list[Key]:
    return [
        Key("Below the critical profit", colour, "area"),
        Key("At or above it", colour, "area", opacity=_SAFE_OPACITY),
        Key("Expected profit", INK, "dotted"),
    ]


def _distribution(result: Planned, plan: PlanSummary, evidence: PlanEvidence) -> Chart:
    colour, edges = looks_of(result)[plan.name].colour, np.array(evidence.profit_edges)
    chances = np.array(evidence.profit_chances)

    def draw(ax: Axes) -> None:
        axes.style_axes(ax, "Profit in the season", "Chance of each bar")
        below = (edges[:-1] + edges[1:]) / 2 < plan.critical_profit
        ends = [e.profit_edges[k] for _, e in plans_of(result) for k in (0, -1)]
        for side, opacity in ((~below, _SAFE_OPACITY), (below, 1.0)):
            ax.stairs(chances * side, edges, fill=True, color=colour, alpha=opacity, lw=0)
            # On a scale shared with wider plans, a certain profit would be too thin to see.
            if edges[1] - edges[0] < (max(ends) - min(ends)) / 300:
                middles = (edges[:-1] + edges[1:]) / 2
                ax.vlines(middles, 0, chances * side, color=colour, alpha=opacity, lw=2.5)
        axes.reference_line(ax, axes.DOTTED, x=plan.expected_profit)
        ax.set_xlim(axes.padded(ends, 0.02))
        ax.set_ylim(0, 1.08 * chances.max() or 1)
        axes.money_axis(ax.xaxis, result.currency)
        axes.share_axis(ax.yaxis)

    threshold = money(plan.critical_profit, result.currency)
    title = f"{risk_cell(plan).text} chance of a profit below {threshold}"
    expected = profit_cell(plan, result.currency).text
    description = f"Histogram of profit under {plan.name}: expected {expected}, with {title}."
    return Chart(title, description, draw, _profit_keys(colour), "", plan.name, 1.9)


def _against_quantity(
    ax: Axes,
    result: Planned,
    curve: Callable[[PlanEvidence], Sequence[float]],
    chosen: Callable[[PlanSummary], float],
) -> None:
    looks, plans = looks_of(result), [plan for plan, _ in plans_of(result)]
    for plan, evidence in plans_of(result):
        # Plans with the same markets share a curve, so they take turns along it, in dashes.
        twins = [
            each.name
            for each in plans
            if each.markets == plan.markets and (each is plan or not has_several(result))
        ]
        turn, count = twins.index(plan.name), len(twins)
        dashes = (5 * turn, (5, 5 * (count - 1))) if count > 1 else "solid"
        look = looks[plan.name]
        ax.plot(evidence.quantities, curve(evidence), color=look.colour, lw=1.5, ls=dashes)
        # A mark that a later one will cover is drawn larger.
        covered = any(
            each.name in twins[turn + 1 :] and np.isclose(each.quantity, plan.quantity, rtol=5e-3)
            for each in plans
        )
        ax.plot(plan.quantity, chosen(plan), zorder=3, **axes.marks(look, 11 if covered else 6.5))
    ax.set_xlim(axes.padded([q for _, e in plans_of(result) for q in e.quantities], 0.03))
    axes.money_axis(ax.xaxis)


def risk_chart(result: Planned) -> Chart:
    """Return each plan's risk at other orders for the same markets."""
    plans = [plan for plan, _ in plans_of(result)]

    def draw(ax: Axes) -> None:
        axes.style_axes(ax, "Order, units", "Risk")
        _against_quantity(ax, result, attrgetter("risks"), attrgetter("risk"))
        top = min(max(3 * max(plan.risk for plan in plans), 0.05), 1)
        ax.set_ylim(axes.share_limits([0, top]))
        axes.share_axis(ax.yaxis)

    figures = {plan.name: (plan.risk, risk_cell(plan).text) for plan in plans}
    orders = "; ".join(f"{p.name}, {figures[p.name][1]} at {units(p.quantity)}" for p in plans)
    note = "Each curve keeps a plan's markets and varies the order; the mark is the order chosen."
    if has_several(result):
        note += _IN_PROPORTION
    if len({plan.critical_profit for plan in plans}) > 1:
        note += " These policies measure risk against different critical profits."
    return Chart(
        spread("Risk at the order chosen", figures),
        f"Line chart of risk against the order: {orders}.",
        draw,
        policy_keys(result),
        note,
    )


def order_chart(result: Planned) -> Chart:
    """Return each plan's expected profit at other orders for the same markets."""
    plans = plans_of(result)

    def draw(ax: Axes) -> None:
        axes.style_axes(ax, "Order, units", "Expected profit")
        profits = attrgetter("expected_profits")
        _against_quantity(ax, result, profits, attrgetter("expected_profit"))
        middling = [float(np.percentile(profits(each), 35)) for _, each in plans]
        peaks = [max(profits(each)) for _, each in plans]
        ax.set_ylim(axes.padded([*middling, *peaks, *(plan.expected_profit for plan, _ in plans)]))
        axes.money_axis(ax.yaxis, result.currency)

    figures = {plan.name: (plan.quantity, units(plan.quantity)) for plan, _ in plans}
    title = spread("The order chosen", figures)
    description = f"Line chart of expected profit against the order. {title}."
    note = "A mark away from the peak of its curve gives up expected profit."
    if has_several(result):
        note += _IN_PROPORTION
    return Chart(title, description, draw, policy_keys(result), note)


def playbook_chart(
    result: Planned, playbook: PlaybookTable, field: Literal["quantity", "loss_chance"] = "quantity"
) -> Chart:
    """Return a survival policy's order, or its chance of a loss, at each level of cash."""
    colour, groups = looks_of(result)[playbook.name].colour, steps_by_streak(playbook)
    streaks = sorted({0, max(groups) // 2, max(groups)})
    styles: list[tuple[Literal["line", "dashed", "dotted"], object, str]] = [
        ("line", "solid", colour),
        ("dashed", axes.DASHED, MUTED),
        ("dotted", axes.DOTTED, INK),
    ]
    value: Callable[[PlaybookStep], float] = attrgetter(field)
    values = sorted(map(value, playbook.steps))
    first, last = (pick(step.cash_from for step in playbook.steps) for pick in (min, max))
    held = result.cash if isinstance(result, PlanResult) else result.inputs["firm"]["opening_cash"]
    end = first + (1.15 * (max(last, held) - first) or 10 * playbook.grid_step)

    def draw(ax: Axes) -> None:
        axes.style_axes(ax, "Cash", "Order, units" if field == "quantity" else "Chance of a loss")
        for streak, (_, dashes, ink) in zip(streaks, styles, strict=False):
            steps = groups[streak]
            levels = [*(step.cash_from for step in steps), end]
            heights = [*map(value, steps), value(steps[-1])]
            ax.step(levels, heights, where="post", color=ink, lw=1.6, linestyle=dashes)
        ax.set_xlim(first, end)
        axes.money_axis(ax.xaxis, result.currency)
        ax.set_ylim(
            axes.padded([0, *values]) if field == "quantity" else axes.share_limits([0, *values])
        )
        (axes.money_axis if field == "quantity" else axes.share_axis)(ax.yaxis)

    if field == "quantity":
        low, high = number(values[0]), number(values[-1])
        title = f"orders from {low} to {units(values[-1])}" if low != high else ""
        title = title or f"orders {units(values[0])} whatever its position"
    else:
        low, high = (percent(each, 5e-3) for each in (values[0], values[-1]))
        title = f"accepts a chance of a loss of {' to '.join(dict.fromkeys([low, high]))}"
    title += f" in season {playbook.season}"
    keys = [
        Key(streak_label(streak, playbook), ink, shape)
        for streak, (shape, _, ink) in zip(streaks, styles, strict=False)
    ]
    description = f"Step chart, against cash, for each loss streak: {playbook.name} {title}."
    return Chart(title, description, draw, keys, "", playbook.name, 2.5)
