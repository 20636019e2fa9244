"""The public `backtest`, which reads a history if need be and then runs the study."""

from collections.abc import Callable
from typing import Any, TypeAlias, Unpack

import pandas as pd

from seasonsim.estimation.demand import Distribution, Method
from seasonsim.estimation.history import History
from seasonsim.files.history.options import Expected, Keywords
from seasonsim.files.history.reader import open_history
from seasonsim.files.history.sources import Paths
from seasonsim.model.errors import InputError
from seasonsim.model.notices import warn_of, with_notices
from seasonsim.model.scenario import Scenario
from seasonsim.model.settings.market import row_name
from seasonsim.model.text import listing
from seasonsim.simulation.options import Progress
from seasonsim.studies.backtest.result import Backtest
from seasonsim.studies.backtest.study import backtest_history
from seasonsim.studies.common.policies import Policies

Source: TypeAlias = Paths | pd.DataFrame | History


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

    Before each season, demand is fitted to the sales before its order and each policy plans. The
    plan then meets what really sold. If a firm fails, a new one opens with the opening cash, so
    that later seasons test the promised risk. Stock carries over from one season to the next.

    Parameters
    ----------
    scenario : Scenario
        Gives the markets, prices, costs, cash and terms. Its demand and stresses are not used. A
        season lasts one of the history's periods, unless its terms give `season_days` or
        `season_months`. With those months, seasons open in the months that its `start_date` gives.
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
    sales = opened(history, dict(reading), expected_by(scenario))
    result = backtest_history(
        scenario,
        sales,
        policies,
        method,
        warm_up=warm_up,
        seasons=seasons,
        window=window,
        seed=seed,
        progress=progress,
    )
    warn_of(sales.notices if sales is not history else ())
    return with_notices(result, sales.notices)


def expected_by(scenario: Scenario) -> Expected:
    """Return what a history for a scenario should have."""
    products = [str(product.name) for product in scenario.products]
    markets = list(dict.fromkeys(each.name for each in scenario.markets))
    # Without a column of products, a history may still have a "market / product" for each row.
    rows = [row_name(each) for each in scenario.markets] if len(products) > 1 else []
    is_given = scenario.terms.season_months or "season_days" in scenario.terms.model_fields_set
    days = scenario.terms.season_days if is_given else None
    return Expected(markets, products, rows, days)


def opened(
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
