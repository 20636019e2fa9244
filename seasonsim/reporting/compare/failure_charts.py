"""Why and when firms fail."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba

from seasonsim.model.arrays import Floats
from seasonsim.reporting.toolkit.cells import share_text
from seasonsim.reporting.toolkit.document import Chart, Key, Panels
from seasonsim.reporting.toolkit.drawing import axes
from seasonsim.reporting.toolkit.palette import INK, MUTED, looks_of, policy_keys
from seasonsim.reporting.toolkit.phrases import spread, under_which
from seasonsim.simulation.intervals import wilson
from seasonsim.studies.common.wording import counted
from seasonsim.studies.compare.result import Comparison, PolicyEvidence

_MOST_BARS = 40
_STREAK_OPACITY = 0.35
_BOTH_CAUSES = " A fatal run that also ends the cash counts here, and elsewhere as failure by cash."


def failure_panels(result: Comparison) -> Panels:
    """Return failures by season and cause for each policy, all on one scale."""
    groups: dict[str, list[str]] = {}
    for each in result.evidence:
        cash, streak = sum(each.cash_failures), sum(each.streak_failures)
        if not cash + streak:
            finding = "no firm fails"
        elif cash == streak:
            finding = "the two causes of failure are equally common"
        else:
            cause = "running out of cash" if cash > streak else "a run of losses"
            finding = f"{'most failures come' if cash and streak else 'every failure comes'} from "
            finding += cause
        groups.setdefault(finding, []).append(each.name)
    everyone = len(result.evidence)
    title = "; ".join(f"under {under_which(who, everyone)}, {x}" for x, who in groups.items())
    charts = [_timing(result, each) for each in result.evidence]
    return Panels(f"U{title[1:]}", charts, _cause_keys(result, MUTED))


def _cause_keys(result: Comparison, colour: str) -> list[Key]:
    keys = [Key("Ran out of cash", colour, "area")]
    if fatal := result.inputs["firm"].get("fatal_loss_streak"):
        label = f"{fatal} losses in a row" if fatal > 1 else "A loss"
        keys.append(Key(label, colour, "area", opacity=_STREAK_OPACITY))
    return keys


def _timing(result: Comparison, evidence: PolicyEvidence) -> Chart:
    colour, width = looks_of(result)[evidence.name].colour, -(-result.seasons // _MOST_BARS)
    starts = np.arange(0, result.seasons, width)

    def shares(counts: list[int]) -> Floats:
        return np.add.reduceat(np.array(counts, dtype=float), starts) / result.replications

    def draw(ax: Axes) -> None:
        axes.style_axes(
            ax, "Season" if width == 1 else f"Season, in groups of {width}", "Firms failing"
        )
        cash, streak = shares(evidence.cash_failures), shares(evidence.streak_failures)
        # Two outlines with gaps in them draw much faster than a patch for each bar.
        ends = np.minimum(starts + width, result.seasons)
        edges = np.column_stack([starts + 0.5 + width / 10, ends + 0.5 - width / 10]).ravel()
        for heights, opacity in ((cash + streak, _STREAK_OPACITY), (cash, 1.0)):
            steps = np.column_stack([heights, np.zeros_like(heights)]).ravel()[:-1]
            ax.stairs(steps, edges, fill=True, color=to_rgba(colour, opacity), lw=0)
        top = max(
            (shares(e.cash_failures) + shares(e.streak_failures)).max() for e in result.evidence
        )
        margin = max(5 - result.seasons, 0) / 2
        ax.set_xlim(0.3 - margin, result.seasons + 0.7 + margin)
        ax.set_ylim(0, 1.08 * top or 0.01)
        axes.count_axis(ax.xaxis)
        if margin:
            ax.set_xticks(range(1, result.seasons + 1))
        axes.share_axis(ax.yaxis)

    outcome = result[evidence.name]
    failed = np.cumsum(np.add(evidence.cash_failures, evidence.streak_failures))
    title = "no firm fails"
    if failed[-1]:
        causes = {"cash": outcome.failed_by_cash, "streak": outcome.failed_by_streak}
        parts = [f"{share_text(share)} by {why}" for why, share in causes.items() if share.estimate]
        title = ", ".join(parts).replace(" by", " fail by", 1)
        if result.seasons > 1:
            title += f"; median season {np.searchsorted(failed, failed[-1] / 2) + 1}"
    description = f"Bar chart of failures by season and cause under {evidence.name}: {title}."
    return Chart(title, description, draw, _cause_keys(result, colour), "", evidence.name, 1.9)


def streak_chart(result: Comparison) -> Chart:
    """Return the share of firms that meet a run of losses of each length."""
    longest = max(len(each.longest_streaks) for each in result.evidence) - 1
    fatal = result.inputs["firm"].get("fatal_loss_streak")
    in_view = fatal is not None and fatal <= max(longest + 3, 5)
    lengths = np.arange(1, max(longest, fatal if in_view else 0, 2) + 1)
    reaching = {
        each.name: [sum(each.longest_streaks[length:]) / result.replications for length in lengths]
        for each in result.evidence
    }

    def draw(ax: Axes) -> None:
        axes.style_axes(ax, "Losses in a row, at least", "Firms that meet such a run")
        for name, look in looks_of(result).items():
            every = -(-len(lengths) // 12)
            ax.plot(lengths, reaching[name], lw=1.5, markevery=every, **axes.marks(look))
        if in_view:
            axes.reference_line(ax, axes.DASHED, x=fatal)
        ax.set_xlim(axes.padded([1, lengths[-1]]))
        ax.set_ylim(axes.share_limits([0, *(shares[0] for shares in reaching.values())]))
        axes.count_axis(ax.xaxis)
        axes.share_axis(ax.yaxis)

    title = "No firm has a season with a loss"
    if fatal is not None and longest >= fatal:
        shares = {name: each[fatal - 1] for name, each in reaching.items()}
        figures = {n: (s, share_text(wilson(s, result.replications))) for n, s in shares.items()}
        run = f"{fatal} losses in a row" if fatal > 1 else "a loss"
        title = spread(f"The chance of {run}, which is fatal,", figures)
    elif longest:
        title = f"The longest run of losses in any future is {counted(longest, 'season')}"
    return Chart(
        title,
        f"Line chart of the share of firms that meet a run of losses of each length. {title}.",
        draw,
        [*policy_keys(result), *([Key("Fatal run", INK, "dashed")] if in_view else [])],
        "A firm that fails stops, and so does its run of losses." + (_BOTH_CAUSES if fatal else ""),
    )
