"""Real seasons: each firm's cash, and its profits against their forecasts."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator

from seasonsim.reporting.toolkit.document import Chart, Key, Panels
from seasonsim.reporting.toolkit.drawing import axes
from seasonsim.reporting.toolkit.palette import INK, MUTED, looks_of, policy_keys
from seasonsim.reporting.toolkit.phrases import spread, under_which
from seasonsim.studies.backtest.result import Backtest, PolicyBacktest
from seasonsim.studies.backtest.verdict import fate_of
from seasonsim.studies.common.wording import money, percent

_MARKS_ON_A_LINE = 8


def period_axis(ax: Axes, result: Backtest, first: float) -> None:
    """Label the horizontal axis, from season `first`, with the names of real periods."""

    def label(season: float, _: int | None) -> str:
        shown = 1 <= season <= len(result.periods)
        return axes.plain(axes.clipped(result.periods[int(season) - 1], 12)) if shown else ""

    ax.set_xlim(first, len(result.periods) * 1.02 + 0.3)
    ticks = np.add(MaxNLocator(3, integer=True).tick_values(0, len(result.periods) - 1), 1)
    ax.set_xticks([tick for tick in ticks if 1 <= tick <= len(result.periods)])
    ax.xaxis.set_major_formatter(FuncFormatter(label))


def cash_chart(result: Backtest) -> Chart:
    """Return the cash of each policy's first firm, close by close."""
    looks, floor = looks_of(result), 0.0 - result.inputs["firm"]["credit_limit"]
    paths = {
        policy.name: [result.opening_cash, *(s.cash for s in policy.seasons if s.firm == 1)]
        for policy in result.policies
    }
    failed = [policy.name for policy in result.policies if not policy.survived]

    def draw(ax: Axes) -> None:
        axes.style_axes(ax, "Season", "Cash")
        for place, (name, path) in enumerate(paths.items()):
            step = max(len(result.periods) // _MARKS_ON_A_LINE, 1)
            # Staggered marks tell apart lines that lie on one another.
            every = (place * step // len(paths), step)
            ax.plot(path, lw=1.6, markevery=every, **axes.marks(looks[name], 4.5))
            if name in failed:
                ax.plot(len(path) - 1, path[-1], "X", color=INK, markersize=8, markeredgewidth=0)
        axes.reference_line(ax, axes.DASHED, y=floor)
        ax.set_ylim(axes.padded([floor, *(cash for path in paths.values() for cash in path)]))
        period_axis(ax, result, 0)
        axes.money_axis(ax.yaxis, result.currency)

    keys = [
        *policy_keys(result),
        Key(f"Failure line, {money(floor, result.currency)}", INK, "dashed"),
    ]
    if failed:
        keys.append(Key("Failure", INK, "marker", "X"))
    outcome, names = ("fails", failed) if failed else ("survives", list(paths))
    title = f"The firm {outcome} under {under_which(names, len(paths))}"
    fates = "; ".join(f"{policy.name} {fate_of(policy)}" for policy in result.policies)
    note = "Cash is shown at each close, and may be lower in between."
    return Chart(title, f"Line chart of cash at each close: {fates}.", draw, keys, note)


def promise_chart(result: Backtest) -> Chart:
    """Return each policy's promised risk against the share of seasons that fell short."""
    looks = looks_of(result)
    tested = [
        (each, each.promised_risk, each.observed_risk)
        for each in result.policies
        if each.promised_risk is not None and each.observed_risk is not None
    ]

    def draw(ax: Axes) -> None:
        axes.style_axes(ax, "Seasons below the critical profit", "", grid="x")
        for row, (policy, promised, observed) in enumerate(tested):
            look = looks[policy.name]
            ax.plot([observed.low, observed.high], [row, row], color=look.colour, lw=2)
            ax.plot(observed.estimate, row, linestyle="", **axes.marks(look, 7))
            ax.plot(promised, row, "D", color=INK, markersize=5, zorder=4)
        names = [axes.plain(axes.clipped(policy.name, 16)) for policy, _, _ in tested]
        ax.set_yticks(range(len(tested)), names)
        ax.set_ylim(len(tested) - 0.5, -0.5)
        tops = [top for _, promised, observed in tested for top in (promised, observed.high)]
        ax.set_xlim(axes.share_limits([0, *tops]))
        axes.share_axis(ax.xaxis)

    broken = [policy.name for policy, _, _ in tested if policy.promise == "understated"]
    title = "No policy fell short clearly more often than it promised"
    if broken:
        title = f"Risk was understated by {under_which(broken, len(result.policies))}"
    figures = "; ".join(
        f"{policy.name} promised {percent(promised)} and had {percent(observed.estimate)}"
        for policy, promised, observed in tested
    )
    keys = [Key("Promised", INK, "marker", "D"), Key("Observed, with its 95% interval", MUTED)]
    note = "A wide interval means that this history is too short to test the promise closely."
    return Chart(title, f"Dot chart of risk: {figures}.", draw, keys, note)


def profit_panels(result: Backtest) -> Panels:
    """Return each policy's real profits against its forecasts, all on one scale."""
    inside = {
        policy.name: np.mean([_is_inside(s.profit, s.profit_low, s.profit_high) for s in checked])
        for policy in result.policies
        if (checked := [season for season in policy.seasons if season.checked])
    }
    figures = {name: (float(share), f"{share:.0%}") for name, share in inside.items()}
    title = spread("The share of seasons inside the forecast's middle 90%", figures)
    charts = [_profits(result, policy) for policy in result.policies if policy.name in inside]
    note = "Each forecast used only earlier seasons. Seasons with too much missing have no dot."
    return Panels(title, charts, _profit_keys(MUTED), note)


def _is_inside(profit: float, low: float, high: float) -> bool:
    rounding = 1e-9 * max(abs(low), abs(high))
    return low - rounding <= profit <= high + rounding


def _profit_keys(colour: str) -> list[Key]:
    return [
        Key("Forecast's middle 90%", colour, "area", opacity=0.25),
        Key("Real profit", colour, "marker", "o"),
        Key("Fell short", INK, "marker", "v"),
        Key("Critical profit", INK, "dashed"),
    ]


def _profits(result: Backtest, policy: PolicyBacktest) -> Chart:
    colour, seasons = looks_of(result)[policy.name].colour, policy.seasons
    everything = [each.critical_profit for each in result.policies] + [
        value
        for each in result.policies
        for season in each.seasons
        for value in (season.profit, season.profit_low, season.profit_high)
    ]

    def draw(ax: Axes) -> None:
        axes.style_axes(ax, "Season", "Profit")
        edges = [season.season + half for season in seasons for half in (-0.5, 0.5)]
        low, high = np.repeat([(s.profit_low, s.profit_high) for s in seasons], 2, axis=0).T
        ax.fill_between(edges, low, high, color=colour, alpha=0.25, lw=0)
        size = 4 if len(seasons) < 70 else 3
        for short, marker, ink in ((False, "o", colour), (True, "v", INK)):
            shown = [s for s in seasons if s.checked and s.fell_short == short]
            points = [s.season for s in shown], [s.profit for s in shown]
            ax.plot(*points, marker, color=ink, markersize=size + short, markeredgewidth=0)
        axes.reference_line(ax, axes.DASHED, y=policy.critical_profit)
        ax.set_ylim(axes.padded(everything))
        period_axis(ax, result, 0.3)
        axes.money_axis(ax.yaxis, result.currency)

    title = f"fell short in {policy.shortfalls} of {policy.checked_seasons} seasons"
    description = f"Real profit against its forecast under {policy.name}, which {title}."
    return Chart(title, description, draw, _profit_keys(colour), "", policy.name, 2.4)
