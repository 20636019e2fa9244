"""The page that `fit` writes: the past and the forecast of each large series."""

from datetime import date

import numpy as np
from matplotlib.axes import Axes

from seasonsim.model.notices import weighed
from seasonsim.reporting.fit.terminal import markets_table, scope_of, shared_table
from seasonsim.reporting.html import environment
from seasonsim.reporting.toolkit.document import Chart, Key, Notes, Page, Panels, Section
from seasonsim.reporting.toolkit.drawing import axes
from seasonsim.reporting.toolkit.palette import INK, MUTED
from seasonsim.studies.common.wording import counted, number
from seasonsim.studies.fit.result import Fan, Fit

PAGE = "forecast.html"
_BLUE = "#0072b2"
# A longer past would leave the forecast a sliver.
_MOST_PAST = 4


def render(fit: Fit) -> str:
    """Return the page as HTML."""
    keys = [
        Key("Sold", INK),
        Key("Forecast", _BLUE, "dashed"),
        Key("Its middle 50% and 90%", _BLUE, "area", opacity=0.3),
    ]
    if any(any(fan.ran_out) for fan in fit.fans):
        keys.append(Key("Stock ran out", MUTED, "marker", "v"))
    hidden = len(fit.markets) - len(fit.fans)
    note = "The bands are for each single period, and are drawn as if demand were gamma."
    note += f" {counted(hidden, 'smaller series', 'smaller series')} not shown." if hidden else ""
    charts = [_chart(fan, bool(fit.as_of)) for fan in fit.fans]
    fans = Panels("What was sold, and what is forecast", charts, keys, note)
    notes = [Notes("Warnings", fit.warnings), Notes("Assumptions", fit.assumptions)]
    markets = markets_table(fit)
    # Past sales that a scenario keeps have no prices, and its own stand.
    if all(each.price is None for each in fit.markets):
        markets = markets.only([1, 2, 3, 4, 6])
    sections = [
        Section("forecast", "Forecast", "The largest series", [fans]),
        Section("estimates", "Estimates", "A season's demand", [markets, shared_table(fit)]),
        Section("warnings", "Notes", "What this rests on", notes),
    ]
    total = number(sum(market.mean.estimate for market in fit.markets))
    page = Page("Forecast", f"Demand is now about {total} in an average season.", sections)
    return (
        environment()
        .get_template("report.html")
        .render(
            result=fit,
            page=page,
            warnings=weighed(fit.notices, "decisive"),
            scope=f"Fitted to {scope_of(fit)}",
            policy_key="",
            looks={},
            settings=None,
            is_brief=False,
        )
    )


def _chart(fan: Fan, has_dates: bool) -> Chart:
    ahead = len(fan.means)
    shown = min(len(fan.sales), max(_MOST_PAST * ahead, 40))
    sales, ran_out = np.array(fan.sales[-shown:], float), np.array(fan.ran_out[-shown:])

    def draw(ax: Axes) -> None:
        axes.style_axes(ax, "Period", "Units")
        days = np.array(fan.places[-shown - ahead :])
        start = date.fromordinal(days[0]) if has_dates else None
        past, coming = np.split(axes.day_axis(ax, days - days[0] * has_dates, start), [shown])
        for band in (0, 1):
            ax.fill_between(
                coming, fan.bands[band], fan.bands[-1 - band], color=_BLUE, alpha=0.18, lw=0
            )
        ax.plot(coming, fan.means, color=_BLUE, lw=1.4, linestyle="--")
        ax.plot(past, sales, color=INK, lw=1, marker="o", markersize=2 if shown < 60 else 0)
        ax.plot(past[ran_out], np.nan_to_num(sales[ran_out]), "v", color=MUTED, ms=3, clip_on=False)
        ax.set_ylim(bottom=np.nanmin(sales, initial=0))
        axes.money_axis(ax.yaxis, "")

    description = (
        f"Line chart of the sales of {fan.label}, with a forecast of {number(sum(fan.means))} in "
        f"all over the next {ahead} periods."
    )
    return Chart(fan.label, description, draw, height=2.1)
