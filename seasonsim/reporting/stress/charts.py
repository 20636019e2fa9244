"""Survival and profit under each stress."""

from collections.abc import Callable, Sequence
from operator import attrgetter
from statistics import fmean

from matplotlib.axes import Axes

from seasonsim.model.records import Estimate
from seasonsim.reporting.stress.tables import profit_change
from seasonsim.reporting.toolkit.document import Chart
from seasonsim.reporting.toolkit.drawing import axes
from seasonsim.reporting.toolkit.palette import GRID, INK, looks_of, policy_keys
from seasonsim.reporting.toolkit.phrases import under_which
from seasonsim.simulation.outcomes import PolicyOutcome
from seasonsim.studies.common.wording import margin_of, money, percent
from seasonsim.studies.stress.result import StressCase, StressResult, profit_in

_MOST_STRESSES = 20
Rows = Sequence[tuple[str, Sequence[Estimate]]]


def _hardest_first(result: StressResult) -> list[StressCase]:
    def mean_survival(case: StressCase) -> float:
        return fmean(each.survival.estimate for each in case.policies)

    return sorted(result.stresses, key=mean_survival)[:_MOST_STRESSES]


def _rows(result: StressResult, figure: Callable[[PolicyOutcome], Estimate]) -> Rows:
    cases = [("No stress", result.baseline)]
    cases += [(case.name, list(case.policies)) for case in _hardest_first(result)]
    return [(name, [figure(each) for each in outcomes]) for name, outcomes in cases]


def _dots(ax: Axes, result: StressResult, rows: Rows) -> list[float]:
    """Draw a row of marks for each case, and return the ends of their intervals."""
    looks = list(looks_of(result).values())
    for place, look in enumerate(looks):
        shift = 0.6 * ((place + 0.5) / len(looks) - 0.5)
        heights = [row + shift for row in range(len(rows))]
        figures = [row[place] for _, row in rows]
        lows, highs = [each.low for each in figures], [each.high for each in figures]
        ax.hlines(heights, lows, highs, color=look.colour, lw=1)
        ax.plot([each.estimate for each in figures], heights, ls="", **axes.marks(look, 5))
    between = [row + 0.5 for row in range(len(rows) - 1)]
    ax.hlines(between, 0, 1, transform=ax.get_yaxis_transform(), color=GRID, lw=0.7, zorder=0)
    ax.set_yticks(range(len(rows)), [axes.plain(axes.clipped(name, 21)) for name, _ in rows])
    ax.tick_params(axis="y", labelcolor=INK)
    ax.set_ylim(len(rows) - 0.5, -0.5)
    return [end for _, row in rows for each in row for end in (each.low, each.high)]


def _height(result: StressResult) -> float:
    rows = min(len(result.stresses), _MOST_STRESSES) + 1
    return 0.7 + rows * max(0.25, 0.06 * len(result.baseline))


def _order_note(result: StressResult) -> str:
    shown = (
        f"The {_MOST_STRESSES} hardest stresses, " if len(result.stresses) > _MOST_STRESSES else ""
    )
    return f"{shown}{'h' if shown else 'H'}ardest for survival first. Lines are 95% intervals."


def stress_chart(result: StressResult) -> Chart:
    """Return each policy's survival under each stress."""
    target = result.survival_target

    def draw(ax: Axes) -> None:
        axes.style_axes(ax, "Chance of lasting", "", grid="x")
        ends = _dots(ax, result, _rows(result, attrgetter("survival")))
        axes.reference_line(ax, axes.DASHED, x=target)
        ax.set_xlim(axes.share_limits([*ends, target]))
        axes.share_axis(ax.xaxis)

    judged, count = result.judged, len(result.judged)
    beaten = sum(all(p.survival.estimate < target for p in case.policies) for case in judged)
    cases = f"{beaten} of {count} stresses" if 0 < beaten < count else "every stress"
    cases = judged[0].name if count == 1 else cases
    cases += "".join(f" besides {case.name}" for case in result.stresses if not case.in_verdict)
    who = under_which([each.name for each in result.baseline], len(result.baseline))
    if beaten:
        title = f"Under {cases}, {who} is below {percent(target)} survival"
    else:
        who = "at least one policy" if len(result.baseline) > 1 else who
        title = f"Under {cases}, {who} keeps {percent(target)} survival"
    if not beaten and any(
        all(p.mostly_idle or p.survival.estimate < target for p in case.policies) for case in judged
    ):
        title += ", if only by not trading"
    description = f"Dot chart of survival under each stress. {result.text}"
    keys = [*policy_keys(result), axes.target_key(target)]
    return Chart(title, description, draw, keys, _order_note(result), height=_height(result))


def stress_profit_chart(result: StressResult) -> Chart:
    """Return each policy's profit under each stress."""
    profit = profit_in(result)

    def draw(ax: Axes) -> None:
        axes.style_axes(ax, profit.heading, "", grid="x")
        ax.set_xlim(axes.padded(_dots(ax, result, _rows(result, profit.shown))))
        axes.money_axis(ax.xaxis, result.currency)

    changes = [(case.name, each) for case in result.judged for each in case.policies]
    stress, outcome = min(changes, key=lambda pair: profit_change(pair[1], profit).estimate)
    change, title = profit_change(outcome, profit), "No stress lowers profit on these futures"
    if change.estimate < -1e-9 * abs(profit.shown(outcome).estimate):
        loss = money(-change.estimate, result.currency, margin_of(change)) + profit.period
        title = (
            f"The largest fall in profit is {loss}, for the {outcome.name} policy under {stress}"
        )
    description = f"Dot chart of {profit.heading.lower()} under each stress. {title}."
    note = f"{_order_note(result)} {profit.meaning}"
    return Chart(title, description, draw, policy_keys(result), note, height=_height(result))
