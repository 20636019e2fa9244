"""Survival against opening cash, or credit."""

from matplotlib.axes import Axes

from seasonsim.reporting.toolkit.document import Chart, Key
from seasonsim.reporting.toolkit.drawing import axes
from seasonsim.reporting.toolkit.palette import INK, looks_of, policy_keys
from seasonsim.reporting.toolkit.phrases import said_under, spread, under_which
from seasonsim.studies.common.wording import enough_money, money, percent
from seasonsim.studies.reserve.levels import NOUNS
from seasonsim.studies.reserve.result import ReserveResult


def reserve_chart(result: ReserveResult) -> Chart:
    """Return survival against opening cash, or credit."""
    target, currency = result.survival_target, result.currency
    size = result.size
    reserves = {each.name: each.needed for each in result.policies if each.needed}

    def draw(ax: Axes) -> None:
        axes.style_axes(ax, NOUNS[size].capitalize(), "Chance of lasting")
        end, shares = _cash_worth_showing(result), [target]
        for each, look in zip(result.policies, looks_of(result).values(), strict=True):
            levels = [point.level for point in each.curve]
            lows, highs = ([getattr(p.survival, e) for p in each.curve] for e in ("low", "high"))
            ax.fill_between(levels, lows, highs, color=look.colour, alpha=axes.BAND_OPACITY, lw=0)
            heights = [point.survival.estimate for point in each.curve]
            ax.plot(levels, heights, color=look.colour, lw=1.2, marker="o", markersize=2.6)
            if each.needed:
                ax.plot(each.needed.estimate, target, zorder=3, **axes.marks(look, 7))
            elif each.holds_between:
                ax.plot(each.holds_between, [target] * 2, lw=3, zorder=3, **axes.marks(look, 7))
            shares += lows + highs
        axes.reference_line(ax, axes.DASHED, y=target)
        axes.reference_line(ax, axes.DOTTED, x=result.held)
        least = _least(result)
        ax.set_xlim(least - (end - least) / 50, end)
        ax.set_ylim(axes.share_limits(shares))
        axes.money_axis(ax.xaxis, currency)
        axes.share_axis(ax.yaxis)

    title = f"No amount of {size} that was tried gives {percent(target)} survival"
    if reserves:
        figures = {
            name: (amount.estimate, enough_money(amount.estimate, currency))
            for name, amount in reserves.items()
        }
        subject = f"The {size} for {percent(target)} survival"
        title = spread(subject, figures, everyone=len(result.policies))
        if beyond := [p.name for p in result.policies if not (p.needed or p.holds_between)]:
            title += f"; no amount is enough under {under_which(beyond, len(result.policies))}"
        if idle := [p.name for p in result.policies if p.needed and p.mostly_idle]:
            who = under_which(idle, len(result.policies))
            title += f"; with it, the firm mostly idles under {who}"
    if ranged := [each.name for each in result.policies if each.holds_between]:
        subject = f"{title}; the target" if reserves else f"Survival of {percent(target)}"
        who = under_which(ranged, len(result.policies))
        title = f"{subject} holds only within a range of {size} under {who}"
    held = Key(f"{size.capitalize()} held, {money(result.held, currency)}", INK, "dotted")
    return Chart(
        said_under(result.stress, title),
        f"Line chart of survival against {NOUNS[size]}. {result.headline()}",
        draw,
        [*policy_keys(result), axes.target_key(target), held],
        f"Small dots are the amounts that were measured. A large mark is the least {size} at and "
        f"above which the target holds{'; a bar joins the ends of a range' if ranged else ''}. "
        "Bands are 95% intervals.",
    )


def _cash_worth_showing(result: ReserveResult) -> float:
    """Return the cash beyond which every curve is all but flat."""
    levels = [result.held]
    for each in result.policies:
        gaps = [abs(point.survival.estimate - each.ceiling.estimate) for point in each.curve]
        levels += [p.level for p, g in zip(each.curve, gaps, strict=True) if g > max(gaps) / 20]
        levels += [each.needed.estimate] if each.needed else each.holds_between or []
    most = max(each.curve[-1].level for each in result.policies)
    least = _least(result)
    return least + (min(1.5 * (max(levels) - least) or most - least, 1.02 * (most - least)) or 1.0)


def _least(result: ReserveResult) -> float:
    return min(each.curve[0].level for each in result.policies)
