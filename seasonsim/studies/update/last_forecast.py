"""What a scenario expected of the days that have since been sold."""

from collections.abc import Sequence
from datetime import date, timedelta

import numpy as np

from seasonsim.engine.draws import Draws, Seeding
from seasonsim.model.arrays import Flags, Floats
from seasonsim.model.demand.streams import BLOCK_SIZE
from seasonsim.model.past_sales import PastSales, sales_between
from seasonsim.model.timeline import Timeline
from seasonsim.studies.update.result import ForecastCheck, LastForecast

_ROWS_TIMES_FUTURES = 4_000_000


def last_forecast(
    timeline: Timeline, labels: Sequence[str], sales: PastSales, first: date, last: date
) -> LastForecast | None:
    """Set sales beside a timeline whose running seasons cover just those days.

    `labels` follow its rows. One with any figure missing is left out.
    """
    units, ran_out = sales.figures(labels)
    days = [first.toordinal(), (last + timedelta(1)).toordinal()]
    sold, short = (
        sales_between(each, sales.edges, days)[:, 0] for each in (units, ran_out.astype(float))
    )
    if not (is_known := ~np.isnan(sold)).any():
        return None
    futures = min(BLOCK_SIZE, _ROWS_TIMES_FUTURES // len(labels))
    draws, running = Draws(Seeding.of(timeline), 0, slice(0, futures)), [*timeline.played][:-1]
    demand: Floats = np.zeros((len(labels), futures))
    for season in running:
        demand += draws.demand(timeline, season).of_rows(slice(None))
    means = np.sum([timeline.played[season].world.means for season in running], axis=0)

    def check(name: str, rows: Flags) -> ForecastCheck:
        low, high = np.maximum(np.percentile(demand[rows].sum(axis=0), [5, 95]), 0).tolist()
        total, slack = float(sold[rows].sum()), 1e-9 * high
        return ForecastCheck(
            name=name,
            forecast=means[rows].sum(),
            low=low,
            high=high,
            sold=total,
            in_range=low - slack <= total <= high + slack,
            ran_out=bool(short[rows].any()),
        )

    forecast, positions = timeline.outlook.forecast, np.arange(len(labels))
    products = [
        check(name, own)
        for at, name in enumerate(forecast.products)
        if (own := is_known & (forecast.product_of == at)).any()
    ]
    rows = [check(labels[at], positions == at) for at in np.flatnonzero(is_known).tolist()]
    total = check("total", is_known)
    return LastForecast(first_day=first, last_day=last, total=total, products=products, rows=rows)
