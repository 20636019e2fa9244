"""The page of a tuning."""

from matplotlib.axes import Axes

from seasonsim.reporting.compare.survival_charts import survival_chart, tradeoff_chart
from seasonsim.reporting.compare.tables import details_table, differences_table
from seasonsim.reporting.toolkit.document import Chart, Element, Key, Page, Section
from seasonsim.reporting.toolkit.drawing import axes
from seasonsim.reporting.toolkit.palette import INK, MUTED
from seasonsim.reporting.toolkit.phrases import SIMULATION
from seasonsim.reporting.tune.tables import outcomes_table, parameters_table
from seasonsim.studies.tune.result import Tuning


def page(result: Tuning) -> Page:
    """Return the parameters, how they fare beside the other policies, and how they were found."""
    beside: list[Element] = [tradeoff_chart(result), survival_chart(result)]
    beside += [differences_table(result, result.tuned.name)]
    beside += [details_table(result.policies, result.currency)]
    sections = [
        Section("policies", "Policies", "Beside the other policies", beside),
        Section("search", "The search", "How the search went", [_search_chart(result)]),
    ]
    return Page(
        "Tuning",
        result.sentences[0],
        sections,
        "good" if result.tuned.survival.estimate >= result.survival_target else "poor",
        opening=[*result.sentences[1:], parameters_table(result), outcomes_table(result)],
        method=[SIMULATION],
    )


def _search_chart(result: Tuning) -> Chart:
    is_funded, years = all(each.funded_profit for each in result.trials), result.tuned.years or 1
    profits = [
        ((is_funded and each.funded_profit) or each.total_profit).estimate / years
        for each in result.trials
    ]
    runs = list(enumerate(result.trials, start=1))
    leading = [run for run, each in runs if each.is_best]

    def draw(ax: Axes) -> None:
        axes.style_axes(ax, "Run", "Profit a year")
        for is_safe in (True, False):
            own = [run for run, x in runs if (x.survival.low >= result.survival_target) == is_safe]
            fill = MUTED if is_safe else "none"
            ax.plot(own, [profits[run - 1] for run in own], "o", ms=3, mew=0.6, c=MUTED, mfc=fill)
        best = [profits[run - 1] for run in (*leading, leading[-1])]
        ax.step([*leading, len(runs)], best, where="post", color=INK, lw=1.5)
        # The first runs may be so poor as to flatten all the rest.
        ax.set_ylim(axes.padded([*sorted(profits)[len(profits) // 10 :], best[-1]]))
        axes.count_axis(ax.xaxis)
        axes.money_axis(ax.yaxis, result.currency)

    keys = [Key("Clearly reaches the target", MUTED, "marker"), Key("Does not", MUTED, "ring")]
    return Chart(
        f"The best of {len(runs):,} runs was number {leading[-1]:,}",
        "Scatter chart of the profit in each run of the search, with the best so far as a line.",
        draw,
        [*keys, Key("Best so far", INK)],
        "These are the search's own futures, which flatter the best. The poorest runs are cut off.",
    )
