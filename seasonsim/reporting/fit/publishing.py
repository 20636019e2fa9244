"""The public `fit`, which reads a history if need be, fits it, and writes what it found."""

from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from seasonsim.engine.threads import one_thread
from seasonsim.estimation.demand import Distribution, Method
from seasonsim.estimation.history import History
from seasonsim.files.fitted_scenario import write_fit
from seasonsim.files.history.options import Keywords
from seasonsim.files.history.sources import paths_of
from seasonsim.files.history.studies import Source, opened
from seasonsim.model.notices import warn_of
from seasonsim.studies.fit.result import Fit
from seasonsim.studies.fit.study import Given, fit_history


def fit(
    history: Source,
    *,
    out: str | PathLike[str] | None = None,
    force: bool = False,
    distribution: Distribution = "auto",
    growth: bool = True,
    cycle: int | None = None,
    steady: bool = False,
    **given: Any,
) -> Fit:
    """Estimate demand from past sales, to make a scenario for the seasons that follow them.

    It estimates where each market is now, its distribution and price, how demand drifts, grows and
    varies through the year, and the doubt that the history leaves. Sales with dates are fitted by
    their own weeks or months, whatever a season is. Sales are taken as demand, unless the history
    says when stock ran out.

    Parameters
    ----------
    history : str, path, list of those, pandas.DataFrame or History
        A file or a table of past sales, or what `read_history` returns.
    out : str or path, optional
        A folder in which to write a commented ``scenario.toml``, its tables, and
        ``forecast.html``, with the past and the forecast of the largest markets. A cost that is
        needed but not given is written as "FILL IN". By default nothing is written.
    force : bool, default False
        Whether to replace files that are already in `out`.
    distribution : str, default "auto"
        "best" chooses a family for each market. "auto" does too, but takes more than 12 markets
        as all normal unless their demand is too erratic. "history" resamples whole past seasons.
        Or give one family for all: "normal", "lognormal", "gamma", "poisson",
        "negative_binomial", "uniform" or "discrete".
    growth : bool, default True
        Whether to look for growth. It is used as far as it is clear.
    cycle : int, optional
        The seasons after which the seasonal pattern repeats; 1 for no pattern. By default a
        year's, or a week's for daily sales, or 1 if the periods have no calendar.
    steady : bool, default False
        Whether to fit one level for all time, with no drift and no doubt. On real sales such a
        fit promises too much.
    **given
        What a history cannot tell, in money: `unit_cost`, `salvage_value` and `expedite_cost` as
        in `Product`, `opening_cash` and `overhead` as in `Firm`, and one `fixed_cost` for every
        market. The last two default to 0. With products, a cost that is given is every
        product's, and the others come from the history if it has them. Also the scenario's `name`
        and `currency`, and any keyword of `read_history` if the history is not yet read.

    Returns
    -------
    Fit
        ``result["name"]`` is one of its `markets`, with `distribution`, `price`, and `mean` and
        `sd` (each an `estimate`, `low` and `high`). It also has `correlation`, `persistence`,
        `growth`, `pattern`, `annual_pattern`, `as_of`, `drift`, `doubt`, `skipped`, `warnings` and
        `summary()`. `scenario()` returns the `Scenario`, provided that `to_fill_in`, the settings
        still needed, is empty. With products it has `products` and `product_correlation` too, and a
        row of `markets` is ``result["market / product"]``. `reading` says how it was read.

    Raises
    ------
    InputError
        If the history cannot be read, no market has two figures, an argument is unknown or out of
        bounds, or the files cannot be written or are there already without `force`.

    Warns
    -----
    SeasonsimWarning
        For each doubt about the history or the fit.

    Examples
    --------
    >>> import seasonsim
    >>> import pandas as pd
    >>> sales = pd.DataFrame({"year": range(2020, 2025), "shop": [90, 110, 100, 80, 120]})
    >>> costs = {"unit_cost": 10, "salvage_value": 4, "expedite_cost": 22}
    >>> result = seasonsim.fit(sales, price=16, opening_cash=500, **costs)
    >>> shop = result.scenario().markets[0]
    >>> shop.distribution, round(shop.mean), round(shop.sd)
    ('normal', 100, 16)
    """
    method = Method(distribution=distribution, growth=growth, cycle=cycle, steady=steady)
    given = {key: value for key, value in given.items() if value is not None}
    reading = {key: given.pop(key) for key in list(given) if key in Keywords.__annotations__}
    known = Given(**given)
    with one_thread():
        study = partial(fit_history, method=method, given=known)
        result = study(opened(history, reading, check=study))
    if out is not None:
        sources = [] if isinstance(history, History | pd.DataFrame) else paths_of(history)
        # Drawing needs matplotlib, which is slow to import.
        from seasonsim.reporting.fit.page import PAGE, render

        write_fit(result, Path(out), force, sources, {PAGE: render(result)})
    already = history.notices if isinstance(history, History) else ()
    warn_of(notice for notice in result.notices if notice not in already)
    return result
