"""`fit` and `backtest`, for a history that may still be in a file."""

import warnings
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias, Unpack

import pandas as pd

from seasonsim.engine.block import one_thread
from seasonsim.estimation.demand import Distribution, Method
from seasonsim.estimation.history import History
from seasonsim.files.fitted_scenario import write_fit
from seasonsim.files.history.options import Reading
from seasonsim.files.history.reader import open_history
from seasonsim.model.errors import InputError, SeasonsimWarning
from seasonsim.model.scenario import Scenario
from seasonsim.model.text import listing
from seasonsim.simulation.options import Progress
from seasonsim.studies.backtest.result import Backtest
from seasonsim.studies.backtest.study import backtest_history
from seasonsim.studies.common.policies import Policies
from seasonsim.studies.fit.result import Fit
from seasonsim.studies.fit.study import Given, fit_history

Source: TypeAlias = str | PathLike[str] | pd.DataFrame | History


def fit(
    history: Source,
    *,
    out: str | PathLike[str] | None = None,
    force: bool = False,
    distribution: Distribution = "auto",
    growth: bool = True,
    cycle: int | None = None,
    **given: Any,
) -> Fit:
    """Estimate each market's demand, their correlation, persistence, growth and seasonal pattern.

    Parameters
    ----------
    history
        A file's path, a DataFrame, or what `read_history` returns.
    out, force
        A folder for a commented scenario and its tables; and whether to replace files there.
    distribution
        One family for all markets; "history" to resample whole past seasons; "best" for each
        market's own; or "auto", which is "best" unless many steady markets can all be normal.
    growth, cycle
        Whether to look for growth; and the seasons in the pattern, by default a year's, 1 for none.
    **given
        What a history cannot tell: `unit_cost`, `salvage_value`, `expedite_cost`, `opening_cash`,
        `overhead`, each market's `fixed_cost`, and the scenario's `name` and `currency`. Also any
        keyword of `read_history`.
    """
    method = Method(distribution=distribution, growth=growth, cycle=cycle)
    given = {key: value for key, value in given.items() if value is not None}
    reading = {key: given.pop(key) for key in list(given) if key in Reading.__annotations__}
    known = Given(**given)
    with one_thread():
        result = fit_history(_opened(history, reading), method, known)
    if out is not None:
        source = Path(history) if isinstance(history, str | PathLike) else None
        write_fit(result, Path(out), force, source)
    already = history.warnings if isinstance(history, History) else ()
    for text in result.warnings[len(already) :]:
        warnings.warn(text, SeasonsimWarning, stacklevel=2)
    return result


def backtest(
    scenario: Scenario,
    history: Source,
    policies: Policies = None,
    *,
    warm_up: int | None = None,
    seasons: int | None = None,
    distribution: Distribution = "auto",
    growth: bool = True,
    cycle: int | None = None,
    seed: int | None = None,
    progress: Progress | None = None,
    **reading: Unpack[Reading],
) -> Backtest:
    """Walk through a history: refit on the past, let each policy plan, and play what really sold.

    Parameters
    ----------
    scenario, policies, seed, progress
        As for `plan`. The scenario gives prices, costs and cash; demand comes from the history.
    history, distribution, growth, cycle, **reading
        As for `fit`.
    warm_up
        The seasons to learn from before the first plan. By default a year's or 12, whichever is
        more, but no more than half the history.
    seasons
        How many to play; by default all that follow.
    """
    if not isinstance(scenario, Scenario):
        raise InputError("scenario must be a Scenario; open a file with load_scenario")
    method = Method(distribution=distribution, growth=growth, cycle=cycle)
    opened = _opened(history, dict(reading), [market.name for market in scenario.markets])
    result = backtest_history(
        scenario,
        opened,
        policies,
        method,
        warm_up=warm_up,
        seasons=seasons,
        seed=seed,
        progress=progress,
    )
    # A report shows only its first few warnings, and these matter less than the study's own.
    for text in opened.warnings if opened is not history else ():
        warnings.warn(text, SeasonsimWarning, stacklevel=2)
    return result.model_copy(update={"warnings": [*result.warnings, *opened.warnings]})


def _opened(history: Source, reading: dict[str, Any], markets: list[str] | None = None) -> History:
    if not isinstance(history, History):
        return open_history(history, reading, markets or ())
    if given := [key for key, value in reading.items() if value is not None]:
        raise InputError(f"this history is read already; give {listing(given)} to read_history")
    return history
