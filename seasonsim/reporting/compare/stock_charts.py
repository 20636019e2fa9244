"""Charts of the stock kept and of the fill rate, season by season."""

from matplotlib.axes import Axes

from seasonsim.reporting.compare.stock import MEANS_OVER
from seasonsim.reporting.toolkit.cells import share_text
from seasonsim.reporting.toolkit.document import Chart
from seasonsim.reporting.toolkit.drawing import axes
from seasonsim.reporting.toolkit.palette import looks_of, policy_keys
from seasonsim.reporting.toolkit.phrases import spread
from seasonsim.studies.common.wording import margin_of, number
from seasonsim.studies.compare.result import Comparison


def stock_charts(result: Comparison) -> list[Chart]:
    """Return charts of the stock kept and of the fill rate, where each has anything to show."""
    closing = {each.name: each.seasons[-1].stock for each in result.stock if each.seasons}
    stocks = {name: (x.estimate, number(x.estimate, margin_of(x))) for name, x in closing.items()}
    fills = {p.name: (x.estimate, share_text(x)) for p in result.policies if (x := p.fill_rate)}
    seasons, everyone = [s for each in result.stock for s in each.seasons], len(result.policies)
    charts = []
    if any(each.stock.estimate for each in seasons):
        title = spread("The last stock kept, in units,", stocks, everyone)
        charts.append(_by_season(result, "stock", "Units kept at the close", title))
    if any(each.lost.estimate for each in seasons):
        charts.append(_by_season(result, "fill_rate", "Fill rate", spread("The fill rate", fills)))
    return charts


def _by_season(result: Comparison, field: str, label: str, title: str) -> Chart:
    def draw(ax: Axes) -> None:
        axes.style_axes(ax, "Season", label)
        ends: list[float] = []
        for stock in result.stock:
            look, figures = looks_of(result)[stock.name], [getattr(s, field) for s in stock.seasons]
            seasons = range(1, len(figures) + 1)
            lows, highs = [each.low for each in figures], [each.high for each in figures]
            ax.fill_between(seasons, lows, highs, color=look.colour, alpha=axes.BAND_OPACITY, lw=0)
            means, every = [each.estimate for each in figures], max(len(figures) // 6, 1)
            ax.plot(seasons, means, lw=1.7, markevery=every, **axes.marks(look))
            ends += means
        axes.count_axis(ax.xaxis)
        if field == "fill_rate":
            ax.set_ylim(axes.share_limits([*ends, 1]))
            axes.share_axis(ax.yaxis)
        else:
            ax.set_ylim(axes.padded([0, *ends]))
            axes.money_axis(ax.yaxis)

    description = f"Line chart by season. {title}."
    note = f"{MEANS_OVER}, with 95% intervals."
    return Chart(title, description, draw, policy_keys(result), note)
