"""The public `fit` and `backtest`, which read a history if need be and then run the study."""

from collections.abc import Callable
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias, Unpack

import pandas as pd

from seasonsim.engine.threads import one_thread
from seasonsim.estimation.demand import Distribution, Method
from seasonsim.estimation.history import History
from seasonsim.files.fitted_scenario import write_fit
from seasonsim.files.history.options import Expected, Keywords
from seasonsim.files.history.reader import open_history
from seasonsim.files.history.sources import Paths, paths_of
from seasonsim.model.errors import InputError
from seasonsim.model.notices import warn_of, with_notices
from seasonsim.model.scenario import Scenario
from seasonsim.model.settings.market import row_name
from seasonsim.model.text import listing
from seasonsim.simulation.options import Progress
from seasonsim.studies.backtest.result import Backtest
from seasonsim.studies.backtest.study import backtest_history
from seasonsim.studies.common.policies import Policies
from seasonsim.studies.fit.result import Fit
from seasonsim.studies.fit.study import Given, fit_history

Source: TypeAlias = Paths | pd.DataFrame | History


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
    varies with the season, and the doubt that the history leaves. Sales are taken as demand, which
    they understate wherever stock ran out.

    Parameters
    ----------
    history : str, path, list of those, pandas.DataFrame or History
        A file or a table of past sales, or what `read_history` returns.
    out : str or path, optional
        A folder in which to write a commented ``scenario.toml`` and its tables. A cost that is
        needed but not given is written as "FILL IN". By default nothing is written.
    force : bool, default False
        Whether to replace files that are already in `out`.
    distribution : str, default "auto"
        "best" chooses a family for each market. "auto" does too, but takes more than 12 markets
        as all normal unless their demand is too erratic. "history" resamples whole past seasons.
        Or give one family for all: "normal", "lognormal", "gamma", "poisson",
        "negative_binomial", "uniform" or "discrete".
    growth : bool, default True
        Whether to look for growth. It is used only as far as it is clearly not 0.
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
        `growth`, `pattern`, `drift`, `doubt`, `skipped`, `warnings` and `summary()`. `scenario()`
        returns the `Scenario`, provided that `to_fill_in`, the settings still needed, is empty.
        With products it has `products` and `product_correlation` too, and a row of `markets` is
        ``result["market / product"]``. `reading` says how the history was read.

    Raises
    ------
    InputError
        If the history cannot be read, no market has two figures, an argument is unknown or out of
        bounds, or the files cannot be written or are there already without `force`.

    Warns
    -----
    SeasonsimWarning
        For each doubt about the history or the fit. There is always one about stock running out.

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
        result = study(_opened(history, reading, check=study))
    if out is not None:
        sources = [] if isinstance(history, History | pd.DataFrame) else paths_of(history)
        write_fit(result, Path(out), force, sources)
    already = history.notices if isinstance(history, History) else ()
    warn_of(notice for notice in result.notices if notice not in already)
    return result


def backtest(
    scenario: Scenario,
    history: Source,
    policies: Policies = None,
    *,
    warm_up: int | None = None,
    seasons: int | None = None,
    window: int | None = None,
    distribution: Distribution = "auto",
    growth: bool = True,
    cycle: int | None = None,
    steady: bool = False,
    seed: int | None = None,
    progress: Progress | None = None,
    **reading: Unpack[Keywords],
) -> Backtest:
    """Show how each policy would have done on past sales, and whether its promised risk held.

    Before each season, demand is fitted to the seasons before it and each policy plans. The plan
    then meets what really sold. If a firm fails, a new one opens with the opening cash, so that
    later seasons test the promised risk. Stock carries over from one season to the next.

    Parameters
    ----------
    scenario : Scenario
        Gives the markets, prices, costs, cash and terms. Its demand and stresses are not used. A
        season lasts one of the history's periods, unless its terms give `season_days`.
    history : str, path, list of those, pandas.DataFrame or History
        Past sales, as for `fit`. It must have every market and product in the scenario.
    policies, seed, progress
        As for `compare`.
    warm_up : int, optional
        The seasons to learn from before the first plan; at least 2. By default one `cycle` or 12,
        whichever is more, but no more than half the history.
    seasons : int, optional
        How many seasons to play, from 1 to 1,000. By default all that follow the warm-up.
    window : int, optional
        The seasons in each test of the cash fan and the reserve; 0 for none. By default the
        scenario's seasons, and then only built-in policies are tested, since each window
        simulates a thousand futures.
    distribution, growth, cycle, steady
        How to fit each forecast, as for `fit`.
    **reading
        Any keyword of `read_history`, if the history is not yet read.

    Returns
    -------
    Backtest
        `verdict` is the answer in words, and `periods` names the seasons played.
        ``result["name"]`` is one policy's part. Its `survived`, `total_profit` and `closing_cash`
        are the first firm's, and `seasons` has every season. Its `promised_risk` is the mean
        chance that its plans gave to a profit below the critical profit, and `observed_risk` is
        how often that happened. `promise` is "held", "understated", "overstated" or "untested".
        `windows` has each window's fan, reserve and real cash, and `long_promise` counts them.
        See `compare` for what every result has.

    Raises
    ------
    InputError
        If the history cannot be read, lacks a market or is no longer than the warm-up, or an
        argument is unknown or out of bounds.
    PolicyError
        If a policy raises an exception or returns a plan that cannot be played.

    Warns
    -----
    SeasonsimWarning
        For each doubt, such as missing figures or a history that does not suit the scenario.

    Examples
    --------
    The shop sold 100 units every year, at a margin of 6:

    >>> import seasonsim
    >>> scenario = seasonsim.Scenario(
    ...     markets=[{"name": "shop", "price": 16, "mean": 100, "sd": 0}],
    ...     product={"unit_cost": 10, "salvage_value": 4, "expedite_cost": 22},
    ...     firm={"opening_cash": 500},
    ... )
    >>> import pandas as pd
    >>> sales = pd.DataFrame({"year": range(2019, 2025), "shop": 100})
    >>> result = seasonsim.backtest(scenario, sales, ["snp"], warm_up=4)
    >>> result.periods, round(result["snp"].total_profit)
    (['2023', '2024'], 1200)
    """
    if not isinstance(scenario, Scenario):
        raise InputError("scenario must be a Scenario; open a file with load_scenario")
    method = Method(distribution=distribution, growth=growth, cycle=cycle, steady=steady)
    products = [str(product.name) for product in scenario.products]
    markets = list(dict.fromkeys(each.name for each in scenario.markets))
    # Without a column of products, a history may still have a "market / product" for each row.
    rows = [row_name(each) for each in scenario.markets] if len(products) > 1 else []
    days = scenario.terms.season_days if "season_days" in scenario.terms.model_fields_set else None
    opened = _opened(history, dict(reading), Expected(markets, products, rows, days))
    result = backtest_history(
        scenario,
        opened,
        policies,
        method,
        warm_up=warm_up,
        seasons=seasons,
        window=window,
        seed=seed,
        progress=progress,
    )
    warn_of(opened.notices if opened is not history else ())
    return with_notices(result, opened.notices)


def _opened(
    history: Source,
    reading: dict[str, Any],
    expected: Expected | None = None,
    check: Callable[[History], object] | None = None,
) -> History:
    """Read a history unless it is read already, in which case no option for reading may be set."""
    if not isinstance(history, History):
        return open_history(history, reading, expected, check)
    if given := [key for key, value in reading.items() if value is not None]:
        raise InputError(f"this history is read already; give {listing(given)} to read_history")
    return history
