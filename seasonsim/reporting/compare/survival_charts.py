"""Charts of survival by season, and of profit against survival."""

from collections.abc import Mapping, Sequence
from math import ceil, isclose

from matplotlib.axes import Axes

from seasonsim.reporting.toolkit.cells import money_cell, share_text
from seasonsim.reporting.toolkit.document import Chart
from seasonsim.reporting.toolkit.drawing import axes
from seasonsim.reporting.toolkit.palette import Look, looks_of, policy_keys
from seasonsim.reporting.toolkit.phrases import spread, under_which
from seasonsim.simulation.outcomes import PolicyOutcome
from seasonsim.studies.common.profit import Profit
from seasonsim.studies.common.verdict import leads_of
from seasonsim.studies.common.wording import (
    counted,
    margin_of,
    money,
    money_range,
    points,
    share_range,
)
from seasonsim.studies.compare.result import Comparison
from seasonsim.studies.tune.result import Tuning

Judged = Comparison | Tuning


def survival_chart(result: Judged) -> Chart:
    """Return the share of firms still alive after each season."""
    looks, seasons = looks_of(result), range(result.seasons + 1)

    def draw(ax: Axes) -> None:
        axes.style_axes(ax, "Season", "Firms still alive")
        for place, outcome in enumerate(result.policies):
            look, curve = looks[outcome.name], outcome.survival_by_season
            lows, highs = [1.0, *(e.low for e in curve)], [1.0, *(e.high for e in curve)]
            ax.fill_between(seasons, lows, highs, color=look.colour, alpha=axes.BAND_OPACITY, lw=0)
            # Staggered marks keep curves that coincide from hiding each other.
            marked = {result.seasons, ceil(result.seasons * (place + 1) / (len(looks) + 1))}
            shares = [1.0, *(each.estimate for each in curve)]
            ax.plot(seasons, shares, lw=1.7, markevery=sorted(marked), **axes.marks(look))
        axes.reference_line(ax, axes.DASHED, y=result.survival_target)
        lowest = min(each.survival.low for each in result.policies)
        ax.set_xlim(0, result.seasons * 1.03)
        ax.set_ylim(axes.share_limits([lowest, result.survival_target, 1]))
        axes.count_axis(ax.xaxis)
        axes.share_axis(ax.yaxis)

    figures = {p.name: (p.survival.estimate, share_text(p.survival)) for p in result.policies}
    title = spread(f"The chance of lasting {counted(result.seasons, 'season')}", figures)
    shares, futures = (
        {share for share, _ in figures.values()},
        counted(result.replications, "future"),
    )
    if shares in ({0}, {1}):
        title = f"{'No' if shares == {1} else 'Every'} firm failed in the {futures} simulated"
    ends = "; ".join(f"{each.name}, {share_range(each.survival)}" for each in result.policies)
    return Chart(
        title,
        f"Line chart of the share of firms alive after each season. It ends at: {ends}.",
        draw,
        [*policy_keys(result), axes.target_key(result.survival_target)],
        "Bands are 95% intervals.",
    )


def draw_outcomes(
    ax: Axes, outcomes: Sequence[PolicyOutcome], looks: Mapping[str, Look], measure: Profit
) -> None:
    """Draw each outcome's profit against its survival, with both intervals."""
    for place, each in enumerate(outcomes):
        look, share, profit = looks[each.name], each.survival, measure.shown(each)
        # A mark that a later one will cover is drawn larger.
        covered = any(
            later.survival == share and isclose(measure.shown(later).estimate, profit.estimate)
            for later in outcomes[place + 1 :]
        )
        ax.plot([share.low, share.high], [profit.estimate] * 2, color=look.colour, lw=1.1)
        ax.plot([share.estimate] * 2, [profit.low, profit.high], color=look.colour, lw=1.1)
        ax.plot(
            share.estimate, profit.estimate, zorder=3, **axes.marks(look, 11 if covered else 6.5)
        )


def frame_outcomes(
    ax: Axes, outcomes: Sequence[PolicyOutcome], target: float, currency: str, measure: Profit
) -> None:
    """Set the axes of a chart of profit against survival."""
    axes.style_axes(ax, "Chance of lasting", measure.heading, grid="xy")
    axes.reference_line(ax, axes.DASHED, x=target)
    shares = [end for each in outcomes for end in (each.survival.low, each.survival.high)]
    profits = [end for each in outcomes for _, end in measure.shown(each)]
    ax.set_xlim(axes.share_limits([*shares, target], 0.1))
    ax.set_ylim(axes.padded(profits, 0.14))
    axes.share_axis(ax.xaxis)
    axes.money_axis(ax.yaxis, currency)


def tradeoff_chart(result: Judged) -> Chart:
    """Return each policy's profit against its survival."""
    profit = Profit.of(result.policies)

    def draw(ax: Axes) -> None:
        frame_outcomes(ax, result.policies, result.survival_target, result.currency, profit)
        draw_outcomes(ax, result.policies, looks_of(result), profit)
        named = [(p.survival.estimate, profit.shown(p).estimate, p.name) for p in result.policies]
        axes.label_points(ax, named)

    figures = "; ".join(
        f"{p.name}, {share_text(p.survival)} and {money_range(profit.shown(p), result.currency)}"
        for p in result.policies
    )
    return Chart(
        _price_of_safety(result, profit),
        f"Scatter chart of survival and {profit.heading.lower()}: {figures}.",
        draw,
        [*policy_keys(result), axes.target_key(result.survival_target)],
        "Up and to the right is better. Lines are 95% intervals.",
    )


def _price_of_safety(result: Judged, measure: Profit) -> str:
    """Say how much profit the safest policy gives up against the most profitable, and for what."""
    outcomes, currency = result.policies, result.currency
    richest = max(outcomes, key=lambda p: (measure.total(p).estimate, p.survival.estimate))
    safest = max(outcomes, key=lambda p: (p.survival.estimate, measure.total(p).estimate))
    if len(result.verdict.same_as) == len(outcomes) - 1:
        profit = money_cell(measure.shown(richest), currency).text + measure.period
        who = under_which([each.name for each in outcomes], len(outcomes))
        return f"Under {who}, survival is {share_text(richest.survival)} and profit {profit}"
    if richest is safest:
        return f"On these futures none beats the {richest.name} policy on either profit or survival"
    lead = leads_of(safest.name, result.differences)[richest.name]
    if lead.survival.low <= 0:
        return f"On these futures the {richest.name} policy earns most, and none is clearly safer"
    gain = points(lead.survival.estimate, margin_of(lead.survival)).lstrip("+")
    gap = measure.shown(safest, measure.total(lead))
    cost = money(-gap.estimate, currency, margin_of(gap))
    price = (
        f"for {cost} of profit{measure.period}" if gap.high < 0 else "at no clear cost in profit"
    )
    if safest.mostly_idle:
        price += ", mostly by not trading"
    unit = "point" if gain == "1" else "points"
    move = f"Moving from the {richest.name} policy to the {safest.name} policy"
    return f"{move} buys {gain} {unit} of survival {price}"
