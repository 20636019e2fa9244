"""Stresses and reserves."""

from collections.abc import Callable, Sequence
from operator import attrgetter
from statistics import fmean

from matplotlib.axes import Axes

from seasonsim.reporting.charts import axes
from seasonsim.reporting.document import Chart, Key
from seasonsim.reporting.palette import GRID, INK, looks_of, policy_keys
from seasonsim.reporting.tables.budget import said_under
from seasonsim.studies.results.base import Estimate
from seasonsim.studies.results.budget import ReserveResult, StressCase, StressResult
from seasonsim.studies.wording import margin_of, money, percent

_MOST_STRESSES = 20
Rows = Sequence[tuple[str, Sequence[Estimate]]]


def _hardest_first(result: StressResult) -> list[StressCase]:
    def mean_survival(case: StressCase) -> float:
        return fmean(each.survival.estimate for each in case.policies)

    return sorted(result.stresses, key=mean_survival)[:_MOST_STRESSES]


def _rows(result: StressResult, field: str) -> Rows:
    figure: Callable[[object], Estimate] = attrgetter(field)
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
    shown = f"The {_MOST_STRESSES} hardest stresses, " * (len(result.stresses) > _MOST_STRESSES)
    return f"{shown}{'h' if shown else 'H'}ardest for survival first. Lines are 95% intervals."


def stress_chart(result: StressResult) -> Chart:
    """Return each policy's survival under each stress."""
    target = result.survival_target

    def draw(ax: Axes) -> None:
        axes.dress(ax, "Survival", "", grid="x")
        ends = _dots(ax, result, _rows(result, "survival"))
        axes.guide(ax, axes.DASHED, x=target)
        ax.set_xlim(axes.share_limits([*ends, target]))
        axes.share_axis(ax.xaxis)

    count = len(result.stresses)
    beaten = sum(all(p.survival.estimate < target for p in c.policies) for c in result.stresses)
    cases = f"{beaten} of {count} stresses" if 0 < beaten < count else "every stress"
    cases = result.stresses[0].name if count == 1 else cases
    who = axes.under_which([each.name for each in result.baseline], len(result.baseline))
    if beaten:
        title = f"Under {cases}, {who} is below {percent(target)} survival"
    else:
        who = "at least one policy" if len(result.baseline) > 1 else who
        title = f"Under {cases}, {who} keeps {percent(target)} survival"
    if not beaten and any(
        all(p.mostly_idle or p.survival.estimate < target for p in case.policies)
        for case in result.stresses
    ):
        title += ", if only by not trading"
    description = f"Dot chart of survival under each stress. {result.text}"
    keys = [*policy_keys(result), axes.target_key(target)]
    return Chart(title, description, draw, keys, _order_note(result), height=_height(result))


def stress_profit_chart(result: StressResult) -> Chart:
    """Return each policy's profit under each stress."""

    def draw(ax: Axes) -> None:
        axes.dress(ax, "Mean total profit", "", grid="x")
        ax.set_xlim(axes.padded(_dots(ax, result, _rows(result, "total_profit"))))
        axes.money_axis(ax.xaxis, result.currency)

    changes = [(case.name, each) for case in result.stresses for each in case.policies]
    stress, outcome = min(changes, key=lambda pair: pair[1].total_profit_change.estimate)
    change, title = outcome.total_profit_change, "No stress lowers profit on these futures"
    if change.estimate < -1e-9 * abs(outcome.total_profit.estimate):
        loss = money(-change.estimate, result.currency, margin_of(change))
        title = (
            f"The largest fall in profit is {loss}, for the {outcome.name} policy under {stress}"
        )
    description = f"Dot chart of mean total profit under each stress. {title}."
    note = _order_note(result)
    return Chart(title, description, draw, policy_keys(result), note, height=_height(result))


def reserve_chart(result: ReserveResult) -> Chart:
    """Return survival against opening cash."""
    target, currency = result.survival_target, result.currency
    reserves = {each.name: each.opening_cash for each in result.policies if each.opening_cash}

    def draw(ax: Axes) -> None:
        axes.dress(ax, "Opening cash", "Survival")
        end, shares = _cash_worth_showing(result), [target]
        for each, look in zip(result.policies, looks_of(result).values(), strict=True):
            levels = [point.opening_cash for point in each.curve]
            lows, highs = ([getattr(p.survival, e) for p in each.curve] for e in ("low", "high"))
            ax.fill_between(levels, lows, highs, color=look.colour, alpha=axes.BAND_OPACITY, lw=0)
            heights = [point.survival.estimate for point in each.curve]
            ax.plot(levels, heights, color=look.colour, lw=1.2, marker="o", markersize=2.6)
            if each.opening_cash:
                ax.plot(each.opening_cash.estimate, target, zorder=3, **axes.marks(look, 7))
            elif each.holds_between:
                ax.plot(each.holds_between, [target] * 2, lw=3, zorder=3, **axes.marks(look, 7))
            shares += lows + highs
        axes.guide(ax, axes.DASHED, y=target)
        axes.guide(ax, axes.DOTTED, x=result.current_cash)
        ax.set_xlim(-end / 50, end)
        ax.set_ylim(axes.share_limits(shares))
        axes.money_axis(ax.xaxis, currency)
        axes.share_axis(ax.yaxis)

    title = f"No amount of cash that was tried gives {percent(target)} survival"
    if reserves:
        figures = {
            name: (amount.estimate, money(amount.estimate, currency, margin_of(amount)))
            for name, amount in reserves.items()
        }
        subject = f"The cash for {percent(target)} survival"
        title = axes.spread(subject, figures, everyone=len(result.policies))
        if beyond := [p.name for p in result.policies if not (p.opening_cash or p.holds_between)]:
            title += f"; no amount is enough under {axes.under_which(beyond, len(result.policies))}"
        if idle := [p.name for p in result.policies if p.opening_cash and p.mostly_idle]:
            who = axes.under_which(idle, len(result.policies))
            title += f"; with it, the firm mostly idles under {who}"
    if ranged := [each.name for each in result.policies if each.holds_between]:
        subject = f"{title}; the target" if reserves else f"Survival of {percent(target)}"
        who = axes.under_which(ranged, len(result.policies))
        title = f"{subject} holds only within a range of cash under {who}"
    held = Key(f"Cash held, {money(result.current_cash, currency)}", INK, "dotted")
    return Chart(
        said_under(result.stress, title),
        f"Line chart of survival against opening cash. {result.headline()}",
        draw,
        [*policy_keys(result), axes.target_key(target), held],
        "Small dots are the amounts that were measured. A large mark is the least cash at and "
        f"above which the target holds{'; a bar joins the ends of a range' * bool(ranged)}. Bands "
        "are 95% intervals.",
    )


def _cash_worth_showing(result: ReserveResult) -> float:
    """Return the cash beyond which every curve is all but flat."""
    levels = [result.current_cash]
    for each in result.policies:
        gaps = [abs(point.survival.estimate - each.ceiling.estimate) for point in each.curve]
        levels += [
            p.opening_cash for p, g in zip(each.curve, gaps, strict=True) if g > max(gaps) / 20
        ]
        levels += [each.opening_cash.estimate] if each.opening_cash else each.holds_between or []
    most = max(each.curve[-1].opening_cash for each in result.policies)
    return min(1.5 * max(levels) or most, 1.02 * most) or 1.0
