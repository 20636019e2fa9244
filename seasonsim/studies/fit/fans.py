"""The largest rows' forecasts, period by period, to draw beside their past."""

from math import isnan

import numpy as np
from scipy.special import gammaincinv

from seasonsim.estimation.history import ran_out_in
from seasonsim.estimation.marginals import is_count
from seasonsim.estimation.seasons import SeasonFit
from seasonsim.model.annual import shares_of_year
from seasonsim.model.season_dates import SeasonDates
from seasonsim.studies.fit.result import Fan

MOST_FANS = 12
_CHANCES = np.array([0.05, 0.25, 0.75, 0.95])
_FEWEST_AHEAD, _MOST_AHEAD = 4, 60


def fans_of(fit: SeasonFit) -> list[Fan]:
    """Return a year or a cycle of forecasts, as gamma demand with the fit's mean and variance."""
    fitted, history = fit.fitted, fit.periods
    calendar, doubt, ran_out = history._calendar, fitted.doubt, ran_out_in(history)
    cycle = round(calendar.a_year or 1) if fit.dates else len(fitted.trend.pattern)
    ahead, past = np.arange(np.clip(cycle, _FEWEST_AHEAD, _MOST_AHEAD)), len(calendar.labels)
    places = np.arange(1, past + len(ahead) + 2)
    if fit.dates:
        coming = SeasonDates(fit.dates.first, calendar.days or 1, calendar.months)
        places = np.append(calendar.edges[:-1], coming.edges(len(ahead)))
    fans = []
    for row in sorted(fit.shapes, key=lambda row: -fit.shapes[row].mean)[:MOST_FANS]:
        shape, trend = fitted.shapes[row], fitted.trend_of(row)
        seasonal = np.take(trend.pattern, ahead, mode="wrap")
        if fit.dates and fitted.decomposition:
            annual = trend.annual_pattern(fitted.decomposition.cycle)
            if annual is not None:
                seasonal = shares_of_year([annual.tolist()], places[past:])[0] * coming.in_a_year
        means = max(shape.mean, 0) * seasonal * (1 + trend.growth) ** ahead
        noise = (shape.sd / (shape.mean or 1)) ** 2 * (1 + doubt.spread**2)
        own = noise / np.maximum(seasonal, 1e-9) if is_count(shape) else noise
        unknown = (
            noise * fitted.drift_of(row) ** 2 * ahead + doubt.level**2 + (doubt.growth * ahead) ** 2
        )
        spread = np.maximum((1 + own) * (1 + unknown) - 1, 1e-12)
        fans.append(
            Fan(
                label=history.markets[row],
                places=places[:-1].tolist(),
                sales=[None if isnan(sold) else sold for sold in history.units[row].tolist()],
                ran_out=ran_out[row].tolist(),
                means=means.tolist(),
                bands=(means * spread * gammaincinv(1 / spread, _CHANCES[:, None])).tolist(),
            )
        )
    return fans
