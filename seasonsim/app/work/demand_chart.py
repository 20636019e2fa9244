"""The largest products' past sales and forecast, season by season, with the order."""

from datetime import date

import numpy as np
from matplotlib.axes import Axes

from seasonsim.model.arrays import Floats
from seasonsim.model.forecast import selection_of
from seasonsim.model.past_sales import sales_between
from seasonsim.model.setup import Setup
from seasonsim.reporting.toolkit.document import Chart, Key, Panels
from seasonsim.reporting.toolkit.drawing import axes
from seasonsim.reporting.toolkit.palette import INK
from seasonsim.studies.common.wording import counted, number
from seasonsim.studies.plan.purchase_order import OrderLine
from seasonsim.studies.plan.result import PlanSummary

_SOLD, _FORECAST, _ORDER = "#98a1ad", "#7fb8d8", "#d55e00"
_MOST_PRODUCTS, _FEWEST_PAST, _MOST_BACK = 4, 8, 400


def demand_panels(setup: Setup, plan: PlanSummary) -> Panels:
    """Return a chart for each of the costliest lines, in the markets that the plan serves."""
    timeline, forecast, sales = setup.timeline(), setup.outlook.forecast, setup.listed.past_sales
    dates, served = timeline.schedule.season_dates, selection_of(forecast, plan.markets)
    a_year = round(dates.in_a_year) if dates else 4
    # A season that is under way is forecast only for the days that it has left.
    ahead = np.arange(1, min(len(timeline.seasons), max(a_year, 3)) + 1)
    means = np.transpose([timeline.seasons[number - 1].forecast.means for number in ahead])
    past, sold = np.arange(0), np.empty((len(served), 0))
    if sales and dates:
        units, past = sales.figures_for(forecast)[0], np.arange(-_MOST_BACK, 1)
        edges = [dates.opens(int(number)) for number in (*past, 1)]
        # A row that has no sales in a period adds none to those of the others.
        units = np.where(np.isnan(units).all(axis=0), np.nan, np.nan_to_num(units))
        sold = sales_between(units, sales.edges, edges)
        known = np.flatnonzero(~np.isnan(sold).all(axis=0))[-max(2 * a_year, _FEWEST_PAST) :]
        past, sold = past[known], sold[:, known]
    start, days = (date.fromordinal(dates.opens(1)), dates.days) if dates else (None, 1)
    places = [
        np.array([dates.opens(x) - dates.opens(1) + days / 2 for x in each.tolist()])
        if dates
        else each.astype(float)
        for each in (past, ahead)
    ]
    lines = sorted(plan.order.lines if plan.order else [], key=lambda line: -line.cost)
    charts = []
    for line in lines[:_MOST_PRODUCTS]:
        rows = served & (forecast.product_of == forecast.products.index(line.product))
        charts.append(_chart(line, places, (rows @ sold, rows @ means), start, days))
    keys = [Key("Sold", _SOLD, "area")] if len(past) else []
    keys += [Key("Forecast", _FORECAST, "area"), Key("Its middle 90%", INK)]
    note = "Each bar is a season, in the markets to serve."
    if len(lines) > _MOST_PRODUCTS:
        note += f" {counted(len(lines) - _MOST_PRODUCTS, 'smaller product')} not drawn."
    title = "What sold, and what is forecast" if len(past) else "What is forecast"
    return Panels(title, charts, [*keys, Key("The order", _ORDER, "marker", "D")], note)


def _chart(
    line: OrderLine,
    places: list[Floats],
    units: tuple[Floats, Floats],
    start: date | None,
    days: int,
) -> Chart:
    def draw(ax: Axes) -> None:
        axes.style_axes(ax, "Season", "Units")
        past, ahead = (axes.day_axis(ax, each, start) for each in places)
        ax.bar(past, units[0], 0.8 * days, color=_SOLD)
        ax.bar(ahead, units[1], 0.8 * days, color=_FORECAST)
        ax.plot([ahead[0]] * 2, [line.demand_low or 0, line.demand_high or 0], color=INK, lw=1.3)
        ax.plot(ahead[0], line.units, "D", color=_ORDER, ms=6, clip_on=False, zorder=3)
        ax.set_ylim(bottom=0)
        axes.money_axis(ax.yaxis, "")

    description = (
        f"Bar chart of {line.product} by season. The forecast is {number(line.demand)}, and the "
        f"order {number(line.units)}."
    )
    return Chart(line.product, description, draw, height=1.9)
